//! Solves one matrix after another, with the preconditioner of an earlier one for as long as that pays.
//!
//! An old preconditioner needs more iterations than it did when it was new. Once those add up to what a new one
//! costs, a new one is built. That is never more than twice the work of the best choice in hindsight.

use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::sync::{Arc, OnceLock};

use mmfem_linalg::{Inverse, Limits, Method, Patched, SolveReport, SolverOptions, external};

use super::choice::engine_for;
use super::descent::descent;
use super::engine::{Engine, Preconditioner};
use super::iteration::Iteration;
use crate::Result;
use crate::assemble::Matrix;
use crate::base::lazy::get_or_try;
use crate::space::Space;

/// Fewer dofs than these are solved afresh, which costs next to nothing.
const FEWEST_DOFS: usize = 2_000;
/// A direct solve takes as long as so many iterations, since it refines its solution.
const DIRECT_ITERATIONS: usize = 2;
/// A solve that takes this many times as long as its set-up could gain little from an old one, and lose more.
const LONG_SOLVE: f64 = 5.0;
/// After a move, factors are kept if at most one dof in so many has changed.
const FEW_CHANGES: usize = 4;

/// What a solver leaves to that of the next matrix.
#[derive(Clone)]
pub(super) struct Legacy<const D: usize> {
    preconditioner: Preconditioner,
    /// That of the matrix which it was built for.
    space: Space<D>,
    /// The number of dofs for which `Auto` last chose the method.
    chosen_for: usize,
    /// The most iterations that it took for that matrix.
    fresh_iterations: usize,
    /// The iterations beyond those that it has taken since.
    wear: usize,
    is_indefinite: bool,
}

/// What one problem of a sequence leaves to the next.
#[derive(Default)]
pub(super) struct Inheritance<const D: usize> {
    /// For its pattern.
    pub matrix: Option<Matrix<D>>,
    pub legacy: Option<Legacy<D>>,
}

impl<const D: usize> Inheritance<D> {
    /// Takes the matrix, and returns it if it is on `space`.
    pub(super) fn matrix_on(&mut self, space: &Space<D>) -> Option<Matrix<D>> {
        self.matrix.take().filter(|matrix| matrix.trial_space().is(space))
    }
}

impl<const D: usize> Legacy<D> {
    /// Whether it is of a system like that of `matrix`, whatever has moved since.
    fn is_akin_to(&self, matrix: &Matrix<D>) -> bool {
        let space = matrix.trial_space();
        let growth = space.dof_count() as f64 / self.chosen_for as f64;
        matrix.test_space().matches(space)
            && space.has_elements_of(&self.space)
            && (0.8..1.25).contains(&growth)
    }

    fn is_worth_keeping(&self) -> bool {
        let cost = self.preconditioner.inverse.cost();
        // One field's being indefinite earns a warning, which must be about the matrix at hand.
        !(self.is_indefinite && self.space.fields().len() == 1)
            && self.space.dof_count() >= FEWEST_DOFS
            && (self.wear as f64) < cost
            && (self.fresh_iterations as f64) < LONG_SOLVE * cost
    }

    /// Its preconditioner, for the dofs of `matrix`. Mending a multigrid would cost as much as a new one.
    fn inverse_for(&self, matrix: &Matrix<D>) -> Option<Arc<dyn Inverse>> {
        let space = matrix.trial_space();
        let inverse = self.preconditioner.inverse.clone();
        if self.space.matches(space) {
            return Some(inverse);
        }
        let may_be_patched = self.preconditioner.is_exact && space.sharing().is_none();
        let descent = may_be_patched.then(|| descent(&self.space, space))?;
        if descent.patch.len() * FEW_CHANGES > space.dof_count() {
            return None;
        }
        Some(Arc::new(Patched::new(matrix.csr.clone(), inverse, descent).ok()?))
    }
}

pub(super) struct CarriedEngine<const D: usize> {
    matrix: Matrix<D>,
    /// Those for the fresh engine.
    options: SolverOptions,
    chosen_for: usize,
    inherited: Option<Inherited<D>>,
    /// The matrix's own engine. It is there from the start if nothing is inherited.
    fresh: OnceLock<Box<dyn Engine>>,
    /// The most that it has taken.
    fresh_iterations: AtomicUsize,
    is_indefinite: AtomicBool,
}

struct Inherited<const D: usize> {
    legacy: Legacy<D>,
    inverse: Arc<dyn Inverse>,
    iteration: Iteration<D>,
    /// What this matrix has added to the legacy's.
    wear: AtomicUsize,
}

impl<const D: usize> CarriedEngine<D> {
    pub(super) fn new(
        matrix: &Matrix<D>,
        options: &SolverOptions,
        legacy: Option<Legacy<D>>,
    ) -> Result<Self> {
        let (method, ..) = external::settings(options)?;
        let is_allowed = |legacy: &Legacy<D>| match method {
            Method::Auto => true,
            Method::Multigrid => !legacy.preconditioner.is_exact,
            _ => false,
        };
        let legacy = legacy.filter(|legacy| is_allowed(legacy) && legacy.is_akin_to(matrix));
        // What made `Auto` factorise the last matrix will hold for this one.
        let factorised = legacy.as_ref().filter(|legacy| legacy.preconditioner.is_exact);
        let was_factorised = factorised.is_some();
        let chosen_for = factorised.map_or(matrix.trial_space().dof_count(), |legacy| legacy.chosen_for);
        let mut inherited = None;
        if let Some(legacy) = legacy.filter(Legacy::is_worth_keeping)
            && let Some(inverse) = legacy.inverse_for(matrix)
        {
            let iteration = Iteration::new(matrix, options)?;
            inherited = Some(Inherited { legacy, inverse, iteration, wear: AtomicUsize::new(0) });
        }
        let engine = Self {
            matrix: matrix.clone(),
            options: if was_factorised { options.clone().method(Method::Direct) } else { options.clone() },
            chosen_for,
            inherited,
            fresh: OnceLock::new(),
            fresh_iterations: AtomicUsize::new(0),
            is_indefinite: AtomicBool::new(false),
        };
        if engine.inherited.is_none() {
            engine.fresh()?;
        }
        Ok(engine)
    }

    fn fresh(&self) -> Result<&dyn Engine> {
        get_or_try(&self.fresh, || engine_for(&self.matrix, &self.options)).map(|engine| &**engine)
    }

    pub(super) fn legacy(&self) -> Option<Legacy<D>> {
        let Some(fresh) = self.fresh.get() else {
            let Inherited { legacy, wear, .. } = self.inherited.as_ref()?;
            return Some(Legacy { wear: legacy.wear + wear.load(Ordering::Relaxed), ..legacy.clone() });
        };
        let preconditioner = fresh.preconditioner()?;
        let iterations = self.fresh_iterations.load(Ordering::Relaxed);
        Some(Legacy {
            fresh_iterations: if preconditioner.is_exact { DIRECT_ITERATIONS } else { iterations },
            preconditioner,
            space: self.matrix.trial_space().clone(),
            chosen_for: self.chosen_for,
            wear: 0,
            is_indefinite: self.is_indefinite.load(Ordering::Relaxed),
        })
    }
}

impl<const D: usize> Inherited<D> {
    /// `None` if the preconditioner has stopped paying. What it has gained stays in the values.
    fn solve(&self, load: &[f64], values: &mut [f64], enough: f64) -> Option<SolveReport> {
        let Legacy { preconditioner, fresh_iterations, is_indefinite, .. } = &self.legacy;
        let cost = preconditioner.inverse.cost() as usize;
        if self.wear.load(Ordering::Relaxed) > cost {
            return None;
        }
        let limits = self.iteration.limits(enough);
        let limits = Limits {
            iterations: limits.iterations.min(fresh_iterations + cost / 2),
            foresees_failure: preconditioner.is_exact,
            ..limits
        };
        let report = self.iteration.solve(&mut *self.inverse.map(), load, values, limits).ok()?;
        self.wear.fetch_add(report.iterations().saturating_sub(*fresh_iterations), Ordering::Relaxed);
        Some(external::inherited(report, preconditioner.is_exact, *is_indefinite))
    }
}

impl<const D: usize> Engine for CarriedEngine<D> {
    fn solve(&self, load: &[f64], values: &mut [f64], enough: f64) -> Result<SolveReport> {
        if let Some(inherited) = self.inherited.as_ref().filter(|_| self.fresh.get().is_none()) {
            inherited.iteration.check_load(load)?;
            if let Some(report) = inherited.solve(load, values, enough) {
                return Ok(report);
            }
        }
        let report = self.fresh()?.solve(load, values, enough)?;
        self.fresh_iterations.fetch_max(report.iterations(), Ordering::Relaxed);
        self.is_indefinite.store(report.is_indefinite(), Ordering::Relaxed);
        Ok(report)
    }

    fn preconditioned_condition_number(&self) -> Result<f64> {
        self.fresh()?.preconditioned_condition_number()
    }
}
