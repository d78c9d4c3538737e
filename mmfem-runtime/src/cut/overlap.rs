//! Overlaps: what a cut cell has in common with the visible shares of the cells above it.
//!
//! Only the pairs of cells and their measures are stored. The shapes would take ten times the
//! memory, and clipping them again costs little beside a kernel that needs points.

use super::polytope::{Clipper, Polytope, SNAP, crossing_facets};
use super::share::{Piece, visit_solid};
use super::stack::Nearby;
use super::{CellStatus, Visibility};
use crate::geometry::{Affine, Simplex};
use crate::index::PartCell;

/// What a cut cell of a lower part has in common with the visible share of one cell above it.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Overlap {
    pub lower: PartCell,
    pub upper: PartCell,
    pub measure: f64,
}

/// Intersects cells with shares, reusing its buffers.
pub(crate) struct Intersector<const D: usize> {
    clipper: Clipper<D>,
    whole: [Piece<D>; 1],
}

impl<const D: usize> Default for Intersector<D> {
    fn default() -> Self {
        let whole = Piece { sign: 1.0, shape: Polytope::from_simplex(&Simplex::reference()) };
        Self { clipper: Clipper::default(), whole: [whole] }
    }
}

impl<const D: usize> Intersector<D> {
    /// Visits the signed pieces of the upper cell's share on the positive side of `planes`.
    #[inline]
    fn clip_share(
        &mut self,
        visibility: &Visibility<D>,
        upper: crate::CellId,
        planes: &[Affine<D>],
        mut visit: impl FnMut(&Polytope<D>, f64),
    ) {
        let pieces = visibility.share(upper).map_or(&self.whole[..], |share| &share.pieces);
        for piece in pieces {
            self.clipper.intersect(&piece.shape, planes, |common| visit(common, piece.sign));
        }
    }

    /// Visits the simplices of an overlap in the upper cell's reference coordinates, each with its
    /// signed measure relative to that cell. `seen_from_below` is the upper cell in the lower one's
    /// reference coordinates.
    pub(super) fn for_each_simplex(
        &mut self,
        visibility: &Visibility<D>,
        upper: crate::CellId,
        seen_from_below: &Simplex<D>,
        mut visit: impl FnMut(&Simplex<D>, f64),
    ) {
        if let Some(planes) = crossing_facets(seen_from_below) {
            self.clip_share(visibility, upper, &planes, |common, sign| visit_solid(common, sign, &mut visit));
        }
    }

    /// Appends the overlaps of the cut cell `lower` with the upper cells that are `wanted`.
    pub(super) fn find(
        &mut self,

        nearby: &Nearby<'_, D>,
        visibilities: &[std::sync::Arc<Visibility<D>>],
        (lower, simplex): (PartCell, Simplex<D>),
        wanted: &dyn Fn(PartCell) -> bool,
        overlaps: &mut Vec<Overlap>,
    ) {
        let (bounds, chart, own_measure) = (simplex.bounds(), simplex.chart(), simplex.measure());
        for (part, mesh) in nearby.above(lower.part, bounds) {
            let visibility = &*visibilities[part.index()];
            let candidates = mesh.cells_near(|node| node.touches(&bounds) && !chart.excludes(node));
            for cell in candidates.filter(|cell| visibility.statuses[cell.index()] != CellStatus::Hidden) {
                let corners = mesh.simplex(cell);
                let Some(planes) = crossing_facets(&chart.pull_back(&corners)) else { continue };
                if !wanted(PartCell { part, cell }) {
                    continue;
                }
                let mut fraction = 0.0;
                self.clip_share(visibility, cell, &planes, |common, sign| {
                    fraction += sign * common.fraction()
                });
                let measure = fraction * corners.measure();
                if measure > SNAP * own_measure.min(corners.measure()) {
                    overlaps.push(Overlap { lower, upper: PartCell { part, cell }, measure });
                }
            }
        }
    }
}
