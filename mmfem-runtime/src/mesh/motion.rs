//! Moving and deforming a mesh. Cells, markers, holes, voids and curves come along.

use nalgebra::{
    AbstractRotation, Isometry, Point, Point2, Point3, Rotation2, Rotation3, SVector, Unit, Vector3,
};

use super::Mesh;
use super::curving::Extent;
use crate::{Coordinates, Result};

impl<const D: usize> Mesh<D> {
    /// This mesh with other vertices, as many as before and in the same order. Curved edges and faces
    /// go along with their cells.
    ///
    /// # Errors
    /// A [`MeshError`](crate::MeshError) if a coordinate is not finite, a cell becomes flat or the mesh folds.
    pub fn with_vertices(
        &self,
        vertices: impl IntoIterator<Item = impl Coordinates<Point<f64, D>>>,
    ) -> Result<Self> {
        Ok(self.placed_at(vertices.into_iter().map(|vertex| vertex.into().into()).collect())?)
    }

    /// This mesh with `map` applied to every vertex, and to its curved edges and faces. Straight ones stay straight.
    pub fn mapped(&self, mut map: impl FnMut(Point<f64, D>) -> Point<f64, D>) -> Result<Self> {
        match self.geometry_order() {
            1 => self.with_vertices(self.vertices().map(map)),
            order => Ok(self.following(order, Extent::Curves, &mut |x| map(x.into()).into())?),
        }
    }

    /// This mesh shifted by `offset`.
    pub fn translated(&self, offset: impl Coordinates<SVector<f64, D>>) -> Result<Self> {
        let offset = offset.into();
        self.with_vertices(self.vertices().map(|x| x + offset))
    }

    /// This mesh after a rigid motion.
    pub fn transformed<R: AbstractRotation<f64, D>>(&self, motion: &Isometry<f64, R, D>) -> Result<Self> {
        self.with_vertices(self.vertices().map(|x| motion.transform_point(&x)))
    }
}

impl Mesh<2> {
    /// This mesh turned anticlockwise by `angle` radians about `centre`.
    pub fn rotated(&self, angle: f64, centre: impl Coordinates<Point2<f64>>) -> Result<Self> {
        let (turn, centre) = (Rotation2::new(angle), centre.into());
        self.with_vertices(self.vertices().map(|x| centre + turn * (x - centre)))
    }
}

impl Mesh<3> {
    /// This mesh turned by `angle` radians about the line along `axis` through `centre`, by the right-hand rule.
    pub fn rotated_about(
        &self,
        axis: impl Coordinates<Vector3<f64>>,
        angle: f64,
        centre: impl Coordinates<Point3<f64>>,
    ) -> Result<Self> {
        let axis = Unit::try_new(axis.into(), 0.0)
            .ok_or_else(|| crate::Error::invalid("the axis of a rotation must not be zero"))?;
        let (turn, centre) = (Rotation3::from_axis_angle(&axis, angle), centre.into());
        self.with_vertices(self.vertices().map(|x| centre + turn * (x - centre)))
    }
}
