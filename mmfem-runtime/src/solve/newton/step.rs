//! Chooses the length of one step.
//!
//! A step is *monotone* if the simplified correction at its end is smaller than the Newton correction,
//! with each field relative to its own size (Deuflhard's natural monotonicity test).

use super::convergence::solution;
use super::line::{Line, Trial, shifted};
use super::problem::Iterate;
use crate::space::Function;
use crate::{Error, Result};

/// The most lengths that one step tries.
const MAX_TRIALS: usize = 30;
/// A full step that leaves more than this share of the error is tried again with the coefficients of gluing held.
const SLOW: f64 = 0.1;
/// A step of this relative size is near the solution. Any coefficients of gluing from so near give a method as good.
pub(super) const SETTLED: f64 = 1e-3;

/// When a step is shortened.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Damping {
    Never,
    /// As `Always`, unless the full step keeps the residual finite.
    IfNotFinite,
    /// Until it is monotone.
    Always,
}

pub(super) struct Step<const D: usize> {
    pub end: Trial<D>,
    pub correction: Function<D>,
    /// The size of each field, or zero if it has none yet.
    pub scales: Vec<f64>,
    /// The norm of the correction in the field where it is largest, relative to that field.
    pub relative_size: f64,
    pub is_monotone: bool,
    /// Set if the step ends the iteration.
    pub solution: Option<Iterate<D>>,
}

/// Why no step was taken.
pub(super) enum Stop {
    /// With the reason, in words that follow "because".
    Stuck(String),
    Error(Error),
}

impl From<Error> for Stop {
    fn from(error: Error) -> Self {
        Self::Error(error)
    }
}

pub(super) fn step<const D: usize>(line: &Line<'_, D>, damping: Damping) -> Result<Step<D>, Stop> {
    let mut length = 1.0;
    let mut lagged = line.from.lagged.as_ref();
    for _ in 0..MAX_TRIALS {
        let end = match line.trial(length, lagged) {
            Ok(trial) => trial,
            // The step leaves the integrand's domain, or overflows.
            Err(cause @ (Error::NotFinite { .. } | Error::Solve(_))) => {
                if damping == Damping::Never {
                    return Err(Stop::Stuck(format!("a full step is too long ({cause})")));
                }
                length *= if length > 0.1 { 0.5 } else { 0.1 };
                continue;
            }
            Err(other) => return Err(other.into()),
        };
        let is_full = length == 1.0;
        let end = if is_full && line.problem.lags() { caught_up(line, end) } else { end };
        let solution = if is_full { solution(line, &end)? } else { None };
        let is_slow = || scaled_norm(line, &end.errors) > SLOW * scaled_norm(line, &line.changes);
        if solution.is_none() && lagged.is_none() && line.problem.lags() && is_slow() {
            // The penalties are then linear, even where they jump with the state.
            lagged = Some(&line.from.u);
            continue;
        }
        let is_monotone = solution.is_some() || is_monotone(line, &end)?;
        if is_monotone || (is_full && damping != Damping::Always) {
            return Ok(Step {
                end,
                correction: line.correction.clone(),
                scales: line.scales(),
                relative_size: largest(line, &line.changes),
                is_monotone,
                solution,
            });
        }
        length = best_length(line, &end).clamp(0.1 * length, 0.5 * length);
    }
    Err(Stop::Stuck("no step along Newton's direction gets nearer to a solution".into()))
}

/// The Jacobian holds the coefficients of gluing fixed, so near the solution a step gains only a constant factor.
/// Simplified corrections need no new one, and make up for that until the error is the square of the step.
fn caught_up<const D: usize>(line: &Line<'_, D>, mut end: Trial<D>) -> Trial<D> {
    let size = largest(line, &line.changes);
    let enough = (size * size).max(0.1 * line.problem.options.tolerance);
    while size < SETTLED && largest(line, &end.errors) > enough {
        match line.corrected(&end) {
            Ok(next) if largest(line, &next.errors) < 0.5 * largest(line, &end.errors) => end = next,
            _ => break,
        }
    }
    end
}

/// The largest of the [`relative`] norms.
fn largest<const D: usize>(line: &Line<'_, D>, norms: &[f64]) -> f64 {
    relative(line, norms).fold(0.0, f64::max)
}

/// The `norms` of the fields that have a scale, in units of it.
fn relative<const D: usize>(line: &Line<'_, D>, norms: &[f64]) -> impl Iterator<Item = f64> {
    norms.iter().zip(line.scales()).filter(|&(_, scale)| scale > 0.0).map(|(norm, scale)| norm / scale)
}

/// The norm of a correction whose fields have the given `norms`.
fn scaled_norm<const D: usize>(line: &Line<'_, D>, norms: &[f64]) -> f64 {
    relative(line, norms).fold(0.0, f64::hypot)
}

fn is_monotone<const D: usize>(line: &Line<'_, D>, trial: &Trial<D>) -> Result<bool> {
    let holds =
        || scaled_norm(line, &trial.errors) < (1.0 - trial.length / 4.0) * scaled_norm(line, &line.changes);
    if !holds() && line.sizes.len() > 1 {
        // The pressure in a shear flow, say, is mere noise, and changes by its whole size in each step.
        line.noise()?;
    }
    Ok(holds())
}

/// The length that minimises Deuflhard's quadratic bound on the simplified correction.
fn best_length<const D: usize>(line: &Line<'_, D>, trial: &Trial<D>) -> f64 {
    let deviation = shifted(&trial.simplified, 1.0 - trial.length, &line.correction);
    let deviation = scaled_norm(line, &line.problem.fields.norms(&deviation));
    let best = 0.5 * scaled_norm(line, &line.changes) * trial.length.powi(2) / deviation;
    if best.is_nan() { 0.0 } else { best }
}
