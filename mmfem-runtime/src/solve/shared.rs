//! Solves a system whose matrix is the sum of several ranks' matrices.
//!
//! Every step has the same outcome on all ranks. Until it leaves this file, an error names a dof by
//! its number among those of all ranks.

mod gathered;
mod inspect;
mod multigrid;
mod system;

use std::sync::OnceLock;

use mmfem_linalg::{Method, SolveError, SolveReport, SolverOptions, external};

use crate::assemble::{Matrix, Vector};
use crate::space::{Function, Sharing};
use crate::team::Transport;
use crate::{Error, PartId, Result};
use gathered::Gathered;
use multigrid::Multigrid;
use system::System;

pub(super) struct SharedEngine {
    multigrid: Option<Multigrid>,
    /// Set from the start if there is no multigrid, else when it first fails.
    direct: OnceLock<Result<Gathered, SolveError>>,
    tolerance: f64,
    max_iterations: usize,
    may_fall_back: bool,
}

impl SharedEngine {
    /// Multigrid, or a factorisation on rank 0: for mixed spaces, on request, and where `Auto` finds that multigrid fails.
    pub(super) fn new<const D: usize>(
        matrix: &Matrix<D>,
        (sharing, transport): (&Sharing, &dyn Transport),
        options: &SolverOptions,
    ) -> Result<Self> {
        matrix.test_space().check_matches("the matrix's rows", matrix.trial_space(), "its columns")?;
        let system = System { matrix, sharing };
        Self::prepare(&system, transport, options).map_err(|error| located(error, &system))
    }

    fn prepare<const D: usize>(
        system: &System<'_, D>,
        transport: &dyn Transport,
        options: &SolverOptions,
    ) -> Result<Self, SolveError> {
        let (method, tolerance, max_iterations) = external::settings(options)?;
        let patience = external::patience(options, system.sharing.total, D);
        let may_fall_back = patience.is_some();
        let try_multigrid =
            method == Method::Multigrid || (method == Method::Auto && system.space().fields().len() == 1);
        let multigrid = match try_multigrid.then(|| Multigrid::new(system, transport)).transpose() {
            Err(SolveError::Indefinite | SolveError::MultigridUnsuitable { .. }) if may_fall_back => None,
            multigrid => multigrid?,
        };
        let max_iterations = patience.unwrap_or(max_iterations);
        let engine = Self { multigrid, direct: OnceLock::new(), tolerance, max_iterations, may_fall_back };
        if engine.multigrid.is_none() {
            engine.direct(system)?;
        }
        Ok(engine)
    }

    pub(super) fn solve<const D: usize>(
        &self,
        matrix: &Matrix<D>,
        sharing: &Sharing,
        load: &Vector<D>,
        mut values: Vec<f64>,
    ) -> Result<(Function<D>, SolveReport)> {
        let system = System { matrix, sharing };
        system.space().check_finite("the load", load.values())?;
        let report =
            self.solve_into(&system, load.values(), &mut values).map_err(|error| located(error, &system))?;
        Ok((Function::from_values(system.space(), values)?, report))
    }

    fn solve_into<const D: usize>(
        &self,
        system: &System<'_, D>,
        load: &[f64],
        values: &mut [f64],
    ) -> Result<SolveReport, SolveError> {
        if let Some(multigrid) = self.multigrid.as_ref().filter(|_| self.direct.get().is_none()) {
            let outcome = multigrid.solve(system, load, values, self.tolerance, self.max_iterations);
            if outcome.is_ok() || !self.may_fall_back {
                return outcome;
            }
        }
        self.direct(system)?.solve(system, load, values)
    }

    fn direct<const D: usize>(&self, system: &System<'_, D>) -> Result<&Gathered, SolveError> {
        crate::lazy::get_or_compute(&self.direct, || Gathered::new(system)).as_ref().map_err(Clone::clone)
    }
}

/// Says where a singular system's undetermined dof lies. Only its owner knows, and tells the others.
fn located<const D: usize>(error: SolveError, system: &System<'_, D>) -> Error {
    let SolveError::Singular { dof, .. } = error else { return error.into() };
    let sharing = system.sharing;
    let own = sharing.range.contains(&dof).then(|| sharing.owned[dof - sharing.range.start] as usize);
    let site = own.and_then(|dof| {
        system.sites().find(|site| (site.dof..site.dof + site.field.components).contains(&dof))
    });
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
