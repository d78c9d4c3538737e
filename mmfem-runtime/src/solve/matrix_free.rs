//! Forms that give operators without matrices, and the solver for those.

use std::fmt;

use mmfem_linalg::{Method, SolveError, SolveReport, SolverOptions, TwoLevel, external};

use super::engine::located;
use super::fault::Fault;
use super::newton::NonlinearProblem;
use super::structure::{Coarsening, Nodes, part_of_each_dof};
use crate::assemble::{BilinearForm, Form, Operator, Vector, WithSources};
use crate::base::memory::zeroed_vec;
use crate::base::precompile::precompiled;
use crate::conditions::Constraints;
use crate::space::{Element, Function, Space, combination};
use crate::{Error, Result};

/// A form that states `matrix_free`.
pub trait MatrixFreeForm<const D: usize>: Form<D> + Sized {
    /// The bilinear form, with test and trial functions from `space`.
    fn operator<'a>(&'a self, space: &'a Space<D>) -> Result<Operator<'a, D>>
    where
        Self: BilinearForm<D>,
    {
        Operator::new(self, space, None)
    }

    /// The Jacobian at `u`.
    fn jacobian_operator<'a>(&'a self, u: &'a Function<D>) -> Result<Operator<'a, D>>
    where
        Self: NonlinearProblem<D>,
    {
        Operator::new(self, u.space(), Some(u))
    }
}

impl<F: MatrixFreeForm<D>, const D: usize> MatrixFreeForm<D> for WithSources<'_, F, D> {}

/// Multigrid for an [`Operator`] of one field of degree 2 or more, for any number of right-hand sides.
pub struct OperatorSolver<'a, const D: usize> {
    operator: Operator<'a, D>,
    /// The space of the coarse level.
    linear: Space<D>,
    multigrid: TwoLevel,
}

impl<'a, const D: usize> OperatorSolver<'a, D> {
    /// Does all the work that depends neither on the load nor on the values of the `constraints`.
    pub fn new(
        operator: Operator<'a, D>,
        constraints: &Constraints<D>,
        options: &SolverOptions,
    ) -> Result<Self> {
        let new = precompiled!(
            new as for<'b> fn(
                Operator<'b, D>,
                &Constraints<D>,
                &SolverOptions,
            ) -> Result<OperatorSolver<'b, D>>
        );
        new(operator, constraints, options)
    }

    /// The solution for a `load` that is not constrained. The `constraints` fix the solver's dofs, to any values.
    pub fn solve(
        &self,
        load: &Vector<D>,
        constraints: &Constraints<D>,
    ) -> Result<(Function<D>, SolveReport)> {
        let solve = precompiled!(
            solve
                as fn(
                    &OperatorSolver<'_, D>,
                    &Vector<D>,
                    &Constraints<D>,
                ) -> Result<(Function<D>, SolveReport)>
        );
        solve(self, load, constraints)
    }
}

fn new<'a, const D: usize>(
    operator: Operator<'a, D>,
    constraints: &Constraints<D>,
    options: &SolverOptions,
) -> Result<OperatorSolver<'a, D>> {
    let space = operator.space();
    let constraints = constraints.for_form(operator.is_glued());
    space.multimesh().team().require_alone("a solve without a matrix")?;
    constraints.space.check_matches("the constraints", space, "the operator")?;
    if external::settings(options)?.0 == Method::Direct {
        return Err(Error::invalid(
            "an operator has no matrix to factorise: use `Solver` for `Method::Direct`",
        ));
    }
    let field = match space.fields() {
        [field] if field.element.degree() > 1 => field,
        _ => {
            return Err(Error::invalid(
                "`OperatorSolver` needs one field of degree 2 or more: use `Solver`, or `Solver::of_operator`",
            ));
        }
    };
    let element = if field.components > 1 { Element::vector_lagrange(1) } else { Element::lagrange(1) };
    let linear = space.with_element(&field.name, element)?;
    let dofs = space.dofs();
    let nodes = Nodes { count: dofs.count() / field.components, list: dofs.new_nodes(&dofs.whole()) };
    let mut structure = Coarsening::new(space)?.structure(field, field.components, nodes);
    structure.parts = part_of_each_dof(&linear);

    operator.warn_if_uncoupled();
    let operator = operator.prepared()?;
    let pieces = operator.pieces(field, &linear)?;
    let multigrid = with_product(&operator, &linear, |product| {
        TwoLevel::new(product, pieces, constraints.dofs.clone(), structure, options)
    })?;
    Ok(OperatorSolver { operator, linear, multigrid })
}

fn solve<const D: usize>(
    solver: &OperatorSolver<'_, D>,
    load: &Vector<D>,
    constraints: &Constraints<D>,
) -> Result<(Function<D>, SolveReport)> {
    let OperatorSolver { operator, linear, multigrid } = solver;
    let space = operator.space();
    let constraints = constraints.for_form(operator.is_glued());
    constraints.space.check_matches("the constraints", space, "the operator")?;
    constraints.check_load(load)?;
    if constraints.dofs != multigrid.fixed() {
        return Err(Error::invalid("the solver was made for constraints on other dofs"));
    }
    let mut values = zeroed_vec(space.local_dof_count());
    let mut response = zeroed_vec(values.len());
    if constraints.values.iter().any(|&value| value != 0.0) {
        constraints.set_in(&mut values);
        operator.multiply_into(&values, &mut response)?;
    }
    let rest = combination(load.values(), -1.0, &response);
    drop(response);
    let report = with_product(operator, linear, |product| multigrid.solve(product, rest, &mut values))?;
    constraints.set_in(&mut values);
    Ok((Function::from_values(space, values)?, report))
}

/// Lends `work` the product.
fn with_product<T, const D: usize>(
    operator: &Operator<'_, D>,
    linear: &Space<D>,
    work: impl FnOnce(&(dyn Fn(&[f64], &mut [f64]) + Sync)) -> Result<T, SolveError>,
) -> Result<T> {
    let mut fault = Fault::default();
    let outcome = work(&fault.catching(|x, y| operator.multiply_into(x, y)));
    fault.or(outcome.map_err(|error| located(error, linear)))
}

impl<const D: usize> fmt::Debug for OperatorSolver<'_, D> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("OperatorSolver").field("operator", &self.operator).finish_non_exhaustive()
    }
}
