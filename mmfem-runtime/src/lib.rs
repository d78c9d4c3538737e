//! The runtime of mmfem. It knows no equation.
//!
//! Depend on `mmfem`, which re-exports all of this.

mod assemble;
mod cut;
mod error;
mod geometry;
mod index;
mod io;
mod kernel;
mod lazy;
mod mesh;
#[cfg(feature = "mpi")]
pub mod mpi;
mod parallel;
mod precompile;
mod solve;
mod space;
mod team;
mod vectorised;
mod warning;

use mmfem_linalg::memory;

pub use assemble::{BilinearForm, Constraints, Dirichlet, Form, LinearForm, Matrix, Vector};
pub use cut::{CellStatus, CutRule, MultiMesh};
pub use error::{Error, Result};
pub use index::{CellId, DofId, PartId};
pub use io::{GmshError, GmshErrorKind, GmshFile, Picture, PictureOptions, TimeSeries, write_vtk};
pub use mesh::{Group, Marker, Mesh, MeshError};
pub use solve::{
    LinearProblem, Method, NewtonOptions, NewtonReport, NonlinearProblem, SolveError, SolveReport, Solver,
    SolverOptions,
};
pub use space::{Coefficient, Element, Function, PerCell, PerPart, Space, Value};
pub use warning::{Warning, set_warning_handler};
pub use {nalgebra, sprs};

/// What generated code needs. Not part of the stable interface.
#[doc(hidden)]
pub mod __private {
    pub use crate::assemble::{Inputs, functional, with_scalar_kernels};
    pub use crate::kernel::*;
    pub use crate::space::components;
}
