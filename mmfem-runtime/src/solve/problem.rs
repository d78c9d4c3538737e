//! Linear problems as a whole.

use mmfem_linalg::{SolveReport, SolverOptions};

use super::checks::warn_of_indefinite;
use super::linear::Solver;
use crate::Result;
use crate::assemble::{BilinearForm, LinearForm, WithSources};
use crate::conditions::{Constraints, Dirichlet};
use crate::space::{Function, Space};

/// A form that defines both `bilinear` and `linear`.
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not a linear problem",
    label = "the form must define both `bilinear` and `linear`, and have the `cell` of this dimension"
)]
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

#[diagnostic::do_not_recommend]
impl<F: LinearProblem<D>, const D: usize> LinearProblem<D> for WithSources<'_, F, D> {}
