//! What gluing cannot do as well as one mesh gets a warning, and what comes close to it does not.

use mmfem::prelude::*;
use mmfem::{PerPart, PointSource, Warning};

use super::accuracy::nested;
use super::forms::square;
use crate::warnings::warnings_of;

form! {
    /// A step of a viscous solid. It has its own name, since each warning is given once for a form.
    Creep {
        cell: Triangle;
        trial u: VectorLagrange(1);
        test v: VectorLagrange(1);
        constant lambda: Scalar;
        given u0: VectorLagrange(1);
        marker held;

        bilinear = glued((2 * inner(grad(u), grad(v)) + lambda * div(u) * div(v)) * dx_visible) + glued_to(u, 0, ds_boundary.marked(held));
        linear = glued(inner(grad(u0), grad(v)) * dx_visible);
    }
}

fn warnings_under(upper: Mesh<2>, lambda: f64) -> Result<Vec<Warning>> {
    warnings_with(upper, lambda, "free")
}

/// The top of the background is held, and so is what has the marker `held`.
fn warnings_with(upper: Mesh<2>, lambda: f64, held: &str) -> Result<Vec<Warning>> {
    let background = square(8)?.with_facets_where(held, |x| x.y == 1.0);
    let multimesh = MultiMesh::new([background, upper])?;
    let space = Space::vector_lagrange(&multimesh, 1)?;
    warnings_of(|| Creep { lambda, held, u0: &Function::zero(&space) }.solve(&space, &[]))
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
fn the_diffusion_of_an_earlier_step_at_a_glued_void_is_warned_of() -> Result<()> {
    let bore = patch()?.with_facets_where("bore", |_| true).void()?;
    assert_eq!(warnings_under(patch()?, 1.0)?, []);
    assert_eq!(warnings_with(bore.clone(), 1.0, "free")?, []);
    assert!(matches!(warnings_with(bore, 1.0, "bore")?[..], [Warning::UnstableWall { .. }]));
    Ok(())
}

form! {
    /// A flux may be `stored`, or lessened by an `inelastic` gradient.
    Doubtful {
        cell: Triangle;
        trial u: Lagrange(1);
        test v: Lagrange(1);
        constant reaction, speed: Scalar;
        given k: Scalar;
        given stored, inelastic: Vector;

        bilinear = glued((k * dot(grad(u), grad(v)) + (reaction * u + speed * grad(u).x) * v) * dx_visible);
        linear = glued(dot(k * inelastic - stored, grad(v)) * dx_visible);
    }
}

fn warnings_of_matrix(
    parts: Vec<Mesh<2>>,
    k: impl Coefficient<2>,
    [reaction, speed]: [f64; 2],
) -> Result<Vec<Warning>> {
    let space = Space::lagrange(&MultiMesh::new(parts)?, 1)?;
    warnings_of(|| Doubtful { k, reaction, speed, stored: [0.0; 2], inelastic: [0.0; 2] }.matrix(&space))
}

#[test]
fn a_stored_flux_is_warned_of_and_an_inelastic_gradient_is_not() -> Result<()> {
    let warnings = |parts: Vec<Mesh<2>>, is_stored: bool| {
        let multimesh = MultiMesh::new(parts)?;
        let broken = Function::zero(&Space::vector_discontinuous_lagrange(&multimesh, 0)?);
        let smooth = Function::zero(&Space::vector_lagrange(&multimesh, 1)?);
        let [stored, inelastic] = if is_stored { [broken, smooth] } else { [smooth, broken] };
        let space = Space::lagrange(&multimesh, 1)?;
        warnings_of(|| Doubtful { k: 1.0, reaction: 0.0, speed: 0.0, stored, inelastic }.vector(&space))
    };
    assert_eq!(warnings(vec![square(8)?], true)?, []);
    assert_eq!(warnings(vec![square(8)?, patch()?], false)?, []);
    assert!(matches!(warnings(vec![square(8)?, patch()?], true)?[..], [Warning::StoredFlux { .. }]));
    Ok(())
}

#[test]
fn a_transport_whose_sign_is_in_doubt_is_warned_of() -> Result<()> {
    let warnings = |k: f64, reaction: f64| warnings_of_matrix(vec![square(8)?, patch()?], k, [reaction, 1.0]);
    for (k, reaction) in [(0.0, 2.0), (0.0, -0.5), (0.0, -20.0), (-1e-9, -2.0)] {
        assert_eq!(warnings(k, reaction)?, [], "k = {k}, reaction {reaction}");
    }
    assert!(matches!(warnings(0.0, -2.0)?[..], [Warning::DoubtfulUpwind { .. }]));
    Ok(())
}

#[test]
fn many_rims_of_unlike_grids_are_warned_of() -> Result<()> {
    let warnings = |count, grids| warnings_of_matrix(nested(count, 1e-5, grids)?, 1.0, [0.0; 2]);
    assert_eq!(warnings(8, 3)?, []);
    assert_eq!(warnings(32, 1)?, []);
    assert!(matches!(warnings(12, 3)?[..], [Warning::NestedRims { .. }]));
    Ok(())
}

#[test]
fn an_insulating_layer_is_warned_of_at_degree_one() -> Result<()> {
    let left = Mesh::rectangle([0.0; 2], [0.53, 1.0], [4, 7])?;
    let right = Mesh::rectangle([0.535, 0.0], [1.0; 2], [4, 9])?;
    let warnings = |k| {
        warnings_of_matrix(
            vec![square(8)?, left.clone(), right.clone()],
            PerPart::new([k, 1.0, 1.0]),
            [0.0; 2],
        )
    };
    assert_eq!(warnings(1e3)?, []);
    assert_eq!(warnings(0.1)?, []);
    assert!(matches!(warnings(1e-2)?[..], [Warning::ThinLayer { .. }]));
    Ok(())
}

form! {
    Load {
        cell: Triangle;
        test v: Lagrange(1);
        linear = 0;
    }
}

#[test]
fn a_source_on_an_interface_is_warned_of_in_a_bare_load() -> Result<()> {
    let right = Mesh::rectangle([0.53, 0.0], [1.0; 2], [4, 9])?;
    let space = Space::lagrange(&MultiMesh::new([square(8)?, right])?, 1)?;
    let warnings = |x| warnings_of(|| Load.with_sources([PointSource::new([x, 0.4], 1.0)]).vector(&space));
    assert_eq!(warnings(0.54)?, []);
    assert!(matches!(warnings(0.53)?[..], [Warning::SourceOnInterface { .. }]));
    Ok(())
}

form! {
    Push {
        cell: Triangle;
        trial u: VectorLagrange(1);
        test v: VectorLagrange(1);
        given density: Scalar;
        given p: Lagrange(1);

        bilinear = glued(density * dot(u, v) * dx_visible);
        linear = -dot(grad(p), v) * dx_visible;
    }
}

#[test]
fn a_scheme_that_solves_in_turns_is_warned_of_between_unlike_densities() -> Result<()> {
    let multimesh = MultiMesh::new([square(8)?, patch()?])?;
    let (space, p) =
        (Space::vector_lagrange(&multimesh, 1)?, Function::zero(&Space::lagrange(&multimesh, 1)?));
    let warnings =
        |density| warnings_of(|| Push { density: PerPart::new([1000.0, density]), p: &p }.vector(&space));
    assert_eq!(warnings(800.0)?, []);
    assert!(matches!(warnings(1.2)?[..], [Warning::SplitScheme { .. }]));
    Ok(())
}
