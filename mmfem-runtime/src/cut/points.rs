//! Quadrature points of any degree on the shapes of a multimesh.

use std::array::from_fn;

use mmfem_element::Rule;

use super::interface::facet_measure;
use super::{FacetPiece, Intersector, MultiMesh, Overlap};
use crate::base::index::PartCell;
use crate::geometry::{Coords, Simplex, add, combine, scale, sub};

/// A point, in the reference coordinates of each side's cell, with its physical weight.
#[derive(Debug, Clone, Copy)]
pub(crate) struct QuadraturePoint<const D: usize> {
    pub reference: [Coords<D>; 2],
    pub weight: f64,
}

impl<const D: usize> QuadraturePoint<D> {
    /// The one point that an integrand needs if it is constant on a shape of this measure.
    #[inline]
    pub(crate) fn lumped(measure: f64) -> Self {
        Self { reference: [[0.25; D]; 2], weight: measure }
    }
}

/// Appends `rule`, mapped to a simplex whose corners are given in the coordinates of each side.
#[inline(always)]
fn push_rule<const D: usize>(
    rule: &Rule,
    sides: [&[Coords<D>]; 2],
    measure: f64,
    points: &mut Vec<QuadraturePoint<D>>,
) {
    let at = |corners: &[Coords<D>], point: &[f64]| {
        (1..corners.len())
            .fold(corners[0], |sum, k| add(sum, scale(sub(corners[k], corners[0]), point[k - 1])))
    };
    points.reserve(rule.points.len());
    for (point, weight) in rule.points.iter().zip(&rule.weights) {
        points.push(QuadraturePoint {
            reference: [at(sides[0], point), at(sides[1], point)],
            weight: weight * measure,
        });
    }
}

impl<const D: usize> MultiMesh<D> {
    /// Appends points for the visible share of an active cell. All points here are those of straight cells.
    pub(crate) fn visible_points(&self, at: PartCell, degree: usize, points: &mut Vec<QuadraturePoint<D>>) {
        let (rule, measure) = (Rule::of(D, degree), self.simplex(at).measure());
        let mut push = |simplex: &Simplex<D>, fraction: f64| {
            push_rule(rule, [simplex.corners(); 2], fraction * measure, points)
        };
        match self.share(at) {
            Some(share) => share.for_each_simplex(push),
            None => push(&Simplex::reference(), 1.0),
        }
    }

    /// Appends points for a piece of interface or boundary. Side 0 is the facet's own cell, unless that is void.
    pub(super) fn facet_points(
        &self,
        piece: &FacetPiece<D>,
        degree: usize,
        points: &mut Vec<QuadraturePoint<D>>,
    ) {
        let mesh = self.mesh(piece.part);
        let (rule, measure) = (Rule::of(D - 1, degree), facet_measure(&mesh.inward_plane(piece.facet)));
        let own = Simplex::reference().facet(piece.facet.opposite());
        let beyond = piece.beyond.map_or(own, |beyond| {
            let chart = self.simplex(beyond).chart();
            mesh.facet_corners(piece.facet).map(|corner| chart.reference(corner))
        });
        let own = if piece.is_of_void { beyond } else { own };
        for (corners, share) in piece.simplices() {
            let own: [Coords<D>; D] = from_fn(|k| combine(&corners[k], &own));
            let beyond: [Coords<D>; D] = from_fn(|k| combine(&corners[k], &beyond));
            push_rule(rule, [&own, &beyond], share * measure, points);
        }
    }

    /// Appends points for both of two whole cells, each in the coordinates of either.
    pub(super) fn pair_points(
        &self,
        cells: [PartCell; 2],
        degree: usize,
        points: &mut Vec<QuadraturePoint<D>>,
    ) {
        let rule = Rule::of(D, degree);
        let [first, second] = cells.map(|at| self.simplex(at));
        let own = Simplex::reference();
        push_rule(rule, [own.corners(), second.chart().pull_back(&first).corners()], first.measure(), points);
        push_rule(
            rule,
            [first.chart().pull_back(&second).corners(), own.corners()],
            second.measure(),
            points,
        );
    }

    /// Visits the simplices of an overlap in the reference coordinates of the lower and of the upper
    /// cell, each with its signed physical measure.
    pub(crate) fn for_each_overlap_simplex(
        &self,
        overlap: &Overlap,
        intersector: &mut Intersector<D>,
        mut visit: impl FnMut([&Simplex<D>; 2], f64),
    ) {
        let upper = self.simplex(overlap.upper);
        let (seen_from_below, measure) =
            (self.simplex(overlap.lower).chart().pull_back(&upper), upper.measure());
        let visibility = &self.cut().visibilities[overlap.upper.part.index()];
        intersector.for_each_simplex(
            visibility,
            overlap.upper.cell,
            &seen_from_below,
            |simplex, fraction| {
                visit(
                    [&Simplex::from_fn(|k| seen_from_below.point_at(simplex.0[k])), simplex],
                    fraction * measure,
                );
            },
        );
    }

    /// Appends points for an overlap. Side 0 is the lower cell.
    pub(super) fn overlap_points(
        &self,
        overlap: &Overlap,
        degree: usize,
        intersector: &mut Intersector<D>,
        points: &mut Vec<QuadraturePoint<D>>,
    ) {
        let rule = Rule::of(D, degree);
        self.for_each_overlap_simplex(overlap, intersector, |sides, measure| {
            push_rule(rule, [sides[0].corners(), sides[1].corners()], measure, points);
        });
    }
}
