//! Oriented lines and planes through input vertices, with exact side tests.

use std::array::from_fn;

use super::{Coords, cross, dot, sign, sub};

/// The line through two points or the plane through three.
///
/// Its value at x is det(p₁ − p₀, …, x − p₀). Meshes keep their coordinates in a range where that
/// neither overflows nor underflows, which is what makes the signs exact.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Plane<const D: usize>(pub [Coords<D>; D]);

impl<const D: usize> Plane<D> {
    #[inline(always)]
    pub(crate) fn flipped_if(mut self, flip: bool) -> Self {
        if flip {
            self.0.swap(0, 1);
        }
        self
    }

    #[inline(always)]
    fn edges(&self) -> [Coords<D>; D] {
        from_fn(|k| sub(self.0[(k + 1) % D], self.0[0]))
    }

    /// The gradient of the value. Its length is (D − 1)! times the measure of the facet.
    #[inline(always)]
    pub(crate) fn normal(&self) -> Coords<D> {
        cross(&self.edges())
    }

    /// The exact sign of the value at `x`.
    #[inline]
    pub(crate) fn side(&self, x: Coords<D>) -> i8 {
        let flat = |p: Coords<D>| robust::Coord { x: p[0], y: p[1] };
        let solid = |p: Coords<D>| robust::Coord3D { x: p[0], y: p[1], z: p[D - 1] };
        let p = &self.0;
        if D == 2 {
            sign(robust::orient2d(flat(p[0]), flat(p[1]), flat(x)))
        } else {
            -sign(robust::orient3d(solid(p[0]), solid(p[1]), solid(p[D - 1]), solid(x)))
        }
    }

    /// The values at `points` in floating point, each with a bound on its rounding error.
    #[inline]
    pub(crate) fn estimates<const N: usize>(&self, points: &[Coords<D>; N]) -> [(f64, f64); N] {
        let edges = self.edges();
        let normal = cross(&edges);
        let (a, b) = (edges[0].map(f64::abs), edges[1].map(f64::abs));
        let size: Coords<D> = from_fn(|k| {
            let (l, m) = ((k + 1) % D, (k + 2) % D);
            if D == 2 { a[l] } else { a[l] * b[m] + a[m] * b[l] }
        });
        // A term passes through at most eight roundings, each of half an epsilon.
        from_fn(|k| {
            let offset = sub(points[k], self.0[0]);
            (dot(normal, offset), 4.1 * f64::EPSILON * dot(size, offset.map(f64::abs)))
        })
    }
}
