//! The active cells of all parts, in one order along a space-filling curve.
//!
//! Cells that meet across an interface so stand close together, and so do their dofs. A stretch of
//! this order is a compact region that one thread can assemble with little regard for the others.

use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

use super::{CellStatus, MultiMesh};
use crate::geometry::{Bounds, Curve};
use crate::index::PartCell;
use crate::memory::Array;
use crate::mesh::Mesh;
use crate::parallel::{self, starts_and_total};
use crate::precompile::precompiled;
use crate::{CellId, PartId};

/// A position among the active cells.
pub(crate) type Slot = u32;

/// Leaves of cell trees for one task.
const LEAVES: usize = 2048;

pub(crate) struct ActiveCells {
    pub cells: Array<PartCell>,
    /// The status of each of `cells`.
    pub statuses: Vec<CellStatus>,
    slots: SlotTable,
}

/// One more than the slot of each cell of each part. Zero, which costs nothing to set, means hidden.
struct SlotTable {
    first_of_part: Vec<usize>,
    /// Atomic, since threads fill them in another order than they stand in.
    entries: Array<AtomicU32>,
}

impl SlotTable {
    #[inline(always)]
    fn entry(&self, at: PartCell) -> &AtomicU32 {
        &self.entries[self.first_of_part[at.part.index()] + at.cell.index()]
    }
}

impl ActiveCells {
    /// The slot of a cell, which must be active.
    #[inline]
    pub(crate) fn slot(&self, at: PartCell) -> Slot {
        self.slots.entry(at).load(Relaxed) - 1
    }

    pub(crate) fn contains(&self, at: PartCell) -> bool {
        self.slots.entry(at).load(Relaxed) > 0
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
        let mut kept = 0;
        for (slot, is_guest) in is_guest.into_iter().enumerate() {
            let (at, status) = (self.cells[slot], self.statuses[slot]);
            let is_kept = is_own(at) || is_guest;
            if is_kept {
                self.cells[kept] = at;
                self.statuses[kept] = if is_own(at) { status } else { CellStatus::Hidden };
                kept += 1;
            }
            self.slots.entry(at).store(if is_kept { kept as u32 } else { 0 }, Relaxed);
        }
        self.cells.truncate(kept);
        self.statuses.truncate(kept);
        self
    }

    /// The cells that this process integrates over, with their slots.
    pub(crate) fn own(&self) -> impl Iterator<Item = (Slot, PartCell)> {
        let cells = (0..).zip(&self.cells[..]).zip(&self.statuses);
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

pub(super) fn order<const D: usize>(meshes: &[Mesh<D>], all_statuses: &[&[CellStatus]]) -> ActiveCells {
    parallel::on_pool(|| {
        let leaves = active_leaves(meshes, all_statuses);
        let active_in = |&(_, [part, node]): &Leaf| {
            let statuses = all_statuses[part as usize];
            let cells = meshes[part as usize].leaf(node).iter();
            cells
                .map(move |&cell| (PartCell { part: PartId(part), cell }, statuses[cell.index()]))
                .filter(|&(_, status)| status != CellStatus::Hidden)
        };
        let counts = parallel::map(leaves.chunks(LEAVES), |leaves| leaves.iter().flat_map(active_in).count());
        let (firsts, total) = starts_and_total(counts.iter().copied());
        let (first_of_part, all) = starts_and_total(meshes.iter().map(Mesh::cell_count));
        let slots = SlotTable { first_of_part, entries: Array::zeroed(all) };
        let (mut cells, mut statuses) = (Array::zeroed(total), vec![CellStatus::Uncut; total]);
        let lengths = || counts.iter().copied();
        let outputs =
            parallel::split(&mut cells, lengths()).into_iter().zip(parallel::split(&mut statuses, lengths()));
        parallel::map(
            leaves.chunks(LEAVES).zip(firsts).zip(outputs),
            |((leaves, first), (cells, statuses))| {
                leaves.iter().flat_map(active_in).enumerate().for_each(|(k, (at, status))| {
                    (cells[k], statuses[k]) = (at, status);
                    slots.entry(at).store((first + k + 1) as u32, Relaxed);
                });
            },
        );
        ActiveCells { cells, statuses, slots }
    })
}

/// Its position on the curve, its part and its node.
type Leaf = (u64, [u32; 2]);

/// Each part's cells are in spatial order already, so it is enough to sort the leaves of their trees.
fn active_leaves<const D: usize>(meshes: &[Mesh<D>], all_statuses: &[&[CellStatus]]) -> Vec<Leaf> {
    let bounds = meshes.iter().fold(Bounds::EMPTY, |all, mesh| all.union(*mesh.bounds()));
    let curve = Curve::new(&bounds, 21);
    let mut leaves = parallel::concat(parallel::map(0..meshes.len(), |part| {
        let is_active = |cell: &CellId| all_statuses[part][cell.index()] != CellStatus::Hidden;
        let active = meshes[part].leaves().filter(|(_, _, cells)| cells.iter().any(is_active));
        let mut leaves = crate::memory::with_capacity(meshes[part].cell_count() / 4);
        leaves.extend(active.map(|(node, bounds, _)| (curve.position(bounds.centre()), [part as u32, node])));
        leaves
    }));
    if meshes.len() > 1 {
        parallel::sort(&mut leaves);
    }
    leaves
}
