//! Dirichlet conditions: the dofs that they fix, and how those are eliminated from a sparse matrix.

mod constraints;
mod dirichlet;
mod elimination;

pub use constraints::Constraints;
pub use dirichlet::Dirichlet;
pub(crate) use elimination::{Elimination, Entry, Lifting};
