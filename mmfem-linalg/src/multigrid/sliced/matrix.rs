//! A whole matrix in blocks of sliced rows, which threads multiply.

use super::{Draft, Entry, Sliced};
use crate::sparse::{Rows, ranges};
use crate::threads;

pub(crate) struct SlicedMatrix {
    rows: usize,
    block_rows: usize,
    blocks: Vec<Sliced<u32>>,
}

fn block_rows(rows: usize) -> usize {
    (rows / 16).clamp(512, 4096)
}

impl SlicedMatrix {
    /// From the columns and values of each row. Zeros are dropped.
    pub(crate) fn new<R: ExactSizeIterator<Item = (usize, f32)>>(
        rows: usize,
        row: impl Fn(usize) -> R + Sync,
    ) -> Self {
        let block_rows = block_rows(rows);
        let candidate =
            |(column, value): (usize, f32)| (Entry { column: column as u32, value }, value != 0.0);
        let blocks = threads::map_with(ranges(rows, block_rows), Draft::new, |draft, block| {
            block.for_each(|i| draft.push_row(row(i).map(candidate)));
            draft.finish(None)
        });
        Self { rows, block_rows, blocks }
    }

    /// With `value(i, j, aᵢⱼ)` for each stored entry. That is quicker, as the rows' lengths are known.
    pub(crate) fn mapped(matrix: Rows<f32>, value: impl Fn(usize, usize, f32) -> f32 + Sync) -> Self {
        let rows = matrix.len();
        let block_rows = block_rows(rows);
        let blocks = threads::map(ranges(rows, block_rows), |block| {
            Sliced::new(&matrix.starts[block.start..=block.end], None, |row, position| {
                let column = matrix.columns[position];
                Entry { column, value: value(block.start + row, column as usize, matrix.values[position]) }
            })
        });
        Self { rows, block_rows, blocks }
    }

    pub(crate) fn rows(&self) -> usize {
        self.rows
    }

    fn blocks_with<'a>(&'a self, y: &'a mut [f32]) -> impl Iterator<Item = (&'a Sliced<u32>, &'a mut [f32])> {
        self.blocks.iter().zip(y.chunks_mut(self.block_rows))
    }

    /// y += Ax
    pub(crate) fn add_product(&self, x: &[f32], y: &mut [f32]) {
        threads::for_each(self.blocks_with(y), |(block, y)| block.add_product(x, y));
    }

    /// y = Ax
    pub(crate) fn multiply(&self, x: &[f32], y: &mut [f32]) {
        threads::for_each(self.blocks_with(y), |(block, y)| {
            y.fill(0.0);
            block.add_product(x, y);
        });
    }
}
