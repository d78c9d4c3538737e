//! Multimesh finite elements.

pub use mmfem_macros::{form, subform};
pub use mmfem_runtime::*;

/// What most programs need: `use mmfem::prelude::*`.
pub mod prelude {
    pub use mmfem_macros::{form, subform};
    pub use mmfem_runtime::nalgebra::{Point, Point2, Point3, SMatrix, SVector, Vector2, Vector3};
    pub use mmfem_runtime::{
        BilinearForm, Coefficient, Constraints, CutRule, Dirichlet, Element, Error, Function, GmshFile,
        LinearForm, LinearProblem, Mesh, Method, MultiMesh, NewtonOptions, NonlinearProblem, Result,
        SolveReport, Solver, SolverOptions, Space,
    };
}
