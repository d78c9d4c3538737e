//! Solves a system whose matrix is the sum of several ranks' matrices.
//!
//! Every step has the same outcome on all ranks. Until it leaves this file, an error names a dof by
//! its number among those of all ranks.

mod cycles;
mod gathered;
mod inspect;
mod multigrid;
mod system;

use std::sync::OnceLock;

use mmfem_linalg::{Method, SolveError, SolveReport, SolverOptions, external};

use super::engine::Engine;
use crate::assemble::Matrix;
use crate::{Error, PartId, Result};
pub(super) use cycles::HypreCycles;
use gathered::Gathered;
use multigrid::Multigrid;
use system::System;

pub(super) struct SharedEngine<const D: usize> {
    matrix: Matrix<D>,
    multigrid: Option<Multigrid>,
    /// Set from the start if there is no multigrid, else when it first fails.
    direct: OnceLock<Result<Gathered, SolveError>>,
    tolerance: f64,
    max_iterations: usize,
    may_fall_back: bool,
}

impl<const D: usize> SharedEngine<D> {
    /// The multigrid of one field, or a factorisation on rank 0: on request, and where `Auto` finds that multigrid fails.
    pub(super) fn new(matrix: &Matrix<D>, options: &SolverOptions) -> Result<Self> {
        matrix.test_space().check_matches("the matrix's rows", matrix.trial_space(), "its columns")?;
        let system = System::of(matrix);
        Self::prepare(system, options).map_err(|error| located(error, &system))
    }

    fn prepare(system: System<'_, D>, options: &SolverOptions) -> Result<Self, SolveError> {
        let (method, tolerance, max_iterations) = external::settings(options)?;
        let patience = external::patience(options, system.sharing.total, D);
        let may_fall_back = patience.is_some();
        let try_multigrid =
            method == Method::Multigrid || (method == Method::Auto && system.space().fields().len() == 1);
        let multigrid = match try_multigrid.then(|| Multigrid::new(&system)).transpose() {
            Err(SolveError::Indefinite | SolveError::MultigridUnsuitable { .. }) if may_fall_back => None,
            multigrid => multigrid?,
        };
        let max_iterations = patience.unwrap_or(max_iterations);
        let engine = Self {
            matrix: system.matrix.clone(),
            multigrid,
            direct: OnceLock::new(),
            tolerance,
            max_iterations,
            may_fall_back,
        };
        if engine.multigrid.is_none() {
            engine.direct()?;
        }
        Ok(engine)
    }

    fn solve_into(&self, load: &[f64], values: &mut [f64], enough: f64) -> Result<SolveReport, SolveError> {
        let system = System::of(&self.matrix);
        if let Some(multigrid) = self.multigrid.as_ref().filter(|_| self.direct.get().is_none()) {
            let outcome =
                multigrid.solve(&system, load, values, self.tolerance.max(enough), self.max_iterations);
            if outcome.is_ok() || !self.may_fall_back {
                return outcome;
            }
        }
        self.direct()?.solve(&system, load, values)
    }

    fn direct(&self) -> Result<&Gathered, SolveError> {
        crate::base::lazy::get_or_compute(&self.direct, || Gathered::new(&System::of(&self.matrix)))
            .as_ref()
            .map_err(Clone::clone)
    }
}

impl<const D: usize> Engine for SharedEngine<D> {
    fn solve(&self, load: &[f64], values: &mut [f64], enough: f64) -> Result<SolveReport> {
        self.matrix.trial_space().check_finite("the load", load)?;
        self.solve_into(load, values, enough).map_err(|error| located(error, &System::of(&self.matrix)))
    }

    fn preconditioned_condition_number(&self) -> Result<f64> {
        Err(Error::invalid("a condition number is not available on MPI ranks"))
    }
}

/// Refuses a matrix that is not finite, has a zero row, or leaves a constant free. Returns whether it is symmetric.
pub(super) fn inspect<const D: usize>(matrix: &Matrix<D>) -> Result<bool> {
    let system = System::of(matrix);
    inspect::check(&system).map_err(|error| located(error, &system))?;
    Ok(!system.team().any(!external::is_symmetric(matrix.csr())))
}

/// Says where a singular system's undetermined dof lies. Only its owner knows, and tells the others.
fn located<const D: usize>(error: SolveError, system: &System<'_, D>) -> Error {
    let SolveError::Singular { dof, .. } = error else { return error.into() };
    let sharing = system.sharing;
    let own = sharing.range.contains(&dof).then(|| sharing.owned[dof - sharing.range.start] as usize);
    let site = own.and_then(|dof| system.space().site_of(dof));
    let team = system.team();
    let name = team.gather(site.as_ref().map_or(&[][..], |site| site.field.name.as_bytes())).concat();
    let position = team.gather(site.as_ref().map_or(&[][..], |site| &site.position)).concat();
    match system.first(site.map(|site| site.at.part.0)) {
        Some(part) => Error::Singular {
            field: String::from_utf8_lossy(&name).into_owned(),
            part: PartId(part),
            position,
        },
        None => error.into(),
    }
}
