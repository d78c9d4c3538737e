//! Plumbing that knows nothing of finite elements: indices, errors, threads and processes.

pub(crate) mod error;
pub(crate) mod group;
pub(crate) mod index;
pub(crate) mod lazy;
pub(crate) mod parallel;
pub(crate) mod precompile;
pub(crate) mod renumber;
pub(crate) mod team;
pub(crate) mod warning;

pub(crate) use mmfem_linalg::{memory, vectorised};
