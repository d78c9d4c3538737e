//! Solves assembled systems, and linear and nonlinear problems as a whole.

mod blocks;
mod carried;
mod checks;
mod choice;
mod descent;
mod engine;
mod fields;
mod iteration;
mod linear;
mod newton;
mod problem;
mod saddle;
mod sequence;
#[cfg(feature = "mpi")]
mod shared;
mod structure;
mod supplied;

pub use linear::Solver;
pub use mmfem_linalg::{Method, SolveReport, SolverOptions};
pub use newton::{NewtonOptions, NonlinearProblem};
pub use problem::LinearProblem;
pub use sequence::SolverSequence;
