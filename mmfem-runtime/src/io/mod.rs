//! Reading meshes, and writing results.

mod gmsh;

pub use gmsh::{GmshError, GmshErrorKind, GmshFile};
