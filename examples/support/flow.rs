//! What the examples of flow share.

use mmfem::prelude::*;

subform! {
    /// −νΔu + ∇p and div u, tested with v and q.
    pub(crate) stokes = |u, p, v, q, nu| (nu * inner(grad(u), grad(v)) - p * div(v) - div(u) * q) * dx_visible;
}

/// Quadratic velocities `u` and linear pressures `p`.
pub(crate) fn taylor_hood(multimesh: &MultiMesh<2>) -> Result<Space<2>> {
    Space::mixed(multimesh, [("u", Element::vector_lagrange(2)), ("p", Element::lagrange(1))])
}
