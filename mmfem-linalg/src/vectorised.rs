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

/// Asks for the memory at `address`, which may be any, to be brought into the cache.
#[inline(always)]
pub(crate) fn prefetch(address: *const u8) {
    #[cfg(target_arch = "x86_64")]
    if let Some(sse) = pulp::core_arch::x86::Sse::try_new() {
        sse._mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T0 }>(address.cast());
    }
    let _ = address;
}

/// For a loop over consecutive pieces of an array: asks for a piece some way after this one.
#[inline(always)]
pub fn prefetch_following<T>(piece: &[T]) {
    const AHEAD: usize = 2048;
    const CACHE_LINE: usize = 64;
    for offset in (0..size_of_val(piece)).step_by(CACHE_LINE) {
        prefetch(piece.as_ptr().cast::<u8>().wrapping_add(AHEAD + offset));
    }
}
