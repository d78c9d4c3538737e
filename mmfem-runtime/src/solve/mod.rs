//! Solves assembled systems, and linear and nonlinear problems as a whole.

mod checks;
mod engine;
mod linear;
mod newton;
#[cfg(feature = "mpi")]
mod shared;
mod structure;

pub use linear::{LinearProblem, Solver};
pub use mmfem_linalg::{Method, SolveReport, SolverOptions};
pub use newton::{NewtonOptions, NonlinearProblem};
