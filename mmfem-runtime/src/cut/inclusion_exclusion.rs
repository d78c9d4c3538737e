//! The paper's cut rule: the cell, less its intersections with upper cells, plus their
//! intersections with each other, and so on. Only pairs of simplices are ever intersected.

use std::sync::atomic::{AtomicUsize, Ordering};

use super::polytope::{Clipper, Polytope, SNAP, crossing_facets};
use super::share::{Piece, visit_solid};
use super::stack::{Nearby, Stack};
use crate::base::index::PartCell;
use crate::geometry::{Bounds, Simplex};
use crate::{Error, Result};

/// The most simplices for one cell, and for one cut of a whole multimesh.
const CELL_BUDGET: usize = 100_000;
const TOTAL_BUDGET: usize = 5_000_000;

/// The signed simplices that add up to the visible share of a cut cell. `spent` counts the
/// simplices of all cells.
pub(super) fn visible_pieces<const D: usize>(
    stack: &Stack<D>,
    nearby: &Nearby<'_, D>,
    at: PartCell,
    spent: &AtomicUsize,
    clipper: &mut Clipper<D>,
) -> Result<Vec<Piece<D>>> {
    let simplex = stack.meshes[at.part.index()].simplex(at.cell);
    let bounds = simplex.bounds();
    let term = |sign, corners: &Simplex<D>| {
        (Piece { sign, shape: Polytope::from_simplex(corners) }, corners.bounds())
    };
    let mut terms = vec![term(1.0, &Simplex::reference())];

    // A layer is a signed sum of simplices that covers each point at most once: a part, or its holes.
    let mut subtract = |layer: &mut dyn Iterator<Item = (f64, Simplex<D>)>| {
        let earlier = terms.len();
        for (sign, cutter) in layer {
            let Some(planes) = crossing_facets(&cutter.chart().pull_back(&simplex)) else { continue };
            let reach: Bounds<D> = simplex.chart().pull_back(&cutter).bounds();
            let mut fresh = Vec::new();
            for (piece, _) in terms[..earlier].iter().filter(|(_, bounds)| bounds.touches(&reach)) {
                let mut keep = |corners: &Simplex<D>, _| fresh.push(term(-sign * piece.sign, corners));
                clipper.intersect(&piece.shape, &planes, |common| visit_solid(common, 1.0, &mut keep));
            }
            let total = spent.fetch_add(fresh.len(), Ordering::Relaxed) + fresh.len();
            terms.append(&mut fresh);
            if terms.len() > CELL_BUDGET || total > TOTAL_BUDGET {
                let (part, cell) = (at.part, at.cell);
                return Err(Error::CutBudget { part, cell, per_cell: CELL_BUDGET, in_all: TOTAL_BUDGET });
            }
        }
        Ok(())
    };
    for (_, upper) in nearby.above(at.part, bounds) {
        subtract(&mut upper.cells_touching(bounds).map(|cell| (1.0, upper.simplex(cell))))?;
        let solid = |cone: &Simplex<D>| {
            cone.determinant().abs() > SNAP * cone.squared_diameter().sqrt().powi(D as i32)
        };
        let cones = upper.hole_cones().filter(|cone| cone.bounds().touches(&bounds) && solid(cone));
        subtract(&mut cones.map(|cone| (cone.determinant().signum(), cone)))?;
    }
    Ok(terms.into_iter().map(|(piece, _)| piece).collect())
}
