//! The map from the reference cell to a cell. All code that works with functions takes its geometry from
//! here, and only cutting looks at the simplices themselves.

use std::array::from_fn;

use mmfem_element::MAP_DEGREE;

use super::{Chart, Coords, Simplex, add, dot, scale, sub};
use crate::base::vectorised::vectorised;
use crate::kernel::{BATCH, Pack};

const _: () = assert!(MAP_DEGREE == 1, "a cell is taken to be the simplex of its corners");

#[derive(Clone, Copy)]
pub(crate) struct CellMap<const D: usize>(Simplex<D>);

impl<const D: usize> CellMap<D> {
    #[inline(always)]
    pub(crate) fn new(corners: Simplex<D>) -> Self {
        Self(corners)
    }

    /// That of one lane of a batch, whose `vertices` run `[corner][axis]`.
    pub(crate) fn of_lane(vertices: &[Pack], lane: usize) -> Self {
        Self(Simplex::from_fn(|corner| from_fn(|axis| vertices[corner * D + axis].0[lane])))
    }

    #[inline]
    pub(crate) fn position(&self, reference: Coords<D>) -> Coords<D> {
        self.0.point_at(reference)
    }

    /// The point with these barycentric coordinates. Starting from the nearest corner keeps corners, and
    /// coordinates that a facet's corners share, exact.
    #[inline]
    pub(crate) fn barycentric_position(&self, weights: [f64; 4]) -> Coords<D> {
        let nearest = (1..=D)
            .fold(0, |nearest, corner| if weights[corner] > weights[nearest] { corner } else { nearest });
        let base = self.0.0[nearest];
        add(
            base,
            (0..=D).map(|corner| scale(sub(self.0.0[corner], base), weights[corner])).fold([0.0; D], add),
        )
    }

    /// The same, from reference coordinates.
    pub(crate) fn exact_position(&self, reference: Coords<D>) -> Coords<D> {
        self.barycentric_position(from_fn(|corner| {
            if corner <= D { Chart::barycentric(reference, corner) } else { 0.0 }
        }))
    }

    /// The inverse of [`position`](Self::position).
    pub(crate) fn reference(&self, position: Coords<D>) -> Coords<D> {
        self.0.chart().reference(position)
    }

    /// The gradient of each reference coordinate, which is the same in the whole cell.
    #[inline]
    pub(crate) fn inverse_jacobian(&self) -> [Coords<D>; D] {
        self.0.chart().rows
    }

    /// The distance between the two planes with this unit normal that enclose the cell.
    #[inline]
    pub(crate) fn extent_along(&self, normal: Coords<D>) -> f64 {
        let levels = self.0.edges().map(|edge| dot(edge, normal));
        levels.into_iter().fold(0.0, f64::max) - levels.into_iter().fold(0.0, f64::min)
    }

    /// The largest size of a linear function in `other` that is at most 1 in this cell.
    pub(crate) fn reach_to(&self, other: &Self) -> f64 {
        let size = |&corner: &Coords<D>| (0..=D).map(|k| Chart::barycentric(corner, k).abs()).sum();
        self.0.chart().pull_back(&other.0).corners().iter().map(size).fold(0.0, f64::max)
    }

    /// About its diameter over its least height.
    pub(crate) fn stretch(&self) -> f64 {
        let steepest = self.inverse_jacobian().into_iter().map(|slope| dot(slope, slope)).fold(0.0, f64::max);
        (steepest * self.0.squared_diameter()).sqrt()
    }

    /// What turns the weights of a rule, which sum to one, into physical ones.
    #[inline]
    pub(crate) fn measure(&self) -> f64 {
        self.0.measure()
    }
}

/// Sets `[point][axis]` of `positions`, given the cells' `vertices` and each point's `reference` coordinates.
#[inline(always)]
pub(crate) fn place_points<const D: usize>(
    vertices: &[Pack],
    reference: impl Fn(usize, usize) -> Pack,
    positions: &mut [Pack],
) {
    vectorised(
        #[inline(always)]
        || {
            let vertices = &vertices[..(D + 1) * D];
            for axis in 0..D {
                let origin = vertices[axis].0;
                let edges: [[f64; BATCH]; D] = from_fn(|k| sub(vertices[(k + 1) * D + axis].0, origin));
                for (point, position) in positions.chunks_exact_mut(D).enumerate() {
                    let mut offset = [0.0; BATCH];
                    for (k, edge) in edges.iter().enumerate() {
                        let weight = reference(point, k).0;
                        offset = from_fn(|lane| offset[lane] + weight[lane] * edge[lane]);
                    }
                    position[axis] = Pack(add(origin, offset));
                }
            }
        },
    );
}
