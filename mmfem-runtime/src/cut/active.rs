//! The active cells of all parts, in one order along a space-filling curve.
//!
//! Cells that meet across an interface so stand close together, and so do their dofs. A stretch of
//! this order is a compact region that one thread can assemble with little regard for the others.

use super::{CellStatus, MultiMesh};
use crate::geometry::{Bounds, Curve};
use crate::index::PartCell;
use crate::memory;
use crate::mesh::Mesh;
use crate::parallel;
use crate::precompile::precompiled;
use crate::{CellId, PartId};

/// A position among the active cells.
pub(crate) type Slot = u32;

pub(crate) struct ActiveCells {
    pub cells: Vec<PartCell>,
    /// The status of each of `cells`.
    pub statuses: Vec<CellStatus>,
    /// For each part and cell, one more than its slot. Zero, which costs nothing to set, means hidden.
    slots: Vec<Vec<u32>>,
}

impl ActiveCells {
    /// The slot of a cell, which must be active.
    #[inline]
    pub(crate) fn slot(&self, at: PartCell) -> Slot {
        self.slots[at.part.index()][at.cell.index()] - 1
    }

    pub(crate) fn contains(&self, at: PartCell) -> bool {
        self.slots[at.part.index()][at.cell.index()] > 0
    }

    /// One rank's cells: its own, and the `guests` that they couple with. The guests count as
    /// hidden, since another rank integrates over them.
    pub(super) fn narrowed(
        mut self,
        is_own: impl Fn(PartCell) -> bool,
        guests: impl Iterator<Item = PartCell>,
    ) -> Self {
        let mut is_guest = vec![false; self.cells.len()];
        guests.for_each(|at| is_guest[self.slot(at) as usize] = true);
        let (mut cells, mut statuses) = (Vec::new(), Vec::new());
        for ((at, status), is_guest) in self.cells.into_iter().zip(self.statuses).zip(is_guest) {
            let is_kept = is_own(at) || is_guest;
            if is_kept {
                cells.push(at);
                statuses.push(if is_own(at) { status } else { CellStatus::Hidden });
            }
            self.slots[at.part.index()][at.cell.index()] = if is_kept { cells.len() as u32 } else { 0 };
        }
        Self { cells, statuses, slots: self.slots }
    }

    /// The cells that this process integrates over, with their slots.
    pub(crate) fn own(&self) -> impl Iterator<Item = (Slot, PartCell)> {
        let cells = (0..).zip(&self.cells).zip(&self.statuses);
        cells.filter(|&(_, &status)| status != CellStatus::Hidden).map(|((slot, &at), _)| (slot, at))
    }
}

impl<const D: usize> MultiMesh<D> {
    /// The active cells, ordered on first use.
    #[inline]
    pub(crate) fn active(&self) -> &ActiveCells {
        crate::lazy::get_or_compute(&self.0.active, || {
            let statuses: Vec<_> = self.part_ids().map(|part| self.statuses(part)).collect();
            precompiled!(order as fn(&[Mesh<D>], &[&[CellStatus]]) -> ActiveCells)(self.parts(), &statuses)
        })
    }
}

/// Each part's cells are in spatial order already, so it is enough to sort the leaves of their trees.
pub(super) fn order<const D: usize>(meshes: &[Mesh<D>], all_statuses: &[&[CellStatus]]) -> ActiveCells {
    let bounds = meshes.iter().fold(Bounds::EMPTY, |all, mesh| all.union(*mesh.bounds()));
    let curve = Curve::new(&bounds, 21);
    let active_leaves = |part: usize| {
        let is_active = |cell: &CellId| all_statuses[part][cell.index()] != CellStatus::Hidden;
        let leaves = meshes[part].leaves().filter(|(_, _, cells)| cells.iter().any(is_active));
        let leaves = leaves.map(|(node, bounds, _)| (curve.position(bounds.centre()), part as u32, node));
        leaves.collect::<Vec<_>>()
    };
    let mut leaves = parallel::map(0..meshes.len(), active_leaves).concat();
    if meshes.len() > 1 {
        leaves.sort_by_key(|leaf| leaf.0);
    }

    let capacity = meshes.iter().map(Mesh::cell_count).sum();
    let (mut cells, mut statuses) = (memory::with_capacity(capacity), memory::with_capacity(capacity));
    let mut slots: Vec<Vec<u32>> = meshes.iter().map(|mesh| memory::zeroed(mesh.cell_count())).collect();
    for (_, part, node) in leaves {
        let (part, leaf) = (PartId(part), meshes[part as usize].leaf(node));
        let (all, slots) = (all_statuses[part.index()], &mut slots[part.index()]);
        for &cell in leaf.iter().filter(|cell| all[cell.index()] != CellStatus::Hidden) {
            cells.push(PartCell { part, cell });
            statuses.push(all[cell.index()]);
            slots[cell.index()] = cells.len() as u32;
        }
    }
    ActiveCells { cells, statuses, slots }
}
