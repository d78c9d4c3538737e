//! The loops that fill element tensors too large to unroll.

// Iterator adaptors take closures, which would not inherit the target features.
#![allow(clippy::needless_range_loop)]

use pulp::Simd;

use super::real::{Lanes, Operand, Real};
use crate::kernel::Pack;

/// The N × M entries of an element tensor that couple one test component to one trial component.
///
/// Entry (a, b) is at `self.0 + a * ROW + b * COLUMN`. With `UPPER`, those with b < a are left out.
#[derive(Debug, Clone, Copy)]
pub struct Block<const N: usize, const M: usize, const ROW: usize, const COLUMN: usize, const UPPER: bool>(
    pub usize,
);

impl<const N: usize, const M: usize, const ROW: usize, const COLUMN: usize, const UPPER: bool>
    Block<N, M, ROW, COLUMN, UPPER>
{
    const SPAN: usize = (N - 1) * ROW + (M - 1) * COLUMN + 1;

    #[inline(always)]
    fn first_column(row: usize) -> usize {
        if UPPER { row } else { 0 }
    }

    /// Sets the entries to zero.
    #[inline]
    pub fn clear<S: Simd>(self, lanes: Lanes<S>, out: &mut [Pack]) {
        lanes.outlined(
            #[inline(always)]
            move || {
                let out = &mut out[self.0..][..Self::SPAN];
                for a in 0..N {
                    for b in Self::first_column(a)..M {
                        lanes.store(&mut out[a * ROW + b * COLUMN], lanes.splat(0.0));
                    }
                }
            },
        );
    }

    /// Adds one point's Σ test\[α\]\[a\] · factors\[α\]\[β\] · trial\[β\]\[b\] to entry (a, b).
    #[inline]
    pub fn add_products<S: Simd, T: Operand<S>, U: Operand<S>, const A: usize, const B: usize>(
        self,
        lanes: Lanes<S>,
        out: &mut [Pack],
        test: [&[T; N]; A],
        factors: &[[Real<S>; B]; A],
        trial: [&[U; M]; B],
    ) {
        lanes.outlined(
            #[inline(always)]
            move || {
                let out = &mut out[self.0..][..Self::SPAN];
                let factors = *factors;
                for a in 0..N {
                    let mut row = factors[0];
                    for beta in 0..B {
                        row[beta] = row[beta] * test[0][a].spread(lanes);
                        for alpha in 1..A {
                            row[beta] = factors[alpha][beta].mul_add(test[alpha][a].spread(lanes), row[beta]);
                        }
                    }
                    for b in Self::first_column(a)..M {
                        let entry = &mut out[a * ROW + b * COLUMN];
                        let mut sum = lanes.load(entry);
                        for beta in 0..B {
                            sum = row[beta].mul_add(trial[beta][b].spread(lanes), sum);
                        }
                        lanes.store(entry, sum);
                    }
                }
            },
        );
    }

    /// Sets entry (a, b) to Σ factors\[t\] · table\[a\]\[b\]\[t\], or with `ADD` adds that to it.
    #[inline]
    pub fn contract<const ADD: bool, const T: usize, S: Simd>(
        self,
        lanes: Lanes<S>,
        out: &mut [Pack],
        factors: &[Real<S>; T],
        table: &[[[f64; T]; M]; N],
    ) {
        lanes.outlined(
            #[inline(always)]
            move || {
                let out = &mut out[self.0..][..Self::SPAN];
                let factors = *factors;
                for a in 0..N {
                    for b in Self::first_column(a)..M {
                        let entry = &mut out[a * ROW + b * COLUMN];
                        let mut sum = factors[0] * lanes.splat(table[a][b][0]);
                        for t in 1..T {
                            sum = factors[t].mul_add(lanes.splat(table[a][b][t]), sum);
                        }
                        lanes.store(entry, if ADD { sum + lanes.load(entry) } else { sum });
                    }
                }
            },
        );
    }

    /// Copies the entries of `source`. Between blocks with swapped steps, that transposes them.
    /// It moves whole packs, and so acts only in a kernel's last pass, when all lanes are filled.
    #[inline]
    pub fn copy_from<S: Simd, const SOURCE_ROW: usize, const SOURCE_COLUMN: usize>(
        self,
        lanes: Lanes<S>,
        out: &mut [Pack],
        source: Block<N, M, SOURCE_ROW, SOURCE_COLUMN, UPPER>,
    ) {
        if !lanes.are_last() {
            return;
        }
        lanes.outlined(
            #[inline(always)]
            move || {
                // Cells let the two ranges interleave, with their bounds checked once.
                let out = std::cell::Cell::from_mut(out).as_slice_of_cells();
                let from = &out[source.0..][..Block::<N, M, SOURCE_ROW, SOURCE_COLUMN, UPPER>::SPAN];
                let to = &out[self.0..][..Self::SPAN];
                for a in 0..N {
                    for b in Self::first_column(a)..M {
                        to[a * ROW + b * COLUMN].set(from[a * SOURCE_ROW + b * SOURCE_COLUMN].get());
                    }
                }
            },
        );
    }
}
