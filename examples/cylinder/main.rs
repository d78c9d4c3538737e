//! Steady flow past a cylinder at Reynolds number 20: the benchmark DFG 2D-1.
//!
//! (u · ∇)u − νΔu + ∇p = 0 and div u = 0 in a channel. The channel's mesh knows nothing of the
//! cylinder, which is the hole in a ring laid over it. The form and the meshes are in `problem.rs`.

#[path = "../support/flow.rs"]
mod flow;
mod problem;
#[path = "../support/mod.rs"]
mod support;

use mmfem::prelude::*;
use problem::{CENTRE, CURVED, NavierStokes, RADIUS, Resolution, STRAIGHT};
use serde_json::json;

#[derive(clap::Args)]
struct Flags {
    /// Curve the cylinder's wall, and take fewer cells of a higher degree
    #[arg(long)]
    curved: bool,
}

struct Flow {
    w: Function<2>,
    drag: f64,
    lift: f64,
    pressure_drop: f64,
}

fn solve(resolution: Resolution) -> Result<Flow> {
    let space = resolution.space()?;
    let inflow = |x: Point2<f64>| [1.2 * x.y * (0.41 - x.y) / 0.41f64.powi(2), 0.0];
    let conditions = [
        Dirichlet::marked("left", inflow).field("u"),
        Dirichlet::marked(["bottom", "top", "inner"], [0.0, 0.0]).field("u"),
    ];
    let problem = NavierStokes { nu: 0.001 };
    let w = problem.solve(&Function::zero(&space), &conditions)?;

    // The force is the residual, tested with a velocity that is a unit vector on the cylinder.
    let residual = problem.residual(&w)?;
    let coefficient = |[a, b]: [f64; 2]| {
        let on_cylinder =
            |x: Point2<f64>| if (x - CENTRE).norm() < 1.01 * RADIUS { [a, b, 0.0] } else { [0.0; 3] };
        let force = -residual.dot(&Function::interpolate(&space, on_cylinder)?)?;
        Ok::<_, Error>(2.0 * force / (0.2f64.powi(2) * 0.1))
    };
    let p = w.field("p")?;
    let pressure_drop = p.evaluate([0.15, 0.2])? - p.evaluate([0.25, 0.2])?;
    Ok(Flow { w, drag: coefficient([1.0, 0.0])?, lift: coefficient([0.0, 1.0])?, pressure_drop })
}

fn main() -> std::process::ExitCode {
    support::run_with(|Flags { curved }, folder| {
        let Flow { w, drag, lift, pressure_drop } = solve(if curved { CURVED } else { STRAIGHT })?;
        if let Some(folder) = folder {
            w.write_vtk(folder.join("cylinder"))?;
            w.picture(&mmfem::PictureOptions::default().view([0.0, 0.0], [1.0, 0.41]))?
                .write_png(folder.join("cylinder"))?;
        }
        Ok(
            json!({ "dofs": w.space().dof_count(), "drag": drag, "lift": lift, "pressure_drop": pressure_drop }),
        )
    })
}

#[test]
fn the_benchmarks_values_are_met() -> Result<()> {
    let references = [5.57953523384, 0.010618948146, 0.11752016697];
    for (resolution, tolerances) in [(STRAIGHT, [0.001, 0.02, 0.003]), (CURVED, [5e-5, 1e-4, 1e-4])] {
        let Flow { w, drag, lift, pressure_drop } = solve(resolution)?;
        assert!(w.space().dof_count() <= 50_000);
        for ((found, reference), tolerance) in
            [drag, lift, pressure_drop].into_iter().zip(references).zip(tolerances)
        {
            assert!((found / reference - 1.0).abs() < tolerance, "{found} is not {reference}");
        }
    }
    Ok(())
}
