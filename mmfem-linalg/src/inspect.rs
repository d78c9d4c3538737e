//! Checks a matrix and finds the properties that decide how it is solved.

use std::borrow::Cow;
use std::ops::Range;

use crate::memory::zeroed_vec;
use crate::sparse::{Rows, fill, ranges};
use crate::threads;
use crate::vector::BLOCK;
use crate::{Csr, SolveError};

/// The relative difference between aᵢⱼ and aⱼᵢ that rounding in assembly can explain.
const SYMMETRY_TOLERANCE: f64 = 1e-12;

/// A square, finite matrix and what is known about it.
pub(crate) struct Inspected<'a> {
    pub rows: Rows<'a>,
    pub diagonal: Cow<'a, [f64]>,
    pub symmetric: bool,
}

impl<'a> Inspected<'a> {
    pub(crate) fn new(matrix: &'a Csr) -> Result<Self, SolveError> {
        let (n, columns) = matrix.shape();
        if n != columns {
            return Err(SolveError::NotSquare { rows: n, columns });
        }
        if n == 0 {
            return Err(SolveError::Empty);
        }
        if !matrix.is_csr() {
            return Err(SolveError::StoredByColumns);
        }
        let rows = Rows::from(matrix);
        if let Some(entry) = first_non_finite(rows.values) {
            let row = rows.starts.partition_point(|&start| start <= entry) - 1;
            return Err(SolveError::NotFinite { what: "matrix", row });
        }
        let Self { diagonal, .. } = Self::derived(rows, false);
        if let Some(dof) = (0..n).find(|&i| diagonal[i] == 0.0 && rows.row(i).all(|(_, a)| a == 0.0)) {
            return Err(SolveError::Singular { dof });
        }
        let symmetric = is_symmetric(rows, &diagonal);
        Ok(Self { rows, diagonal, symmetric })
    }

    /// A matrix computed from an inspected one, whose symmetry it inherits.
    pub(crate) fn derived(rows: Rows<'a>, symmetric: bool) -> Self {
        let mut diagonal = zeroed_vec(rows.len());
        fill(&mut diagonal, |row| rows.get(row, row));
        Self { rows, diagonal: diagonal.into(), symmetric }
    }

    /// ±1 if the whole diagonal has that sign, as a definite matrix's must.
    pub(crate) fn diagonal_sign(&self) -> Option<f64> {
        let sign = self.diagonal[0].signum();
        self.diagonal.iter().all(|d| d * sign > 0.0).then_some(sign)
    }
}

pub(crate) fn first_non_finite(values: &[f64]) -> Option<usize> {
    // Without an early exit, the usual case runs in vector lanes.
    let finite =
        threads::all(values.chunks(8 * BLOCK), |block| block.iter().fold(true, |all, x| all & x.is_finite()));
    if finite { None } else { values.iter().position(|x| !x.is_finite()) }
}

pub(crate) fn is_symmetric(rows: Rows, diagonal: &[f64]) -> bool {
    // An entry may be the small remainder of large terms, so its error is judged by the diagonal,
    // or by its two rows where there is none.
    let largest = |i: usize| rows.row(i).fold(0.0, |largest: f64, (_, a)| largest.max(a.abs()));
    let agree = |i: usize, j: usize, a: f64, mirror: f64| {
        let error = (a - mirror).abs() / SYMMETRY_TOLERANCE;
        error <= a.abs()
            || error <= diagonal[i].abs().sqrt() * diagonal[j].abs().sqrt()
            || (diagonal[i] * diagonal[j] <= 0.0 && error <= largest(i).min(largest(j)))
    };
    // Each nonzero above the diagonal vouches for its mirror image. Returns how many that leaves below.
    let check_upper = |block: Range<usize>| {
        let mut unchecked = 0isize;
        for i in block {
            for (j, a) in rows.row(i).filter(|&(_, a)| a != 0.0) {
                if j > i {
                    let mirror = rows.get(j, i);
                    unchecked -= agree(i, j, a, mirror).then_some(isize::from(mirror != 0.0))?;
                }
                unchecked += isize::from(j < i);
            }
        }
        Some(unchecked)
    };
    let check_lower = |mut block: Range<usize>| {
        block.all(|i| rows.row(i).all(|(j, a)| j >= i || a == 0.0 || agree(i, j, a, rows.get(j, i))))
    };
    let unchecked: Option<isize> = threads::map(ranges(rows.len(), BLOCK), check_upper).into_iter().sum();
    unchecked.is_some_and(|count| count == 0 || threads::all(ranges(rows.len(), BLOCK), check_lower))
}
