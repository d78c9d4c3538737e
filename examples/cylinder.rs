//! Steady flow past a cylinder at Reynolds number 20: the benchmark DFG 2D-1.
//!
//! (u · ∇)u − νΔu + ∇p = 0 and div u = 0 in a channel. The channel's mesh knows nothing of the
//! cylinder, which is the hole in a ring laid over it. The compiler derives the Jacobian.

#[path = "support/flow.rs"]
mod flow;
mod support;

use flow::stokes;
use mmfem::prelude::*;
use serde_json::json;

const CENTRE: Point2<f64> = Point2::new(0.2, 0.2);
const RADIUS: f64 = 0.05;

form! {
    NavierStokes {
        use stokes;
        cell: Triangle;
        unknown u: VectorLagrange(2), p: Lagrange(1);
        test v: VectorLagrange(2), q: Lagrange(1);
        constant nu: Scalar;

        residual = glued(stokes(u, p, v, q, nu) + dot(grad(u) * u, v) * dx_visible);
    }
}

/// The flow, and its drag coefficient, lift coefficient and pressure drop.
fn solve() -> Result<(Function<2>, [f64; 3])> {
    // Cells grow along the channel, and away from the cylinder.
    let channel = Mesh::rectangle([0.0, 0.0], [1.0, 0.41], [80, 30])?
        .mapped(|x| Point2::new(x.x + 1.2 * x.x.powi(4), x.y))?;
    let ring = Mesh::annulus([0.0, 0.0], 1.0, 2.0, [16, 160])?.with_hole("inner")?;
    let ring =
        ring.mapped(|x| CENTRE + x.coords.normalize() * RADIUS * 2.4f64.powf(x.coords.norm() - 1.0))?;
    let space = flow::taylor_hood(&MultiMesh::new([channel, ring])?)?;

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
    Ok((
        w,
        [
            coefficient([1.0, 0.0])?,
            coefficient([0.0, 1.0])?,
            p.evaluate([0.15, 0.2])? - p.evaluate([0.25, 0.2])?,
        ],
    ))
}

fn main() -> std::process::ExitCode {
    support::run(|folder| {
        let (w, [drag, lift, pressure_drop]) = solve()?;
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
    let (_, found) = solve()?;
    for (found, (reference, tolerance)) in
        found.into_iter().zip([(5.57953523384, 0.001), (0.010618948146, 0.02), (0.11752016697, 0.003)])
    {
        assert!((found / reference - 1.0).abs() < tolerance, "{found} is not {reference}");
    }
    Ok(())
}
