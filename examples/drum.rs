//! The lowest tones of an L-shaped drum: −Δu = λu, with u = 0 on the rim.
//!
//! The L is two rectangles that overlap. The first mode is singular at its inner corner, so ever smaller copies of
//! both are stacked there, in the place of a graded mesh.

mod support;

use mmfem::Eigenpair;
use mmfem::prelude::*;
use serde_json::json;

form! {
    Tension {
        cell: Triangle;
        trial u: Lagrange(4);
        test v: Lagrange(4);

        bilinear = glued(dot(grad(u), grad(v)) * dx_visible);
    }
}

form! {
    Mass {
        cell: Triangle;
        trial u: Lagrange(4);
        test v: Lagrange(4);

        bilinear = u * v * dx_visible;
    }
}

/// The square (−`size`, `size`)² without its upper right quadrant.
fn l_shape(size: f64) -> Result<[Mesh<2>; 2]> {
    Ok([
        Mesh::rectangle([-size, -size], [size, 0.0], [16, 8])?,
        Mesh::rectangle([-size, -size / 3.0], [0.0, size], [9, 12])?,
    ])
}

fn modes() -> Result<Vec<Eigenpair<2>>> {
    let mut parts = Vec::new();
    for size in [1.0, 0.3, 0.09, 0.027, 0.0081] {
        parts.extend(l_shape(size)?);
    }
    let space = Space::lagrange(&MultiMesh::new(parts)?, 4)?;
    Tension.eigenpairs(&Mass, &space, &[Dirichlet::outer_boundary(0.0)], 3, 0.0)
}

const NAMES: [&str; 3] = ["first", "second", "third"];

fn main() -> std::process::ExitCode {
    support::run(|folder| {
        let modes = modes()?;
        let mut results = json!({ "dofs": modes[0].function.space().dof_count() });
        NAMES.iter().zip(&modes).for_each(|(name, mode)| results[name] = mode.value.into());
        if let Some(folder) = folder {
            mmfem::write_vtk(
                folder.join("drum"),
                NAMES.into_iter().zip(modes.iter().map(|mode| &mode.function)),
            )?;
            modes[0].function.write_png(folder.join("drum"))?;
        }
        Ok(results)
    })
}

#[test]
fn the_tones_are_the_published_ones() -> Result<()> {
    let published =
        [(9.639723844022, 1e-5), (15.197251926454, 1e-6), (2.0 * std::f64::consts::PI.powi(2), 1e-6)];
    for (mode, (value, tolerance)) in modes()?.iter().zip(published) {
        assert!((mode.value / value - 1.0).abs() < tolerance, "{} for {value}", mode.value);
    }
    Ok(())
}
