//! What a marker selects of the outer boundary, where unmarked facets take the markers that they cover.

use super::flush::Covering;
use super::{MultiMesh, View};
use crate::mesh::{Facet, Selection};
use crate::{Marker, PartId, Result, Warning};

/// The facets of each part that a marker selects, and the stretches of boundary that inherit it.
pub(crate) struct MarkedBoundary<'a, const D: usize> {
    multimesh: &'a MultiMesh<D>,
    marker: &'a Marker,
    view: View,
    pub facets: Vec<Selection<Facet>>,
}

impl<'a, const D: usize> MarkedBoundary<'a, D> {
    pub(crate) fn new(multimesh: &'a MultiMesh<D>, marker: &'a Marker, view: View) -> Result<Self> {
        // Found now, since threads would else each find them for themselves.
        multimesh.coverings(PartId(0));
        Ok(Self { multimesh, marker, view, facets: marker.facets(multimesh.parts())? })
    }

    /// The stretches of the pieces of `part` that inherit the marker.
    pub(crate) fn inherited(&self, part: PartId) -> impl Iterator<Item = &'a Covering<D>> {
        self.multimesh.coverings(part).iter().filter(|covering| self.is_inherited(covering))
    }

    /// Those of the piece at `position` alone.
    pub(crate) fn inherited_by(&self, part: PartId, position: u32) -> impl Iterator<Item = &'a Covering<D>> {
        let all = self.multimesh.coverings(part);
        let from_piece = all[all.partition_point(|covering| covering.position < position)..].iter();
        from_piece
            .take_while(move |covering| covering.position == position)
            .filter(|covering| self.is_inherited(covering))
    }

    /// Warns of each part that covers marked facets with facets of other markers.
    pub(crate) fn warn_of_interruptions(&self) {
        let interrupts = |covering: &Covering<D>| {
            let piece = &covering.piece;
            self.covers_marked(covering)
                && !covering.is_sliver
                && self.multimesh.mesh(piece.part).is_marked(piece.facet)
                && !self.facets[piece.part.index()].contains(piece.facet)
        };
        let parts =
            self.multimesh.part_ids().filter(|&part| self.multimesh.coverings(part).iter().any(interrupts));
        let team = self.multimesh.team();
        for part in team.gather(&parts.map(|part| part.0).collect::<Vec<_>>()).concat() {
            team.warn(Warning::InterruptedCondition { marker: self.marker.to_string(), part: PartId(part) });
        }
    }

    fn covers_marked(&self, covering: &Covering<D>) -> bool {
        self.facets[covering.lower_part.index()].contains(covering.lower_facet)
            && self.multimesh.has_piece(self.view, covering.piece.part, covering.position)
    }

    fn is_inherited(&self, covering: &Covering<D>) -> bool {
        self.covers_marked(covering)
            && !self.multimesh.mesh(covering.piece.part).is_marked(covering.piece.facet)
    }
}
