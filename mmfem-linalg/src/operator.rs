//! All that a Krylov method needs of a matrix, which need not be stored.

use crate::inspect::Inspected;
use crate::sparse::fill;
use crate::threads;
use crate::vector::{BLOCK, block_dot, dot, update};

/// A square linear map A. Its results must not depend on the number of threads.
pub(crate) trait Operator: Sync {
    fn diagonal(&self) -> &[f64];

    fn is_symmetric(&self) -> bool;

    /// y = Ax
    fn apply(&self, x: &[f64], y: &mut [f64]);

    /// y = |A||x|, or an estimate, which bounds the rounding error of a product.
    fn apply_magnitudes(&self, x: &[f64], y: &mut [f64]);

    /// Sets y = Ax, and returns x · y.
    fn apply_and_dot(&self, x: &[f64], y: &mut [f64]) -> f64 {
        self.apply(x, y);
        dot(x, y)
    }

    /// r = b − Ax
    fn residual(&self, b: &[f64], x: &[f64], r: &mut [f64]) {
        self.apply(x, r);
        update(r, b, |product, b| b - product);
    }
}

/// It fuses the steps, which saves a pass over the vectors.
impl Operator for Inspected<'_> {
    fn diagonal(&self) -> &[f64] {
        &self.diagonal
    }

    fn is_symmetric(&self) -> bool {
        self.symmetric
    }

    fn apply(&self, x: &[f64], y: &mut [f64]) {
        self.rows.multiply(x, y);
    }

    fn apply_magnitudes(&self, x: &[f64], y: &mut [f64]) {
        fill(y, |row| self.rows.row(row).map(|(column, entry)| (entry * x[column]).abs()).sum());
    }

    fn apply_and_dot(&self, x: &[f64], y: &mut [f64]) -> f64 {
        let rows = self.rows;
        threads::sum(y.chunks_mut(BLOCK).enumerate(), |(block, image)| {
            let first = block * BLOCK;
            image.iter_mut().zip(first..).for_each(|(y, row)| *y = rows.row_dot(row, x));
            block_dot(image, &x[first..first + image.len()])
        })
    }

    fn residual(&self, b: &[f64], x: &[f64], r: &mut [f64]) {
        self.rows.residual(b, x, r);
    }
}
