//! The traits that `form!` implements.

use super::{Matrix, Vector};
use crate::kernel::FormSpec;
use crate::space::{Coefficient, Function, Space};
use crate::{Marker, Result};

/// The run-time values of a form's declarations, in the order of its [`FormSpec`].
pub struct Inputs<'a, const D: usize> {
    /// The components of each constant.
    pub constants: Vec<Vec<f64>>,
    /// The givens of a plain shape.
    pub givens: Vec<&'a dyn Coefficient<D>>,
    /// The givens with an element.
    pub functions: Vec<&'a Function<D>>,
    /// The markers.
    pub markers: Vec<Marker>,
}

/// A compiled form, with values for its coefficients.
///
/// Only `form!` may implement this trait and those built on it: their hidden items change freely.
pub trait Form<const D: usize> {
    #[doc(hidden)]
    fn spec(&self) -> &'static FormSpec;

    #[doc(hidden)]
    fn inputs(&self) -> Inputs<'_, D>;
}

/// A form that defines `bilinear`.
pub trait BilinearForm<const D: usize>: Form<D> + Sized {
    /// The matrix, with test and trial functions from `space`.
    fn matrix(&self, space: &Space<D>) -> Result<Matrix<D>> {
        self.matrix_between(space, space)
    }

    /// The matrix with a row for each dof of `test` and a column for each of `trial`.
    fn matrix_between(&self, test: &Space<D>, trial: &Space<D>) -> Result<Matrix<D>> {
        Matrix::assemble(self, test, trial, None)
    }

    /// Overwrites `matrix` with this form's, reusing its spaces and sparsity pattern.
    /// After an error its values mean nothing, until it is reassembled again.
    fn reassemble(&self, matrix: &mut Matrix<D>) -> Result<()> {
        matrix.refill(self, None)
    }
}

/// A form that defines `linear`.
pub trait LinearForm<const D: usize>: Form<D> + Sized {
    /// The load vector, with test functions from `space`.
    fn vector(&self, space: &Space<D>) -> Result<Vector<D>> {
        Vector::assemble(self, space, None)
    }
}
