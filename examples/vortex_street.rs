//! Vortices that a cylinder sheds while the flow rises to Reynolds number 100 and falls again: the benchmark DFG 2D-3.
//!
//! ∂u/∂t + (u · ∇)u − νΔu + ∇p = 0 and div u = 0, stepped by BDF3. Only the convection by a recent mean of the flow is
//! implicit, so one factorisation serves many steps. What is left for the explicit part is small enough for steps
//! several times as long as the whole convection would allow.

#[path = "support/flow.rs"]
mod flow;
#[path = "support/forces.rs"]
mod forces;
#[path = "support/obstacle.rs"]
mod obstacle;
#[path = "support/plot.rs"]
mod plot;
mod support;

use std::f64::consts::PI;
use std::time::Instant;

use flow::stokes;
use mmfem::prelude::*;
use mmfem::{History, PictureOptions};
use obstacle::{AXIS, RADIUS, WIDTH};
use serde_json::json;

form! {
    Step {
        use stokes;
        cell: Triangle;
        trial u: VectorLagrange(4), p: Lagrange(3);
        test v: VectorLagrange(4), q: Lagrange(3);
        constant nu, rate: Scalar;
        given past, guess, mean: VectorLagrange(4);

        let tested = |force| dot(force, v) * dx_visible.degree(9);

        bilinear = glued(stokes(u, p, v, q, nu) + tested(rate * u + grad(u) * mean));
        linear = tested(past - grad(guess) * (guess - mean));
    }
}

const STATION: f64 = 0.2;
const END: f64 = 8.0;
const STEPS: usize = 2800;
const ORDER: usize = 3;
/// The steps that one mean, and so one factorisation, serves.
const RENEWAL: usize = 150;
/// The share of each step in the running mean, which spans about half a period of the shedding.
const MEMORY: f64 = 0.02;

fn meshes() -> Result<[Mesh<2>; 2]> {
    // Cells are smallest in the near wake.
    let graded = |x: Point2<f64>| Point2::new(0.7 * x.x + 1.5 * x.x.powi(5), x.y + 0.4 * x.y * (x.y - 1.0));
    let half = Mesh::rectangle([0.0; 2], [1.0; 2], [20, 4])?.mapped(graded)?;
    let ring = obstacle::sleeve(&Mesh::rectangle([0.0; 2], [1.0; 2], [2, 8])?, STATION, 1.7 * RADIUS, 4)?;
    Ok([obstacle::channel(&half)?, ring.with_hole("cylinder")?])
}

/// The coefficients of the force at one time.
#[derive(Clone, Copy)]
struct Sample {
    time: f64,
    drag: f64,
    lift: f64,
}

/// Takes so many `steps`, and shows each to `observe`. Returns the last solution.
fn simulate(
    meshes: [Mesh<2>; 2],
    steps: usize,
    mut observe: impl FnMut(Sample, &Function<2>),
) -> Result<Function<2>> {
    let multimesh = MultiMesh::new(meshes)?;
    let space = flow::taylor_hood(&multimesh, 4)?;
    let probes = obstacle::probes(&space, STATION)?;
    let mut history = History::new(ORDER, 0.0, Function::zero(&space))?;
    let mut mean = history.latest().field("u")?;
    let mut running = mean.clone();
    let mut solver: Option<Solver<2>> = None;
    for count in 1..=steps {
        let time = END * count as f64 / STEPS as f64;
        let step = history.step_to(time, &multimesh)?;
        let guess = step.guess().field("u")?;
        running = running.plus(MEMORY, &guess.minus(&running)?)?;
        // The first steps have lower orders, and so other rates.
        if count <= ORDER || count.is_multiple_of(RENEWAL) {
            mean = running.clone();
            solver = None;
        }
        let form =
            Step { nu: 0.001, rate: step.rate(), past: step.past().field("u")?, guess, mean: mean.clone() };

        let inflow =
            |x: Point2<f64>| [6.0 * (PI * time / END).sin() * x.y * (WIDTH - x.y) / WIDTH.powi(2), 0.0];
        let conditions = [
            Dirichlet::marked("inlet", inflow).field("u"),
            Dirichlet::marked(["walls", "cylinder"], [0.0; 2]).field("u"),
        ];
        let constraints = Constraints::new(&space, &conditions)?;
        let solver = match &mut solver {
            Some(solver) => solver,
            none => {
                let mut matrix = form.matrix(&space)?;
                constraints.apply_to_matrix(&mut matrix)?;
                none.insert(Solver::new(&matrix, &SolverOptions::default())?)
            }
        };
        let mut load = form.vector(&space)?;
        constraints.apply_to_load(solver.matrix(), &mut load)?;
        let (w, _) = solver.solve(&load)?;

        let reactions = solver.matrix().reactions(&load, &w)?;
        let [drag, lift] =
            [probes[0].force(&reactions)?, probes[1].force(&reactions)?].map(|force| force / RADIUS);
        observe(Sample { time, drag, lift }, &w);
        history.push(time, w)?;
    }
    Ok(history.latest().clone())
}

fn pressure_drop(w: &Function<2>) -> Result<f64> {
    let p = w.field("p")?;
    Ok(p.evaluate([STATION - RADIUS, AXIS])? - p.evaluate([STATION + RADIUS, AXIS])?)
}

fn main() -> std::process::ExitCode {
    support::run(|folder| {
        let meshes = meshes()?;
        let bar = support::progress(STEPS);
        let mut samples: Vec<Sample> = Vec::new();
        let mut max_lift = 0.0;
        let mut at_max_lift = None;
        let start = Instant::now();
        let last = support::on_pool(|| {
            simulate(meshes, STEPS, |sample, w| {
                if sample.lift > max_lift {
                    max_lift = sample.lift;
                    at_max_lift = Some(w.clone());
                }
                samples.push(sample);
                bar.inc(1);
            })
        })?;
        let seconds = start.elapsed().as_secs_f64();

        if let Some((folder, w)) = folder.zip(at_max_lift) {
            w.write_vtk(folder.join("vortex_street"))?;
            let options = PictureOptions::default().title("Speed at the greatest lift");
            w.picture(&options)?.write_png(folder.join("vortex_street"))?;
            let curve = |label: &str, of: fn(&Sample) -> f64| plot::Curve {
                label: label.to_owned(),
                points: samples.iter().map(|sample| (sample.time, of(sample))).collect(),
            };
            let curves = [curve("drag", |sample| sample.drag), curve("lift", |sample| sample.lift)];
            plot::linear(&folder.join("vortex_street.svg"), ["time", "coefficient"], &curves)?;
        }
        Ok(json!({
            "dofs": last.space().dof_count(),
            "steps": STEPS,
            "max_drag": samples.iter().map(|sample| sample.drag).fold(0.0, f64::max),
            "max_lift": max_lift,
            "pressure_drop": pressure_drop(&last)?,
            "seconds": seconds,
        }))
    })
}

/// The published values are John's, of 2004.
#[test]
fn the_benchmarks_values_are_met() -> Result<()> {
    let mut max_drag = 0.0f64;
    let mut max_lift = 0.0f64;
    let last = simulate(meshes()?, STEPS, |sample, _| {
        max_drag = max_drag.max(sample.drag);
        max_lift = max_lift.max(sample.lift);
    })?;
    assert!((max_drag / 2.950921575 - 1.0).abs() < 0.002, "{max_drag}");
    assert!((max_lift / 0.47795 - 1.0).abs() < 0.005, "{max_lift}");
    let pressure_drop = pressure_drop(&last)?;
    assert!((pressure_drop / -0.1116 - 1.0).abs() < 0.005, "{pressure_drop}");
    Ok(())
}
