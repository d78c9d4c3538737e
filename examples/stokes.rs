//! Stokes flow −Δu + ∇p = f, div u = 0 on a square under three parts that all overlap each other.
//!
//! `glued` finds from the volume terms that p constrains u, and so derives the traction on interfaces
//! and a stabilisation of the pressure on cut cells.

#[path = "support/flow.rs"]
mod flow;
mod support;

use flow::stokes;
use mmfem::prelude::*;
use serde_json::json;

subform! {
    velocity = curl(pow(sin(pi * x.x) * sin(pi * x.y), 2));
    pressure = sin(2 * pi * x.x) * sin(pi * x.y);
}

form! {
    Stokes {
        use stokes;
        use velocity;
        use pressure;
        cell: Triangle;
        trial u: VectorLagrange(2), p: Lagrange(1);
        test v: VectorLagrange(2), q: Lagrange(1);

        bilinear = glued(stokes(u, p, v, q, 1));
        linear = dot(grad(pressure) - div(grad(velocity)), v) * dx_visible;
    }
}

form! {
    Errors {
        use velocity;
        use pressure;
        cell: Triangle;
        given u: VectorLagrange(2);
        given p: Lagrange(1);

        let squared = |error| inner(error, error) * dx_visible.degree(8);

        functional velocity_l2 = squared(u - velocity);
        functional velocity_h1 = squared(grad(u - velocity));
        functional pressure_l2 = squared(p - pressure);
        functional pressure_mean = (p - pressure) * dx_visible.degree(8);
    }
}

/// The solution with `n` cells to a unit of length, and its errors.
fn solve(n: usize) -> Result<(Function<2>, [f64; 3])> {
    let plate = |centre: [f64; 2], angle| {
        Mesh::rectangle([-0.25, -0.125], [0.25, 0.125], [n / 2, n / 4])?
            .rotated(angle, [0.0, 0.0])?
            .translated(centre)
    };
    let square = Mesh::rectangle([0.0, 0.0], [1.0, 1.0], [n, n])?;
    let multimesh = MultiMesh::new([
        square,
        plate([0.45, 0.4], 0.2)?,
        plate([0.58, 0.52], 1.9)?,
        plate([0.43, 0.56], 0.8)?,
    ])?;
    let conditions =
        [Dirichlet::outer_boundary([0.0, 0.0]).field("u"), Dirichlet::at_point([0.0, 0.5], 0.0).field("p")];
    let w = Stokes {}.solve(&flow::taylor_hood(&multimesh, 2)?, &conditions)?;

    // The pressure is only fixed up to a constant, so its error is taken about its mean.
    let errors = Errors { u: w.field("u")?, p: w.field("p")? };
    let pressure = errors.pressure_l2(&multimesh)? - errors.pressure_mean(&multimesh)?.powi(2);
    Ok((w, [errors.velocity_l2(&multimesh)?, errors.velocity_h1(&multimesh)?, pressure].map(f64::sqrt)))
}

/// The solution on the finest of three levels, and the rates of the errors.
fn study(coarsest: usize) -> Result<(Function<2>, [f64; 3])> {
    let levels = [solve(coarsest)?, solve(2 * coarsest)?, solve(4 * coarsest)?];
    let rate = |error: usize| {
        support::slope(&[0, 1, 2].map(|level| (0.5f64.powi(level as i32), levels[level].1[error])))
    };
    Ok((levels[2].0.clone(), [0, 1, 2].map(rate)))
}

fn main() -> std::process::ExitCode {
    support::run(|folder| {
        let (w, [velocity_l2, velocity_h1, pressure_l2]) = study(16)?;
        if let Some(folder) = folder {
            w.write_vtk(folder.join("stokes"))?;
            w.write_png(folder.join("stokes"))?;
        }
        Ok(json!({
            "dofs": w.space().dof_count(),
            "velocity_l2_rate": velocity_l2,
            "velocity_h1_rate": velocity_h1,
            "pressure_l2_rate": pressure_l2,
        }))
    })
}

#[test]
fn the_rates_are_optimal() -> Result<()> {
    let (w, rates) = study(12)?;
    let overlaps = w.space().multimesh().overlap_measures();
    assert_eq!(overlaps.len(), 6, "every part overlaps every other");
    assert!(rates[0] > 2.85 && rates[1] > 1.85 && rates[2] > 1.85, "{rates:?}");
    Ok(())
}
