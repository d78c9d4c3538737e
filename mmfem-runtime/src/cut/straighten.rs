//! Straightens the curved cells that cutting meets.
//!
//! Cutting works on the simplices, so both sides of an interface agree on where it is only if it is straight.
//! A cut cell therefore loses all its curves, and any other cell those of a facet that carries an interface.

use std::sync::Arc;

use super::interface::facet_in;
use super::result::Cut;
use super::status::CellStatus;
use crate::geometry::Corners;
use crate::mesh::{Bends, Facet, Mesh};
use crate::{CellId, PartId, Warning};

impl<const D: usize> Cut<D> {
    /// Sets the bends that are left, and tells the user of the others.
    pub(super) fn straighten(&mut self) {
        if self.stack.meshes.iter().all(|mesh| mesh.bends().is_none()) {
            return;
        }
        let mut seeds = self.facets_with_pieces();
        for ((part, mesh), seeds) in (0..).map(PartId).zip(&self.stack.meshes).zip(&mut seeds) {
            let statuses = &self.visibilities[part.index()].statuses;
            let curved = || mesh.bends().into_iter().flat_map(|bends| bends.cells.iter().copied());
            seeds.extend(
                curved()
                    .filter(|cell| statuses[cell.index()] == CellStatus::Cut)
                    .map(|cell| (cell, Mesh::<D>::ALL_CORNERS)),
            );
            let bends: Option<Arc<Bends<D>>> = if seeds.is_empty() {
                mesh.bends().cloned()
            } else {
                Some(Arc::new(mesh.straightened(seeds)))
            };
            let matters = |cell: CellId| {
                statuses[cell.index()] != CellStatus::Hidden || seeds.iter().any(|seed| seed.0 == cell)
            };
            let has_changed =
                |cell: CellId| bends.as_ref().is_some_and(|bends| bends.of(cell) != mesh.bend(cell));
            let count = curved().filter(|&cell| has_changed(cell) && matters(cell)).count();
            if count > 0 {
                self.division.team().warn(Warning::Straightened { part, count });
            }
            self.straightened += count;
            self.bends.push(bends.filter(|bends| !bends.cells.is_empty()));
        }
        if self.bends.iter().all(Option::is_none) {
            self.bends.clear();
        }
    }

    /// For each part, the facets of curved cells on which any process has a piece between two parts.
    fn facets_with_pieces(&self) -> Vec<Vec<(CellId, Corners)>> {
        let meshes = &self.stack.meshes;
        let mut own: Vec<[u32; 3]> = Vec::new();
        let mut add = |part: PartId, facet: Facet| {
            if !meshes[part.index()].bend(facet.cell()).is_empty() {
                own.push([part.0, facet.cell().0, facet.corners::<D>().into()]);
            }
        };
        for piece in self.pieces.iter().flat_map(|pieces| pieces.iter()) {
            let Some(beyond) = piece.beyond else { continue };
            add(piece.part, piece.facet);
            if !piece.cuts {
                let plane = meshes[piece.part.index()].inward_plane(piece.facet);
                add(beyond.part, facet_in(&plane, &meshes[beyond.part.index()], beyond.cell));
            }
        }
        own.dedup();
        let mut facets = vec![Vec::new(); meshes.len()];
        for [part, cell, corners] in self.division.team().gather(&own).concat() {
            facets[part as usize].push((CellId(cell), corners as Corners));
        }
        facets
    }
}
