//! Which dofs each active cell has. It knows no positions.
//!
//! Dofs are numbered as the cells first reach them, so those that a range of cells adds are a range too.
//! The components of a node have consecutive dofs. Global dofs are apart: they come last, in the space and in each
//! cell, and no range of cells adds them.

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
    /// The number of global nodes.
    global_nodes: usize,
    /// Whether a cell has a dof twice, as one that spans a whole period does.
    has_repeats: bool,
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
        Self { widths, first_dofs, count, global_nodes: 0, has_repeats: false }
    }

    /// These dofs, and after them those of global nodes of these `widths`, for so many `cells`.
    pub(super) fn with_globals(local: Option<&Self>, widths: &[usize], cells: usize) -> Self {
        let local_count = local.map_or(0, Self::count);
        let local_widths = local.map_or(&[][..], Self::widths);
        let (offsets, global_count) = parallel::starts_and_total(widths.iter().copied());
        let nodes = local_widths.len() + widths.len();
        let mut first_dofs = Array::zeroed(cells * nodes);
        parallel::fill(&mut first_dofs, nodes, |slot, dofs| {
            let (own, global) = dofs.split_at_mut(local_widths.len());
            own.copy_from_slice(local.map_or(&[], |local| local.of(Slot::at(slot))));
            global.iter_mut().zip(&offsets).for_each(|(dof, offset)| *dof = (local_count + offset) as u32);
        });
        Self {
            widths: [local_widths, widths].concat(),
            first_dofs: Arc::new(first_dofs),
            count: local_count + global_count,
            global_nodes: widths.len(),
            has_repeats: local.is_some_and(|local| local.has_repeats),
        }
    }

    /// These dofs numbered anew, so that each node has those of the node that `leaders` gives for its first dof.
    pub(super) fn merged(&self, leaders: &[u32]) -> Self {
        let mut renumbered = vec![None; self.count];
        let mut first_dofs = Array::zeroed(self.first_dofs.len());
        let mut count = 0;
        for ((new, &old), width) in first_dofs.iter_mut().zip(self.of_all()).zip(self.widths.iter().cycle()) {
            *new = *renumbered[leaders[old as usize] as usize].get_or_insert_with(|| {
                count += width;
                (count - width) as u32
            });
        }
        let repeats = |dofs: &[u32]| (1..dofs.len()).any(|node| dofs[..node].contains(&dofs[node]));
        let has_repeats = first_dofs.chunks_exact(self.nodes_per_cell()).any(repeats);
        Self { has_repeats, ..Self::new(self.widths.clone(), Arc::new(first_dofs), count) }
    }

    /// The dofs of all global fields.
    pub(crate) fn globals(&self) -> Range<usize> {
        self.count - self.widths[self.local_nodes()..].iter().sum::<usize>()..self.count
    }

    /// The number of a cell's nodes that are not global.
    #[inline]
    fn local_nodes(&self) -> usize {
        self.nodes_per_cell() - self.global_nodes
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

    /// For each `step` cells of `slots`, one more than their highest dof that is not global.
    pub(crate) fn ends(&self, slots: Range<usize>, step: usize) -> impl Iterator<Item = usize> {
        let is_scalar = self.is_scalar();
        self.of_range(slots).chunks(step * self.nodes_per_cell()).map(move |dofs| {
            if self.global_nodes > 0 {
                let cells = dofs.chunks_exact(self.nodes_per_cell());
                let nodes = cells.flat_map(|dofs| dofs[..self.local_nodes()].iter().zip(&self.widths));
                return nodes.map(|(&dof, width)| dof as usize + width).max().unwrap_or(0);
            }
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
        Stretch { slots: 0..self.cell_count(), dofs: 0..self.globals().start }
    }

    /// Each node whose dofs are those of `stretch`, once.
    pub(crate) fn new_nodes(&self, stretch: &Stretch) -> impl Iterator<Item = NewNode> + use<'_> {
        let mut reached = stretch.dofs.start as u32;
        stretch.slots.clone().map(Slot::at).flat_map(move |slot| {
            let first_new = reached;
            let dofs = &self.of(slot)[..self.local_nodes()];
            reached = dofs.iter().fold(reached, |reached, &dof| reached.max(dof + 1));
            let is_repeated = move |node: usize| self.has_repeats && dofs[..node].contains(&dofs[node]);
            let new =
                dofs.iter().enumerate().filter(move |&(node, &dof)| dof >= first_new && !is_repeated(node));
            new.map(move |(node, &dof)| NewNode { slot, node, dof: dof as usize })
        })
    }
}
