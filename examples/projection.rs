//! Projects the field E = −∇φ of a potential into a vector P1 space on three overlapping meshes.
//!
//! The weak form is in `support/field.rs`. Here φ lies in a P2 space on the same multimesh.

#[path = "support/field.rs"]
mod field;
mod support;

use mmfem::prelude::*;
use serde_json::json;

fn project(potential: impl Coefficient<2>) -> Result<Function<2>> {
    let background = Mesh::rectangle([0.0, 0.0], [1.0, 1.0], [24, 24])?;
    let plate = Mesh::rectangle([0.2, 0.25], [0.65, 0.55], [14, 10])?.rotated(0.4, [0.4, 0.4])?;
    let multimesh = MultiMesh::new([background, plate, Mesh::disk([0.6, 0.6], 0.22, 7)?])?;
    field::field_of(&Function::interpolate(&Space::lagrange(&multimesh, 2)?, potential)?)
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
