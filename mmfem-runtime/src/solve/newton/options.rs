//! The settings of Newton's method.

use std::fmt;
use std::panic::AssertUnwindSafe;
use std::sync::Arc;

use mmfem_linalg::SolverOptions;

use crate::NewtonReport;
use crate::{Error, Result};

/// When Newton's method stops, how it damps, and how it solves its linear systems.
///
/// ```
/// # use mmfem_runtime::NewtonOptions;
/// let options = NewtonOptions::default()
///     .tolerance(1e-8)
///     .on_step(|report| println!("step {}: {:?}", report.iterations(), report.corrections().last()));
/// ```
#[derive(Debug, Clone)]
pub struct NewtonOptions {
    pub(super) tolerance: f64,
    pub(super) absolute_tolerance: f64,
    pub(super) max_iterations: usize,
    pub(super) full_steps: bool,
    pub(super) solver: SolverOptions,
    watcher: Option<Watcher>,
}

type Watch = dyn Fn(&NewtonReport) + Send + Sync;

/// The wrapper lets options pass through `catch_unwind`. They never change, so a panic cannot break them.
#[derive(Clone)]
struct Watcher(Arc<AssertUnwindSafe<Box<Watch>>>);

impl fmt::Debug for Watcher {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a closure")
    }
}

impl Default for NewtonOptions {
    fn default() -> Self {
        Self {
            tolerance: 1e-10,
            absolute_tolerance: 0.0,
            max_iterations: 50,
            full_steps: false,
            solver: SolverOptions::default(),
            watcher: None,
        }
    }
}

impl NewtonOptions {
    /// Stops when the estimated error of each field is below this share of that field. The default is 1e-10.
    ///
    /// A residual that is down to its own rounding error satisfies any tolerance.
    #[must_use]
    pub fn tolerance(self, tolerance: f64) -> Self {
        Self { tolerance, ..self }
    }

    /// Also stops when the Dirichlet conditions hold and the [residual](NewtonReport::residuals) is at most
    /// this. That norm is in the units of the equations, and mixes them. The default is 0.
    #[must_use]
    pub fn absolute_tolerance(self, absolute_tolerance: f64) -> Self {
        Self { absolute_tolerance, ..self }
    }

    /// Fails after this many steps. The default is 50.
    #[must_use]
    pub fn max_iterations(self, max_iterations: usize) -> Self {
        Self { max_iterations, ..self }
    }

    /// With `true`, never damps a step. The default is `false`.
    #[must_use]
    pub fn full_steps(self, full_steps: bool) -> Self {
        Self { full_steps, ..self }
    }

    /// Solves the linear systems with these options.
    #[must_use]
    pub fn solver(self, solver: SolverOptions) -> Self {
        Self { solver, ..self }
    }

    /// Calls `watch` after each step, on every rank, with the history so far. The history gets shorter
    /// when the method gives up some full steps and goes back to damp.
    #[must_use]
    pub fn on_step(self, watch: impl Fn(&NewtonReport) + Send + Sync + 'static) -> Self {
        Self { watcher: Some(Watcher(Arc::new(AssertUnwindSafe(Box::new(watch))))), ..self }
    }

    pub(super) fn announce(&self, report: &NewtonReport) {
        if let Some(Watcher(watch)) = &self.watcher {
            watch.0(report);
        }
    }

    pub(super) fn validate(&self) -> Result<()> {
        let Self { tolerance, absolute_tolerance, .. } = *self;
        if !(tolerance > 0.0 && tolerance < 1.0) {
            return Err(Error::invalid(format!(
                "Newton's tolerance must lie between 0 and 1, not {tolerance}"
            )));
        }
        if !(0.0..f64::INFINITY).contains(&absolute_tolerance) {
            return Err(Error::invalid(format!(
                "Newton's absolute tolerance must be finite and not negative, not {absolute_tolerance}"
            )));
        }
        Ok(())
    }
}
