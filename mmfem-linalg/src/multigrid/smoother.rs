//! Multicolour Gauss–Seidel within fixed blocks of rows and Jacobi between them, so that threads cannot
//! change the result.

use std::ops::Range;

use super::sliced::{Direction, Draft, Entry, Sliced};
use crate::inspect::Inspected;
use crate::memory::zeroed_vec;
use crate::sparse::{Rows, ranges};
use crate::threads;

/// The entries that a block aims at: enough to be worth a task, few enough to stay in cache.
const BLOCK_ENTRIES: usize = 1 << 16;
/// Scaled entries below this are explicit zeros, or the rounding dust of entries that should be.
const NEGLIGIBLE: f32 = 1e-9;

/// The matrix scaled to SAS = I − L − U − O, where L and U couple a row to the earlier and the later
/// colours of its block, and O holds the rest. A negative diagonal is made positive.
pub(super) struct Smoother {
    block_rows: usize,
    blocks: Vec<Block>,
}

struct Block {
    rows: Range<usize>,
    lower: Sliced<u16>,
    upper: Sliced<u16>,
    outside: Sliced<u32>,
}

/// That of blocks of one size. Their number is even, for a few blocks on a few threads.
fn block_rows(a: Rows) -> usize {
    let aim = (BLOCK_ENTRIES * a.len() / a.values.len().max(1)).clamp(1024, 16384);
    let count = if a.len() <= aim / 2 { 1 } else { a.len().div_ceil(aim).next_multiple_of(2) };
    a.len().div_ceil(count).max(1)
}

impl Smoother {
    /// The diagonal of S, which is zero for a dof that has no equation.
    pub(super) fn scales(matrix: &Inspected) -> Vec<f64> {
        let block_rows = block_rows(matrix.rows);
        let mut scales = zeroed_vec(matrix.rows.len());
        let blocks = ranges(scales.len(), block_rows);
        threads::for_each(scales.chunks_mut(block_rows).zip(blocks), |(scales, block)| {
            scales
                .iter_mut()
                .zip(block.clone())
                .for_each(|(scale, i)| *scale = damped_scale(matrix, &block, i));
        });
        scales
    }

    /// With its [`scales`](Self::scales).
    pub(super) fn new(matrix: &Inspected, scales: &[f64]) -> Self {
        let block_rows = block_rows(matrix.rows);
        let block = |drafts: &mut Drafts, rows| drafts.block(matrix, scales, rows);
        Self { block_rows, blocks: threads::map_with(ranges(scales.len(), block_rows), Drafts::new, block) }
    }

    fn blocks_with<'a>(&'a self, y: &'a mut [f32]) -> impl Iterator<Item = (&'a Block, &'a mut [f32])> {
        self.blocks.iter().zip(y.chunks_mut(self.block_rows))
    }

    /// A forward sweep from x = 0. That takes half of the matrix, and the residual r takes the other half.
    pub(super) fn sweep_from_zero(&self, b: &[f32], x: &mut [f32], r: &mut [f32]) {
        threads::for_each(self.blocks_with(x).zip(r.chunks_mut(self.block_rows)), |((block, x), r)| {
            x.copy_from_slice(block.own(b));
            block.substitute(Direction::Forward, x);
            r.fill(0.0);
            block.upper.add_product(x, r);
        });
        threads::for_each(self.blocks_with(r), |(block, r)| block.outside.add_product(x, r));
    }

    /// A backward sweep from x, which gives `next`.
    pub(super) fn sweep_back(&self, b: &[f32], x: &[f32], next: &mut [f32]) {
        threads::for_each(self.blocks_with(next), |(block, next)| {
            next.copy_from_slice(block.own(b));
            block.outside.add_product(x, next);
            block.lower.add_product(block.own(x), next);
            block.substitute(Direction::Backward, next);
        });
    }

    /// So many `pairs` of a forward and a backward sweep from zero. Each sweep takes only half of the matrix,
    /// since the product with the other half follows from the sweep before.
    pub(super) fn sweep_to_and_fro(&self, pairs: usize, b: &[f32]) -> Swept {
        let mut swept = Swept { x: vec![0.0; b.len()], load: vec![0.0; b.len()] };
        let mut next = vec![0.0; b.len()];
        for direction in [Direction::Forward, Direction::Backward].repeat(pairs) {
            let Swept { x, load } = &mut swept;
            let blocks = self.blocks_with(&mut next).zip(load.chunks_mut(self.block_rows));
            threads::for_each(blocks, |((block, next), load)| {
                let known = block.own(b).iter().zip(block.own(x));
                load.iter_mut().zip(known).for_each(|(load, (b, x))| *load = b + (x - *load));
                block.outside.add_product(x, load);
                next.copy_from_slice(load);
                block.substitute(direction, next);
            });
            std::mem::swap(x, &mut next);
        }
        swept
    }

    /// Turns b into the residual that the sweeps have left.
    pub(super) fn subtract_swept(&self, swept: &Swept, b: &mut [f32]) {
        threads::for_each(self.blocks_with(b), |(block, b)| {
            b.iter_mut().zip(block.own(&swept.load)).for_each(|(b, load)| *b -= load);
            block.outside.add_product(&swept.x, b);
            block.lower.add_product(block.own(&swept.x), b);
        });
    }

    /// Turns b into the residual of x.
    pub(super) fn subtract_product(&self, x: &[f32], b: &mut [f32]) {
        threads::for_each(self.blocks_with(b), |(block, b)| {
            b.iter_mut().zip(block.own(x)).for_each(|(b, x)| *b -= x);
            block.outside.add_product(x, b);
            block.lower.add_product(block.own(x), b);
            block.upper.add_product(block.own(x), b);
        });
    }
}

/// The outcome of sweeps to and fro.
pub(super) struct Swept {
    pub x: Vec<f32>,
    /// What the last sweep solved for: (I − U) x.
    load: Vec<f32>,
}

impl Block {
    fn own<'a>(&self, vector: &'a [f32]) -> &'a [f32] {
        &vector[self.rows.clone()]
    }

    /// Applies the inverse of I − L, or backward that of I − U.
    fn substitute(&self, direction: Direction, x: &mut [f32]) {
        let triangle = if direction == Direction::Forward { &self.lower } else { &self.upper };
        triangle.substitute(direction, x);
    }
}

/// The inverse root of the diagonal that row i is smoothed with. The sweep converges if I + O is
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

/// The workspace for building blocks.
struct Drafts {
    /// L + U + O
    all: Draft<u32>,
    lower: Draft<u16>,
    upper: Draft<u16>,
    outside: Draft<u32>,
}

impl Drafts {
    fn new() -> Self {
        Self { all: Draft::new(), lower: Draft::new(), upper: Draft::new(), outside: Draft::new() }
    }

    fn block(&mut self, matrix: &Inspected, scales: &[f64], rows: Range<usize>) -> Block {
        let Self { all, lower, upper, outside } = self;
        all.clear();
        for i in rows.clone() {
            let scale = scales[i].copysign(matrix.diagonal[i]);
            all.push_row(matrix.rows.row(i).map(|(j, a)| {
                let value = (f64::from(i == j) - a * scale * scales[j]) as f32;
                (Entry { column: j as u32, value }, value.abs() > NEGLIGIBLE)
            }));
        }
        let colours = colours(all, rows.clone());
        for (row, &own) in colours.iter().enumerate() {
            let entries = all.row(row).iter();
            let local = |entry: &Entry<u32>| (entry.column as usize).wrapping_sub(rows.start);
            let colour = |entry| *colours.get(local(entry)).unwrap_or(&own);
            let inside = |entry| Entry { column: local(entry) as u16, value: entry.value };
            lower.push_row(entries.clone().map(|entry| (inside(entry), colour(entry) < own)));
            upper.push_row(entries.clone().map(|entry| (inside(entry), colour(entry) > own)));
            let is_all_inside = lower.row(row).len() + upper.row(row).len() == entries.len();
            let candidates = entries.take(if is_all_inside { 0 } else { usize::MAX });
            outside.push_row(candidates.map(|entry| (*entry, colour(entry) == own)));
        }
        Block {
            rows,
            lower: lower.finish(Some(&colours)),
            upper: upper.finish(Some(&colours)),
            outside: outside.finish(None),
        }
    }
}

/// Each of the `rows` takes the first colour that no earlier neighbour has.
fn colours(draft: &Draft<u32>, rows: Range<usize>) -> Vec<u16> {
    // Later rows have a colour beyond all real ones, and so does the entry after the last, which stands for other blocks.
    let count = rows.len();
    let mut colours = vec![count as u16; count + 1];
    let mut taken_for = vec![u16::MAX; count + 1];
    for row in 0..count {
        for entry in draft.row(row) {
            let neighbour = (entry.column as usize).wrapping_sub(rows.start).min(count);
            taken_for[usize::from(colours[neighbour])] = row as u16;
        }
        colours[row] = taken_for.iter().take_while(|&&taker| taker == row as u16).count() as u16;
    }
    colours.truncate(count);
    colours
}
