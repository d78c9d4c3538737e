//! Where two multimeshes differ.

use super::MultiMesh;
use super::flush::TOLERANCE;
use crate::base::index::{PartCell, Slot};
use crate::geometry::Bounds;
use crate::mesh::Mesh;

/// All that may be integrated otherwise in one multimesh than in another, but for the links to it.
pub(crate) struct Difference {
    /// By part, whether both have the same mesh.
    pub is_kept: Vec<bool>,
    /// Cells of those parts, active or not, and some more than once.
    pub cells: Vec<PartCell>,
}

impl Difference {
    /// `None` if the two may differ anywhere.
    pub(crate) fn between<const D: usize>(old: &MultiMesh<D>, new: &MultiMesh<D>) -> Option<Self> {
        let is_comparable = old.parts().len() == new.parts().len()
            && old.rule() == new.rule()
            && old.cut().can_be_updated()
            && new.cut().can_be_updated();
        if !is_comparable {
            return None;
        }
        let is_kept: Vec<bool> =
            old.parts().iter().zip(new.parts()).map(|(old, new)| old.is_clone_of(new)).collect();
        let replaced = new.part_ids().filter(|part| !is_kept[part.index()]);
        // A part closes films just outside its box too.
        let reach = |mesh: &Mesh<D>| mesh.bounds().padded(TOLERANCE * mesh.mesh_size());
        let boxes: Vec<Bounds<D>> =
            replaced.flat_map(|part| [old.mesh(part), new.mesh(part)].map(reach)).collect();
        let mut cells = Vec::new();
        for part in new.part_ids().filter(|part| is_kept[part.index()]) {
            let mesh = new.mesh(part);
            let near = boxes.iter().flat_map(|&bounds| mesh.cells_touching(bounds));
            cells.extend(near.map(|cell| PartCell { part, cell }));
            // A cut straightens the neighbours of its cells too.
            let curved = mesh.curved_cells().map(|cell| PartCell { part, cell });
            cells.extend(curved.filter(|&at| old.bend(at) != new.bend(at)));
        }
        Some(Self { is_kept, cells })
    }

    /// The active cells that differ, in either of the two.
    pub(crate) fn slots_in<const D: usize>(&self, multimesh: &MultiMesh<D>) -> Vec<Slot> {
        let active = multimesh.active();
        let replaced = multimesh.part_ids().filter(|part| !self.is_kept[part.index()]);
        let own = replaced
            .flat_map(|part| multimesh.mesh(part).cell_ids().map(move |cell| PartCell { part, cell }));
        own.chain(self.cells.iter().copied()).filter_map(|at| active.find(at)).collect()
    }
}
