//! Overlaps: what a cut cell has in common with the visible shares of the cells above it.
//!
//! Only the pairs of cells and their measures are stored. The shapes would take ten times the
//! memory, and clipping them again costs little beside a kernel that needs points.

use super::containment::{Container, Part};
use super::polytope::{Clipper, Polytope, SNAP, crossing_facets};
use super::share::{Piece, visit_solid};
use super::stack::Nearby;
use super::status::CellStatus;
use super::visibility::Visibility;
use crate::CellId;
use crate::base::index::PartCell;
use crate::base::vectorised::vectorised;
use crate::geometry::{Affine, Bounds, Simplex};
use crate::mesh::Mesh;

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
    pending: Vec<Part<D>>,
    /// Cells of one upper part, each with its share that lies in the lower cell.
    touched: Vec<(CellId, f64)>,
}

impl<const D: usize> Default for Intersector<D> {
    fn default() -> Self {
        let whole = Piece { sign: 1.0, shape: Polytope::from_simplex(&Simplex::reference()) };
        Self { clipper: Clipper::default(), whole: [whole], pending: Vec::new(), touched: Vec::new() }
    }
}

impl<const D: usize> Intersector<D> {
    /// Visits the signed pieces of the upper cell's share on the positive side of `planes`.
    #[inline]
    fn clip_share(
        &mut self,
        visibility: &Visibility<D>,
        upper: CellId,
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
        upper: CellId,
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
        let container = Container::new(&simplex);
        for (part, mesh) in nearby.above(lower.part, bounds) {
            let visibility = &*visibilities[part.index()];
            self.find_touched(mesh, &visibility.statuses, &container, &bounds);
            for position in 0..self.touched.len() {
                let (cell, mut fraction) = self.touched[position];
                let (upper, corners) = (PartCell { part, cell }, mesh.simplex(cell));
                if !wanted(upper) {
                    continue;
                }
                if visibility.statuses[cell.index()] == CellStatus::Cut {
                    let Some(planes) = crossing_facets(&chart.pull_back(&corners)) else { continue };
                    fraction = 0.0;
                    self.clip_share(visibility, cell, &planes, |common, sign| {
                        fraction += sign * common.fraction()
                    });
                }
                let measure = fraction * corners.measure();
                if measure > SNAP * own_measure.min(corners.measure()) {
                    overlaps.push(Overlap { lower, upper, measure });
                }
            }
        }
    }

    /// Finds the active cells of `mesh` that reach into `container`, which lies within `bounds`.
    fn find_touched(
        &mut self,
        mesh: &Mesh<D>,
        statuses: &[CellStatus],
        container: &Container<D>,
        bounds: &Bounds<D>,
    ) {
        self.touched.clear();
        vectorised(
            #[inline(always)]
            || {
                mesh.for_each_near(
                    #[inline(always)]
                    |node| node.touches(bounds) & !container.excludes(node),
                    #[inline(always)]
                    |cell| {
                        if statuses[cell.index()] != CellStatus::Hidden
                            && let Some(candidate) = container.candidate(&mesh.simplex(cell))
                        {
                            let share = candidate.share(&mut self.pending);
                            if share > 0.0 {
                                self.touched.push((cell, share));
                            }
                        }
                    },
                )
            },
        )
    }
}
