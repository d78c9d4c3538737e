//! The items that an integral is restricted to, by its parts and its marker.

use crate::cut::{CellStatus, FacetPiece, MarkedBoundary, MultiMesh};
use crate::index::PartCell;
use crate::kernel::{Integral, Measure};
use crate::mesh::{Facet, Selection};
use crate::{CellId, Marker, PartId, Result};

/// The cells or facets of each part that an integral's marker selects.
pub(super) enum Marked<'a, const D: usize> {
    Everything,
    Cells(Vec<Selection<CellId>>),
    Facets(Vec<Selection<Facet>>),
    Boundary(MarkedBoundary<'a, D>),
}

/// An integral that can run on the multimesh.
pub(super) struct Term<'a, const D: usize> {
    pub integral: &'a Integral,
    pub marked: Marked<'a, D>,
}

impl<'a, const D: usize> Term<'a, D> {
    pub(super) fn new(
        integral: &'a Integral,
        marker: Option<&'a Marker>,
        multimesh: &'a MultiMesh<D>,
    ) -> Result<Self> {
        let marked = match (marker, integral.measure) {
            (None, _) => Marked::Everything,
            (Some(marker), Measure::Boundary) => Marked::Boundary(MarkedBoundary::new(multimesh, marker)?),
            (Some(marker), Measure::Interface) => Marked::Facets(marker.facets(multimesh.parts())?),
            (Some(marker), _) => Marked::Cells(marker.cells(multimesh.parts())?),
        };
        Ok(Self { integral, marked })
    }

    /// Whether the integral runs on an item with these cells and this facet.
    #[inline]
    pub(super) fn selects(&self, cells: [PartCell; 2], facet: Option<Facet>) -> bool {
        let own = cells[0];
        let has_facet =
            |parts: &[Selection<Facet>]| facet.is_some_and(|facet| parts[own.part.index()].contains(facet));
        self.selects_parts(cells.map(|at| at.part))
            && match &self.marked {
                Marked::Everything => true,
                Marked::Cells(parts) => parts[own.part.index()].contains(own.cell),
                Marked::Facets(parts) => has_facet(parts),
                Marked::Boundary(boundary) => has_facet(&boundary.facets),
            }
    }

    /// The stretches of the piece at `position` in `part` that the integral runs on because they inherit its marker.
    pub(super) fn inherited(&self, part: PartId, position: u32) -> impl Iterator<Item = &'a FacetPiece<D>> {
        let boundary = self.boundary().filter(|_| self.selects_parts([part; 2]));
        boundary
            .into_iter()
            .flat_map(move |boundary| boundary.inherited_by(part, position))
            .map(|covering| &covering.piece)
    }

    pub(super) fn boundary(&self) -> Option<&MarkedBoundary<'a, D>> {
        if let Marked::Boundary(boundary) = &self.marked { Some(boundary) } else { None }
    }

    /// Whether it runs on any item of this rank.
    pub(super) fn has_items(&self, multimesh: &MultiMesh<D>) -> bool {
        multimesh.part_ids().any(|part| {
            let mut pieces = (0..).zip(multimesh.facet_pieces(part));
            let selects = |piece: &FacetPiece<D>| self.selects(piece.cells(), Some(piece.facet));
            match (&self.marked, self.integral.measure) {
                (Marked::Everything, _) => true,
                (Marked::Facets(_), _) => pieces.any(|(_, piece)| piece.beyond.is_some() && selects(piece)),
                (Marked::Boundary(_), _) => pieces.any(|(position, piece)| {
                    piece.beyond.is_none()
                        && (selects(piece) || self.inherited(part, position).next().is_some())
                }),
                (Marked::Cells(_), Measure::Overlap) => multimesh
                    .overlaps(part)
                    .iter()
                    .any(|overlap| self.selects([overlap.lower, overlap.upper], None)),
                (Marked::Cells(cells), measure) => {
                    let is_of_measure = |cell: CellId| match multimesh.statuses(part)[cell.index()] {
                        CellStatus::Uncut => measure == Measure::Visible,
                        CellStatus::Cut => true,
                        CellStatus::Hidden => false,
                    };
                    self.selects_parts([part; 2]) && cells[part.index()].iter().any(is_of_measure)
                }
            }
        })
    }

    #[inline]
    fn selects_parts(&self, parts: [PartId; 2]) -> bool {
        self.integral
            .parts
            .iter()
            .zip(parts)
            .all(|(wanted, part)| wanted.is_none_or(|wanted| wanted == part.index()))
    }
}
