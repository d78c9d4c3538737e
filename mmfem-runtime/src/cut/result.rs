//! The result of cutting a stack.

use std::sync::Arc;

use std::collections::BTreeSet;

use super::division::Division;
use super::interface::FacetPiece;
use super::overlap::Overlap;
use super::stack::Stack;
use super::visibility::Visibility;
use crate::PartId;
use crate::mesh::{Bends, Facet};

/// How the visible share of a cut cell is integrated. Both rules give the same active cells,
/// interfaces and integrals.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
#[non_exhaustive]
pub enum CutRule {
    /// Clips the cell into convex pieces. Weights are positive, and the cost is polynomial.
    #[default]
    Clip,
    /// Adds and subtracts intersections of simplices, as in the paper. Some weights are negative, so
    /// coefficients are also evaluated where the cell is hidden. The cost is exponential in the
    /// depth of the stack, and past 100,000 simplices in a cell or 5 million in all it is an error.
    InclusionExclusion,
}

/// Each list has one entry for each part, which later cuts may share.
pub(super) struct Cut<const D: usize> {
    pub stack: Stack<D>,
    pub rule: CutRule,
    /// The pieces of the part's own boundary facets, sorted by facet.
    pub pieces: Vec<Arc<Vec<FacetPiece<D>>>>,
    pub films: Films<D>,
    pub visibilities: Vec<Arc<Visibility<D>>>,
    /// The overlaps in which the part is the lower one, sorted by its cell.
    pub overlaps: Vec<Arc<Vec<Overlap>>>,
    pub has_closed_pinholes: bool,
    /// The curves that are left of each part. Empty if no part has any.
    pub bends: Vec<Option<Arc<Bends<D>>>>,
    /// The number of cells that have lost some of theirs.
    pub straightened: usize,
    pub division: Division,
}

impl<const D: usize> Cut<D> {
    /// Those that take the place of some of a part's pieces where films are closed.
    pub(super) fn closed_pieces(&self, part: PartId) -> &[FacetPiece<D>] {
        self.films.pieces.get(part.index()).map_or(&[], |pieces| pieces)
    }

    /// A part's pieces in either view. Links and coverings count their positions in this order.
    pub(super) fn all_pieces(&self, part: PartId) -> impl Iterator<Item = &FacetPiece<D>> {
        self.pieces[part.index()].iter().chain(self.closed_pieces(part))
    }

    /// Whether the next cut can keep what a move leaves alone. A move might open a pinhole again.
    pub(super) fn can_be_updated(&self) -> bool {
        !self.has_closed_pinholes && self.division.keeps_everything()
    }
}

/// A boundary facet of a part.
pub(super) type PartFacet = (PartId, Facet);

/// What the view without films has otherwise.
#[derive(Default)]
pub(super) struct Films<const D: usize> {
    /// The facets that all but coincide with one of another part, sorted.
    pub candidates: Vec<PartFacet>,
    /// Those whose pieces differ.
    pub changed: BTreeSet<PartFacet>,
    /// This process's pieces of those, for each part and sorted by facet. Empty if there are none on any.
    pub pieces: Vec<Vec<FacetPiece<D>>>,
}
