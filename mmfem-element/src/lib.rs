//! All that mmfem's compiler and runtime must agree on: shapes, elements, bases, measures and quadrature rules.
//!
//! The reference simplex of dimension d has vertex 0 at the origin and vertex k at the k-th unit
//! vector. This crate is an internal part of `mmfem` and has no stable interface of its own.

mod element;
mod glue;
mod jacobi;
mod lagrange;
mod measure;
mod names;
mod quadrature;
mod saddle;
mod shape;

pub use element::{Element, ElementType, Family, Mapping};
pub use glue::{JumpPart, TRACE_CONSTANT, TermKind};
pub use lagrange::{DERIVATIVE_ORDERS, Factors, Lagrange, MAX_DEGREE, MAX_NODES, Node};
pub use measure::{Marks, Measure, MeasureFacts, Measures, PerMeasure, Sides};
pub use quadrature::{MAX_RULE_DEGREE, Rule};
pub use saddle::{FieldPair, SaddleTerm};
pub use shape::{Entity, Shape};

/// A point of a reference simplex. Coordinates past its dimension are zero.
pub type ReferencePoint = [f64; 3];
