//! Linear systems and linear problems.

use std::fmt;

use mmfem_linalg::{SolveReport, SolverOptions};

use super::checks::{warn_of_indefinite, warn_of_uncoupled_parts};
use super::engine::{Engine, LocalEngine};
use crate::Result;
use crate::assemble::{BilinearForm, Constraints, Dirichlet, LinearForm, Matrix, Vector};
use crate::base::precompile::precompiled;
use crate::space::{Function, Space};

/// A factorisation or a multigrid hierarchy of one matrix, for any number of right-hand sides.
///
/// ```
/// # use mmfem_runtime::*;
/// fn solve_all(form: &impl BilinearForm<2>, space: &Space<2>, loads: Vec<Vector<2>>) -> Result<Vec<Function<2>>> {
///     let (mut matrix, constraints) = (form.matrix(space)?, Constraints::new(space, &[Dirichlet::outer_boundary(0.0)])?);
///     constraints.apply_to_matrix(&mut matrix)?;
///     let solver = Solver::new(&matrix, &SolverOptions::default())?;
///     let solve = |mut load| {
///         constraints.apply_to_load(&matrix, &mut load)?;
///         solver.solve(&load).map(|(solution, _report)| solution)
///     };
///     loads.into_iter().map(solve).collect()
/// }
/// ```
pub struct Solver<'a, const D: usize> {
    matrix: &'a Matrix<D>,
    engine: Box<dyn Engine + 'a>,
}

fn engine_for<'a, const D: usize>(
    matrix: &'a Matrix<D>,
    options: &SolverOptions,
) -> Result<Box<dyn Engine + 'a>> {
    warn_of_uncoupled_parts(matrix);
    #[cfg(feature = "mpi")]
    if let Some(sharing) = matrix.trial_space().sharing() {
        return Ok(Box::new(super::shared::SharedEngine::new(matrix, sharing, options)?));
    }
    Ok(Box::new(LocalEngine::new(matrix, options)?))
}

impl<'a, const D: usize> Solver<'a, D> {
    /// Does all the work that does not depend on the right-hand side.
    pub fn new(matrix: &'a Matrix<D>, options: &SolverOptions) -> Result<Self> {
        let engine_for = precompiled!(
            engine_for as for<'b> fn(&'b Matrix<D>, &SolverOptions) -> Result<Box<dyn Engine + 'b>>
        );
        Ok(Self { matrix, engine: engine_for(matrix, options)? })
    }

    /// The solution for `load`, which must have had the matrix's constraints applied.
    pub fn solve(&self, load: &Vector<D>) -> Result<(Function<D>, SolveReport)> {
        self.solve_into(
            load,
            crate::base::memory::zeroed_vec(self.matrix.trial_space().local_dof_count()),
            0.0,
        )
    }

    /// Like [`solve`](Self::solve), with a first guess for an iterative method.
    pub fn solve_from(&self, load: &Vector<D>, guess: &Function<D>) -> Result<(Function<D>, SolveReport)> {
        guess.space().check_matches("the guess", self.matrix.trial_space(), "the matrix's columns")?;
        self.solve_into(load, guess.values().to_vec(), 0.0)
    }

    /// The solution for `load`, for which an iterative method need only reach the `tolerance`.
    pub(super) fn estimate(&self, load: &Vector<D>, tolerance: f64) -> Result<Function<D>> {
        self.solve_into(load, crate::base::memory::zeroed_vec(load.values().len()), tolerance)
            .map(|(solution, _)| solution)
    }

    fn solve_into(
        &self,
        load: &Vector<D>,
        mut values: Vec<f64>,
        enough: f64,
    ) -> Result<(Function<D>, SolveReport)> {
        self.matrix.check_load(load)?;
        let report = self.engine.solve(load.values(), &mut values, enough)?;
        Ok((Function::from_values(self.matrix.trial_space(), values)?, report))
    }

    /// A Lanczos estimate of the condition number of the preconditioned symmetric matrix; 1 for a factorisation.
    pub fn preconditioned_condition_number(&self) -> Result<f64> {
        self.engine.preconditioned_condition_number()
    }
}

impl<const D: usize> fmt::Debug for Solver<'_, D> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Solver").field("matrix", self.matrix).finish_non_exhaustive()
    }
}

impl<const D: usize> Matrix<D> {
    /// A Lanczos estimate of the spectral condition number of a symmetric matrix.
    pub fn condition_number(&self) -> Result<f64> {
        self.test_space().multimesh().team().require_alone("a condition number")?;
        Ok(mmfem_linalg::condition_number(self.csr())?)
    }
}

/// A form that defines both `bilinear` and `linear`.
pub trait LinearProblem<const D: usize>: BilinearForm<D> + LinearForm<D> {
    /// Assembles, constrains and solves. It [warns](crate::Warning::Indefinite) if the penalty seems too small.
    fn solve(&self, space: &Space<D>, conditions: &[Dirichlet<'_, D>]) -> Result<Function<D>> {
        let (solution, report) = self.solve_with(space, conditions, &SolverOptions::default())?;
        if report.is_indefinite() {
            warn_of_indefinite(self.spec().name, space);
        }
        Ok(solution)
    }

    /// Like [`solve`](Self::solve), with a chosen solver and its report.
    fn solve_with(
        &self,
        space: &Space<D>,
        conditions: &[Dirichlet<'_, D>],
        options: &SolverOptions,
    ) -> Result<(Function<D>, SolveReport)> {
        let constraints = Constraints::new(space, conditions)?;
        let (mut matrix, mut load) = (self.matrix(space)?, self.vector(space)?);
        constraints.apply(&mut matrix, &mut load)?;
        Solver::new(&matrix, options)?.solve(&load)
    }
}
