//! Row access and threaded products for the caller's matrix.

use rayon::prelude::*;

use crate::Csr;
use crate::vector::BLOCK;

/// The arrays of a matrix in compressed rows.
#[derive(Clone, Copy)]
pub(crate) struct Rows<'a, T = f64> {
    pub starts: &'a [usize],
    pub columns: &'a [u32],
    pub values: &'a [T],
}

impl<'a> From<&'a Csr> for Rows<'a> {
    fn from(matrix: &'a Csr) -> Self {
        Self { starts: matrix.indptr().into_raw_storage(), columns: matrix.indices(), values: matrix.data() }
    }
}

impl<'a, T: Copy> Rows<'a, T> {
    pub(crate) fn len(self) -> usize {
        self.starts.len() - 1
    }

    #[inline]
    pub(crate) fn slices(self, row: usize) -> (&'a [u32], &'a [T]) {
        let range = self.starts[row]..self.starts[row + 1];
        (&self.columns[range.clone()], &self.values[range])
    }

    /// The stored entries of a row, as (column, value).
    #[inline]
    pub(crate) fn row(self, row: usize) -> impl Iterator<Item = (usize, T)> + Clone + 'a {
        let (columns, values) = self.slices(row);
        columns.iter().zip(values).map(|(&column, &value)| (column as usize, value))
    }
}

impl Rows<'_> {
    /// An entry, stored or not.
    pub(crate) fn get(self, row: usize, column: usize) -> f64 {
        let (columns, values) = self.slices(row);
        columns.binary_search(&(column as u32)).map_or(0.0, |k| values[k])
    }

    #[inline]
    pub(crate) fn row_dot(self, row: usize, x: &[f64]) -> f64 {
        self.row(row).map(|(column, value)| value * x[column]).sum()
    }

    /// y = Ax
    pub(crate) fn multiply(self, x: &[f64], y: &mut [f64]) {
        fill(y, |row| self.row_dot(row, x));
    }

    /// r = b − Ax
    pub(crate) fn residual(self, b: &[f64], x: &[f64], r: &mut [f64]) {
        fill(r, |row| b[row] - self.row_dot(row, x));
    }
}

/// Sets each `y[i]` to `f(i)`, in parallel.
pub(crate) fn fill<T: Send>(y: &mut [T], f: impl Fn(usize) -> T + Sync) {
    y.par_chunks_mut(BLOCK).enumerate().for_each(|(block, y)| {
        y.iter_mut().zip(block * BLOCK..).for_each(|(y, row)| *y = f(row));
    });
}
