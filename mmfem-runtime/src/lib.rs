//! The runtime of mmfem. It knows no equation.

mod kernel;

/// What generated code needs. Not part of the stable interface.
#[doc(hidden)]
pub mod __private {
    pub use crate::kernel::*;
}
