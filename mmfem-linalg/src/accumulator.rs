//! The workspace of products of sparse matrices.

use crate::sparse::Sparse;

/// Adds up the scattered contributions to one sparse row.
pub(crate) struct Accumulator {
    sums: Vec<f64>,
    seen: Vec<bool>,
    touched: Vec<u32>,
    count: usize,
}

impl Accumulator {
    pub(crate) fn new(width: usize) -> Self {
        Self { sums: vec![0.0; width], seen: vec![false; width], touched: vec![0; width + 1], count: 0 }
    }

    /// Adds a multiple of a row.
    #[inline]
    pub(crate) fn add(&mut self, factor: f64, row: impl Iterator<Item = (usize, impl Into<f64>)>) {
        let (sums, touched, mut count) = (&mut self.sums[..], &mut self.touched[..], self.count);
        let seen = &mut self.seen[..sums.len()];
        for (column, value) in row {
            // Whether a column is new is unpredictable, so this does not branch on it.
            sums[column] += factor * value.into();
            touched[count] = column as u32;
            count += usize::from(!std::mem::replace(&mut seen[column], true));
        }
        self.count = count;
    }

    /// Makes the next `drain` go by ascending column.
    pub(crate) fn sort(&mut self) {
        self.touched[..self.count].sort_unstable();
    }

    /// Visits the nonzero sums and clears them.
    #[inline]
    pub(crate) fn drain(&mut self, mut visit: impl FnMut(usize, f64)) {
        for column in self.touched[..std::mem::take(&mut self.count)].iter().map(|&column| column as usize) {
            self.seen[column] = false;
            let sum = std::mem::take(&mut self.sums[column]);
            if sum != 0.0 {
                visit(column, sum);
            }
        }
    }
}

impl Sparse {
    /// The square matrix whose rows are what `add_row` adds up, with sorted columns.
    pub(crate) fn summed(size: usize, add_row: impl Fn(&mut Accumulator, usize) + Sync + Send) -> Self {
        let workspace = || Accumulator::new(size);
        Self::build(size, workspace, |sums, row, matrix| {
            add_row(sums, row);
            sums.sort();
            sums.drain(|column, entry| matrix.push(column, entry));
        })
    }
}
