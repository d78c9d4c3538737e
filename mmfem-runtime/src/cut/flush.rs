//! Finds where the outer boundary of a part lies flush with marked boundary of a lower one.
//!
//! Parts are often flush only to rounding, after a rotation or a trip through a file. So unlike
//! interfaces this is decided with a tolerance, and clipped in floating point.

use std::array::from_fn;

use super::interface::{FacetPiece, facet_measure};
use super::outline::{Outline, beside, clip};
use super::result::Cut;
use super::stack::Stack;
use crate::PartId;
use crate::geometry::{Bounds, Chart, Coords, Simplex, add, combine, dot, norm, scale, sub};
use crate::mesh::{Facet, Mesh};

/// Facets are flush if they are no further apart than this share of their cells' heights.
pub(super) const TOLERANCE: f64 = 1e-4;

/// Where a piece of outer boundary covers one marked facet of a lower part.
pub(crate) struct Covering<const D: usize> {
    /// The position of the whole piece among those of its part.
    pub position: u32,
    /// What they have in common.
    pub piece: FacetPiece<D>,
    pub lower_part: PartId,
    pub lower_facet: Facet,
    /// Whether it is so small that the two facets are only meant to touch.
    pub is_sliver: bool,
}

impl<const D: usize> Covering<D> {
    /// Whether a point of the upper facet lies on the lower one. `meshes` are those of all parts.
    pub(crate) fn covers(&self, meshes: &[Mesh<D>], point: Coords<D>) -> bool {
        let frame = Frame::new(&meshes[self.lower_part.index()], self.lower_facet);
        frame.weights(point).iter().all(|&weight| weight >= -TOLERANCE)
    }
}

/// The coverings of each part, sorted by piece. Each point covers only the topmost marked facet.
pub(super) fn find_coverings<const D: usize>(cut: &Cut<D>) -> Vec<Vec<Covering<D>>> {
    crate::base::parallel::map(0..cut.pieces.len(), |part| {
        let outer = (0..)
            .zip(cut.all_pieces(part.into()))
            .filter(|(_, piece)| piece.part.0 > 0 && piece.beyond.is_none());
        outer.flat_map(|(position, piece)| coverings_of(&cut.stack, position, piece)).collect()
    })
}

fn coverings_of<const D: usize>(stack: &Stack<D>, position: u32, piece: &FacetPiece<D>) -> Vec<Covering<D>> {
    let upper = Frame::new(&stack.meshes[piece.part.index()], piece.facet);
    let around = Bounds::around(upper.corners).padded(TOLERANCE * upper.height);
    let mut coverings = Vec::new();
    let mut higher: Vec<(PartId, Frame<D>)> = Vec::new();
    let mut found = Vec::new();
    for (lower_part, mesh) in stack.near(&around).below(piece.part, around) {
        mesh.boundary_index().touching_into(&around, &mut found);
        for lower_facet in found
            .iter()
            .map(|&position| mesh.boundary()[position])
            .filter(|&facet| mesh.is_marked(facet) && !mesh.is_void(facet.cell()))
        {
            let lower = Frame::new(mesh, lower_facet);
            let Some(common) = lower.flush_share(&upper, &piece.corners) else { continue };
            let mut outlines = vec![common];
            for (_, between) in higher.iter().filter(|(part, _)| *part != lower_part) {
                outlines = outlines
                    .into_iter()
                    .flat_map(|outline| beside(outline, between.weights_on(&upper)))
                    .collect();
            }
            for corners in outlines {
                let piece = FacetPiece { corners, ..piece.clone() };
                let is_sliver =
                    piece.fraction() * upper.measure < TOLERANCE * upper.measure.min(lower.measure);
                coverings.push(Covering { position, piece, lower_part, lower_facet, is_sliver });
            }
            higher.push((lower_part, lower));
        }
    }
    coverings
}

/// A boundary facet, with coordinates along and across it.
pub(super) struct Frame<const D: usize> {
    pub corners: [Coords<D>; D],
    /// Of unit length, and inward.
    pub normal: Coords<D>,
    /// Its cell's height over it.
    pub height: f64,
    measure: f64,
    /// Of the simplex that the facet forms with its normal.
    chart: Chart<D>,
}

impl<const D: usize> Frame<D> {
    pub(super) fn new(mesh: &Mesh<D>, facet: Facet) -> Self {
        let plane = mesh.inward_plane(facet);
        let normal = scale(plane.normal(), 1.0 / norm(plane.normal()));
        let corners = mesh.facet_corners(facet);
        let measure = facet_measure(&plane);
        let apex = add(corners[0], scale(normal, norm(sub(corners[1], corners[0]))));
        Self {
            corners,
            normal,
            height: D as f64 * mesh.simplex(facet.cell()).measure() / measure,
            measure,
            chart: Simplex::from_fn(|k| if k < D { corners[k] } else { apex }).chart(),
        }
    }

    /// The barycentric coordinates of the foot of `point`.
    fn weights(&self, point: Coords<D>) -> Coords<D> {
        let along = self.chart.reference(point);
        from_fn(|k| if k == 0 { 1.0 - along[..D - 1].iter().sum::<f64>() } else { along[k - 1] })
    }

    /// For each of this facet's corners, its barycentric coordinate at each corner of `upper`.
    fn weights_on(&self, upper: &Self) -> [Coords<D>; D] {
        let weights = upper.corners.map(|corner| self.weights(corner));
        from_fn(|own| from_fn(|corner| weights[corner][own]))
    }

    /// What an `outline` on `upper` has in common with this facet, if they are flush there.
    fn flush_share(&self, upper: &Self, outline: &Outline<D>) -> Option<Outline<D>> {
        if dot(self.normal, upper.normal) < 1.0 - TOLERANCE {
            return None;
        }
        let common = self
            .weights_on(upper)
            .into_iter()
            .try_fold(outline.clone(), |rest, weight| clip(&rest, weight))?;
        let rounding = 8.0 * f64::EPSILON * norm(combine(&common[0], &upper.corners));
        let tolerance = TOLERANCE * self.height.min(upper.height) + rounding;
        common.iter().all(|&corner| self.distance(upper, corner).abs() <= tolerance).then_some(common)
    }

    /// An `outline` on this facet, as its foot on an `other` one.
    pub(super) fn carried_to(&self, other: &Self, outline: &Outline<D>) -> Outline<D> {
        let weights = other.weights_on(self);
        outline.iter().map(|&corner| weights.map(|weight| dot(weight, corner))).collect()
    }

    /// How far inwards from this facet a point lies that has these `weights` on an `other` one.
    pub(super) fn distance(&self, other: &Self, weights: Coords<D>) -> f64 {
        dot(weights, other.corners.map(|corner| dot(self.normal, sub(corner, self.corners[0]))))
    }
}
