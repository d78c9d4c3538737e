//! Closes the pinholes that rounding leaves where the corners of upper parts meet.
//!
//! Through such a hole a lower part shows an island of cells that nothing but an interface of length
//! 1e-16 ties to the rest. Its constant mode would make the matrix singular, although no integral
//! depends on it. Slivers that hang on to visible cells stay active, and so do long ones, unless
//! they lie between voids and boundaries alone.

use std::collections::BTreeSet;
use std::sync::Arc;

use super::interface::NEGLIGIBLE;
use super::result::Cut;
use super::status::CellStatus;
use crate::base::index::PartCell;
use crate::{CellId, PartId};

/// A cell whose pieces of interface and boundary have less than this share of its facets' measure is
/// tied to the rest more weakly than rounding disturbs it.
const UNTIED: f64 = 1e-13;

/// Only a cut cell with less than this share of it visible can be a speck.
const FAINT: f64 = 1e-6;

/// A cell with less than this share of it visible, and no interface, is only there through rounding.
const ROUNDING: f64 = 1e-10;

impl<const D: usize> Cut<D> {
    /// Hides every island of specks, and drops its pieces and overlaps.
    pub(super) fn close_pinholes(&mut self) {
        let hidden = self.islands(&self.specks());
        self.has_closed_pinholes = !hidden.is_empty();
        if hidden.is_empty() {
            return;
        }
        for &at in &hidden {
            let visibility = Arc::make_mut(&mut self.visibilities[at.part.index()]);
            visibility.statuses[at.cell.index()] = CellStatus::Hidden;
            visibility.shares.retain(|share| share.cell != at.cell);
        }
        let stays = |cells: [PartCell; 2]| !cells.iter().any(|at| hidden.contains(at));
        for (pieces, overlaps) in self.pieces.iter_mut().zip(&mut self.overlaps) {
            Arc::make_mut(pieces).retain(|piece| stays(piece.cells()));
            Arc::make_mut(overlaps).retain(|overlap| stays([overlap.lower, overlap.upper]));
        }
    }

    /// The cut cells with next to nothing visible and next to no interface or boundary, sorted.
    fn specks(&self) -> Vec<PartCell> {
        let own = (0..).zip(&self.visibilities).flat_map(|(part, visibility)| {
            visibility
                .shares
                .iter()
                .filter(|share| share.fraction < FAINT)
                .map(move |share| [part, share.cell.0])
        });
        let all = self.division.team().gather(&own.collect::<Vec<_>>()).concat();
        let mut faint: Vec<_> =
            all.into_iter().map(|[part, cell]| PartCell { part: PartId(part), cell: CellId(cell) }).collect();
        if faint.is_empty() {
            return faint;
        }
        faint.sort_unstable();
        let mut widths = vec![0.0; faint.len()];
        let mut measures = vec![0.0; faint.len()];
        for piece in self.pieces.iter().flat_map(|pieces| pieces.iter()) {
            let mesh = &self.stack.meshes[piece.part.index()];
            let counts = |at: &&PartCell| piece.is_interface() || self.fraction_of(**at) >= ROUNDING;
            for position in piece.cells().iter().filter(counts).filter_map(|at| faint.binary_search(at).ok())
            {
                widths[position] += piece.width(mesh);
                measures[position] += piece.measure(mesh);
            }
        }
        let [widths, measures] = [widths, measures].map(|own| self.division.team().sum_each(&own));
        let is_speck = |&(position, at): &(usize, PartCell)| {
            let diameter = self.stack.meshes[at.part.index()].simplex(at.cell).squared_diameter().sqrt();
            widths[position] < NEGLIGIBLE * diameter
                || measures[position] < UNTIED * diameter.powi(D as i32 - 1)
        };
        faint.into_iter().enumerate().filter(is_speck).map(|(_, at)| at).collect()
    }

    fn fraction_of(&self, at: PartCell) -> f64 {
        self.visibilities[at.part.index()].share(at.cell).map_or(1.0, |share| share.fraction)
    }

    /// The `specks` from which no path over shared vertices leads to another kind of active cell.
    fn islands(&self, specks: &[PartCell]) -> BTreeSet<PartCell> {
        let neighbours = |at: PartCell| {
            let (mesh, statuses) =
                (&self.stack.meshes[at.part.index()], &self.visibilities[at.part.index()].statuses);
            let touches = move |cell: CellId| {
                mesh.cell_vertices(cell).iter().any(|vertex| mesh.cell_vertices(at.cell).contains(vertex))
            };
            let near = mesh.cells_touching(mesh.simplex(at.cell).bounds());
            near.filter(move |&cell| statuses[cell.index()] != CellStatus::Hidden && touches(cell))
                .map(move |cell| PartCell { cell, ..at })
        };
        let mut islands: BTreeSet<PartCell> = specks.iter().copied().collect();
        let mut pending = specks.to_vec();
        while let Some(at) = pending.pop() {
            if islands.contains(&at) && neighbours(at).any(|other| !islands.contains(&other)) {
                islands.remove(&at);
                pending.extend(neighbours(at));
            }
        }
        islands
    }
}
