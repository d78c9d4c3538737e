//! Chooses the engine for a matrix, and falls back on a factorisation where blocks fail.

use std::sync::OnceLock;

use mmfem_linalg::{Method, SolveError, SolveReport, SolverOptions, external};

use super::blocks::BlockEngine;
use super::engine::{Engine, LocalEngine, Preconditioner};
use crate::assemble::Matrix;
use crate::base::lazy::get_or_try;
use crate::{Error, Result};

/// Where convection rules, blocks overtake a factorisation in 2D only at about this many dofs.
const CONVECTIVE_DOFS_2D: usize = 500_000;
/// Blocks get this many iterations before a factorisation takes over,
const PATIENCE: usize = 150;
/// or one for each so many dofs, in 2D and 3D, since a factorisation costs more than that.
const DOFS_PER_ITERATION: [usize; 2] = [2_000, 100];
/// Beyond these dofs, in 2D and 3D, no machine is likely to hold the factors.
const MOST_FACTORISED: [usize; 2] = [20_000_000, 2_000_000];

pub(super) fn engine_for<const D: usize>(
    matrix: &Matrix<D>,
    options: &SolverOptions,
) -> Result<Box<dyn Engine>> {
    let (method, _, max_iterations) = external::settings(options)?;
    let space = matrix.trial_space();
    let dofs = space.dof_count();
    let takes_blocks = match method {
        Method::Auto => matrix.test_space().matches(space) && is_worth_blocks(matrix),
        method => method != Method::Direct,
    };
    if space.fields().len() == 1 || !takes_blocks {
        return whole_engine(matrix, options);
    }
    if method != Method::Auto || dofs > MOST_FACTORISED[D - 2] {
        return Ok(Box::new(BlockEngine::new(matrix, options)?));
    }
    let patience = (dofs / DOFS_PER_ITERATION[D - 2]).max(PATIENCE).min(max_iterations);
    let direct = options.clone().method(Method::Direct);
    match BlockEngine::new(matrix, &options.clone().max_iterations(patience)) {
        Ok(blocks)
            if D == 2 && dofs < CONVECTIVE_DOFS_2D && space.sharing().is_none() && blocks.is_convective() =>
        {
            whole_engine(matrix, &direct)
        }
        Ok(blocks) => Ok(Box::new(Fallback {
            blocks,
            matrix: matrix.clone(),
            options: direct,
            direct: OnceLock::new(),
        })),
        Err(failure @ Error::Solve(SolveError::MultigridUnsuitable { .. })) => {
            or_else_for_memory(whole_engine(matrix, &direct), failure)
        }
        Err(other) => Err(other),
    }
}

/// Ranks always try blocks, since they would have to gather the matrix to factorise it.
fn is_worth_blocks<const D: usize>(matrix: &Matrix<D>) -> bool {
    let space = matrix.trial_space();
    // Cells with more dofs than the 15 of Taylor and Hood suit the dense kernels of a factorisation.
    let bulk = (space.dofs().dofs_per_cell() as f64 / 15.0).max(1.0);
    let fewest = if D == 2 { 20_000.0 * bulk * bulk } else { 10_000.0 };
    space.sharing().is_some() || space.dof_count() as f64 > fewest
}

/// The engine that takes the matrix as a whole: a factorisation, or the multigrid of one field.
fn whole_engine<const D: usize>(matrix: &Matrix<D>, options: &SolverOptions) -> Result<Box<dyn Engine>> {
    #[cfg(feature = "mpi")]
    if matrix.trial_space().sharing().is_some() {
        return Ok(Box::new(super::shared::SharedEngine::new(matrix, options)?));
    }
    Ok(Box::new(LocalEngine::new(matrix, options)?))
}

/// If there is no room for the `factors`, the `failure` of the blocks is what users can act on.
fn or_else_for_memory<T>(factors: Result<T>, failure: Error) -> Result<T> {
    factors
        .map_err(|error| if matches!(error, Error::Solve(SolveError::OutOfMemory)) { failure } else { error })
}

struct Fallback<const D: usize> {
    blocks: BlockEngine<D>,
    matrix: Matrix<D>,
    options: SolverOptions,
    /// Set when the blocks first fail.
    direct: OnceLock<Box<dyn Engine>>,
}

impl<const D: usize> Engine for Fallback<D> {
    fn solve(&self, load: &[f64], values: &mut [f64], enough: f64) -> Result<SolveReport> {
        if let Some(direct) = self.direct.get() {
            return direct.solve(load, values, enough);
        }
        match self.blocks.solve(load, values, enough) {
            Err(failure @ Error::Solve(SolveError::NotConverged { .. })) => {
                or_else_for_memory(self.direct(), failure)?.solve(load, values, enough)
            }
            outcome => outcome,
        }
    }

    fn preconditioned_condition_number(&self) -> Result<f64> {
        self.direct()?.preconditioned_condition_number()
    }

    fn preconditioner(&self) -> Option<Preconditioner> {
        self.direct.get().map_or_else(|| self.blocks.preconditioner(), |direct| direct.preconditioner())
    }
}

impl<const D: usize> Fallback<D> {
    fn direct(&self) -> Result<&dyn Engine> {
        get_or_try(&self.direct, || whole_engine(&self.matrix, &self.options)).map(|engine| &**engine)
    }
}
