//! Reference simplices, Lagrange bases and quadrature rules, shared by mmfem's compiler and runtime.
//!
//! The reference simplex of dimension d has vertex 0 at the origin and vertex k at the k-th unit
//! vector. This crate is an internal part of `mmfem` and has no stable interface of its own.

mod jacobi;
mod lagrange;
mod quadrature;

pub use lagrange::{Factors, Lagrange, MAX_DEGREE, MAX_NODES, Node};
pub use quadrature::{MAX_RULE_DEGREE, Rule};

/// A point of a reference simplex. Coordinates past its dimension are zero.
pub type ReferencePoint = [f64; 3];
