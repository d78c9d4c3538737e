//! Pure transport of a profile that rotates about a corner of the square, across a stack of three parts.
//!
//! div(b u) = 0 with b = (−y, x), and u given where b enters. The elements are discontinuous, and
//! `glued` takes the value on each facet and interface from upwind, so no mass is lost.

mod support;

use mmfem::prelude::*;
use serde_json::json;

form! {
    Transport {
        cell: Triangle;
        degree k: 0..=2;
        trial u: DiscontinuousLagrange(k);
        test v: DiscontinuousLagrange(k);
        given inflow: Scalar;

        let velocity = [-x.y, x.x];

        bilinear = glued(-u * dot(velocity, grad(v)) * dx_visible)
            + glued_to(u, inflow, ds_boundary.degree(2 * k + 2));
        linear = 0;
    }
}

form! {
    Balance {
        cell: Triangle;
        degree k: 0..=2;
        given u: DiscontinuousLagrange(k);
        given inflow: Scalar;

        let speed = dot([-x.y, x.x], n);
        functional entering = max(-speed, 0) * inflow * ds_boundary.degree(2 * k + 2);
        functional leaving = max(speed, 0) * u * ds_boundary.degree(2 * k + 2);
    }
}

/// It is constant on each circle about the origin.
fn profile(x: Point2<f64>) -> f64 {
    (-((x.coords.norm() - 0.6) / 0.15).powi(2)).exp()
}

struct Run {
    u: Function<2>,
    l2_error: f64,
    /// The mass that leaves less that which enters, relative to the latter.
    imbalance: f64,
}

/// Solves with `cells` cells to a unit of length.
fn solve(degree: usize, cells: usize) -> Result<Run> {
    let multimesh = MultiMesh::new([
        Mesh::rectangle([0.0, 0.0], [1.0, 1.0], [cells; 2])?,
        Mesh::rectangle([0.25, 0.2], [0.75, 0.45], [cells / 2, cells / 4])?.rotated(0.5, [0.5, 0.3])?,
        Mesh::disk([0.38, 0.5], 0.22, cells / 4)?,
    ])?;
    let space = Space::discontinuous_lagrange(&multimesh, degree)?;
    let direct = SolverOptions::default().method(Method::Direct);
    let (u, _) = Transport { inflow: profile }.solve_with(&space, &[], &direct)?;
    let balance = Balance { u: &u, inflow: profile };
    let imbalance = balance.leaving(&multimesh)? / balance.entering(&multimesh)? - 1.0;
    Ok(Run { l2_error: u.l2_error(profile)?, imbalance, u })
}

/// The finer of two runs, and the rate of convergence between them.
fn converge(degree: usize) -> Result<(Run, f64)> {
    let coarse = solve(degree, 32)?;
    let fine = solve(degree, 64)?;
    let rate = (coarse.l2_error / fine.l2_error).log2();
    Ok((fine, rate))
}

fn main() -> std::process::ExitCode {
    support::run(|folder| {
        let mut rows = Vec::new();
        for degree in 0..=2 {
            let (Run { u, l2_error, imbalance }, rate) = converge(degree)?;
            if let Some(folder) = &folder {
                u.write_vtk(folder.join(format!("transport-{degree}")))?;
                u.write_png(folder.join(format!("transport-{degree}")))?;
            }
            rows.push(json!({
                "degree": degree, "dofs": u.space().dof_count(), "l2_error": l2_error, "rate": rate, "imbalance": imbalance,
            }));
        }
        Ok(json!({ "degrees": rows }))
    })
}

/// Theory promises the degree plus one half.
#[test]
fn the_error_falls_at_the_upwind_rate_and_no_mass_is_lost() -> Result<()> {
    for degree in 0..=2 {
        let (fine, rate) = converge(degree)?;
        assert!(rate >= degree as f64 + 0.4, "degree {degree}: {rate}");
        assert!(fine.imbalance.abs() < 1e-12, "degree {degree}: {:e}", fine.imbalance);
    }
    Ok(())
}
