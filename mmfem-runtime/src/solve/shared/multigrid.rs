//! The iterative solve on ranks: runs of hypre's Krylov method, judged by the serial solver's rule.

use mmfem_linalg::{Method, SolveError, SolveReport, external};

use super::inspect;
use super::system::System;
use crate::mpi::hypre::{Krylov, KrylovRun, SharedSystem};

pub(super) struct Multigrid {
    krylov: Krylov,
    diagonal: Vec<f64>,
    symmetric: bool,
}

/// The norm of a residual, as it is and with each row divided by its diagonal.
#[derive(Clone, Copy)]
struct Norms {
    plain: f64,
    scaled: f64,
}

impl Norms {
    fn within(self, goal: Self) -> bool {
        self.plain <= goal.plain && self.scaled <= goal.scaled
    }

    fn times(self, factor: f64) -> Self {
        Self { plain: factor * self.plain, scaled: factor * self.scaled }
    }

    fn max(self, other: Self) -> Self {
        Self { plain: self.plain.max(other.plain), scaled: self.scaled.max(other.scaled) }
    }
}

impl Multigrid {
    pub(super) fn new<const D: usize>(system: &System<'_, D>) -> Result<Self, SolveError> {
        inspect::check(system)?;
        let symmetric = !system.team().any(!external::is_symmetric(system.matrix.csr()));
        let diagonal = system.matrix.diagonal();
        let sign = inspect::diagonal_sign(system, &diagonal)
            .ok_or_else(|| not_definite(symmetric, "its diagonal has zeros or both signs"))?;
        let terms = SharedSystem {
            local: system.matrix.csr().into(),
            global: &system.sharing.global,
            owned: system.sharing.range.clone(),
            sign,
            dimension: D,
            components: system.space().components(),
        };
        let krylov = Krylov::new(&terms, symmetric);
        let failed = system.team().any(krylov.is_none());
        let krylov = krylov.filter(|_| !failed).ok_or(external::unsuitable("hypre cannot coarsen it"))?;
        Ok(Self { krylov, diagonal, symmetric })
    }

    /// Improves the guess in `values`. A run's own residual drifts from the true one and knows nothing of
    /// the scaled norm, so further runs correct what it leaves.
    pub(super) fn solve<const D: usize>(
        &self,
        system: &System<'_, D>,
        load: &[f64],
        values: &mut [f64],
        tolerance: f64,
        max_iterations: usize,
    ) -> Result<SolveReport, SolveError> {
        let of_load = self.norms(system, load);
        if of_load.plain == 0.0 {
            values.fill(0.0);
            return Ok(external::report(Method::Multigrid, 0, 0.0));
        }
        if !self.norms(system, &system.residual(load, values)).within(of_load.times(external::USELESS_GUESS))
        {
            values.fill(0.0);
        }
        let mut goal = of_load.times(tolerance);
        goal.scaled *= external::SCALED_SLACK;
        let mut iterations = 0;
        let mut broke_down = false;
        loop {
            let residual = Residual::new(system, load, values);
            let norms = self.norms(system, &residual.entries);
            let relative = norms.plain / of_load.plain;
            let mut excused = self.norms(system, &residual.rounding);
            excused.plain = excused.plain.min(external::LARGEST_EXCUSED * of_load.plain);
            if norms.within(goal.max(excused)) {
                return Ok(external::report(Method::Multigrid, iterations, relative));
            }
            if broke_down || !relative.is_finite() {
                return Err(not_definite(self.symmetric, "GMRES breaks down on it"));
            }
            let run = (iterations < max_iterations)
                .then(|| self.run(system, residual.above_rounding(), goal, max_iterations - iterations));
            let Some(run) = run.flatten() else {
                return Err(external::not_converged(iterations, relative, tolerance));
            };
            values
                .iter_mut()
                .zip(system.sharing.spread(&run.solution))
                .for_each(|(value, change)| *value += change);
            iterations += run.iterations;
            broke_down = system.team().any(run.broke_down || run.iterations == 0);
        }
    }

    /// Finds the correction that takes `residual` down to `goal`, unless there is nothing to correct.
    fn run<const D: usize>(
        &self,
        system: &System<'_, D>,
        residual: Vec<f64>,
        goal: Norms,
        max_iterations: usize,
    ) -> Option<KrylovRun> {
        let norms = self.norms(system, &residual);
        if norms.plain == 0.0 {
            return None;
        }
        // A run only knows the plain norm, which must therefore fall by as much as either has to.
        let reduction = (goal.plain / norms.plain).min(goal.scaled / norms.scaled).clamp(f64::EPSILON, 0.1);
        // With a unit load, hypre's squares stay in the range of `f64`.
        let load: Vec<f64> =
            system.sharing.of_owned(&residual).iter().map(|entry| entry / norms.plain).collect();
        let mut run = self.krylov.solve(&load, reduction, max_iterations);
        run.solution.iter_mut().for_each(|value| *value *= norms.plain);
        Some(run)
    }

    fn norms<const D: usize>(&self, system: &System<'_, D>, list: &[f64]) -> Norms {
        let scaled: Vec<f64> =
            list.iter().zip(&self.diagonal).map(|(entry, diagonal)| entry / diagonal).collect();
        Norms { plain: system.space().norm(list), scaled: system.space().norm(&scaled) }
    }
}

/// The error of a matrix that multigrid cannot solve. Only a symmetric one can be called indefinite.
fn not_definite(symmetric: bool, reason: &'static str) -> SolveError {
    if symmetric { SolveError::Indefinite } else { external::unsuitable(reason) }
}

/// b − Ax, with the error that rounding leaves in each row.
struct Residual {
    entries: Vec<f64>,
    rounding: Vec<f64>,
}

impl Residual {
    fn new<const D: usize>(system: &System<'_, D>, load: &[f64], values: &[f64]) -> Self {
        Self {
            entries: system.residual(load, values),
            rounding: system
                .matrix
                .row_sums(|column, entry| external::ROUNDING * (entry * values[column]).abs()),
        }
    }

    /// Clears the rows that cannot improve. The noise of one with a huge penalty would drown the others.
    fn above_rounding(self) -> Vec<f64> {
        let rows = self.entries.into_iter().zip(self.rounding);
        rows.map(|(entry, rounding)| if entry.abs() > rounding { entry } else { 0.0 }).collect()
    }
}
