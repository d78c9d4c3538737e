//! Moving and deforming a mesh. Cells, markers and holes come along.

use nalgebra::{
    AbstractRotation, Isometry, Point, Point2, Point3, Rotation2, Rotation3, SVector, Unit, Vector3,
};

use super::Mesh;
use crate::Result;

impl<const D: usize> Mesh<D> {
    /// This mesh with other vertices, as many as before and in the same order.
    ///
    /// # Errors
    /// A [`MeshError`](super::MeshError) if a coordinate is not finite, a cell becomes flat or the mesh folds.
    pub fn with_vertices(
        &self,
        vertices: impl IntoIterator<Item = impl Into<Point<f64, D>>>,
    ) -> Result<Self> {
        Ok(self.placed_at(vertices.into_iter().map(|vertex| vertex.into().into()).collect())?)
    }

    /// This mesh with `map` applied to every vertex.
    pub fn mapped(&self, map: impl FnMut(Point<f64, D>) -> Point<f64, D>) -> Result<Self> {
        self.with_vertices(self.vertices().map(map))
    }

    /// This mesh shifted by `offset`.
    pub fn translated(&self, offset: impl Into<SVector<f64, D>>) -> Result<Self> {
        let offset = offset.into();
        self.mapped(|x| x + offset)
    }

    /// This mesh after a rigid motion.
    pub fn transformed<R: AbstractRotation<f64, D>>(&self, motion: &Isometry<f64, R, D>) -> Result<Self> {
        self.mapped(|x| motion.transform_point(&x))
    }
}

impl Mesh<2> {
    /// This mesh turned anticlockwise by `angle` radians about `centre`.
    pub fn rotated(&self, angle: f64, centre: impl Into<Point2<f64>>) -> Result<Self> {
        let (turn, centre) = (Rotation2::new(angle), centre.into());
        self.mapped(|x| centre + turn * (x - centre))
    }
}

impl Mesh<3> {
    /// This mesh turned by `angle` radians about the line along `axis` through `centre`, by the right-hand rule.
    pub fn rotated_about(
        &self,
        axis: impl Into<Vector3<f64>>,
        angle: f64,
        centre: impl Into<Point3<f64>>,
    ) -> Result<Self> {
        let axis = Unit::try_new(axis.into(), 0.0)
            .ok_or_else(|| crate::Error::invalid("the axis of a rotation must not be zero"))?;
        let (turn, centre) = (Rotation3::from_axis_angle(&axis, angle), centre.into());
        self.mapped(|x| centre + turn * (x - centre))
    }
}
