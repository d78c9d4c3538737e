//! The dense step of the multifrontal method: eliminates from one front what can be eliminated stably.

use faer::linalg::matmul::matmul;
use faer::linalg::triangular_solve::solve_unit_lower_triangular_in_place;
use faer::reborrow::{Reborrow, ReborrowMut};
use faer::{Accum, MatMut, MatRef, Par};

use crate::SolveError;
use crate::threads;
use crate::vector::max_norm;

/// A pivot must be at least this fraction of the largest entry of its column.
const PIVOT_THRESHOLD: f64 = 0.01;
/// The columns that are eliminated one by one before the rest is updated by a matrix product.
const PANEL: usize = 32;
/// The columns of one parallel task in that update.
const UPDATE_COLUMNS: usize = 192;

/// A dense square piece of the matrix, stored by columns.
pub(super) struct Front {
    pub rows: Vec<u32>,
    pub columns: Vec<u32>,
    /// How many of the leading rows and columns have all their contributions, and so may be pivots.
    pub complete: usize,
    pub values: Vec<f64>,
}

/// The columns of L and the rows of U that one front gave.
pub(super) struct Eliminated {
    pub rows: Vec<u32>,
    pub columns: Vec<u32>,
    /// In the order in which a solve reads it: the columns of the pivots' triangle without their unit diagonal,
    /// and then the columns below it.
    pub lower: Vec<f64>,
    /// Likewise: the rows right of the triangle, and then the columns of the triangle from the last.
    pub upper: Vec<f64>,
    pub pivots: usize,
}

impl Front {
    pub(super) fn zeros(rows: Vec<u32>, columns: Vec<u32>, complete: usize) -> Result<Self, SolveError> {
        let mut values = Vec::new();
        values.try_reserve_exact(rows.len().pow(2)).map_err(|_| SolveError::OutOfMemory)?;
        values.resize(rows.len().pow(2), 0.0);
        Ok(Self { rows, columns, complete, values })
    }

    /// Returns the factors and the Schur complement, which begins with the pivots that had to wait.
    pub(super) fn eliminate(mut self) -> (Eliminated, Self) {
        let (mut pivots, mut candidates) = (0, self.complete);
        while pivots < candidates {
            let (first, end) = (pivots, candidates.min(pivots + PANEL));
            pivots = self.eliminate_panel(first, end);
            self.update_right_of_panel(first, pivots, end);
            for rejected in (pivots..end).rev() {
                candidates -= 1;
                self.swap_columns(rejected, candidates);
            }
        }
        self.split(pivots)
    }

    /// Eliminates within the columns `first..end`, and returns where the rejected ones begin.
    fn eliminate_panel(&mut self, first: usize, end: usize) -> usize {
        let size = self.rows.len();
        let (mut k, mut candidates) = (first, end);
        while k < candidates {
            let column = &self.values[k * size..][..size];
            let best = (k..self.complete)
                .fold(k, |best, i| if column[i].abs() > column[best].abs() { i } else { best });
            if column[best].abs() <= PIVOT_THRESHOLD * max_norm(&column[self.complete..]) {
                candidates -= 1;
                self.swap_columns(k, candidates);
                continue;
            }
            if best != k {
                self.rows.swap(k, best);
                self.values.chunks_exact_mut(size).for_each(|column| column.swap(k, best));
            }
            let (column, rest) = self.values[k * size..end * size].split_at_mut(size);
            let inverse = 1.0 / column[k];
            column[k + 1..].iter_mut().for_each(|l| *l *= inverse);
            for other in rest.chunks_exact_mut(size) {
                let u = other[k];
                other[k + 1..].iter_mut().zip(&column[k + 1..]).for_each(|(a, l)| *a -= l * u);
            }
            k += 1;
        }
        k
    }

    /// Applies the pivots `first..last` to the columns from `end` on.
    fn update_right_of_panel(&mut self, first: usize, last: usize, end: usize) {
        let (size, count) = (self.rows.len(), last - first);
        let (left, right) = self.values.split_at_mut(end * size);
        let panel =
            MatRef::from_column_major_slice(left, size, end).submatrix(first, first, size - first, count);
        let (triangle, below) = panel.split_at_row(count);
        threads::for_each(right.chunks_mut(UPDATE_COLUMNS * size), |chunk| {
            let width = chunk.len() / size;
            let chunk =
                MatMut::from_column_major_slice_mut(chunk, size, width).subrows_mut(first, size - first);
            let (mut upper, rest) = chunk.split_at_row_mut(count);
            solve_unit_lower_triangular_in_place(triangle, upper.rb_mut(), Par::Seq);
            matmul(rest, Accum::Add, below, upper.rb(), -1.0, Par::Seq);
        });
    }

    fn swap_columns(&mut self, left: usize, right: usize) {
        if left < right {
            let size = self.rows.len();
            let (head, tail) = self.values.split_at_mut(right * size);
            head[left * size..][..size].swap_with_slice(&mut tail[..size]);
            self.columns.swap(left, right);
        }
    }

    fn split(self, pivots: usize) -> (Eliminated, Self) {
        let Self { rows, columns, complete, values } = self;
        let size = rows.len();
        let length = pivots * (2 * size + 1 - pivots) / 2;
        let (mut lower, mut upper) = (Vec::with_capacity(length - pivots), Vec::with_capacity(length));
        (0..pivots).for_each(|k| lower.extend_from_slice(&values[k * size..][k + 1..pivots]));
        (0..pivots).for_each(|k| lower.extend_from_slice(&values[k * size..][pivots..size]));
        (0..pivots).for_each(|k| upper.extend((pivots..size).map(|j| values[j * size + k])));
        (0..pivots).rev().for_each(|k| upper.extend_from_slice(&values[k * size..][..=k]));
        let mut complement = Vec::with_capacity((size - pivots).pow(2));
        (pivots..size).for_each(|j| complement.extend_from_slice(&values[j * size..][pivots..size]));
        let rest = Self {
            rows: rows[pivots..].to_vec(),
            columns: columns[pivots..].to_vec(),
            complete: complete - pivots,
            values: complement,
        };
        (Eliminated { rows, columns, lower, upper, pivots }, rest)
    }
}
