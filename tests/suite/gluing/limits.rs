//! What gluing cannot do as well as one mesh gets a warning, and what comes close to it does not.

use mmfem::Warning;
use mmfem::prelude::*;

use crate::warnings::warnings_of;

form! {
    /// A step of a viscous solid. It has its own name, since each warning is given once for a form.
    Creep {
        cell: Triangle;
        trial u: VectorLagrange(1);
        test v: VectorLagrange(1);
        constant lambda: Scalar;
        given u0: VectorLagrange(1);

        bilinear = glued((2 * inner(grad(u), grad(v)) + lambda * div(u) * div(v)) * dx_visible) + glued_to(u, 0, ds_boundary);
        linear = glued(inner(grad(u0), grad(v)) * dx_visible);
    }
}

fn warnings_under(upper: Mesh<2>, lambda: f64) -> Result<Vec<Warning>> {
    let multimesh = MultiMesh::new([Mesh::rectangle([0.0; 2], [1.0; 2], [8; 2])?, upper])?;
    let space = Space::vector_lagrange(&multimesh, 1)?;
    warnings_of(|| Creep { lambda, u0: &Function::zero(&space) }.solve(&space, &[]))
}

fn patch() -> Result<Mesh<2>> {
    Mesh::rectangle([0.3; 2], [0.7; 2], [4; 2])?.rotated(0.3, [0.5; 2])
}

#[test]
fn a_stiff_constraint_is_warned_of() -> Result<()> {
    assert_eq!(warnings_under(patch()?, 1e3)?, []);
    assert!(matches!(warnings_under(patch()?, 1e5)?[..], [Warning::StiffConstraint { .. }]));
    Ok(())
}

#[test]
fn a_coarse_gap_beside_a_fine_patch_is_warned_of() -> Result<()> {
    let lifted = |gap: f64| Mesh::rectangle([0.3, gap], [0.7, 0.4], [32; 2]);
    assert_eq!(warnings_under(lifted(1e-14)?, 1.0)?, []);
    assert_eq!(warnings_under(lifted(0.05)?, 1.0)?, []);
    assert!(matches!(warnings_under(lifted(1e-6)?, 1.0)?[..], [Warning::CoarseGap { .. }]));
    Ok(())
}

#[test]
fn the_diffusion_of_an_earlier_step_at_a_void_is_warned_of() -> Result<()> {
    assert_eq!(warnings_under(patch()?, 1.0)?, []);
    assert!(matches!(warnings_under(patch()?.void()?, 1.0)?[..], [Warning::UnstableWall { .. }]));
    Ok(())
}
