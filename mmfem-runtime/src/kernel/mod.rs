//! Where compiler and runtime meet: how a compiled form describes itself, and how its kernels are called.

mod batch;
mod lanes;
mod spec;

pub use batch::*;
pub use lanes::*;
pub use mmfem_element::{Element, JumpPart, Measure, TermKind};
pub use spec::*;
