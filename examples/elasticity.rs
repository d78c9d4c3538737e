//! A shelf bracket, put together from three boxes that are meshed apart: a wall plate, an arm and a brace.
//!
//! −div σ(u) = 0 with σ(u) = 2μ ε(u) + λ div(u) I. The plate is clamped to the wall, and a traction
//! pulls down on the end of the arm.

mod support;

use mmfem::prelude::*;
use serde_json::json;

form! {
    Elasticity {
        cell: Tetrahedron;
        trial u: VectorLagrange(2);
        test v: VectorLagrange(2);
        constant mu, lambda: Scalar;
        constant traction: Vector;
        marker loaded;

        let stress = 2 * mu * sym(grad(u)) + lambda * div(u) * I;

        bilinear = glued(inner(stress, grad(v)) * dx_visible);
        linear = dot(traction, v) * ds_boundary.marked(loaded);
    }
}

/// The displacement, in metres, of an aluminium bracket under 1 MPa. `k` cells span a centimetre.
fn displacement(k: usize) -> Result<Function<3>> {
    let plate = Mesh::cuboid([0.0, 0.0, 0.0], [0.02, 0.04, 0.12], [2 * k, 3 * k, 11 * k])?;
    let arm = Mesh::cuboid([0.01, 0.0, 0.1], [0.16, 0.04, 0.12], [13 * k, 4 * k, 2 * k])?;
    let brace = Mesh::cuboid([-0.005, 0.012, 0.06], [0.125, 0.028, 0.07], [14 * k, 2 * k, k])?;
    let brace = brace.rotated_about([0.0, 1.0, 0.0], -0.75, [0.06, 0.02, 0.065])?;
    let plate = plate.with_facets_where("wall", |x| x.x == 0.0);
    let arm = arm.with_facets_where("tip", |x| x.x == 0.16);

    let space = Space::vector_lagrange(&MultiMesh::new([plate, arm, brace])?, 2)?;
    let aluminium = Elasticity { mu: 26e9, lambda: 51e9, traction: [0.0, 0.0, -1e6], loaded: "tip" };
    aluminium.solve(&space, &[Dirichlet::marked("wall", [0.0; 3])])
}

fn tip_deflection(u: &Function<3>) -> Result<f64> {
    Ok(-u.evaluate_vector([0.16, 0.02, 0.11])?.z)
}

fn main() -> std::process::ExitCode {
    support::run(|folder| {
        let u = displacement(2)?;
        if let Some(folder) = folder {
            u.write_vtk(folder.join("elasticity"))?;
            u.picture(&mmfem::PictureOptions::default().slice([0.0, 0.021, 0.0], [0.0, -1.0, 0.0]))?
                .write_png(folder.join("elasticity"))?;
        }
        Ok(json!({ "dofs": u.space().dof_count(), "tip_deflection": tip_deflection(&u)? }))
    })
}

#[test]
fn the_tip_deflects_as_on_one_conforming_mesh() -> Result<()> {
    // From NGSolve 6.2 on the fused solid, with elements of degree 4 that are refined at the inner edges.
    let reference = 1.065e-4;
    let found = tip_deflection(&displacement(1)?)?;
    assert!((found / reference - 1.0).abs() < 0.03, "{found}");
    Ok(())
}
