//! The diagonal matrix that stands for the inverse of a velocity's block under a smooth force.
//!
//! It comes from the flow under a unit force, and so knows of a time step, of drag, and of the walls of a long
//! channel alike.

use super::elliptic::Elliptic;
use super::split::Split;
use crate::multigrid::upwind::skew_size;
use crate::sparse::sample;

/// The reduction of the residual to which that flow is found.
const ROUGHLY: f64 = 0.2;
/// Convection rules if the flow crosses more cells than these before anything stops it.
const CONVECTIVE_COURANT: f64 = 3.0;

/// The integrals of a velocity's basis functions, with full values.
pub struct VelocityMasses {
    /// That of each.
    pub volumes: Vec<f64>,
    /// That of the square of each, over whole cells.
    pub squares: Vec<f64>,
    /// The factor by which those fall short of the mass of a smooth velocity.
    pub lumping: f64,
}

/// What decides the flow under a force.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Regime {
    /// One cycle finds it, as in a short time step.
    Reactive,
    Viscous,
    Convective,
}

pub(super) struct Mobility {
    pub entries: Vec<f64>,
    pub regime: Regime,
}

impl Mobility {
    pub(super) fn new(split: &Split, masses: &VelocityMasses, velocity: &Elliptic) -> Self {
        let own = &split.fields[velocity.field];
        let diagonal = &velocity.diagonal;
        let free = masses.volumes.iter().zip(&own.is_fixed);
        let force: Vec<f64> = free.map(|(&volume, &is_fixed)| volume * f64::from(!is_fixed)).collect();
        let mut flow = vec![0.0; force.len()];
        let cycles = velocity.iteration(split).solve(&force, &mut flow, ROUGHLY);
        let entry = |dof: usize| {
            // A coupling of the components may turn the flow aside, but no dof is stiffer than its diagonal.
            let size = (flow[dof].abs() / masses.squares[dof]).max(1.0 / diagonal[dof].abs());
            (size / masses.lumping).copysign(diagonal[dof])
        };
        let entries: Vec<f64> = (0..flow.len()).map(entry).collect();

        let mean_times = |factor: &dyn Fn(usize) -> f64| {
            let sum = sample(entries.len()).map(|dof| (factor(dof) * entries[dof]).abs()).sum();
            own.distribution.sum(sum) / own.distribution.sum(sample(entries.len()).count() as f64)
        };
        let courant = mean_times(&|dof| skew_size(split.block(velocity.field, velocity.field), dof));
        if courant > CONVECTIVE_COURANT {
            // The flow then wiggles and has a wake, so only its mean size is of use.
            let reach = mean_times(&|dof| diagonal[dof]);
            return Self {
                entries: diagonal.iter().map(|entry| reach / entry).collect(),
                regime: Regime::Convective,
            };
        }
        Self { entries, regime: if cycles <= 1 { Regime::Reactive } else { Regime::Viscous } }
    }
}
