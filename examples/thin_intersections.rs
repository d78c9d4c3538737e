//! The paper's second experiment: nested squares slide towards one edge, until the gaps between them
//! are as thin as rounding. Neither the errors nor the condition number should notice.
//!
//! The problem is that of the `poisson` example, with P1 elements, β₀ = 10 and β₁ = 5.

#[path = "support/plot.rs"]
mod plot;
#[path = "poisson/problem.rs"]
mod problem;
mod support;

use std::f64::consts::PI;

use mmfem::prelude::*;
use problem::{Manufactured, Poisson, Solution};
use serde_json::json;

/// Cells to a unit of length while the gap shrinks, and in the study of h.
const DENSITY: f64 = 20.0;
const DENSITIES: [f64; 7] = [5.0, 10.0, 20.0, 40.0, 80.0, 160.0, 320.0];

/// The gap between the left edges of part 1 and of `part`, at step `k`.
fn gap(part: u32, count: u32, k: i32) -> f64 {
    0.5f64.powi(k) * f64::from(part) * PI / (10.0 * f64::from(count))
}

struct Measurement {
    h: f64,
    /// The L² error, the H¹ error, the condition number, and that with multigrid.
    values: [f64; 4],
}

fn measure(count: u32, k: i32, density: f64) -> Result<Measurement> {
    let square = |[x, y]: [f64; 2], side: f64| {
        Mesh::rectangle([x, y], [x + side, y + side], [(side * density).ceil() as usize; 2])
    };
    let mut parts = vec![square([-0.25, -0.25], 1.5)?, square([0.0, 0.0], 1.0)?];
    for part in 2..=count {
        let margin = gap(part, count, 0);
        parts.push(square([gap(part, count, k), margin], 1.0 - 2.0 * margin)?);
    }
    let space = Space::lagrange(&MultiMesh::new(parts)?, 1)?;
    let problem = Manufactured { solution: Solution::Sine, degree: 1 };
    let poisson = Poisson { beta0: 10.0, beta1: 5.0, ..problem.form() };
    let (mut matrix, mut load) = (poisson.matrix(&space)?, poisson.vector(&space)?);
    Constraints::new(&space, &[problem.boundary_condition()])?.apply(&mut matrix, &mut load)?;
    let solver = Solver::new(&matrix, &SolverOptions::default().method(Method::Multigrid))?;
    let [l2, h1] = problem.errors(&solver.solve(&load)?.0)?;
    let h = space.multimesh().parts().iter().map(Mesh::mesh_size).fold(0.0, f64::max);
    Ok(Measurement {
        h,
        values: [l2, h1, matrix.condition_number()?, solver.preconditioned_condition_number()?],
    })
}

/// How much one of the values varies, relative to its smallest.
fn spread(measurements: &[Measurement], value: usize) -> f64 {
    let values = || measurements.iter().map(|measurement| measurement.values[value]);
    values().fold(0.0, f64::max) / values().fold(f64::MAX, f64::min) - 1.0
}

fn against_h(measurements: &[Measurement], value: usize) -> Vec<(f64, f64)> {
    measurements.iter().map(|measurement| (measurement.h, measurement.values[value])).collect()
}

fn main() -> std::process::ExitCode {
    support::run(|folder| {
        let bar = support::progress(8 * 53 + DENSITIES.len());
        let step = |count, k, density| measure(count, k, density).inspect(|_| bar.inc(1));
        let slide = |count| {
            (0..=52).map(|k| step(count, k, DENSITY)).collect::<Result<Vec<_>>>().map(|steps| (count, steps))
        };
        let slides = (2..=9).map(slide).collect::<Result<Vec<_>>>()?;
        let refined = DENSITIES.iter().map(|&density| step(9, 52, density)).collect::<Result<Vec<_>>>()?;

        if let Some(folder) = folder {
            for (value, (file, name)) in
                [("l2", "L2 error"), ("h1", "H1 error"), ("condition", "condition number")]
                    .into_iter()
                    .enumerate()
            {
                let curve = |(count, steps): &(u32, Vec<Measurement>)| plot::Curve {
                    label: format!("N = {count}"),
                    points: (0..)
                        .zip(steps)
                        .map(|(k, step)| (gap(*count, *count, k), step.values[value]))
                        .collect(),
                };
                plot::log_log(
                    &folder.join(format!("thin-{file}.svg")),
                    ["gap", name],
                    &slides.iter().map(curve).collect::<Vec<_>>(),
                )?;
            }
            let curves = [("plain", 2), ("with multigrid", 3)].map(|(label, value)| plot::Curve {
                label: label.into(),
                points: against_h(&refined, value),
            });
            plot::log_log(&folder.join("thin-refinement.svg"), ["h", "condition number"], &curves)?;
        }
        let slide_row = |(count, steps): &(u32, Vec<Measurement>)| {
            let ([l2, h1, condition, _], thin) = (steps[52].values, &steps[10..]);
            json!({
                "parts": count, "l2": l2, "h1": h1, "condition": condition,
                "l2_spread": spread(thin, 0), "h1_spread": spread(thin, 1), "cond_spread": spread(thin, 2),
            })
        };
        let level_row = |level: &Measurement| json!({ "h": level.h, "condition": level.values[2], "preconditioned": level.values[3] });
        Ok(json!({
            "gaps": slides.iter().map(slide_row).collect::<Vec<_>>(),
            "refinement": refined.iter().map(level_row).collect::<Vec<_>>(),
            "slope": support::slope(&against_h(&refined[DENSITIES.len() - 4..], 2)),
        }))
    })
}

#[test]
fn errors_and_conditioning_do_not_depend_on_a_thin_gap() -> Result<()> {
    let steps = [10, 25, 40, 52].map(|k| measure(9, k, DENSITY)).into_iter().collect::<Result<Vec<_>>>()?;
    assert!((0..3).all(|value| spread(&steps, value) < 0.01));
    Ok(())
}

#[test]
fn the_condition_number_grows_as_on_one_mesh() -> Result<()> {
    let slope = support::slope(&against_h(&[measure(9, 52, 80.0)?, measure(9, 52, 160.0)?], 2));
    assert!((-2.1..=-1.7).contains(&slope), "{slope}");
    Ok(())
}
