//! The equations and the meshes of the benchmark DFG 2D-1.

use mmfem::prelude::*;

use crate::flow::stokes;

pub(crate) const CENTRE: Point2<f64> = Point2::new(0.2, 0.2);
pub(crate) const RADIUS: f64 = 0.05;

form! {
    pub(crate) NavierStokes {
        use stokes;
        cell: Triangle;
        degree k: 2..=4;
        unknown u: VectorLagrange(k), p: Lagrange(k - 1);
        test v: VectorLagrange(k), q: Lagrange(k - 1);
        constant nu: Scalar;

        residual = glued(stokes(u, p, v, q, nu) + dot(grad(u) * u, v) * dx_visible);
    }
}

/// The elements and the meshes.
#[derive(Clone, Copy)]
pub(crate) struct Resolution {
    /// That of the velocity.
    pub degree: usize,
    /// The cells along and across the channel.
    pub channel: [usize; 2],
    /// The cells across and around the ring.
    pub ring: [usize; 2],
    pub is_curved: bool,
}

pub(crate) const STRAIGHT: Resolution =
    Resolution { degree: 2, channel: [80, 30], ring: [16, 160], is_curved: false };
/// A higher degree pays only if the wall is curved.
pub(crate) const CURVED: Resolution =
    Resolution { degree: 4, channel: [40, 16], ring: [8, 48], is_curved: true };

impl Resolution {
    pub(crate) fn space(self) -> Result<Space<2>> {
        // Cells grow along the channel, and away from the cylinder.
        let channel = Mesh::rectangle([0.0, 0.0], [1.0, 0.41], self.channel)?
            .mapped(|x| Point2::new(x.x + 1.2 * x.x.powi(4), x.y))?;
        let mut ring = Mesh::annulus([0.0, 0.0], 1.0, 2.0, self.ring)?.with_hole("inner")?;
        if self.is_curved {
            ring = ring.curved("inner", self.degree)?;
        }
        let ring =
            ring.mapped(|x| CENTRE + x.coords.normalize() * RADIUS * 2.4f64.powf(x.coords.norm() - 1.0))?;
        crate::flow::taylor_hood(&MultiMesh::new([channel, ring])?, self.degree)
    }
}
