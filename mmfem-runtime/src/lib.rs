//! The runtime of mmfem. It knows no equation.
//!
//! Depend on `mmfem`, which re-exports all of this.

mod assemble;
mod base;
mod conditions;
mod cut;
mod geometry;
mod glue;
mod io;
mod kernel;
mod mesh;
#[cfg(feature = "mpi")]
pub mod mpi;
mod solve;
mod space;

pub use assemble::{
    BilinearForm, Form, LinearForm, Matrix, Operator, PointSource, SystemSequence, Vector, WithSources,
};
pub use base::error::{
    CheckpointFault, Error, GmshError, GmshErrorKind, MeshError, NewtonReport, Result, SolveError,
};
pub use base::group::Group;
pub use base::index::{CellId, DofId, PartId};
pub use base::warning::{Warning, set_warning_handler};
pub use conditions::{Constraints, Dirichlet};
pub use cut::{CellStatus, CutRule, MultiMesh};
pub use geometry::Coordinates;
pub use io::{Checkpoint, GmshFile, Picture, PictureOptions, TimeSeries, write_vtk};
pub use mesh::{Marker, Mesh};
pub use solve::{
    EigenProblem, Eigenpair, LinearProblem, MatrixFreeForm, Method, NewtonOptions, NonlinearProblem,
    OperatorSolver, SolveReport, Solver, SolverOptions, SolverSequence,
};
pub use space::{Coefficient, Element, Function, History, PerCell, PerPart, Space, TimeStep, Value};
pub use {nalgebra, sprs};

/// What generated code needs. Not part of the stable interface.
#[doc(hidden)]
pub mod __private {
    pub use crate::assemble::{Inputs, expression, functional, with_scalar_kernels};
    pub use crate::kernel::*;
    pub use crate::space::components;
    pub use bytemuck;
}
