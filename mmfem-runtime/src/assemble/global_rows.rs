//! The rows of global test functions.
//!
//! Every cell touches them, so no block can own them. Each block sums them for each of its own cells apart, and those
//! sums are then added in an order that does not depend on the threads.

use std::ops::Range;

use super::schedule::{RowBlock, Schedule};
use super::sink::{Items, Sink, are_finite};
use crate::Result;
use crate::base::memory;
use crate::base::parallel;
use crate::geometry::accurate_sum;
use crate::kernel::{Measure, Pack};
use crate::space::{DofMap, Space};

/// The cells of one task of a sum. They are fixed, so that its order is.
const SUMMED_CELLS: usize = 2048;

/// The size of one side's share of an element tensor.
#[derive(Clone, Copy)]
struct Shape {
    height: usize,
    /// The last rows, which are global.
    globals: usize,
    /// `None` for a vector.
    columns: Option<usize>,
}

impl Shape {
    fn width(self) -> usize {
        self.columns.unwrap_or(1)
    }

    /// The number of sums of a cell.
    fn size(self) -> usize {
        self.globals * self.width()
    }
}

pub(super) struct GlobalRows {
    shape: Shape,
    /// `[slot][global row][trial dof of the cell]`
    sums: Vec<f64>,
}

impl GlobalRows {
    /// Those of a matrix, or without `trial` dofs of a vector.
    pub(super) fn new(test: &DofMap, trial: Option<&DofMap>) -> Self {
        let shape = Shape {
            height: test.dofs_per_cell(),
            globals: test.globals().len(),
            columns: trial.map(DofMap::dofs_per_cell),
        };
        Self { shape, sums: memory::zeroed_vec(test.cell_count() * shape.size()) }
    }

    /// The share of each block.
    pub(super) fn split(&mut self, schedule: &Schedule) -> Vec<BlockSums<'_>> {
        let shape = self.shape;
        let slices = parallel::split(
            &mut self.sums,
            schedule.blocks.iter().map(|block| block.slots.len() * shape.size()),
        );
        schedule
            .blocks
            .iter()
            .zip(slices)
            .map(|(block, sums)| BlockSums { shape, slots: block.slots.clone(), sums })
            .collect()
    }

    /// Writes the entries of a vector.
    pub(super) fn finish_vector(&self, entries: &mut [f64]) {
        entries.iter_mut().enumerate().for_each(|(row, entry)| *entry = self.total(row, 0));
    }

    /// Writes the rows of a matrix, which have an entry for each dof of `trial`.
    pub(super) fn finish_matrix<const D: usize>(&self, trial: &Space<D>, rows: &mut [f64]) {
        let dofs = trial.dofs();
        let globals = dofs.globals();
        for (row, entries) in rows.chunks_exact_mut(dofs.count().max(1)).enumerate() {
            let schedule = Schedule::of(trial);
            parallel::map(schedule.blocks.iter().zip(schedule.split_rows(entries)), |(block, entries)| {
                self.gather(row, dofs, block, entries)
            });
            let columns = self.shape.width() - globals.len()..self.shape.width();
            for (entry, column) in entries[globals.clone()].iter_mut().zip(columns) {
                *entry = self.total(row, column);
            }
        }
    }

    /// Writes the `entries` of one row for the trial dofs of `block`.
    fn gather(&self, row: usize, dofs: &DofMap, block: &RowBlock, entries: &mut [f64]) {
        entries.fill(0.0);
        for slot in (0..block.cell_count()).map(|position| block.slot_at(position)) {
            let sums = &self.sums[slot.index() * self.shape.size() + row * self.shape.width()..];
            for (dof, sum) in dofs.expanded(slot).zip(sums).filter(|(dof, _)| block.rows.contains(dof)) {
                entries[dof - block.rows.start] += sum;
            }
        }
    }

    /// The sum of one entry over all cells.
    fn total(&self, row: usize, column: usize) -> f64 {
        let size = self.shape.size();
        let entry = row * self.shape.width() + column;
        let sum = |cells: &[f64]| cells[entry..].iter().step_by(size).sum();
        accurate_sum(parallel::map(self.sums.chunks(SUMMED_CELLS * size), sum).into_iter())
    }
}

/// The sums of one block's own cells.
pub(super) struct BlockSums<'a> {
    shape: Shape,
    slots: Range<usize>,
    sums: &'a mut [f64],
}

impl BlockSums<'_> {
    /// Lends `fill` the sink that takes the global rows, and leaves the others to `rest`.
    pub(super) fn beside(
        self,
        rest: &mut dyn Sink,
        fill: impl FnOnce(&mut dyn Sink) -> Result<()>,
    ) -> Result<()> {
        if self.shape.globals == 0 { fill(rest) } else { fill(&mut Both { own: self, rest }) }
    }

    /// The entries in the columns of a side go to that side's cell.
    fn add(&mut self, sides: usize, items: &Items, tensor: &[Pack]) {
        let Shape { height, globals, columns } = self.shape;
        let width = self.shape.width();
        let trial_sides = if columns.is_some() { sides } else { 1 };
        for lane in 0..items.count {
            for (trial_side, slots) in items.slots.iter().enumerate().take(trial_sides) {
                if !self.slots.contains(&slots[lane].index()) {
                    continue;
                }
                let sums = &mut self.sums[(slots[lane].index() - self.slots.start) * globals * width..]
                    [..globals * width];
                for test_side in 0..sides {
                    for (row, sums) in
                        ((test_side + 1) * height - globals..).zip(sums.chunks_exact_mut(width))
                    {
                        let entries = &tensor[(row * trial_sides + trial_side) * width..];
                        sums.iter_mut().zip(entries).for_each(|(sum, entry)| *sum += entry.0[lane]);
                    }
                }
            }
        }
    }
}

struct Both<'a, 'b> {
    own: BlockSums<'a>,
    rest: &'b mut dyn Sink,
}

impl Sink for Both<'_, '_> {
    fn tensor_size(&self, sides: usize) -> usize {
        self.rest.tensor_size(sides)
    }

    fn add(&mut self, measure: Measure, items: &Items, tensor: &[Pack]) {
        self.rest.add(measure, items, tensor);
        self.own.add(measure.sides(), items, tensor);
    }

    fn add_consecutive(&mut self, items: &Items, tensor: &[Pack]) {
        self.rest.add_consecutive(items, tensor);
        self.own.add(1, items, tensor);
    }

    fn finish(&mut self) -> bool {
        self.rest.finish() && are_finite(self.own.sums)
    }
}
