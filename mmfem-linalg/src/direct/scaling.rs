//! Equilibration: scales rows and columns by powers of two, so that each has a norm near 1
//! whatever the units of the unknowns.

use std::f64::consts::SQRT_2;

use crate::inspect::Inspected;
use crate::sparse::Rows;
use crate::vector::power_of_two;

/// A well-scaled matrix takes a few steps, and each order of magnitude between two blocks a few more.
const MAX_STEPS: usize = 300;

/// The diagonal matrices R and C of the equilibrated matrix RAC.
pub(super) struct Scaling {
    pub rows: Vec<f64>,
    pub columns: Vec<f64>,
}

impl Scaling {
    #[inline]
    pub(super) fn entry(&self, row: usize, column: usize, value: f64) -> f64 {
        value * self.rows[row] * self.columns[column]
    }

    /// Gives a definite matrix, whose diagonal has the given sign, a diagonal near +1.
    pub(super) fn definite(matrix: &Inspected, sign: f64) -> Self {
        let columns: Vec<f64> = matrix.diagonal.iter().map(|d| 1.0 / power_of_two(d.abs().sqrt())).collect();
        Self { rows: columns.iter().map(|c| sign * c).collect(), columns }
    }

    /// Scales any matrix, by the Sinkhorn–Knopp iteration, until all absolute row and column sums are near 1.
    ///
    /// Largest entries would not do: they are all 1 in a saddle point whose velocity block has been scaled
    /// to nothing beside the constraint. The sums are not, because velocities outnumber pressures.
    pub(super) fn general(a: Rows) -> Self {
        let (mut rows, mut columns) = (vec![1.0; a.len()], vec![1.0; a.len()]);
        let mut sums = vec![0.0; a.len()];
        for _ in 0..MAX_STEPS {
            for (i, scale) in rows.iter_mut().enumerate() {
                *scale = reciprocal(a.row(i).map(|(j, a)| a.abs() * columns[j]).sum());
                a.row(i).for_each(|(j, a)| sums[j] += a.abs() * *scale);
            }
            let mut balanced = true;
            for (scale, sum) in columns.iter_mut().zip(&mut sums) {
                balanced &= (*scale * *sum - 1.0).abs() < 0.2;
                *scale = reciprocal(std::mem::take(sum));
            }
            if balanced {
                break;
            }
        }
        rows.iter_mut().chain(&mut columns).for_each(|scale| *scale = power_of_two(*scale * SQRT_2));
        Self { rows, columns }
    }
}

fn reciprocal(size: f64) -> f64 {
    if size >= f64::MIN_POSITIVE { 1.0 / size } else { 1.0 }
}
