//! Multimesh finite elements.

pub use mmfem_runtime::*;
