//! The runtime of mmfem. It knows no equation.

mod error;
mod geometry;
mod index;
mod io;
mod kernel;
mod mesh;
mod precompile;

pub use error::{Error, Result};
pub use index::{CellId, DofId, PartId};
pub use io::{GmshError, GmshErrorKind, GmshFile};
pub use mesh::{Group, Marker, Mesh, MeshError};
pub use {nalgebra, sprs};

/// What generated code needs. Not part of the stable interface.
#[doc(hidden)]
pub mod __private {
    pub use crate::kernel::*;
}
