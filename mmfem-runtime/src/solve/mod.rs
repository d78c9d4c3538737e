//! Solves assembled systems, and linear and nonlinear problems as a whole.

mod checks;
mod linear;
mod newton;
mod shared;
mod structure;

pub use linear::{LinearProblem, Solver};
pub use mmfem_linalg::{Method, SolveError, SolveReport, SolverOptions};
pub use newton::{NewtonOptions, NewtonReport, NonlinearProblem};
