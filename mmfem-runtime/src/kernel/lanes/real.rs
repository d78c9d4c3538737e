//! Arithmetic on as many items of a batch as fit in a register.
//!
//! The operations are `#[inline]` rather than `#[inline(always)]`. An optimised build inlines them
//! either way, and in an unoptimised one their temporaries would add up to megabytes of stack.

use std::ops::{Add, BitAnd, Mul, Neg, Not, Sub};

use pulp::Simd;

use crate::kernel::{BATCH, Pack};

/// The lanes of each [`Pack`] that one pass of a kernel works on.
#[derive(Debug, Clone, Copy)]
pub struct Lanes<S> {
    simd: S,
    index: usize,
}

/// A number in each lane.
#[derive(Debug, Clone, Copy)]
pub struct Real<S: Simd>(S::f64s, S);

/// A truth value in each lane.
#[derive(Debug, Clone, Copy)]
pub struct Mask<S: Simd>(S::m64s, S);

/// An entry of a basis: from a table, and so equal in all lanes, or evaluated in each.
pub trait Operand<S: Simd>: Copy {
    /// The entry in every lane.
    fn spread(self, lanes: Lanes<S>) -> Real<S>;
}

impl<S: Simd> Operand<S> for f64 {
    #[inline(always)]
    fn spread(self, lanes: Lanes<S>) -> Real<S> {
        lanes.splat(self)
    }
}

impl<S: Simd> Operand<S> for Real<S> {
    #[inline(always)]
    fn spread(self, _: Lanes<S>) -> Real<S> {
        self
    }
}

impl<S: Simd> Lanes<S> {
    #[inline(always)]
    pub(super) fn new(simd: S, index: usize) -> Self {
        Lanes { simd, index }
    }

    /// The remainder changes nothing, but proves to the optimiser that the index is in bounds.
    #[inline(always)]
    fn index(self) -> usize {
        self.index % (BATCH / S::F64_LANES)
    }

    #[inline(always)]
    pub(super) fn are_last(self) -> bool {
        (self.index() + 1) * S::F64_LANES == BATCH
    }

    /// `value` in every lane.
    #[inline]
    pub fn splat(self, value: f64) -> Real<S> {
        Real(self.simd.splat_f64s(value), self.simd)
    }

    /// Reads these lanes of `pack`.
    #[inline]
    pub fn load(self, pack: &Pack) -> Real<S> {
        Real(S::as_simd_f64s(&pack.0).0[self.index()], self.simd)
    }

    /// Writes these lanes of `pack`.
    #[inline]
    pub fn store(self, pack: &mut Pack, value: Real<S>) {
        S::as_mut_simd_f64s(&mut pack.0).0[self.index()] = value.0;
    }

    /// Σ basis\[a\] · nodal\[a · step\].
    #[inline(always)]
    pub fn interpolate<T: Operand<S>, const N: usize>(
        self,
        basis: &[T; N],
        nodal: &[Pack],
        step: usize,
    ) -> Real<S> {
        let nodal = &nodal[..(N - 1) * step + 1];
        let mut sum = basis[0].spread(self) * self.load(&nodal[0]);
        for a in 1..N {
            sum = basis[a].spread(self).mul_add(self.load(&nodal[a * step]), sum);
        }
        sum
    }

    /// Runs an `#[inline(always)]` closure in a function of its own that has the target features,
    /// so that it is compiled once however many kernels call it.
    #[inline(never)]
    pub fn outlined<R>(self, work: impl FnOnce() -> R) -> R {
        self.simd.vectorize(work)
    }
}

impl<S: Simd> Real<S> {
    /// `self * factor + addend`, fused where the CPU can.
    #[inline]
    pub fn mul_add(self, factor: Self, addend: Self) -> Self {
        Real(self.1.mul_add_e_f64s(self.0, factor.0, addend.0), self.1)
    }

    /// `1 / self`.
    #[inline]
    pub fn recip(self) -> Self {
        Real(self.1.div_f64s(self.1.splat_f64s(1.0), self.0), self.1)
    }

    /// The square root.
    #[inline]
    pub fn sqrt(self) -> Self {
        Real(self.1.sqrt_f64s(self.0), self.1)
    }

    /// The absolute value.
    #[inline]
    pub fn abs(self) -> Self {
        Real(self.1.abs_f64s(self.0), self.1)
    }

    /// Applies `function` to each lane in turn.
    #[inline(never)]
    pub fn map(mut self, function: fn(f64) -> f64) -> Self {
        for value in bytemuck::cast_slice_mut(std::slice::from_mut(&mut self.0)) {
            *value = function(*value);
        }
        self
    }

    /// Applies `function` to each lane of `self` and `other` in turn.
    #[inline(never)]
    pub fn zip_map(mut self, other: Self, function: fn(f64, f64) -> f64) -> Self {
        let values: &mut [f64] = bytemuck::cast_slice_mut(std::slice::from_mut(&mut self.0));
        for (value, &other) in values.iter_mut().zip(bytemuck::cast_slice(&[other.0])) {
            *value = function(*value, other);
        }
        self
    }

    /// Where `self < other`.
    #[inline]
    pub fn less(self, other: Self) -> Mask<S> {
        Mask(self.1.less_than_f64s(self.0, other.0), self.1)
    }

    /// Where `self <= other`.
    #[inline]
    pub fn less_or_equal(self, other: Self) -> Mask<S> {
        Mask(self.1.less_than_or_equal_f64s(self.0, other.0), self.1)
    }

    /// Where `self == other`.
    #[inline]
    pub fn equal(self, other: Self) -> Mask<S> {
        Mask(self.1.equal_f64s(self.0, other.0), self.1)
    }
}

impl<S: Simd> Mask<S> {
    /// Picks in each lane. Nothing of the other value gets through, not even a NaN.
    #[inline]
    pub fn select(self, if_true: Real<S>, if_false: Real<S>) -> Real<S> {
        Real(self.1.select_f64s(self.0, if_true.0, if_false.0), self.1)
    }
}

macro_rules! binary_operator {
    ($type:ident, $trait:ident, $method:ident, $instruction:ident) => {
        impl<S: Simd> $trait for $type<S> {
            type Output = Self;

            #[inline]
            fn $method(self, other: Self) -> Self {
                $type(self.1.$instruction(self.0, other.0), self.1)
            }
        }
    };
}

binary_operator!(Real, Add, add, add_f64s);
binary_operator!(Real, Sub, sub, sub_f64s);
binary_operator!(Real, Mul, mul, mul_f64s);
binary_operator!(Mask, BitAnd, bitand, and_m64s);

impl<S: Simd> Neg for Real<S> {
    type Output = Self;

    #[inline]
    fn neg(self) -> Self {
        Real(self.1.neg_f64s(self.0), self.1)
    }
}

impl<S: Simd> Not for Mask<S> {
    type Output = Self;

    #[inline]
    fn not(self) -> Self {
        Mask(self.1.not_m64s(self.0), self.1)
    }
}
