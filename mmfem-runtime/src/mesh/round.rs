//! The round walls of generated meshes.

use std::array::from_fn;

use crate::geometry::{Coords, add, norm, scale};

/// Where the facet groups "inner" and "outer" of a generated mesh belong.
#[derive(Clone, Copy)]
pub(crate) struct Round<const D: usize> {
    pub centre: Coords<D>,
    /// So many coordinates count towards the radius: 2 for a cylinder.
    pub axes: usize,
    /// `None` for a solid body.
    pub inner: Option<f64>,
    pub outer: f64,
}

impl<const D: usize> Round<D> {
    pub(super) fn arm(&self, point: Coords<D>) -> Coords<D> {
        from_fn(|axis| if axis < self.axes { point[axis] - self.centre[axis] } else { 0.0 })
    }

    pub(super) fn at_radius(&self, point: Coords<D>, radius: f64) -> Coords<D> {
        let arm = self.arm(point);
        add(point, scale(arm, radius / norm(arm) - 1.0))
    }
}
