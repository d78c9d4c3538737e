//! The Stokes operator on a multimesh, for Taylor–Hood elements.

use mmfem::prelude::*;

subform! {
    /// −νΔu + ∇p and div u, tested with v and q and glued across meshes.
    ///
    /// The interface terms are Nitsche's, for the whole traction. The overlap terms tie both fields
    /// of a cut cell to those above it, however little of the cell is visible.
    pub(crate) stokes = |u, p, v, q, nu| {
        let traction = |u, p| avg(nu * dot(grad(u), n[i]) - p * n[i]);
        let penalty = 24 * nu * (1 / h[i] + 1 / h[j]);
        (nu * inner(grad(u), grad(v)) - p * div(v) - div(u) * q) * dx_visible
            - (dot(traction(u, p), jump(v)) + dot(jump(u), traction(v, q))) * dS_interface(i, j)
            + penalty * dot(jump(u), jump(v)) * dS_interface(i, j)
            + (nu * inner(jump(grad(u)), jump(grad(v))) - 0.05 / nu * jump(p) * jump(q)) * dO_overlap(i, j)
    };
}

/// Quadratic velocities `u` and linear pressures `p`.
pub(crate) fn taylor_hood(multimesh: &MultiMesh<2>) -> Result<Space<2>> {
    Space::mixed(multimesh, [("u", Element::vector_lagrange(2)), ("p", Element::lagrange(1))])
}
