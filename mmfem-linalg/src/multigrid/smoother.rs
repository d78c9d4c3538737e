//! Multicolour Gauss–Seidel within fixed blocks of rows and Jacobi between them, so that threads cannot
//! change the result.

use std::cell::Cell;
use std::ops::Range;

use rayon::prelude::*;

use super::grouped::{Draft, Grouped};
use crate::inspect::Inspected;
use crate::memory::zeroed_vec;
use crate::sparse::ranges;

/// The entries that a block aims at: enough to be worth a task, few enough to stay in cache.
const BLOCK_ENTRIES: usize = 1 << 16;
/// Scaled entries below this are explicit zeros, or the rounding dust of entries that should be.
const NEGLIGIBLE: f64 = 1e-9;

/// The matrix scaled to SAS = I + L + U + O, where L and U couple a row to the earlier and the later
/// colours of its block, and O holds the rest.
pub(super) struct Smoother {
    block_rows: usize,
    blocks: Vec<Block>,
}

struct Block {
    lower: Grouped<u16>,
    upper: Grouped<u16>,
    /// (row in the block, column, value)
    outside: Vec<(u32, u32, f32)>,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Direction {
    Forward,
    Backward,
}

impl Smoother {
    /// Returns the smoother and the diagonal of S, which is zero for a dof that has no equation.
    /// A negative diagonal is made positive.
    pub(super) fn new(matrix: &Inspected) -> (Self, Vec<f64>) {
        let n = matrix.rows.len();
        let block_rows = (BLOCK_ENTRIES * n / matrix.rows.values.len().max(1)).clamp(1024, 16384);
        let mut scales = zeroed_vec(n);
        scales.par_chunks_mut(block_rows).zip(ranges(n, block_rows)).for_each(|(scales, block)| {
            scales
                .iter_mut()
                .zip(block.clone())
                .for_each(|(scale, i)| *scale = damped_scale(matrix, &block, i));
        });
        let drafts = || [Draft::new(), Draft::new()];
        let blocks =
            ranges(n, block_rows).map_init(drafts, |drafts, rows| Block::new(matrix, &scales, rows, drafts));
        (Self { block_rows, blocks: blocks.collect() }, scales)
    }

    /// A sweep from x = 0. That takes half of the matrix, and the residual r takes the other half.
    pub(super) fn sweep_from_zero(&self, direction: Direction, b: &[f32], x: &mut [f32], r: &mut [f32]) {
        let vectors = x.par_chunks_mut(self.block_rows).zip(r.par_chunks_mut(self.block_rows));
        self.blocks.par_iter().zip(b.par_chunks(self.block_rows)).zip(vectors).for_each(
            |((block, b), (x, r))| {
                let backward = direction == Direction::Backward;
                let (swept, other) =
                    if backward { (&block.upper, &block.lower) } else { (&block.lower, &block.upper) };
                substitute(swept, backward, b, x);
                r.fill(0.0);
                subtract(other, x, r);
            },
        );
        self.subtract_outside(x, r);
    }

    /// A backward sweep from the given x. Overwrites b.
    pub(super) fn sweep_back(&self, b: &mut [f32], x: &mut [f32]) {
        self.subtract_outside(x, b);
        let vectors = b.par_chunks_mut(self.block_rows).zip(x.par_chunks_mut(self.block_rows));
        self.blocks.par_iter().zip(vectors).for_each(|(block, (b, x))| {
            subtract(&block.lower, x, b);
            substitute(&block.upper, true, b, x);
        });
    }

    /// Turns b into the residual of x.
    pub(super) fn subtract_product(&self, x: &[f32], b: &mut [f32]) {
        self.subtract_outside(x, b);
        let vectors = b.par_chunks_mut(self.block_rows).zip(x.par_chunks(self.block_rows));
        self.blocks.par_iter().zip(vectors).for_each(|(block, (b, x))| {
            b.iter_mut().zip(x).for_each(|(b, x)| *b -= x);
            subtract(&block.lower, x, b);
            subtract(&block.upper, x, b);
        });
    }

    /// y −= Ox
    fn subtract_outside(&self, x: &[f32], y: &mut [f32]) {
        self.blocks.par_iter().zip(y.par_chunks_mut(self.block_rows)).for_each(|(block, y)| {
            block.outside.iter().for_each(|&(i, j, a)| y[i as usize] -= a * x[j as usize]);
        });
    }
}

/// y −= triangle · x
fn subtract(triangle: &Grouped<u16>, x: &[f32], y: &mut [f32]) {
    triangle.products(false, |j| x[j], |i, product| y[i] -= product);
}

/// Solves (I + triangle) x = b.
fn substitute(triangle: &Grouped<u16>, backward: bool, b: &[f32], x: &mut [f32]) {
    let x = Cell::from_mut(x).as_slice_of_cells();
    triangle.products(backward, |j| x[j].get(), |i, product| x[i].set(b[i] - product));
}

/// The inverse root of the diagonal that row i is smoothed with. The sweep converges if I − O is
/// positive definite, so the diagonal is raised where much of a row lies outside its block.
fn damped_scale(matrix: &Inspected, block: &Range<usize>, i: usize) -> f64 {
    let diagonal = matrix.diagonal[i].abs();
    if diagonal == 0.0 {
        return 0.0;
    }
    let (columns, _) = matrix.rows.slices(i);
    if [columns[0], columns[columns.len() - 1]].iter().all(|&j| block.contains(&(j as usize))) {
        return 1.0 / diagonal.sqrt();
    }
    let outside = matrix.rows.row(i).filter(|&(j, a)| !block.contains(&j) && a != 0.0);
    let share =
        outside.map(|(j, a)| a.abs() / matrix.diagonal[j].abs().sqrt()).sum::<f64>() / diagonal.sqrt();
    1.0 / (diagonal * (0.6 + 0.5 * share).max(1.0)).sqrt()
}

impl Block {
    fn new(
        matrix: &Inspected,
        scales: &[f64],
        rows: Range<usize>,
        [lower, upper]: &mut [Draft<u16>; 2],
    ) -> Self {
        let scaled_row = |i: usize| {
            let scale = scales[i].copysign(matrix.diagonal[i]);
            let scaled = matrix.rows.row(i).map(move |(j, a)| (j, a * scale * scales[j] - f64::from(i == j)));
            scaled.filter(|(_, a)| a.abs() > NEGLIGIBLE)
        };
        // Each row takes the first colour that no earlier neighbour has.
        let (mut colours, mut taken_for) = (vec![0u16; rows.len()], vec![usize::MAX; rows.len()]);
        for (local, i) in rows.clone().enumerate() {
            for (j, _) in scaled_row(i).take_while(|&(j, _)| j < i).filter(|&(j, _)| j >= rows.start) {
                taken_for[usize::from(colours[j - rows.start])] = i;
            }
            colours[local] = taken_for.iter().take_while(|&&row| row == i).count() as u16;
        }
        let mut outside = Vec::new();
        for (local, i) in rows.clone().enumerate() {
            for (j, a) in scaled_row(i) {
                match colours.get(j.wrapping_sub(rows.start)) {
                    Some(&colour) if colour < colours[local] => lower.push((j - rows.start) as u16, a as f32),
                    Some(&colour) if colour > colours[local] => upper.push((j - rows.start) as u16, a as f32),
                    _ => outside.push((local as u32, j as u32, a as f32)),
                }
            }
            lower.end_row();
            upper.end_row();
        }
        let colour = |row: usize| usize::from(colours[row]);
        Self { lower: lower.finish(colour), upper: upper.finish(colour), outside }
    }
}
