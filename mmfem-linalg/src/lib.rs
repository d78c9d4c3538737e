//! Sparse linear solvers. They know no meshes.
//!
//! [`LinearSolver`] inspects a matrix, then either factorises it or builds a multigrid hierarchy for
//! a Krylov method. Every result is bit-identical for any number of threads.
//!
//! This crate is an internal part of `mmfem`. Only what that re-exports is a stable interface.

mod accumulator;
mod condition;
mod direct;
mod error;
pub mod external;
mod inspect;
mod krylov;
pub mod memory;
mod multigrid;
mod operator;
mod options;
mod solver;
mod sparse;
mod structure;
#[cfg(test)]
mod tests;
pub mod threads;
mod vector;

pub use condition::condition_number;
pub use error::SolveError;
pub use options::{Method, SolveReport, SolverOptions};
pub use solver::{LinearSolver, prefers_multigrid};
pub use structure::Structure;

/// A matrix in compressed rows with sorted columns. It may hold explicit zeros.
pub type Csr = sprs::CsMatI<f64, u32, usize>;
