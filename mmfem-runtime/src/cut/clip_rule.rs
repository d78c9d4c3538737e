//! The default cut rule: divides a cell along the interface pieces in it, and keeps what is visible.

use smallvec::SmallVec;

use super::polytope::{Clipper, Polytope, Position, SNAP};
use super::share::Piece;
use super::stack::{Nearby, Stack};
use super::status::{Carried, side_of_first};
use crate::base::index::PartCell;
use crate::geometry::{Affine, Bounds, Coords, Plane, Simplex, add, combine, dot, mean, sub};

/// Past this many fences a polytope is first halved along an axis. Dividing by the fences of a convex
/// wall alone would peel them off one at a time, at quadratic cost.
const CROWD: usize = 12;

/// An interface piece in the reference coordinates of the cell that it cuts.
struct Fence<const D: usize> {
    /// Positive on the visible side.
    plane: Affine<D>,
    corners: SmallVec<[Coords<D>; 6]>,
    bounds: Bounds<D>,
}

/// The visible pieces of a cut cell, which carries the interface pieces `carried`.
pub(super) fn visible_pieces<const D: usize>(
    stack: &Stack<D>,
    nearby: &Nearby<'_, D>,
    at: PartCell,
    carried: &Carried<'_, D>,
    clipper: &mut Clipper<D>,
) -> Vec<Piece<D>> {
    let simplex = stack.meshes[at.part.index()].simplex(at.cell);
    let cutting = || carried.iter().map(|&(_, piece)| piece).filter(|piece| piece.cuts);
    let planes: Vec<Affine<D>> = cutting()
        .map(|piece| outward_in(&simplex, &stack.meshes[piece.part.index()].inward_plane(piece.facet)))
        .collect();
    let (whole, visible) =
        (Polytope::from_simplex(&Simplex::reference()), |shape| Piece { sign: 1.0, shape });

    // Most cut cells meet one flat wall, and what is in front of it is visible.
    if planes.iter().all(|plane| coincide(plane, &planes[0])) {
        let mut pieces = Vec::new();
        clipper.intersect(&whole, &planes[..1], |front| pieces.push(visible(front.clone())));
        return pieces;
    }

    let chart = simplex.chart();
    let fence = |(piece, plane): (&super::FacetPiece<D>, Affine<D>)| {
        let facet =
            stack.meshes[piece.part.index()].facet_corners(piece.facet).map(|corner| chart.reference(corner));
        let corners: SmallVec<_> = piece.corners.iter().map(|weights| combine(weights, &facet)).collect();
        Fence { plane, bounds: Bounds::around(corners.iter().copied()).padded(SNAP), corners }
    };
    let fences: Vec<Fence<D>> = cutting().zip(planes).map(fence).collect();
    let mut leaves = divide(whole, &fences, clipper);
    leaves.retain(|leaf| !is_hidden(nearby, at, &simplex, leaf.inner_point()));
    leaves.into_iter().map(visible).collect()
}

/// The negative of `inward`, in the reference coordinates of `simplex` and with a largest slope of one.
fn outward_in<const D: usize>(simplex: &Simplex<D>, inward: &Plane<D>) -> Affine<D> {
    let normal = inward.normal();
    let slope = simplex.edges().map(|edge| dot(normal, edge));
    let steepest = slope.iter().fold(0.0, |most, slope| slope.abs().max(most));
    Affine { offset: dot(normal, sub(simplex.0[0], inward.0[0])), slope }.scaled(-1.0 / steepest)
}

fn coincide<const D: usize>(a: &Affine<D>, b: &Affine<D>) -> bool {
    Simplex::reference().corners().iter().all(|&corner| (a.at(corner) - b.at(corner)).abs() <= SNAP)
}

/// Divides `whole` into polytopes that no fence passes through.
fn divide<const D: usize>(
    whole: Polytope<D>,
    fences: &[Fence<D>],
    clipper: &mut Clipper<D>,
) -> Vec<Polytope<D>> {
    let mut leaves = Vec::new();
    let mut pending = vec![(whole, fences.iter().collect::<Vec<_>>())];
    while let Some((polytope, mut fences)) = pending.pop() {
        let bounds = polytope.bounds();
        fences.retain(|fence| fence.bounds.touches(&bounds));
        let Some(plane) = halving_plane(&fences).or_else(|| fences.pop().map(|fence| fence.plane)) else {
            leaves.push(polytope);
            continue;
        };
        let mut front = Polytope::default();
        match clipper.clip(&polytope, &plane, &mut front) {
            Position::Inside => pending.push((polytope, reaching(&fences, &plane))),
            Position::Outside => pending.push((polytope, reaching(&fences, &plane.scaled(-1.0)))),
            Position::Across => {
                let (reverse, mut back) = (plane.scaled(-1.0), Polytope::default());
                clipper.clip(&polytope, &reverse, &mut back);
                pending.extend([(front, reaching(&fences, &plane)), (back, reaching(&fences, &reverse))]);
            }
        }
    }
    leaves
}

/// The fences that reach into the positive side of `plane`.
fn reaching<'a, const D: usize>(fences: &[&'a Fence<D>], plane: &Affine<D>) -> Vec<&'a Fence<D>> {
    fences
        .iter()
        .copied()
        .filter(|fence| fence.corners.iter().any(|&corner| plane.at(corner) > SNAP))
        .collect()
}

/// A plane across an axis that leaves clearly fewer of a crowd of fences on either side.
fn halving_plane<const D: usize>(fences: &[&Fence<D>]) -> Option<Affine<D>> {
    if fences.len() <= CROWD {
        return None;
    }
    let starts = || fences.iter().map(|fence| mean(fence.corners.iter().copied()));
    let (axis, _) = Bounds::around(starts()).longest_side();
    let plane =
        Affine { offset: -mean(starts())[axis], slope: std::array::from_fn(|k| f64::from(k == axis)) };
    let fewer = |plane: Affine<D>| 8 * reaching(fences, &plane).len() <= 7 * fences.len();
    (fewer(plane) && fewer(plane.scaled(-1.0))).then_some(plane)
}

/// Whether an upper part hides the point of the cell with the given reference coordinates.
fn is_hidden<const D: usize>(
    nearby: &Nearby<'_, D>,
    at: PartCell,
    simplex: &Simplex<D>,
    reference: Coords<D>,
) -> bool {
    // Seen from the cell's corner, the point keeps its digits far from the origin. Each vertex is
    // shifted the same way for all of its cells, so no cracks open between them.
    let (origin, offset) = (simplex.0[0], simplex.offset_at(reference));
    let size = simplex.squared_diameter().sqrt();
    let probe = Simplex::along_axes(offset, size);
    let side =
        |plane: &Plane<D>| side_of_first(&Plane(plane.0.map(|corner| sub(corner, origin))), probe.corners());
    nearby.hide(at.part, Bounds::point(add(origin, offset)).padded(SNAP * size), side)
}
