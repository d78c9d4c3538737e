//! The active cells of all parts, in one order along a space-filling curve.
//!
//! Cells that meet across an interface so stand close together, and so do their dofs. A stretch of
//! this order is a compact region that one thread can assemble with little regard for the others.

use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

use super::status::CellStatus;
use crate::base::index::{PartCell, Slot};
use crate::base::memory::Array;
use crate::base::parallel::{self, Keyed, starts_and_total};
use crate::geometry::{Bounds, Curve};
use crate::mesh::Mesh;
use crate::{CellId, PartId};

/// Leaves of cell trees for one task.
const LEAVES: usize = 2048;

/// How an active cell is integrated over.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Role {
    Whole,
    /// It is uncut too, but by the tangent cell at each point.
    Curved,
    /// By the pieces of its visible share.
    Cut,
    /// By another process. It is here because this one's links need its dofs.
    Guest,
}

/// Without an early exit, this is a few vector instructions.
#[inline(always)]
pub(crate) fn all_whole(roles: &[Role]) -> bool {
    roles.iter().fold(0, |others, &role| others | (role as u8 ^ Role::Whole as u8)) == 0
}

pub(crate) struct ActiveCells {
    /// By slot.
    pub cells: Array<PartCell>,
    /// By slot.
    pub roles: Vec<Role>,
    pub has_guests: bool,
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
    /// Orders the cells that the `statuses` of each part do not call hidden.
    pub(super) fn new<const D: usize>(meshes: &[Mesh<D>], statuses: &[&[CellStatus]]) -> Self {
        parallel::on_pool(|| {
            let leaves = active_leaves(meshes, statuses);
            let active_in = |leaf: &Leaf| {
                let part = leaf.part;
                let statuses = statuses[part.index()];
                let cells = meshes[part.index()].leaf(leaf.node).iter();
                let cells = cells.map(move |&cell| (PartCell { part, cell }, statuses[cell.index()]));
                cells.filter(|&(_, status)| status != CellStatus::Hidden)
            };
            let counts =
                parallel::map(leaves.chunks(LEAVES), |leaves| leaves.iter().flat_map(active_in).count());
            let (firsts, total) = starts_and_total(counts.iter().copied());
            let (first_of_part, all) = starts_and_total(meshes.iter().map(Mesh::cell_count));
            let slots = SlotTable { first_of_part, entries: Array::zeroed(all) };
            let mut cells = Array::zeroed(total);
            let mut roles = vec![Role::Whole; total];
            let lengths = || counts.iter().copied();
            let outputs = parallel::split(&mut cells, lengths())
                .into_iter()
                .zip(parallel::split(&mut roles, lengths()));
            parallel::map(outputs.enumerate(), |(task, (cells, roles))| {
                let own = leaves[task * LEAVES..].iter().take(LEAVES);
                own.flat_map(active_in).enumerate().for_each(|(k, (at, status))| {
                    cells[k] = at;
                    roles[k] = if status == CellStatus::Cut { Role::Cut } else { Role::Whole };
                    slots.entry(at).store((firsts[task] + k + 1) as u32, Relaxed);
                });
            });
            Self { cells, roles, has_guests: false, slots }
        })
    }

    /// The slot of a cell, which must be active.
    #[inline]
    pub(crate) fn slot(&self, at: PartCell) -> Slot {
        Slot(self.slots.entry(at).load(Relaxed) - 1)
    }

    /// The same for any cell.
    #[inline(always)]
    pub(crate) fn find(&self, at: PartCell) -> Option<Slot> {
        self.slots.entry(at).load(Relaxed).checked_sub(1).map(Slot)
    }

    pub(crate) fn contains(&self, at: PartCell) -> bool {
        self.slots.entry(at).load(Relaxed) > 0
    }

    pub(crate) fn iter(&self) -> impl Iterator<Item = (Slot, PartCell)> {
        (0..).map(Slot).zip(self.cells.iter().copied())
    }

    /// All but the guests.
    pub(crate) fn own(&self) -> impl Iterator<Item = (Slot, PartCell)> {
        self.iter().filter(|&(slot, _)| self.roles[slot.index()] != Role::Guest)
    }

    /// The cells with any other role.
    pub(super) fn not_whole(&self) -> impl Iterator<Item = Slot> {
        const STRETCH: usize = 64;
        let mixed = self.roles.chunks(STRETCH).enumerate().filter(|(_, roles)| !all_whole(roles));
        let slots = mixed.flat_map(|(stretch, roles)| (stretch * STRETCH..).take(roles.len()));
        slots.filter(|&slot| self.roles[slot] != Role::Whole).map(Slot::at)
    }

    /// Keeps the cells that have one of the new `roles`, which are given by slot.
    pub(super) fn with_roles(mut self, roles: &[Option<Role>]) -> Self {
        self.roles.clear();
        for (slot, role) in roles.iter().enumerate() {
            let at = self.cells[slot];
            if let Some(role) = *role {
                self.cells[self.roles.len()] = at;
                self.roles.push(role);
            }
            self.slots.entry(at).store(role.map_or(0, |_| self.roles.len() as u32), Relaxed);
        }
        self.cells.truncate(self.roles.len());
        Self { has_guests: self.roles.contains(&Role::Guest), ..self }
    }
}

/// A leaf of a part's cell tree.
struct Leaf {
    /// On the curve.
    position: u64,
    part: PartId,
    node: u32,
}

impl Keyed for Leaf {
    fn key(&self) -> u64 {
        self.position
    }
}

/// Each part's cells are in spatial order already, so it is enough to sort the leaves of their trees.
fn active_leaves<const D: usize>(meshes: &[Mesh<D>], statuses: &[&[CellStatus]]) -> Vec<Leaf> {
    let bounds = meshes.iter().fold(Bounds::EMPTY, |all, mesh| all.union(*mesh.bounds()));
    let curve = Curve::new(&bounds, 21);
    let tasks = meshes.iter().enumerate().flat_map(|(part, mesh)| {
        (0..).step_by(LEAVES).zip(mesh.node_bounds().chunks(LEAVES)).map(move |nodes| (part, nodes))
    });
    let mut leaves = parallel::concat(parallel::map(tasks, |(part, (first, boxes))| {
        let is_active = |cell: &CellId| statuses[part][cell.index()] != CellStatus::Hidden;
        let active = (first..).zip(boxes).filter(|&(node, _)| meshes[part].leaf(node).iter().any(is_active));
        let mut leaves = Vec::with_capacity(boxes.len());
        leaves.extend(active.map(|(node, bounds)| Leaf {
            position: curve.position(bounds.centre()),
            part: part.into(),
            node,
        }));
        leaves
    }));
    if meshes.len() > 1 {
        parallel::sort(&mut leaves);
    }
    leaves
}
