//! Solves assembled systems, and linear and nonlinear problems as a whole.

mod blocks;
mod bordered;
mod carried;
mod checks;
mod choice;
mod descent;
mod eigen;
mod engine;
mod fault;
mod fields;
mod iteration;
mod linear;
mod matrix_free;
mod newton;
mod problem;
mod saddle;
mod sequence;
#[cfg(feature = "mpi")]
mod shared;
mod structure;
mod supplied;

pub use eigen::{EigenProblem, Eigenpair};
pub use linear::Solver;
pub use matrix_free::{MatrixFreeForm, OperatorSolver};
pub use mmfem_linalg::{Method, SolveReport, SolverOptions};
pub use newton::{NewtonOptions, NonlinearProblem};
pub use problem::LinearProblem;
pub use sequence::SolverSequence;
