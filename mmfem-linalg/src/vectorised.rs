//! Hand-written loops on the widest vector instructions that the CPU has.

use pulp::{Arch, Simd, WithSimd};

/// Runs `work`, which must be `#[inline(always)]`, on them. No operations are fused, so results
/// are the same on every CPU.
#[inline(always)]
pub fn vectorised<T>(mut work: impl FnMut() -> T) -> T {
    // pulp takes a closure too, but calls it through a function that is not inlined.
    struct Work<'a, F>(&'a mut F);
    impl<T, F: FnMut() -> T> WithSimd for Work<'_, F> {
        type Output = T;

        #[inline(always)]
        fn with_simd<S: Simd>(self, _: S) -> T {
            (*self.0)()
        }
    }
    Arch::new().dispatch(Work(&mut work))
}
