//! Runs a form's kernels over a multimesh and sums the results into matrices, vectors and numbers.

mod band;
mod binding;
mod constraints;
mod curved;
mod dirichlet;
mod elimination;
mod form;
mod functional;
mod gather;
mod glue;
mod integrate;
mod matrix;
mod nonlinear;
mod norms;
mod pattern;
mod rounding;
mod saddle;
mod scatter;
mod schedule;
mod sink;
mod term;
mod vector;

pub use binding::with_scalar_kernels;
pub use constraints::Constraints;
pub use dirichlet::Dirichlet;
pub use form::{Form, Inputs};
pub use functional::functional;
pub use matrix::{BilinearForm, Matrix};
pub(crate) use nonlinear::{jacobian, residual};
pub(crate) use rounding::rounding_of_residual;
pub(crate) use saddle::SaddleTerms;
pub use vector::{LinearForm, Vector};
