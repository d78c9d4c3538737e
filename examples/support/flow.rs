//! What the examples of flow share.

use mmfem::prelude::*;

subform! {
    /// −νΔu + ∇p and div u, tested with v and q.
    pub(crate) stokes = |u, p, v, q, nu| (nu * inner(grad(u), grad(v)) - p * div(v) - div(u) * q) * dx_visible;
}

/// Velocities `u` of this `degree`, and pressures `p` of one less.
pub(crate) fn taylor_hood<const D: usize>(multimesh: &MultiMesh<D>, degree: usize) -> Result<Space<D>> {
    Space::mixed(multimesh, [("u", Element::vector_lagrange(degree)), ("p", Element::lagrange(degree - 1))])
}
