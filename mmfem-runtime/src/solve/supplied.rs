//! Solves with an operator or a preconditioner that the user supplies.

use mmfem_linalg::{SolveReport, SolverOptions};

use super::choice::engine_for;
use super::engine::Engine;
use super::fault::Fault;
use super::iteration::Iteration;
use crate::assemble::{Matrix, Vector};
use crate::space::Function;
use crate::{Error, Result};

/// The relative residual to which an approximation is solved, if its engine cannot lend its preconditioner.
const ROUGHLY: f64 = 1e-2;
const REMEDY: &str =
    "Allow more iterations, or supply a preconditioner that is nearer to the operator's inverse";

pub(super) type Product<'a, const D: usize> =
    Box<dyn Fn(&Function<D>) -> Result<Vector<D>> + Send + Sync + 'a>;
pub(super) type Correction<'a, const D: usize> =
    Box<dyn Fn(&Vector<D>) -> Result<Function<D>> + Send + Sync + 'a>;

type BoxedMap<'a> = Box<dyn FnMut(&[f64], &mut [f64]) + 'a>;

/// What preconditions.
pub(super) enum Approximation<'a, const D: usize> {
    Matrix(Matrix<D>),
    Closure(Correction<'a, D>),
}

enum Prepared<'a, const D: usize> {
    Engine(Box<dyn Engine>),
    Closure(Correction<'a, D>),
}

pub(super) struct SuppliedEngine<'a, const D: usize> {
    iteration: Iteration<D>,
    /// In the place of the iteration's matrix.
    product: Option<Product<'a, D>>,
    preconditioner: Prepared<'a, D>,
}

impl<'a, const D: usize> SuppliedEngine<'a, D> {
    pub(super) fn new(
        matrix: &Matrix<D>,
        product: Option<Product<'a, D>>,
        approximation: Approximation<'a, D>,
        options: &SolverOptions,
    ) -> Result<Self> {
        let iteration = Iteration::new(matrix, options)?;
        let space = matrix.trial_space();
        space.check_finite("the matrix", matrix.multiply(&Function::zero(space))?.values())?;
        let preconditioner = match approximation {
            Approximation::Closure(closure) => Prepared::Closure(closure),
            Approximation::Matrix(approximation) => {
                approximation.test_space().check_matches("the approximation's rows", space, "the matrix")?;
                approximation.trial_space().check_matches(
                    "the approximation's columns",
                    space,
                    "the matrix",
                )?;
                if space.multimesh().team().any(approximation.fixed_dofs() != matrix.fixed_dofs()) {
                    return Err(Error::invalid(
                        "the approximation is not constrained as the matrix is: use `Constraints::apply_to_matrix`",
                    ));
                }
                Prepared::Engine(engine_for(&approximation, options)?)
            }
        };
        Ok(Self { iteration, product, preconditioner })
    }

    /// The entries of a `load` that is constrained against the matrix, for the operator that is solved.
    pub(super) fn entries_of(&self, load: &Vector<D>) -> Result<Vec<f64>> {
        match &self.product {
            Some(product) => load.lifted_by(|values| self.multiply(product, values)),
            None => Ok(load.values().to_vec()),
        }
    }

    fn multiply(&self, product: &Product<'_, D>, values: Vec<f64>) -> Result<Vector<D>> {
        let space = self.iteration.matrix.trial_space();
        let image = space.multimesh().team().agree(product(&Function::from_values(space, values)?))?;
        image.space().check_matches("the operator's result", space, "the approximation")?;
        space.check_finite("the operator's result", image.values())?;
        Ok(image)
    }

    /// The product on the free dofs. The iteration does not look at the others.
    fn multiply_free(&self, product: &Product<'_, D>, x: &[f64], y: &mut [f64]) -> Result<()> {
        let fixed = self.iteration.matrix.fixed_dofs();
        let mut values = x.to_vec();
        fixed.iter().for_each(|&dof| values[dof] = 0.0);
        y.copy_from_slice(self.multiply(product, values)?.values());
        fixed.iter().for_each(|&dof| y[dof] = 0.0);
        Ok(())
    }

    fn correct(&self, residual: &[f64], correction: &mut [f64]) -> Result<()> {
        let space = self.iteration.matrix.trial_space();
        match &self.preconditioner {
            Prepared::Engine(engine) => {
                correction.fill(0.0);
                engine.solve(residual, correction, ROUGHLY)?;
            }
            Prepared::Closure(closure) => {
                let found = space
                    .multimesh()
                    .team()
                    .agree(closure(&Vector::from_values(space, residual.to_vec())?))?;
                found.space().check_matches("the preconditioner's result", space, "the matrix")?;
                correction.copy_from_slice(found.values());
            }
        }
        Ok(())
    }
}

impl<const D: usize> Engine for SuppliedEngine<'_, D> {
    fn solve(&self, load: &[f64], values: &mut [f64], enough: f64) -> Result<SolveReport> {
        self.iteration.check_load(load)?;
        let limits = self.iteration.limits(enough);
        let mut fault = Fault::default();
        let lent = match &self.preconditioner {
            Prepared::Engine(engine) => engine.preconditioner(),
            Prepared::Closure(_) => None,
        };
        let mut correct: BoxedMap<'_> = match &lent {
            Some(lent) => lent.inverse.map(),
            None => Box::new(fault.catching(|residual, correction| self.correct(residual, correction))),
        };
        let outcome = match &self.product {
            Some(product) => {
                let mut multiply = fault.catching(|x, y| self.multiply_free(product, x, y));
                self.iteration.solve_with(&mut multiply, &mut *correct, load, values, limits)
            }
            None => self.iteration.solve(&mut *correct, load, values, limits),
        };
        drop(correct);
        fault.or(outcome.map_err(|how| self.iteration.failure(how, limits, REMEDY).into()))
    }
}
