//! Derives from the volume terms in `glued` the terms that couple parts and steady cut cells.
//! `docs/gluing.md` has the method.
//!
//! All are built from the volume terms' Jacobian, whose coefficients count as fixed. So a nonlinear
//! form gets its matrix without a further derivative, and a symmetric one stays symmetric.

mod cell_values;
mod derived;
mod facets;
mod jumps;
mod motion;
mod notation;
mod outside;
mod pass;
mod scales;
mod ties;
mod volume;

pub(crate) use derived::{Derived, Glue};
pub(crate) use pass::glue;
