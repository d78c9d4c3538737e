//! The paper's stabilised projection of a potential's field into a vector P1 space.

use mmfem::prelude::*;

form! {
    /// Finds E ≈ −∇φ. The jump terms make it one field across the meshes, and tame small cut cells.
    pub Projection {
        cell: Triangle;
        trial e: VectorLagrange(1);
        test v: VectorLagrange(1);
        constant beta0, beta1: Scalar;
        given phi: Scalar;

        let jumps = dot(jump(e), jump(v));

        bilinear = dot(e, v) * dx_visible
            + beta0 * (1 / h[i] + 1 / h[j]) * jumps * dS_interface(i, j)
            + beta1 * (pow(h[i], -2) + pow(h[j], -2)) * jumps * dO_overlap(i, j);
        linear = -dot(grad(phi), v) * dx_visible;
    }
}

/// −∇`phi`, with the paper's penalties.
pub(crate) fn field_of(phi: &Function<2>) -> Result<Function<2>> {
    let space = Space::mixed(phi.space().multimesh(), [("E", Element::vector_lagrange(1))])?;
    Projection { beta0: 10.0, beta1: 1.0, phi }.solve(&space, &[])
}
