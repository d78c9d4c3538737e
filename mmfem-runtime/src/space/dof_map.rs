//! Which dofs each active cell has. It knows no positions.
//!
//! Dofs are numbered as the cells first reach them, so those that a range of cells adds are a range too.
//! The components of a node have consecutive dofs.

use std::ops::Range;
use std::sync::Arc;

use crate::base::index::Slot;
use crate::base::memory::Array;
use crate::base::parallel;

/// The cells of one [`Stretch`].
const STRETCH_CELLS: usize = 4096;

pub(crate) struct DofMap {
    /// The number of components of each node of a cell, field after field.
    widths: Vec<usize>,
    /// `[slot][node]`: the dof of the first component.
    first_dofs: Arc<Array<u32>>,
    count: usize,
}

/// Consecutive cells, with the dofs that they are the first to reach.
pub(crate) struct Stretch {
    pub slots: Range<usize>,
    pub dofs: Range<usize>,
}

/// A node, in the first cell that has it.
#[derive(Clone, Copy)]
pub(crate) struct NewNode {
    pub slot: Slot,
    /// Among those of the cell.
    pub node: usize,
    pub dof: usize,
}

impl DofMap {
    pub(super) fn new(widths: Vec<usize>, first_dofs: Arc<Array<u32>>, count: usize) -> Self {
        Self { widths, first_dofs, count }
    }

    pub(crate) fn count(&self) -> usize {
        self.count
    }

    /// The number of components of each node of a cell.
    #[inline]
    pub(crate) fn widths(&self) -> &[usize] {
        &self.widths
    }

    #[inline]
    pub(crate) fn nodes_per_cell(&self) -> usize {
        self.widths.len()
    }

    pub(crate) fn dofs_per_cell(&self) -> usize {
        self.widths.iter().sum()
    }

    /// Whether each node has one dof.
    pub(crate) fn is_scalar(&self) -> bool {
        self.widths.iter().all(|&width| width == 1)
    }

    pub(crate) fn cell_count(&self) -> usize {
        self.first_dofs.len() / self.nodes_per_cell()
    }

    pub(crate) fn slots(&self) -> impl Iterator<Item = Slot> + use<> {
        (0..self.cell_count()).map(Slot::at)
    }

    /// The first dof of each node of a cell.
    #[inline(always)]
    pub(crate) fn of(&self, slot: Slot) -> &[u32] {
        &self.first_dofs[slot.index() * self.nodes_per_cell()..][..self.nodes_per_cell()]
    }

    /// The same for a range of cells, one after the other.
    pub(crate) fn of_range(&self, slots: Range<usize>) -> &[u32] {
        &self.first_dofs[slots.start * self.nodes_per_cell()..slots.end * self.nodes_per_cell()]
    }

    /// The same for all cells.
    #[inline]
    pub(crate) fn of_all(&self) -> &[u32] {
        &self.first_dofs
    }

    /// All dofs of a cell, in the order of the kernels.
    #[inline]
    pub(crate) fn expanded(&self, slot: Slot) -> impl Iterator<Item = usize> {
        self.of(slot).iter().zip(&self.widths).flat_map(|(&dof, width)| dof as usize..dof as usize + width)
    }

    /// For each `step` cells of `slots`, one more than their highest dof.
    pub(crate) fn ends(&self, slots: Range<usize>, step: usize) -> impl Iterator<Item = usize> {
        let is_scalar = self.is_scalar();
        self.of_range(slots).chunks(step * self.nodes_per_cell()).map(move |dofs| {
            // Dofs are below 2³¹, and even the oldest vector instructions compare signed numbers.
            let highest = dofs.iter().fold(0, |highest, &dof| highest.max(dof as i32)) as u32;
            let node = || dofs.iter().rposition(|&dof| dof == highest).unwrap_or(0) % self.nodes_per_cell();
            highest as usize + if is_scalar { 1 } else { self.widths[node()] }
        })
    }

    /// All cells, in stretches that are each worth a task.
    pub(crate) fn stretches(&self) -> Vec<Stretch> {
        let cells = self.cell_count();
        let ranges =
            || (0..cells).step_by(STRETCH_CELLS).map(|start| start..cells.min(start + STRETCH_CELLS));
        let ends = parallel::map(ranges(), |slots| self.ends(slots, STRETCH_CELLS).max().unwrap_or(0));
        let mut reached = 0;
        let stretch = |(slots, end): (Range<usize>, usize)| {
            let start = reached;
            reached = reached.max(end);
            Stretch { slots, dofs: start..reached }
        };
        ranges().zip(ends).map(stretch).collect()
    }

    /// All cells as one stretch.
    pub(crate) fn whole(&self) -> Stretch {
        Stretch { slots: 0..self.cell_count(), dofs: 0..self.count }
    }

    /// Each node whose dofs are those of `stretch`, once.
    pub(crate) fn new_nodes(&self, stretch: &Stretch) -> impl Iterator<Item = NewNode> + use<'_> {
        let mut reached = stretch.dofs.start as u32;
        stretch.slots.clone().map(Slot::at).flat_map(move |slot| {
            let first_new = reached;
            reached = self.of(slot).iter().fold(reached, |reached, &dof| reached.max(dof + 1));
            let new = self.of(slot).iter().enumerate().filter(move |&(_, &dof)| dof >= first_new);
            new.map(move |(node, &dof)| NewNode { slot, node, dof: dof as usize })
        })
    }
}
