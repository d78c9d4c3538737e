//! What a [`Solver`](super::Solver) asks of the method behind it, and that method for one process.

use mmfem_linalg::{LinearSolver, SolveError, SolveReport, SolverOptions};

use super::structure::structure_of;
use crate::assemble::Matrix;
use crate::space::Space;
use crate::{Error, Result};

pub(super) trait Engine: Send + Sync {
    /// Improves the guess in `values`. An iteration may stop at a relative residual of `enough`.
    fn solve(&self, load: &[f64], values: &mut [f64], enough: f64) -> Result<SolveReport>;

    fn preconditioned_condition_number(&self) -> Result<f64>;
}

pub(super) struct LocalEngine<'a, const D: usize> {
    solver: LinearSolver<'a>,
    space: &'a Space<D>,
}

impl<'a, const D: usize> LocalEngine<'a, D> {
    pub(super) fn new(matrix: &'a Matrix<D>, options: &SolverOptions) -> Result<Self> {
        let space = matrix.trial_space();
        let solver = LinearSolver::new(matrix.csr(), structure_of(matrix, options)?, options);
        Ok(Self { solver: solver.map_err(|error| located(error, space))?, space })
    }
}

impl<const D: usize> Engine for LocalEngine<'_, D> {
    fn solve(&self, load: &[f64], values: &mut [f64], enough: f64) -> Result<SolveReport> {
        self.solver.estimate(load, values, enough).map_err(|error| located(error, self.space))
    }

    fn preconditioned_condition_number(&self) -> Result<f64> {
        Ok(self.solver.preconditioned_condition_number()?)
    }
}

/// Says where a singular system's undetermined dof lies, since its number tells users nothing.
fn located<const D: usize>(error: SolveError, space: &Space<D>) -> Error {
    let SolveError::Singular { dof, .. } = error else { return error.into() };
    space.site_of(dof).map_or(error.into(), |site| Error::Singular {
        field: site.field.name.clone(),
        part: site.at.part,
        position: site.position.to_vec(),
    })
}
