//! What a [`Solver`](super::Solver) asks of the method behind it, and that method for one process.

use std::sync::Arc;

use mmfem_linalg::{Inverse, LinearSolver, SolveError, SolveReport, SolverOptions};

use super::structure::structure_of;
use crate::assemble::Matrix;
use crate::space::Space;
use crate::{Error, Result};

pub(super) trait Engine: Send + Sync {
    /// Improves the guess in `values`. An iteration may stop at a relative residual of `enough`.
    fn solve(&self, load: &[f64], values: &mut [f64], enough: f64) -> Result<SolveReport>;

    fn preconditioned_condition_number(&self) -> Result<f64> {
        Err(Error::invalid(
            "a preconditioned condition number is known only for a factorisation, and for the multigrid of one field",
        ))
    }

    /// What it solves with at present, if that can serve another matrix.
    fn preconditioner(&self) -> Option<Preconditioner> {
        None
    }
}

/// Factors or a multigrid, without their matrix.
#[derive(Clone)]
pub(super) struct Preconditioner {
    pub inverse: Arc<dyn Inverse>,
    pub is_exact: bool,
}

/// A factorisation, or the multigrid of one field.
pub(super) struct LocalEngine<const D: usize> {
    solver: LinearSolver,
    space: Space<D>,
}

impl<const D: usize> LocalEngine<D> {
    pub(super) fn new(matrix: &Matrix<D>, options: &SolverOptions) -> Result<Self> {
        let space = matrix.trial_space();
        let solver = LinearSolver::new(matrix.csr.clone(), structure_of(matrix, options)?, options);
        Ok(Self { solver: solver.map_err(|error| located(error, space))?, space: space.clone() })
    }
}

impl<const D: usize> Engine for LocalEngine<D> {
    fn solve(&self, load: &[f64], values: &mut [f64], enough: f64) -> Result<SolveReport> {
        self.solver.estimate(load, values, enough).map_err(|error| located(error, &self.space))
    }

    fn preconditioned_condition_number(&self) -> Result<f64> {
        Ok(self.solver.preconditioned_condition_number()?)
    }

    fn preconditioner(&self) -> Option<Preconditioner> {
        let factors = self.solver.factors().map(|inverse| Preconditioner { inverse, is_exact: true });
        factors.or_else(|| self.solver.cycle().map(|inverse| Preconditioner { inverse, is_exact: false }))
    }
}

/// Says where a singular system's undetermined dof lies, since its number tells users nothing.
pub(super) fn located<const D: usize>(error: SolveError, space: &Space<D>) -> Error {
    let SolveError::Singular { dof, .. } = error else { return error.into() };
    space.site_of(dof).map_or(error.into(), |site| Error::Singular {
        field: site.field.name.clone(),
        part: site.at.part,
        position: site.position.to_vec(),
    })
}
