//! Curves the round walls of generated meshes.

use super::round::Round;
use super::{Facet, Marker, Mesh};
use crate::geometry::{CellMap, norm};
use crate::{Error, MeshError, Result};

impl<const D: usize> Mesh<D> {
    /// This generated mesh with the round `walls` curved to the given `order`, from 2 to 4.
    ///
    /// The walls are "inner", "outer" or both. Call it before moving the mesh; refining and marking may come first.
    /// Only the cells beside the walls become curved, unless those of a ring are too thin for that.
    ///
    /// ```
    /// # use mmfem_runtime::{Mesh, Result};
    /// # fn main() -> Result<()> {
    /// let disk = Mesh::disk([0.0, 0.0], 1.0, 8)?.curved("outer", 4)?;
    /// assert!((disk.measure() - std::f64::consts::PI).abs() < 1e-8);
    /// # Ok(()) }
    /// ```
    pub fn curved(&self, walls: impl Into<Marker>, order: usize) -> Result<Self> {
        let unknown = || {
            Error::invalid(
                "`curved` knows only the walls \"inner\" and \"outer\" of a round generated mesh that has not been \
                 moved: call it first, or give the shape with `curved_onto`",
            )
        };
        let round = self.round.ok_or_else(unknown)?;
        let mut rest: Vec<Facet> = walls.into().facets(std::slice::from_ref(self))?[0].iter().collect();
        let mut mesh = self.clone();
        for (name, radius) in
            round.inner.map(|inner| ("inner", inner)).into_iter().chain([("outer", round.outer)])
        {
            let all = Marker::from(name).facets(std::slice::from_ref(self))?.remove(0);
            let facets: Vec<Facet> = rest.extract_if(.., |facet| all.contains(*facet)).collect();
            mesh = mesh.projected(&facets, order, &mut |point| round.at_radius(point, radius))?;
        }
        if !rest.is_empty() {
            return Err(unknown());
        }
        let curved = match mesh.clone().untangled() {
            Err(MeshError::TangledCell { .. }) if round.inner.is_some() => mesh.concentric(&round, order),
            outcome => outcome,
        };
        Ok(Self { round: Some(round), ..curved? })
    }

    /// With every layer of a ring curved.
    fn concentric(&self, round: &Round<D>, order: usize) -> Result<Self, MeshError> {
        self.through_nodes(order, self.cell_ids(), |cell, node| {
            let simplex = self.simplex(cell);
            let radii = simplex
                .corners()
                .iter()
                .zip(node)
                .map(|(&corner, &weight)| norm(round.arm(corner)) * f64::from(weight));
            round.at_radius(
                CellMap::new(simplex, &[]).node_position(order, node),
                radii.sum::<f64>() / order as f64,
            )
        })
    }
}
