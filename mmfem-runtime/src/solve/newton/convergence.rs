//! Decides whether a full step has reached the solution, field by field.

use super::line::{Line, Trial};
use super::problem::{Iterate, Problem};
use crate::space::Function;
use crate::{Error, Result};

/// A simplified correction estimates the error only if it is at most this share of the step.
const CONTRACTING: f64 = 0.5;
/// One that is at least this share of the step may be made of rounding errors.
const STALLING: f64 = 0.1;
/// An equation has lost its stiffness if a step has cut its row of the Jacobian by this factor.
const SOFTENED: f64 = 2.0;

/// The solution, if the full step `trial` has reached it.
pub(super) fn solution<const D: usize>(line: &Line<'_, D>, trial: &Trial<D>) -> Result<Option<Iterate<D>>> {
    let judge = Judge { line, trial };
    let open: Vec<usize> = (0..line.sizes.len()).filter(|&field| !judge.has_converged(field)).collect();
    let is_solution = line.problem.meets_absolute_tolerance(&trial.at)
        || judge.meets_tolerance(&open)?
        || judge.is_at_rounding_level(&open)?;
    if is_solution { Ok(Some(trial.at.clone())) } else { judge.with_vanishing_fields_zero(&open) }
}

/// Its methods take the fields that are still *open*, not having converged by themselves.
struct Judge<'a, const D: usize> {
    line: &'a Line<'a, D>,
    trial: &'a Trial<D>,
}

impl<const D: usize> Judge<'_, D> {
    /// Near a root, a step of relative size √tolerance leaves an error of about the tolerance.
    fn is_within_tolerance(&self, field: usize) -> bool {
        let tolerance = self.line.problem.options.tolerance;
        let size = self.line.sizes[field];
        self.line.changes[field] <= tolerance.sqrt() * size && self.trial.errors[field] <= tolerance * size
    }

    fn has_converged(&self, field: usize) -> bool {
        self.is_within_tolerance(field) && self.trial.errors[field] <= CONTRACTING * self.line.changes[field]
    }

    /// A field that has converged before the others no longer contracts, but its corrections are noise.
    fn meets_tolerance(&self, open: &[usize]) -> Result<bool> {
        for &field in open {
            if !self.is_within_tolerance(field) || self.trial.errors[field] > self.line.noise()?[field] {
                return Ok(false);
            }
        }
        self.estimate_is_reliable()
    }

    /// If the step has released a stiff penalty, the old Jacobian makes any error look small. So the
    /// residual of each equation that has softened is weighted up by as much.
    fn estimate_is_reliable(&self) -> Result<bool> {
        let Line { problem, jacobian, sizes, .. } = self.line;
        let fresh = match problem.jacobian_at(&self.trial.at, Some((*jacobian).clone())) {
            Err(Error::NotFinite { .. }) => return Ok(true),
            outcome => outcome?,
        };
        let mut residual = self.trial.at.residual.values().to_vec();
        let mut has_softened = false;
        let rows = problem.row_sizes(jacobian, sizes).into_iter().zip(problem.row_sizes(&fresh, sizes));
        for (entry, (before, after)) in residual.iter_mut().zip(rows) {
            if before > SOFTENED * after && *entry != 0.0 {
                *entry *= before / after.max(f64::EPSILON * before);
                has_softened = true;
            }
        }
        if !problem.space.multimesh().team().any(has_softened) {
            return Ok(true);
        }
        let errors = self.line.response_to(residual)?;
        Ok(errors.iter().zip(sizes).all(|(&error, size)| error <= problem.options.tolerance * size))
    }

    /// The bound on rounding is generous, so it counts only when the steps have stopped helping.
    fn is_at_rounding_level(&self, open: &[usize]) -> Result<bool> {
        let Line { problem, from, jacobian, changes, .. } = self.line;
        let stalls = |field: usize| self.trial.errors[field] >= STALLING * changes[field];
        if !open.iter().all(|&field| stalls(field) || self.is_within_tolerance(field)) {
            return Ok(false);
        }
        // The sum u − Δ is no more exact than its larger term.
        let before = problem.fields.largest(from.u.values());
        let after = problem.fields.largest(self.trial.at.u.values());
        let magnitudes: Vec<f64> =
            before.into_iter().zip(after).map(|(before, after)| before.max(after)).collect();
        problem.is_root(&self.trial.at, Some(jacobian), &magnitudes)
    }

    /// A field that tends to zero never settles relative to its size, so zero itself is tried.
    fn with_vanishing_fields_zero(&self, open: &[usize]) -> Result<Option<Iterate<D>>> {
        let problem = self.line.problem;
        let Problem { fields, constraints, options, initial_sizes, space, .. } = problem;
        let sizes = fields.norms(self.trial.at.u.values());
        let vanishes = |field: usize| sizes[field] < options.tolerance * initial_sizes[field];
        let may_end = open.iter().all(|&field| vanishes(field) || self.is_within_tolerance(field));
        if !(may_end && open.iter().any(|&field| vanishes(field))) {
            return Ok(None);
        }
        let kept = |(dof, &value): (usize, &f64)| if vanishes(fields.of(dof)) { 0.0 } else { value };
        let mut values: Vec<f64> = self.trial.at.u.values().iter().enumerate().map(kept).collect();
        constraints.set_in(&mut values);
        let magnitudes = fields.largest(&values);
        match problem.iterate_at(Function::from_values(space, values)?, None) {
            Ok(zeroed) => {
                Ok(problem.is_root(&zeroed, Some(self.line.jacobian), &magnitudes)?.then_some(zeroed))
            }
            Err(Error::NotFinite { .. }) => Ok(None),
            Err(other) => Err(other),
        }
    }
}
