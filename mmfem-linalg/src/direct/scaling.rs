//! Equilibration: scales rows and columns by powers of two, so that the largest entry of each is
//! near 1 whatever the units of the unknowns.

use crate::inspect::Inspected;
use crate::vector::power_of_two;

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
        let columns: Vec<f64> = matrix.diagonal.iter().map(|d| reciprocal(d.abs().sqrt())).collect();
        Self { rows: columns.iter().map(|c| sign * c).collect(), columns }
    }

    /// Scales any matrix.
    ///
    /// Normalising rows and columns alone can shrink the velocity block of a saddle point to nothing
    /// beside the constraint. So each unknown first gets the largest scale that keeps its diagonal, and
    /// its couplings to the unknowns before it, at most 1; and those with a weak diagonal come last.
    pub(super) fn general(matrix: &Inspected) -> Self {
        let (a, n) = (matrix.rows, matrix.rows.len());
        let roots: Vec<f64> = matrix.diagonal.iter().map(|d| d.abs().sqrt()).collect();
        let weakness = |i: usize| {
            let couplings = a.row(i).filter(|&(_, a)| a != 0.0);
            let dominant = couplings.clone().filter(|&(j, a)| a.abs() > 2.0 * roots[i] * roots[j]);
            (64 * dominant.count()) / couplings.count().max(1)
        };
        let mut order: Vec<usize> = (0..n).collect();
        order.sort_by_cached_key(|&i| weakness(i));
        let mut scales = vec![0.0; n];
        for i in order {
            scales[i] = reciprocal(a.row(i).fold(roots[i], |size, (j, a)| size.max(a.abs() * scales[j])));
        }

        let row_size = |i| a.row(i).fold(0.0, |size: f64, (j, a)| size.max(a.abs() * scales[j]));
        let rows: Vec<f64> = (0..n).map(|i| reciprocal(row_size(i))).collect();
        let mut column_sizes = vec![0.0; n];
        for (i, scale) in rows.iter().enumerate() {
            a.row(i).for_each(|(j, a)| column_sizes[j] = (a.abs() * scale).max(column_sizes[j]));
        }
        Self { rows, columns: column_sizes.into_iter().map(reciprocal).collect() }
    }
}

fn reciprocal(size: f64) -> f64 {
    if size > 0.0 { 1.0 / power_of_two(size) } else { 1.0 }
}
