//! Matrices in compressed rows: borrowed or owned, with threaded construction and products.

use std::ops::Range;
use std::sync::{Mutex, PoisonError};

use bytemuck::Zeroable;
use rayon::prelude::*;

use crate::Csr;
use crate::memory::Array;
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
    /// An entry, stored or not, of a matrix with sorted columns.
    #[inline]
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

/// An owned matrix in compressed rows, whose columns need not be sorted.
pub(crate) struct Sparse<T = f64> {
    starts: Array<usize>,
    columns: Array<u32>,
    values: Array<T>,
}

/// Enough pieces in a wave that the threads finish it at nearly the same time.
const PIECES_PER_THREAD: usize = 16;

/// Some consecutive rows of a matrix that is being built.
pub(crate) struct Piece<T> {
    ends: Vec<usize>,
    columns: Vec<u32>,
    values: Vec<T>,
}

impl<T> Piece<T> {
    fn clear(&mut self) {
        self.ends.clear();
        self.columns.clear();
        self.values.clear();
    }

    #[inline]
    pub(crate) fn push(&mut self, column: usize, value: T) {
        self.columns.push(column as u32);
        self.values.push(value);
    }
}

impl<T: Copy + Zeroable + Send + Sync> Sparse<T> {
    /// Builds the rows in parallel. `push_row` gets a thread's workspace, the row's number and the
    /// piece to push its entries to.
    ///
    /// The same few pieces are filled and copied wave after wave, so that their memory is touched once.
    pub(crate) fn build<W: Send>(
        rows: usize,
        workspace: impl Fn() -> W + Sync + Send,
        push_row: impl Fn(&mut W, usize, &mut Piece<T>) + Sync + Send,
    ) -> Self {
        let (piece_rows, threads) = ((rows / 64).clamp(64, BLOCK / 2), rayon::current_num_threads());
        let wave = (PIECES_PER_THREAD * threads).min(rows.div_ceil(piece_rows)).max(1);
        let empty = || Piece { ends: Vec::new(), columns: Vec::new(), values: Vec::new() };
        let mut pieces: Vec<Piece<T>> = std::iter::repeat_with(empty).take(wave).collect();
        let mut workspaces: Vec<Option<W>> =
            std::iter::repeat_with(|| None).take(threads.min(wave)).collect();
        let mut whole = Self::zeroed(rows, 0);
        for first in (0..rows).step_by(wave * piece_rows) {
            let queue = Mutex::new(pieces.iter_mut().zip((first..).step_by(piece_rows)));
            let next = || queue.lock().unwrap_or_else(PoisonError::into_inner).next();
            workspaces.par_iter_mut().for_each(|own| {
                while let Some((piece, start)) = next() {
                    let own = own.get_or_insert_with(&workspace);
                    piece.clear();
                    for row in start..rows.min(start + piece_rows) {
                        push_row(own, row, piece);
                        piece.ends.push(piece.columns.len());
                    }
                }
            });
            whole.set_rows(first, &pieces);
        }
        let entries = whole.starts[rows];
        whole.columns.truncate(entries);
        whole.values.truncate(entries);
        whole
    }

    fn zeroed(rows: usize, entries: usize) -> Self {
        Self {
            starts: Array::zeroed(rows + 1),
            columns: Array::zeroed(entries),
            values: Array::zeroed(entries),
        }
    }

    /// Copies `pieces` to the rows from `first` on.
    fn set_rows(&mut self, first: usize, pieces: &[Piece<T>]) {
        const FITS: &str = "there is room for all pieces";
        let mut start = self.starts[first];
        let end = start + pieces.iter().map(|piece| piece.columns.len()).sum::<usize>();
        if end > self.columns.len() {
            // Room that is never filled costs no memory, so the guess at the rest is generous.
            let (rows, done) =
                (self.starts.len() - 1, first + pieces.iter().map(|piece| piece.ends.len()).sum::<usize>());
            let room = end + (rows - done) * 2 * end.div_ceil(done);
            self.columns.reallocate(start, room);
            self.values.reallocate(start, room);
        }
        let (mut ends, mut columns, mut values) =
            (&mut self.starts[first + 1..], &mut self.columns[start..], &mut self.values[start..]);
        let mut copies = Vec::new();
        for piece in pieces {
            let entries = piece.columns.len();
            let ends = ends.split_off_mut(..piece.ends.len()).expect(FITS);
            let columns = columns.split_off_mut(..entries).expect(FITS);
            copies.push((piece, start, ends, columns, values.split_off_mut(..entries).expect(FITS)));
            start += entries;
        }
        copies.into_par_iter().for_each(|(piece, start, ends, columns, values)| {
            ends.iter_mut().zip(&piece.ends).for_each(|(end, own)| *end = start + own);
            columns.copy_from_slice(&piece.columns);
            values.copy_from_slice(&piece.values);
        });
    }

    pub(crate) fn rows(&self) -> Rows<'_, T> {
        Rows { starts: &self.starts, columns: &self.columns, values: &self.values }
    }

    /// The transpose of a matrix with `width` columns. Its columns come out sorted.
    pub(crate) fn transpose(matrix: Rows<T>, width: usize) -> Self {
        // Counting into slot c + 2 makes slot c + 1 the cursor of row c, which ends up as its end.
        let mut transpose = Self::zeroed(width + 1, matrix.columns.len());
        let (starts, columns, values) =
            (&mut transpose.starts[..], &mut transpose.columns[..], &mut transpose.values[..]);
        matrix.columns.iter().for_each(|&column| starts[column as usize + 2] += 1);
        (1..starts.len()).for_each(|k| starts[k] += starts[k - 1]);

        for row in 0..matrix.len() {
            for (column, value) in matrix.row(row) {
                let cursor = &mut starts[column + 1];
                (columns[*cursor], values[*cursor]) = (row as u32, value);
                *cursor += 1;
            }
        }
        transpose.starts.truncate(width + 1);
        transpose
    }
}

/// `0..len` in pieces of `size`.
pub(crate) fn ranges(len: usize, size: usize) -> impl IndexedParallelIterator<Item = Range<usize>> {
    (0..len.div_ceil(size)).into_par_iter().map(move |k| k * size..len.min((k + 1) * size))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn rows_that_outgrow_the_first_guess_are_all_kept() {
        let length = |row: usize| if row < 9_000 { row % 2 } else { 300 };
        let build = || {
            Sparse::build(
                10_001,
                || (),
                |(), row, piece| (0..length(row)).for_each(|k| piece.push(k, row as f64)),
            )
        };
        let matrix = rayon::ThreadPoolBuilder::new().num_threads(1).build().unwrap().install(build);
        assert_eq!(matrix.rows().values.len(), 4_500 + 1_001 * 300);
        assert!((0..10_001).all(|row| matrix.rows().row(row).eq((0..length(row)).map(|k| (k, row as f64)))));
    }
}
