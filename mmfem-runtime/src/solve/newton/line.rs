//! The line u − λΔ along a Newton correction Δ, and what the Jacobian at u says about its points.
//!
//! The *simplified* correction at a point of the line solves with that Jacobian, and so estimates the
//! error there. Corrections do not depend on how the equations are scaled.

use std::cell::OnceCell;

use super::problem::{Iterate, Problem};
use crate::Result;
use crate::assemble::{Matrix, Vector};
use crate::solve::linear::Solver;
use crate::space::{Function, combination};

/// The tolerance of an iterative solve of which only the norm matters.
const ESTIMATE: f64 = 1e-4;

pub(super) struct Line<'a, const D: usize> {
    pub problem: &'a Problem<'a, D>,
    pub from: &'a Iterate<D>,
    pub jacobian: &'a Matrix<D>,
    pub solver: Solver<'a, D>,
    pub correction: Function<D>,
    /// The norm of each field of the correction.
    pub changes: Vec<f64>,
    /// The norm of each field, before or after a full step.
    pub sizes: Vec<f64>,
    /// Whether the Jacobian is symmetric and indefinite.
    pub is_indefinite: bool,
    noise: OnceCell<Vec<f64>>,
}

/// A point of the line.
pub(super) struct Trial<const D: usize> {
    pub at: Iterate<D>,
    pub length: f64,
    pub simplified: Function<D>,
    /// The norm of each field of the simplified correction.
    pub errors: Vec<f64>,
}

impl<'a, const D: usize> Line<'a, D> {
    /// Solves for the correction. An iterative solver starts from `guess`.
    pub(super) fn new(
        problem: &'a Problem<'a, D>,
        from: &'a Iterate<D>,
        jacobian: &'a Matrix<D>,
        solver: Solver<'a, D>,
        guess: Option<&Function<D>>,
    ) -> Result<Self> {
        let load = from.load(jacobian)?;
        let (correction, report) = match guess {
            Some(guess) => solver.solve_from(&load, guess)?,
            None => solver.solve(&load)?,
        };
        let before = problem.fields.norms(from.u.values());
        let after = problem.fields.norms(&shifted(&from.u, 1.0, &correction));
        Ok(Self {
            problem,
            from,
            jacobian,
            solver,
            changes: problem.fields.norms(correction.values()),
            sizes: before.into_iter().zip(after).map(|(before, after)| before.max(after)).collect(),
            correction,
            is_indefinite: report.is_indefinite(),
            noise: OnceCell::new(),
        })
    }

    /// The point at this `length`, where gluing takes its coefficients at the `lagged` function if there is one.
    pub(super) fn trial(&self, length: f64, lagged: Option<&Function<D>>) -> Result<Trial<D>> {
        let constraints = self.problem.constraints;
        let mut values = shifted(&self.from.u, length, &self.correction);
        for ((dof, value), excess) in constraints.iter().zip(&self.from.excess.values) {
            values[dof.index()] = value + (1.0 - length) * excess;
        }
        self.trial_with(values, length, lagged)
    }

    /// The end of a full step, less its simplified correction.
    pub(super) fn corrected(&self, trial: &Trial<D>) -> Result<Trial<D>> {
        let mut values = shifted(&trial.at.u, 1.0, &trial.simplified);
        self.problem.constraints.set_in(&mut values);
        self.trial_with(values, 1.0, trial.at.lagged.as_ref())
    }

    fn trial_with(&self, values: Vec<f64>, length: f64, lagged: Option<&Function<D>>) -> Result<Trial<D>> {
        let Problem { space, fields, .. } = self.problem;
        let at = self.problem.iterate_at(Function::from_values(space, values)?, lagged)?;
        let simplified = self.solver.estimate(&at.load(self.jacobian)?, ESTIMATE)?;
        Ok(Trial { errors: fields.norms(simplified.values()), at, length, simplified })
    }

    /// The norm of each field of the correction for a `residual`, with the Dirichlet values met.
    pub(super) fn response_to(&self, residual: Vec<f64>) -> Result<Vec<f64>> {
        let mut iterate =
            Iterate { residual: Vector::from_values(self.problem.space, residual)?, ..self.from.clone() };
        iterate.excess.values.fill(0.0);
        let response = self.solver.estimate(&iterate.load(self.jacobian)?, ESTIMATE)?;
        Ok(self.problem.fields.norms(response.values()))
    }

    /// The norm in each field of the correction that rounding errors alone would cause.
    pub(super) fn noise(&self) -> Result<&[f64]> {
        if let Some(noise) = self.noise.get() {
            return Ok(noise);
        }
        let magnitudes = self.problem.fields.largest(self.from.u.values());
        let mut errors = self.problem.rounding_errors(self.from, Some(self.jacobian), &magnitudes)?;
        errors.iter_mut().zip(self.problem.space.noise(1)).for_each(|(error, factor)| *error *= factor);
        let noise = self.response_to(errors)?;
        Ok(self.noise.get_or_init(|| noise))
    }

    /// The sizes, but zero for a field that has been found to be mere [`noise`](Self::noise).
    pub(super) fn scales(&self) -> Vec<f64> {
        let Some(noise) = self.noise.get() else { return self.sizes.clone() };
        self.sizes.iter().zip(noise).map(|(&size, &noise)| if size > noise { size } else { 0.0 }).collect()
    }
}

/// The values of u − λΔ.
pub(super) fn shifted<const D: usize>(u: &Function<D>, length: f64, correction: &Function<D>) -> Vec<f64> {
    combination(u.values(), -length, correction.values())
}
