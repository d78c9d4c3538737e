//! Newton's method, independent of the units of each field and of each equation.

mod convergence;
mod fields;
mod line;
mod options;
mod problem;
mod step;
mod strategy;

pub use options::NewtonOptions;
use strategy::{Solved, newton};

use crate::assemble::{Form, Matrix, PointSource, Vector, WithSources};
use crate::base::precompile::precompiled;
use crate::conditions::{Constraints, Dirichlet};
use crate::solve::carried::Inheritance;
use crate::solve::checks::warn_of_indefinite;
use crate::space::Function;
use crate::{NewtonReport, Result};

/// A form that defines `residual` or `energy`.
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not a nonlinear problem",
    label = "the form must define `residual` or `energy`, and have the `cell` of this dimension"
)]
pub trait NonlinearProblem<const D: usize>: Form<D> + Sized {
    /// The residual at `u`, tested with `u`'s space.
    fn residual(&self, u: &Function<D>) -> Result<Vector<D>> {
        crate::assemble::residual(self, u)
    }

    /// The derivative of the residual at `u`.
    fn jacobian(&self, u: &Function<D>) -> Result<Matrix<D>> {
        crate::assemble::jacobian(self, u, None)
    }

    /// Solves by Newton's method from `initial`, which need not meet the conditions.
    fn solve(&self, initial: &Function<D>, conditions: &[Dirichlet<'_, D>]) -> Result<Function<D>> {
        let solved =
            solve(self, initial, conditions, &NewtonOptions::default(), &mut Inheritance::default())?;
        if solved.is_indefinite {
            warn_of_indefinite(self.spec().name, initial.space());
        }
        Ok(solved.u)
    }

    /// Like [`solve`](Self::solve), with chosen options and the history.
    fn solve_with(
        &self,
        initial: &Function<D>,
        conditions: &[Dirichlet<'_, D>],
        options: &NewtonOptions,
    ) -> Result<(Function<D>, NewtonReport)> {
        solve(self, initial, conditions, options, &mut Inheritance::default())
            .map(|solved| (solved.u, solved.report))
    }

    /// This form with `sources` taken from its residual, as a load is.
    fn with_sources(&self, sources: impl IntoIterator<Item = PointSource<D>>) -> WithSources<'_, Self, D> {
        WithSources { form: self, sources: sources.into_iter().collect() }
    }
}

#[diagnostic::do_not_recommend]
impl<F: NonlinearProblem<D>, const D: usize> NonlinearProblem<D> for WithSources<'_, F, D> {}

pub(super) fn solve<const D: usize>(
    form: &dyn Form<D>,
    initial: &Function<D>,
    conditions: &[Dirichlet<'_, D>],
    options: &NewtonOptions,
    inheritance: &mut Inheritance<D>,
) -> Result<Solved<D>> {
    let newton = precompiled!(
        newton
            as fn(
                &dyn Form<D>,
                &Function<D>,
                &Constraints<D>,
                &NewtonOptions,
                &mut Inheritance<D>,
            ) -> Result<Solved<D>>
    );
    let constraints = Constraints::new(initial.space(), conditions)?;
    newton(form, initial, constraints.for_form(form.spec().is_glued()), options, inheritance)
}
