//! Derives from the volume terms in `glued` the terms that couple parts.
//! `docs/gluing.md` has the method.
//!
//! All are built from the volume terms' Jacobian, whose coefficients count as fixed. So a nonlinear
//! form gets its matrix without a further derivative, and a symmetric one stays symmetric.

mod arithmetic;
mod cell_values;
mod coefficients;
mod couplings;
mod derived;
mod facet;
mod jumps;
mod motion;
mod nitsche;
mod notation;
mod outside;
mod pass;
mod penalty;
mod states;
mod stored;
mod transport;
mod volume;

pub(crate) use derived::{Derived, Glue, MeanCoefficient};
pub(crate) use pass::glue;
