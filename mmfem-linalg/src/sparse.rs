//! Matrices in compressed rows: borrowed or owned, with threaded construction and products.

use std::ops::Range;
use std::sync::{Mutex, PoisonError};

use bytemuck::Zeroable;

use crate::Csr;
use crate::memory::Array;
use crate::threads;
use crate::vector::{BLOCK, short_dot, update};
use crate::vectorised::{prefetch, vectorised};

/// The rows of one task in a loop whose result does not depend on how it is divided.
const TASK_ROWS: usize = 1024;
/// Rows of this mean length are those of vector or mixed spaces, or of high degrees.
const LONG_ROW: usize = 26;
/// How far ahead of a product its entries are fetched.
const PREFETCHED_ENTRIES: usize = 256;

/// The arrays of a matrix in compressed rows.
#[derive(Clone, Copy)]
pub struct Rows<'a, T = f64> {
    pub(crate) starts: &'a [usize],
    pub(crate) columns: &'a [u32],
    pub(crate) values: &'a [T],
}

impl<'a> From<&'a Csr> for Rows<'a> {
    fn from(matrix: &'a Csr) -> Self {
        Self { starts: matrix.indptr().into_raw_storage(), columns: matrix.indices(), values: matrix.data() }
    }
}

impl<'a, T: Copy> Rows<'a, T> {
    /// The number of rows.
    #[expect(clippy::len_without_is_empty, reason = "no caller asks")]
    pub fn len(self) -> usize {
        self.starts.len() - 1
    }

    #[inline]
    pub(crate) fn slices(self, row: usize) -> (&'a [u32], &'a [T]) {
        let range = self.starts[row]..self.starts[row + 1];
        (&self.columns[range.clone()], &self.values[range])
    }

    /// The stored entries of a row, as (column, value).
    #[inline]
    pub fn row(self, row: usize) -> impl ExactSizeIterator<Item = (usize, T)> + Clone + 'a {
        let (columns, values) = self.slices(row);
        columns.iter().zip(values).map(|(&column, &value)| (column as usize, value))
    }
}

impl Rows<'_> {
    /// A copy of a square matrix with sorted columns.
    pub(crate) fn to_square_csr(self) -> Csr {
        Csr::new((self.len(), self.len()), self.starts.to_vec(), self.columns.to_vec(), self.values.to_vec())
    }

    /// An entry, stored or not, of a matrix with sorted columns.
    #[inline]
    pub(crate) fn get(self, row: usize, column: usize) -> f64 {
        let (columns, values) = self.slices(row);
        columns.binary_search(&(column as u32)).map_or(0.0, |k| values[k])
    }

    #[inline]
    pub(crate) fn row_dot(self, row: usize, x: &[f64]) -> f64 {
        let (columns, values) = self.slices(row);
        prefetch(values.as_ptr().wrapping_add(PREFETCHED_ENTRIES).cast());
        prefetch(columns.as_ptr().wrapping_add(PREFETCHED_ENTRIES).cast());
        columns.iter().zip(values).map(|(&column, value)| value * x[column as usize]).sum()
    }

    /// y = Ax
    pub fn multiply(self, x: &[f64], y: &mut [f64]) {
        if self.has_long_rows() {
            return self.multiply_long_rows(x, y);
        }
        self.multiply_short_rows(x, y);
    }

    /// y = Ax, for a matrix whose rows do not share their columns.
    pub(crate) fn multiply_short_rows(self, x: &[f64], y: &mut [f64]) {
        fill(y, |row| self.row_dot(row, x));
    }

    /// r = b − Ax
    pub(crate) fn residual(self, b: &[f64], x: &[f64], r: &mut [f64]) {
        if self.has_long_rows() {
            self.multiply_long_rows(x, r);
            return update(r, b, |product, b| b - product);
        }
        fill(r, |row| b[row] - self.row_dot(row, x));
    }

    fn has_long_rows(self) -> bool {
        self.values.len() >= LONG_ROW * self.len()
    }

    /// y = Ax, for a matrix whose rows are long unless they are empty.
    ///
    /// The dofs of one vertex, edge or cell have the same columns. So x is gathered once for all of them, and the
    /// products run in vector lanes.
    pub fn multiply_long_rows(self, x: &[f64], y: &mut [f64]) {
        threads::for_each(y.chunks_mut(TASK_ROWS / 4).enumerate(), |(task, y)| {
            let mut gathered_for: &[u32] = &[];
            let mut gathered = Vec::new();
            vectorised(
                #[inline(always)]
                || {
                    for (y, row) in y.iter_mut().zip(task * (TASK_ROWS / 4)..) {
                        let (columns, values) = self.slices(row);
                        // Comparing empty slices reads through a dangling pointer, which stalls some CPUs.
                        if columns.is_empty() {
                            *y = 0.0;
                            continue;
                        }
                        if columns != gathered_for {
                            gathered.clear();
                            gathered.extend(columns.iter().map(|&column| x[column as usize]));
                            gathered_for = columns;
                        }
                        *y = short_dot(values, &gathered);
                    }
                },
            );
        });
    }
}

/// Sets each `y[i]` to `f(i)`, in parallel.
pub(crate) fn fill<T: Send>(y: &mut [T], f: impl Fn(usize) -> T + Sync) {
    threads::for_each(y.chunks_mut(TASK_ROWS).enumerate(), |(block, y)| {
        y.iter_mut().zip(block * TASK_ROWS..).for_each(|(y, row)| *y = f(row));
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

/// Some consecutive rows of a matrix that is being built. Threads fill neighbouring ones, so each has its own
/// lines of cache.
#[repr(align(128))]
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

    /// Does not branch, for a condition that is hard to predict.
    #[inline]
    pub(crate) fn push_if(&mut self, is_kept: bool, column: usize, value: T) {
        let length = self.columns.len() + usize::from(is_kept);
        self.push(column, value);
        self.columns.truncate(length);
        self.values.truncate(length);
    }
}

impl<T: Copy + Zeroable + Send + Sync> Sparse<T> {
    /// Builds the rows in parallel. `push_row` gets a thread's workspace, the row's number and the
    /// piece to push its entries to.
    pub(crate) fn build<W: Send>(
        rows: usize,
        workspace: impl Fn() -> W + Sync + Send,
        push_row: impl Fn(&mut W, usize, &mut Piece<T>) + Sync + Send,
    ) -> Self {
        Self::build_several(1, rows, workspace, |own, row, pieces| push_row(own, row, &mut pieces[0]))
            .remove(0)
    }

    /// The same for `count` matrices at once, with a piece of each.
    ///
    /// The same few pieces are filled and copied wave after wave, so that their memory is touched once.
    pub(crate) fn build_several<W: Send>(
        count: usize,
        rows: usize,
        workspace: impl Fn() -> W + Sync + Send,
        push_row: impl Fn(&mut W, usize, &mut [Piece<T>]) + Sync + Send,
    ) -> Vec<Self> {
        let (piece_rows, threads) = ((rows / 64).clamp(64, BLOCK / 2), rayon::current_num_threads());
        let wave = (PIECES_PER_THREAD * threads).min(rows.div_ceil(piece_rows)).max(1);
        let empty = || Piece { ends: Vec::new(), columns: Vec::new(), values: Vec::new() };
        let mut pieces: Vec<Piece<T>> = std::iter::repeat_with(empty).take(wave * count).collect();
        let mut workspaces: Vec<Option<W>> =
            std::iter::repeat_with(|| None).take(threads.min(wave)).collect();
        let mut wholes: Vec<Self> = (0..count).map(|_| Self::zeroed(rows, 0)).collect();
        for first in (0..rows).step_by(wave * piece_rows) {
            let queue = Mutex::new(pieces.chunks_mut(count).zip((first..).step_by(piece_rows)));
            let next = || queue.lock().unwrap_or_else(PoisonError::into_inner).next();
            threads::for_each(&mut workspaces, |own| {
                while let Some((pieces, start)) = next() {
                    let own = own.get_or_insert_with(&workspace);
                    pieces.iter_mut().for_each(Piece::clear);
                    for row in start..rows.min(start + piece_rows) {
                        push_row(own, row, pieces);
                        pieces.iter_mut().for_each(|piece| piece.ends.push(piece.columns.len()));
                    }
                }
            });
            for (matrix, whole) in wholes.iter_mut().enumerate() {
                whole.set_rows(first, &pieces.iter().skip(matrix).step_by(count).collect::<Vec<_>>());
            }
        }
        for whole in &mut wholes {
            let entries = whole.starts[rows];
            whole.columns.truncate(entries);
            whole.values.truncate(entries);
        }
        wholes
    }

    fn zeroed(rows: usize, entries: usize) -> Self {
        Self {
            starts: Array::zeroed(rows + 1),
            columns: Array::zeroed(entries),
            values: Array::zeroed(entries),
        }
    }

    /// Copies `pieces` to the rows from `first` on.
    fn set_rows(&mut self, first: usize, pieces: &[&Piece<T>]) {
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
        threads::for_each(copies, |(piece, start, ends, columns, values)| {
            ends.iter_mut().zip(&piece.ends).for_each(|(end, own)| *end = start + own);
            columns.copy_from_slice(&piece.columns);
            values.copy_from_slice(&piece.values);
        });
    }

    pub(crate) fn rows(&self) -> Rows<'_, T> {
        Rows { starts: &self.starts, columns: &self.columns, values: &self.values }
    }

    pub(crate) fn row_values_mut(&mut self, row: usize) -> &mut [T] {
        &mut self.values[self.starts[row]..self.starts[row + 1]]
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

/// Some hundreds of the numbers below `len`, evenly spread. Their step is no multiple of a node's dofs.
pub(crate) fn sample(len: usize) -> impl Iterator<Item = usize> {
    (0..len).step_by(len / 3000 * 6 + 1)
}

/// `0..len` in pieces of `size`.
pub(crate) fn ranges(len: usize, size: usize) -> impl Iterator<Item = Range<usize>> {
    (0..len.div_ceil(size)).map(move |k| k * size..len.min((k + 1) * size))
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
