//! GMRES on a matrix of any space, with a preconditioner from elsewhere.

use mmfem_linalg::{Balanced, Fields, Limits, SolveError, SolveReport, SolverOptions, Unconverged, external};

use super::fields::{fields_of, nodes_by_field};
use crate::Result;
use crate::assemble::Matrix;

/// Sets its second argument to the image of its first.
pub(super) type Map<'a> = &'a mut dyn FnMut(&[f64], &mut [f64]);

pub(super) struct Iteration<const D: usize> {
    pub matrix: Matrix<D>,
    balanced: Balanced,
    /// Those that the options set.
    limits: Limits,
}

impl<const D: usize> Iteration<D> {
    pub(super) fn new(matrix: &Matrix<D>, options: &SolverOptions) -> Result<Self> {
        matrix.test_space().check_matches("the matrix's rows", matrix.trial_space(), "its columns")?;
        Self::with_fields(matrix, fields_of(matrix, &nodes_by_field(matrix.trial_space())), options)
    }

    pub(super) fn with_fields(matrix: &Matrix<D>, fields: Fields, options: &SolverOptions) -> Result<Self> {
        let (_, tolerance, iterations) = external::settings(options)?;
        Ok(Self {
            matrix: matrix.clone(),
            balanced: Balanced::new(matrix.csr(), fields),
            limits: Limits { tolerance, iterations, foresees_failure: false },
        })
    }

    pub(super) fn fields(&self) -> &Fields {
        self.balanced.fields()
    }

    /// Those of the options, unless a relative residual of `enough` will do.
    pub(super) fn limits(&self, enough: f64) -> Limits {
        Limits { tolerance: self.limits.tolerance.max(enough), ..self.limits }
    }

    pub(super) fn check_load(&self, load: &[f64]) -> Result<()> {
        self.matrix.test_space().multimesh().team().agree(external::check_load(load).map_err(Into::into))
    }

    /// Improves the guess in `values`, for a load that has been checked.
    pub(super) fn solve(
        &self,
        preconditioner: Map<'_>,
        load: &[f64],
        values: &mut [f64],
        limits: Limits,
    ) -> Result<SolveReport, Unconverged> {
        let multiply = &mut |x: &[f64], y: &mut [f64]| self.balanced.multiply(self.matrix.csr(), x, y);
        self.solve_with(multiply, preconditioner, load, values, limits)
    }

    /// The same with another `operator`, for which the matrix only sets the scales.
    pub(super) fn solve_with(
        &self,
        operator: Map<'_>,
        preconditioner: Map<'_>,
        load: &[f64],
        values: &mut [f64],
        limits: Limits,
    ) -> Result<SolveReport, Unconverged> {
        self.balanced.solve(self.matrix.csr(), operator, preconditioner, load, values, limits)
    }

    /// The error for a solve that ended so.
    pub(super) fn failure(&self, how: Unconverged, limits: Limits, remedy: &'static str) -> SolveError {
        let fields = &self.fields().fields;
        let field = (fields.len() > 1).then(|| fields[how.field].name.clone());
        external::unconverged(how, limits.tolerance, field, remedy)
    }
}
