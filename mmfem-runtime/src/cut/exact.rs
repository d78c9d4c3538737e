//! Integer arithmetic for the few decisions that floating point cannot make.

use std::array::from_fn;

use num_bigint::{BigInt, Sign};
use num_traits::{Float, ToPrimitive};

use crate::geometry::{Coords, Plane};

/// A vector of integers, which stands for all its positive multiples.
pub(super) struct Exact([BigInt; 3]);

impl Exact {
    pub(super) fn unit(axis: usize) -> Self {
        Self(from_fn(|k| BigInt::from(u8::from(k == axis))))
    }

    /// The values of `plane` at `points`, and zero in the plane's third place.
    pub(super) fn values<const D: usize>(plane: &Plane<D>, points: &[Coords<D>; D]) -> Self {
        let all = plane.0.as_flattened().iter().chain(points.as_flattened());
        let unit = all.filter(|&&x| x != 0.0).map(|&x| decode(x).1).min().unwrap_or(0);
        let integer = |x: f64| {
            let (digits, exponent) = decode(x);
            if x == 0.0 { BigInt::ZERO } else { BigInt::from(digits) << (exponent - unit) as u32 }
        };
        let origin = plane.0[0].map(integer);
        let offset =
            |x: &Coords<D>| Self(from_fn(|k| if k < D { integer(x[k]) - &origin[k] } else { BigInt::ZERO }));
        let normal = match D {
            2 => Self::unit(2).cross(&offset(&plane.0[1])),
            _ => offset(&plane.0[1]).cross(&offset(&plane.0[D - 1])),
        };
        Self(from_fn(|k| if k < D { normal.dot(&offset(&points[k])) } else { BigInt::ZERO }))
    }

    pub(super) fn cross(&self, other: &Self) -> Self {
        let (a, b) = (&self.0, &other.0);
        Self(from_fn(|k| &a[(k + 1) % 3] * &b[(k + 2) % 3] - &a[(k + 2) % 3] * &b[(k + 1) % 3]))
    }

    fn dot(&self, other: &Self) -> BigInt {
        self.0.iter().zip(&other.0).map(|(a, b)| a * b).sum()
    }

    pub(super) fn sign_of_dot(&self, other: &Self) -> i8 {
        match self.dot(other).sign() {
            Sign::Minus => -1,
            Sign::NoSign => 0,
            Sign::Plus => 1,
        }
    }

    /// The multiple whose entries sum to one, each to within an epsilon. No entry may be negative.
    pub(super) fn normalised(&self) -> [f64; 3] {
        let total: BigInt = self.0.iter().sum();
        let excess = total.bits().saturating_sub(120);
        let round = |value: &BigInt| (value >> excess).to_i128().map_or(0.0, |value| value as f64);
        from_fn(|k| round(&self.0[k]) / round(&total))
    }
}

/// Odd digits and an exponent of two. Round numbers so give short integers.
fn decode(x: f64) -> (i64, i32) {
    let (digits, exponent, sign) = x.integer_decode();
    let zeros = digits.trailing_zeros() % 64;
    ((digits >> zeros) as i64 * i64::from(sign), i32::from(exponent) + zeros as i32)
}
