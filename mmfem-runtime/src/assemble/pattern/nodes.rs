//! Views of a dof map. Those of small scalar elements know their size at compile time, so that loops unroll.

use crate::base::index::Slot;
use crate::space::DofMap;

pub(super) trait Nodes: Copy + Send + Sync {
    /// In one cell.
    fn count(self) -> usize;

    /// The number of dofs of a node.
    fn width(self, node: usize) -> u32;

    /// The first dof of each node of a cell.
    fn of(&self, slot: Slot) -> &[u32];
}

impl Nodes for &DofMap {
    #[inline(always)]
    fn count(self) -> usize {
        self.nodes_per_cell()
    }

    #[inline(always)]
    fn width(self, node: usize) -> u32 {
        self.widths()[node] as u32
    }

    #[inline(always)]
    fn of(&self, slot: Slot) -> &[u32] {
        DofMap::of(self, slot)
    }
}

/// `N` nodes with one dof each.
#[derive(Clone, Copy)]
pub(super) struct Scalar<'a, const N: usize>(&'a [[u32; N]]);

impl<'a, const N: usize> Scalar<'a, N> {
    pub(super) fn new(dofs: &'a DofMap) -> Self {
        Self(dofs.of_all().as_chunks().0)
    }
}

impl<const N: usize> Nodes for Scalar<'_, N> {
    #[inline(always)]
    fn count(self) -> usize {
        N
    }

    #[inline(always)]
    fn width(self, _: usize) -> u32 {
        1
    }

    #[inline(always)]
    fn of(&self, slot: Slot) -> &[u32] {
        &self.0[slot.index()]
    }
}
