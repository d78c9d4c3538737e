//! Solves the problems of a loop over time or load, each with what the one before has left.

use std::fmt;

use mmfem_linalg::{SolveReport, SolverOptions};

use super::carried::Inheritance;
use super::linear::Solver;
use super::newton::{self, NewtonOptions, NonlinearProblem};
use super::problem::LinearProblem;
use crate::assemble::Vector;
use crate::conditions::{Constraints, Dirichlet};
use crate::space::Function;
use crate::{Error, NewtonReport, Result};

/// Solves one problem after another, as the steps of a transient one. It keeps the matrix's pattern while the space
/// stays the same, and carries the solver along as [`Solver::carried_to`] does.
#[derive(Default)]
pub struct SolverSequence<const D: usize> {
    inheritance: Inheritance<D>,
    /// Of the last linear problem.
    reactions: Option<Vector<D>>,
}

impl<const D: usize> SolverSequence<D> {
    /// One that has solved nothing yet.
    pub fn new() -> Self {
        Self::default()
    }

    /// Like [`LinearProblem::solve_with`], on the space of `guess`, from which an iteration starts.
    pub fn solve(
        &mut self,
        form: &impl LinearProblem<D>,
        guess: &Function<D>,
        conditions: &[Dirichlet<'_, D>],
        options: &SolverOptions,
    ) -> Result<(Function<D>, SolveReport)> {
        self.reactions = None;
        let space = guess.space();
        let constraints = Constraints::new(space, conditions)?;
        let mut matrix = match self.inheritance.matrix_on(space) {
            Some(mut matrix) => form.reassemble(&mut matrix).map(|()| matrix)?,
            None => form.matrix(space)?,
        };
        let mut load = form.vector(space)?;
        constraints.apply(&mut matrix, &mut load)?;
        let solver = Solver::after(self.inheritance.legacy.take(), matrix.clone(), options)?;
        let (solution, report) = solver.solve_from(&load, guess)?;
        self.reactions = Some(matrix.reactions(&load, &solution)?);
        self.inheritance = Inheritance { matrix: Some(matrix), legacy: solver.legacy() };
        Ok((solution, report))
    }

    /// Like [`NonlinearProblem::solve_with`].
    pub fn solve_nonlinear(
        &mut self,
        form: &impl NonlinearProblem<D>,
        initial: &Function<D>,
        conditions: &[Dirichlet<'_, D>],
        options: &NewtonOptions,
    ) -> Result<(Function<D>, NewtonReport)> {
        self.reactions = None;
        let solved = newton::solve(form, initial, conditions, options, &mut self.inheritance)?;
        Ok((solved.u, solved.report))
    }

    /// The [reactions](crate::Matrix::reactions) of the linear problem that was solved last. Those of a nonlinear
    /// one are its residual.
    pub fn reactions(&self) -> Result<&Vector<D>> {
        self.reactions.as_ref().ok_or_else(|| {
            Error::invalid(
                "there are reactions only after `solve`: for a nonlinear form, take its `residual`",
            )
        })
    }
}

impl<const D: usize> fmt::Debug for SolverSequence<D> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("SolverSequence").field("matrix", &self.inheritance.matrix).finish_non_exhaustive()
    }
}
