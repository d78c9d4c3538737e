//! Vector lanes, on the widest instructions that the CPU has.

mod block;
mod real;

/// The vocabulary of generated kernels.
pub mod simd {
    use std::marker::PhantomData;

    pub use pulp::Simd;
    use pulp::{Arch, WithSimd};

    pub use super::block::Block;
    pub use super::real::{Lanes, Mask, Operand, Real};
    use crate::kernel::{BATCH, Batch, Isa, Pack};

    /// A kernel, written once for all instruction sets.
    pub trait Body {
        /// Fills `lanes` of `out`. It must be `#[inline(always)]`, to inherit the target features.
        fn run<S: Simd>(lanes: Lanes<S>, batch: &Batch<'_>, out: &mut [Pack]);
    }

    /// The [`Kernel`](crate::kernel::Kernel) of a body.
    pub fn dispatch<B: Body>(isa: Isa, batch: &Batch<'_>, out: &mut [Pack]) {
        let arch = match isa {
            Isa::Widest => Arch::new(),
            #[cfg(target_arch = "x86_64")]
            Isa::Avx2 => pulp::x86::V3::try_new().map_or(Arch::Scalar, Arch::V3),
            _ => Arch::Scalar,
        };
        arch.dispatch(Call::<B> { batch, out, body: PhantomData });
    }

    /// The [`Kernel`](crate::kernel::Kernel) of a body that is not worth vectorising.
    pub fn run_scalar<B: Body>(_: Isa, batch: &Batch<'_>, out: &mut [Pack]) {
        Call::<B> { batch, out, body: PhantomData }.with_simd(pulp::Scalar);
    }

    struct Call<'a, B> {
        batch: &'a Batch<'a>,
        out: &'a mut [Pack],
        body: PhantomData<B>,
    }

    impl<B: Body> WithSimd for Call<'_, B> {
        type Output = ();

        #[inline(always)]
        fn with_simd<S: Simd>(self, simd: S) {
            for index in 0..BATCH / S::F64_LANES {
                B::run(Lanes::new(simd, index), self.batch, self.out);
            }
        }
    }

    /// `count` rows of `WIDTH` packs, from `start` on. One check here spares those in the loop.
    #[inline]
    pub fn rows<const WIDTH: usize>(packs: &[Pack], start: usize, count: usize) -> &[[Pack; WIDTH]] {
        &packs[start..].as_chunks().0[..count]
    }
}
