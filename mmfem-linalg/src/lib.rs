//! Sparse linear solvers. They know no meshes.
//!
//! [`LinearSolver`] inspects a matrix, then either factorises it or builds a multigrid hierarchy for
//! a Krylov method. [`Balanced`] solves for several fields, with [`blocks`] or any other preconditioner.
//! Every result is bit-identical for any number of threads.
//!
//! This crate is an internal part of `mmfem`. Only what that re-exports is a stable interface.

mod accumulator;
pub mod blocks;
mod condition;
mod direct;
mod distribution;
pub mod eigen;
mod error;
pub mod external;
mod fields;
mod inspect;
mod inverse;
mod krylov;
pub mod memory;
mod multigrid;
mod operator;
mod options;
mod patched;
mod solver;
mod sparse;
mod structure;
#[cfg(test)]
mod tests;
pub mod threads;
mod vector;
pub mod vectorised;

pub use condition::condition_number;
pub use distribution::{Alone, Distribution, both};
pub use error::SolveError;
pub use fields::{Constraint, Field, Fields};
pub use inverse::{Inverse, LinearMap};
pub use krylov::{Balanced, Limits, Unconverged};
pub use multigrid::{Pieces, TwoLevel};
pub use options::{Method, SolveReport, SolverOptions};
pub use patched::{Descent, Patched};
pub use solver::{LinearSolver, prefers_multigrid};
pub use sparse::Rows;
pub use structure::Structure;

/// A matrix in compressed rows with sorted columns. It may hold explicit zeros.
pub type Csr = sprs::CsMatI<f64, u32, usize>;
