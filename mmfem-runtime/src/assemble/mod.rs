//! Runs a form's kernels over a multimesh and sums the results into matrices, vectors and numbers.

mod binding;
mod constraints;
mod corners;
mod dirichlet;
mod elimination;
mod form;
mod functional;
mod gather;
mod integrate;
mod layout;
mod marked;
mod matrix;
mod nonlinear;
mod norms;
mod pattern;
mod rounding;
mod scatter;
mod vector;

pub use binding::with_scalar_kernels;
pub use constraints::Constraints;
pub use dirichlet::Dirichlet;
pub use form::{BilinearForm, Form, Inputs, LinearForm};
pub use functional::functional;
pub use matrix::Matrix;
pub(crate) use nonlinear::{jacobian, residual};
pub(crate) use rounding::rounding_of_residual;
pub use vector::Vector;
