//! The paper's first experiment: rates of convergence under N randomly placed parts.
//!
//! The problem is that of the `poisson` example, with u = sin(πx) sin(πy), β₀ = 6p² and β₁ = 10.

#[path = "support/plot.rs"]
mod plot;
#[path = "poisson/problem.rs"]
mod problem;
mod support;

use mmfem::prelude::*;
use problem::{Manufactured, Solution};
use serde_json::json;

const PARTS: [usize; 7] = [0, 1, 2, 4, 8, 16, 32];
/// The background's cells to a side, on the levels that the rates are fitted to.
const LEVELS: [usize; 4] = [8, 16, 32, 64];

/// The unit square under `count` turned squares, each inside it and meshed at least as finely.
fn stack(count: usize, level: usize) -> Result<MultiMesh<2>> {
    let mut random = fastrand::Rng::with_seed(2018);
    let mut parts = vec![Mesh::rectangle([0.0, 0.0], [1.0, 1.0], [level; 2])?];
    while parts.len() <= count {
        let (centre, side, angle) =
            ([random.f64(), random.f64()], 0.1 + 0.4 * random.f64(), 1.6 * random.f64());
        let cells = (side * LEVELS[0] as f64).ceil() as usize * level / LEVELS[0];
        let square = Mesh::rectangle([-side / 2.0; 2], [side / 2.0; 2], [cells; 2])?
            .rotated(angle, [0.0; 2])?
            .translated(centre)?;
        if centre.iter().all(|&x| x.min(1.0 - x) > side * 0.71) {
            parts.push(square);
        }
    }
    MultiMesh::new(parts)
}

/// The errors for one number of parts and one degree.
struct Series {
    parts: usize,
    degree: usize,
    /// For L² and for H¹, each level's h and error.
    errors: [Vec<(f64, f64)>; 2],
}

impl Series {
    fn new(parts: usize, degree: usize, levels: &[usize]) -> Result<Self> {
        let (problem, mut errors) =
            (Manufactured { solution: Solution::Sine, degree }, [Vec::new(), Vec::new()]);
        for &level in levels {
            let (multimesh, direct) = (stack(parts, level)?, SolverOptions::default().method(Method::Direct));
            let (u, _) = problem.form().solve_with(
                &Space::lagrange(&multimesh, degree)?,
                &[problem.boundary_condition()],
                &direct,
            )?;
            errors
                .iter_mut()
                .zip(problem.errors(&u)?)
                .for_each(|(list, error)| list.push((multimesh.parts()[0].mesh_size(), error)));
        }
        Ok(Self { parts, degree, errors })
    }

    fn rate(&self, norm: usize) -> f64 {
        support::slope(&self.errors[norm])
    }

    fn finest(&self, norm: usize) -> f64 {
        self.errors[norm].last().map_or(f64::NAN, |&(_, error)| error)
    }
}

fn main() -> std::process::ExitCode {
    mmfem::set_warning_handler(|warning| match warning {
        // Some of so many random parts are bound to be.
        mmfem::Warning::HiddenPart { .. } => {}
        other => eprintln!("mmfem warning: {other}"),
    });
    support::run(|folder| {
        let cases: Vec<_> =
            PARTS.iter().flat_map(|&parts| (1..=4).map(move |degree| (parts, degree))).collect();
        let bar = support::progress(cases.len());
        let all = bar
            .wrap_iter(cases.into_iter())
            .map(|(parts, degree)| Series::new(parts, degree, &LEVELS))
            .collect::<Result<Vec<_>>>()?;
        if let Some(folder) = folder {
            for (norm, name) in ["L2", "H1"].into_iter().enumerate() {
                let curve = |series: &Series| plot::Curve {
                    label: format!("p = {}", series.degree),
                    points: series.errors[norm].clone(),
                };
                let path = folder.join(format!("convergence-{}.svg", name.to_lowercase()));
                plot::log_log(
                    &path,
                    ["h", &format!("{name} error")],
                    &all.iter().map(curve).collect::<Vec<_>>(),
                )?;
            }
            stack(32, LEVELS[1])?.write_png(folder.join("convergence-meshes"))?;
        }
        let row = |series: &Series| {
            let multiple = |norm| series.finest(norm) / all[series.degree - 1].finest(norm);
            json!({
                "parts": series.parts, "degree": series.degree, "l2": series.rate(0), "h1": series.rate(1),
                "l2_multiple": multiple(0), "h1_multiple": multiple(1),
            })
        };
        Ok(json!({ "levels": LEVELS, "rates": all.iter().map(row).collect::<Vec<_>>() }))
    })
}

#[test]
fn the_rates_are_optimal_under_eight_parts() -> Result<()> {
    for degree in 1..=4 {
        let series = Series::new(8, degree, &LEVELS[..3])?;
        let (l2, h1) = (series.rate(0), series.rate(1));
        assert!(l2 >= degree as f64 + 0.85 && h1 >= degree as f64 - 0.15, "P{degree}: {l2} and {h1}");
    }
    Ok(())
}
