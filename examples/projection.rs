//! Projects the field E = −∇φ of a potential into a vector P1 space on three overlapping meshes.
//!
//! φ lies in a P2 space on the same multimesh. A mass matrix couples nothing across interfaces, but it
//! still needs `glued` to steady the cells of which little is visible.

mod support;

use mmfem::prelude::*;
use serde_json::json;

form! {
    Projection {
        cell: Triangle;
        trial e: VectorLagrange(1);
        test v: VectorLagrange(1);
        given phi: Scalar;

        bilinear = glued(dot(e, v) * dx_visible);
        linear = -dot(grad(phi), v) * dx_visible;
    }
}

fn project(potential: impl Coefficient<2>) -> Result<Function<2>> {
    let background = Mesh::rectangle([0.0, 0.0], [1.0, 1.0], [24, 24])?;
    let plate = Mesh::rectangle([0.2, 0.25], [0.65, 0.55], [14, 10])?.rotated(0.4, [0.4, 0.4])?;
    let multimesh = MultiMesh::new([background, plate, Mesh::disk([0.6, 0.6], 0.22, 7)?])?;
    let phi = Function::interpolate(&Space::lagrange(&multimesh, 2)?, potential)?;
    Projection { phi }.solve(&Space::mixed(&multimesh, [("E", Element::vector_lagrange(1))])?, &[])
}

fn main() -> std::process::ExitCode {
    support::run(|folder| {
        let e = project(|x: Point2<f64>| (3.0 * x.x).sin() * x.y.exp())?;
        let exact = |x: Point2<f64>| -x.y.exp() * Vector2::new(3.0 * (3.0 * x.x).cos(), (3.0 * x.x).sin());
        if let Some(folder) = folder {
            e.write_vtk(folder.join("projection"))?;
            e.write_png(folder.join("projection"))?;
        }
        Ok(json!({ "dofs": e.space().dof_count(), "l2_error": e.l2_error(exact)? }))
    })
}

#[test]
fn a_linear_field_is_reproduced() -> Result<()> {
    let e = project(|x: Point2<f64>| x.x * x.x - 3.0 * x.x * x.y + x.y)?;
    assert!(e.l2_error(|x: Point2<f64>| [3.0 * x.y - 2.0 * x.x, 3.0 * x.x - 1.0])? < 1e-10);
    Ok(())
}
