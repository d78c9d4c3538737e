//! The map from the reference cell to a cell: the simplex of its corners, plus the modes of a curved one.
//!
//! All code that works with functions takes its geometry from here, and only cutting looks at the simplices
//! themselves. Kernels know only affine maps, so each point of a curved cell gives them its *tangent* cell.

use std::array::from_fn;

use mmfem_element::{Lagrange, Node, Rule};

use super::{Chart, Coords, Mode, Simplex, add, combine, dot, mode_count, modes, norm, resize, scale, sub};
use crate::base::vectorised::vectorised;
use crate::kernel::{BATCH, Pack};

/// Newton's method inverts a curved map within this many steps, or not at all.
const MOST_STEPS: usize = 30;
/// A cell whose Jacobian determinant falls below this share of its simplex's is tangled.
const LEAST_DETERMINANT: f64 = 1e-6;

#[derive(Clone, Copy)]
pub(crate) struct CellMap<'a, const D: usize> {
    simplex: Simplex<D>,
    /// The coefficient of each mode. Empty for a straight cell.
    bend: &'a [Coords<D>],
}

impl<'a, const D: usize> CellMap<'a, D> {
    #[inline(always)]
    pub(crate) fn new(simplex: Simplex<D>, bend: &'a [Coords<D>]) -> Self {
        Self { simplex, bend }
    }

    #[inline]
    pub(crate) fn is_curved(&self) -> bool {
        !self.bend.is_empty()
    }

    /// The order of its geometry.
    pub(crate) fn order(&self) -> usize {
        (1..).find(|&order| mode_count(D, order) == self.bend.len()).unwrap_or(1)
    }

    /// How much a rule's degree must rise for the Jacobian determinant.
    pub(crate) fn extra_degree(&self) -> usize {
        D * (self.order() - 1)
    }

    /// The modes that it has, each with its coefficient.
    fn terms(&self) -> impl Iterator<Item = (&'static Mode, Coords<D>)> {
        modes(D).iter().zip(self.bend.iter().copied()).filter(|&(_, coefficient)| coefficient != [0.0; D])
    }

    #[inline]
    fn bent(&self, straight: Coords<D>, reference: Coords<D>) -> Coords<D> {
        if self.is_curved() { add(straight, self.displacement(reference)) } else { straight }
    }

    /// How far a point lies from its place in the simplex.
    pub(crate) fn displacement(&self, reference: Coords<D>) -> Coords<D> {
        self.terms().map(|(mode, coefficient)| scale(coefficient, mode.at(reference).0)).fold([0.0; D], add)
    }

    /// A bound on that.
    pub(crate) fn sag(&self) -> f64 {
        let largest_value =
            |mode: &Mode| f64::from(mode.corners.count_ones()).powi(-(mode.corners.count_ones() as i32));
        self.terms().map(|(mode, coefficient)| norm(coefficient) * largest_value(mode)).sum()
    }

    #[inline]
    pub(crate) fn position(&self, reference: Coords<D>) -> Coords<D> {
        self.bent(self.simplex.point_at(reference), reference)
    }

    /// The point with these barycentric coordinates. Starting from the nearest corner keeps corners, and
    /// coordinates that a facet's corners share, exact.
    #[inline]
    pub(crate) fn barycentric_position(&self, weights: [f64; 4]) -> Coords<D> {
        let nearest = (1..=D)
            .fold(0, |nearest, corner| if weights[corner] > weights[nearest] { corner } else { nearest });
        let corners = &self.simplex.0;
        let offset = (0..=D).map(|corner| scale(sub(corners[corner], corners[nearest]), weights[corner]));
        self.bent(add(corners[nearest], offset.fold([0.0; D], add)), from_fn(|axis| weights[axis + 1]))
    }

    /// The same, from reference coordinates.
    pub(crate) fn exact_position(&self, reference: Coords<D>) -> Coords<D> {
        self.barycentric_position(from_fn(|corner| {
            if corner <= D { Chart::barycentric(reference, corner) } else { 0.0 }
        }))
    }

    /// The same, for a node of this `order`.
    pub(crate) fn node_position(&self, order: usize, node: &Node) -> Coords<D> {
        self.barycentric_position(Lagrange::of(D, order).barycentric(node))
    }

    /// The simplex whose affine map agrees with this one at a point, to first order.
    pub(crate) fn tangent(&self, reference: Coords<D>) -> Simplex<D> {
        let mut shifts = [[0.0; D]; 4];
        for (mode, coefficient) in self.terms() {
            let (value, gradient) = mode.at(reference);
            let at_origin = value - dot(gradient, reference);
            for (shift, rise) in shifts.iter_mut().zip([0.0].into_iter().chain(gradient)) {
                *shift = add(*shift, scale(coefficient, at_origin + rise));
            }
        }
        Simplex::from_fn(|corner| add(self.simplex.0[corner], shifts[corner]))
    }

    /// `[k][a][b]`: what a physical second derivative along a and b has less than in the tangent cell, as a
    /// multiple of the first derivative along k.
    pub(crate) fn bending(&self, reference: Coords<D>) -> [[Coords<D>; D]; D] {
        let inverse = self.tangent(reference).chart().rows;
        let mut bending = [[[0.0; D]; D]; D];
        for (mode, coefficient) in self.terms() {
            let half = mode.hessian(reference).map(|row| combine(&row, &inverse));
            let physical: [Coords<D>; D] = from_fn(|a| combine(&inverse.map(|row| row[a]), &half));
            bending = from_fn(|k| from_fn(|a| add(bending[k][a], scale(physical[a], coefficient[k]))));
        }
        bending
    }

    /// The inverse of [`position`](Self::position). Far outside a curved cell there may be none.
    pub(crate) fn try_reference(&self, position: Coords<D>) -> Option<Coords<D>> {
        let mut reference = self.simplex.chart().reference(position);
        if !self.is_curved() {
            return Some(reference);
        }
        let rounding = 16.0 * f64::EPSILON * (norm(position) + self.simplex.squared_diameter().sqrt());
        for _ in 0..MOST_STEPS {
            let tangent = self.tangent(reference);
            let miss = sub(position, tangent.point_at(reference));
            reference = add(reference, tangent.chart().rows.map(|row| dot(row, miss)));
            if norm(miss) <= rounding * (1.0 + norm(reference)) {
                return (tangent.determinant() / self.simplex.determinant() > LEAST_DETERMINANT)
                    .then_some(reference);
            }
        }
        None
    }

    /// The same, or else the coordinates in its simplex.
    pub(crate) fn reference(&self, position: Coords<D>) -> Coords<D> {
        self.try_reference(position).unwrap_or_else(|| self.simplex.chart().reference(position))
    }

    /// The area or volume.
    #[inline]
    pub(crate) fn measure(&self) -> f64 {
        if self.is_curved() { self.curved_measure() } else { self.simplex.measure() }
    }

    fn curved_measure(&self) -> f64 {
        let rule = Rule::of(D, self.extra_degree());
        let points = rule.points.iter().zip(&rule.weights);
        points.map(|(&point, weight)| weight * self.tangent(resize(point)).measure()).sum()
    }

    /// A point at which the cell is inside out, if a fine lattice finds one.
    pub(crate) fn tangle(&self) -> Option<Coords<D>> {
        let inverse = self.simplex.chart().rows;
        // No mode has a slope above 2, so a small bend cannot turn anything over.
        let reach =
            |(_, coefficient): (&Mode, Coords<D>)| 2.0 * norm(inverse.map(|row| dot(row, coefficient)));
        if self.terms().map(reach).sum::<f64>() < 0.9 {
            return None;
        }
        let steps = 2 * self.extra_degree().clamp(4, 6);
        let lattice = (0..(steps + 1).pow(D as u32))
            .map(|code| from_fn(|axis| code / (steps + 1).pow(axis as u32) % (steps + 1)))
            .filter(|node: &[usize; D]| node.iter().sum::<usize>() <= steps);
        let is_sound = |&point: &Coords<D>| {
            self.tangent(point).determinant() / self.simplex.determinant() > LEAST_DETERMINANT
        };
        let fault = lattice.map(|node| node.map(|k| k as f64 / steps as f64)).find(|point| !is_sound(point));
        fault.map(|point| self.position(point))
    }
}

/// The cell of one lane of a batch, whose `vertices` run `[corner][axis]`.
pub(crate) fn simplex_of_lane<const D: usize>(vertices: &[Pack], lane: usize) -> Simplex<D> {
    Simplex::from_fn(|corner| from_fn(|axis| vertices[corner * D + axis].0[lane]))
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
