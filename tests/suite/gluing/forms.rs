//! Glued forms that several topics use.

use mmfem::prelude::*;

form! {
    pub(crate) Conduction {
        cell: Triangle | Tetrahedron;
        degree p: 1..=4;
        trial u: Lagrange(p);
        test v: Lagrange(p);
        given k, f: Scalar;

        bilinear = glued(k * dot(grad(u), grad(v)) * dx_visible);
        linear = f * v * dx_visible;
    }
}

form! {
    /// With the values `g` imposed weakly on the whole boundary.
    pub(crate) WalledConduction {
        cell: Triangle | Tetrahedron;
        degree p: 1..=3;
        trial u: Lagrange(p);
        test v: Lagrange(p);
        given k, f, g: Scalar;

        bilinear = glued(k * dot(grad(u), grad(v)) * dx_visible) + glued_to(u, g, ds_boundary);
        linear = f * v * dx_visible;
    }
}

pub(crate) fn square(cells: usize) -> Result<Mesh<2>> {
    Mesh::rectangle([0.0; 2], [1.0; 2], [cells; 2])
}

pub(crate) fn cube(cells: usize) -> Result<Mesh<3>> {
    Mesh::cuboid([0.0; 3], [1.0; 3], [cells; 3])
}

pub(crate) fn direct() -> SolverOptions {
    SolverOptions::default().method(Method::Direct)
}
