//! A propeller that turns in the flow through a channel.
//!
//! ∂u/∂t + (u · ∇)u − νΔu + ∇p = 0 and div u = 0, in metres and seconds, stepped by BDF2. The propeller is the hole in a
//! mesh that turns with it, over a channel's mesh that knows nothing of it. The form and the loop are in `problem.rs`.

#[path = "../support/animation.rs"]
mod animation;
#[path = "../support/flow.rs"]
mod flow;
#[path = "../support/forces.rs"]
mod forces;
mod problem;
mod recording;
#[path = "../support/mod.rs"]
mod support;
#[cfg(test)]
mod tests;

use std::time::Instant;

use mmfem::prelude::*;
use problem::{STEPS_OF_FIRST_TURN, Simulation};
use recording::Recording;
use serde_json::json;

/// Along and across the channel.
const CELLS: [usize; 2] = [160, 62];
/// The relative residual of each step. It leaves the torque right to a few times 1e-5.
const TOLERANCE: f64 = 1e-5;

#[derive(clap::Args)]
struct Flags {
    /// The number of steps; the default is one turn
    #[arg(long, default_value_t = STEPS_OF_FIRST_TURN)]
    steps: usize,
    /// How each step is solved
    #[arg(long, value_enum, default_value_t = Choice::Auto)]
    solver: Choice,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Choice {
    /// Multigrid on velocity and pressure
    Auto,
    /// A factorisation of each step's matrix
    Direct,
}

fn main() -> std::process::ExitCode {
    support::run_with(|Flags { steps, solver }, folder| {
        let method = match solver {
            Choice::Auto => Method::Auto,
            Choice::Direct => Method::Direct,
        };
        let mut simulation =
            Simulation::new(CELLS, SolverOptions::default().method(method).tolerance(TOLERANCE))?;
        let mut recording = folder.map(Recording::new).transpose()?;
        let bar = support::progress(steps);
        let mut seconds = 0.0;
        let mut torque = 0.0;
        for step in 1..=steps {
            let start = Instant::now();
            torque = support::on_pool(|| simulation.step())?;
            seconds += start.elapsed().as_secs_f64();
            recording.as_mut().map_or(Ok(()), |recording| recording.add(step, &simulation.history))?;
            bar.inc(1);
        }
        recording.map_or(Ok(()), |recording| recording.finish(&simulation.history))?;
        let dofs = simulation.history.latest().space().dof_count();
        Ok(json!({ "dofs": dofs, "steps": steps, "torque": torque, "seconds": seconds }))
    })
}
