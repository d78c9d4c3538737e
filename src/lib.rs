//! Multimesh finite elements: weak forms, compiled to specialised kernels and solved on stacks of
//! meshes that overlap freely.
//!
//! | To | Use |
//! |---|---|
//! | write a weak form | [`form!`], [`subform!`] |
//! | make or read the parts | [`Mesh`], [`GmshFile`], [`Marker`] |
//! | stack and cut them | [`MultiMesh`] |
//! | choose elements | [`Space`], [`Function`], [`Coefficient`] |
//! | solve | [`LinearProblem`], [`NonlinearProblem`], [`Dirichlet`], [`PointSource`] |
//! | find eigenvalues | [`EigenProblem`] |
//! | take the steps one by one | [`BilinearForm`], [`LinearForm`], [`Constraints`], [`Solver`] |
//! | do without a matrix | [`MatrixFreeForm`], [`Operator`], [`OperatorSolver`] |
//! | step in time, with parts that move | [`History`], [`SolverSequence`], [`SystemSequence`] |
//! | save a run, and resume it | [`Checkpoint`] |
//! | silence or capture warnings | [`set_warning_handler`], [`Warning`] |
//! | look at the result | [`Function::write_vtk`], [`Function::write_png`], [`TimeSeries`] |
//!
//! The README has a complete program. The manual is in the package's `docs` folder, with `recipes.md` for the usual tasks.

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
    pub use mmfem_runtime::{EigenProblem as _, MatrixFreeForm as _};
}

/// Makes the Rust snippets of the manual into tests.
#[cfg(doctest)]
mod manual {
    macro_rules! pages {
        ($($name:ident: $path:literal),*) => {$(
            #[doc = include_str!($path)]
            struct $name;
        )*};
    }

    pages!(
        Readme: "../README.md",
        Tutorial: "../docs/tutorial.md",
        Recipes: "../docs/recipes.md",
        Language: "../docs/language.md",
        Gluing: "../docs/gluing.md",
        Meshes: "../docs/meshes.md",
        Geometry: "../docs/geometry.md",
        Shapes: "../docs/shapes.md",
        Spaces: "../docs/spaces.md",
        Solvers: "../docs/solvers.md",
        WithoutMatrix: "../docs/matrix-free.md",
        Eigenvalues: "../docs/eigenvalues.md",
        Time: "../docs/time.md",
        Restart: "../docs/restart.md",
        Output: "../docs/output.md"
    );

    #[cfg(feature = "mpi")]
    pages!(Mpi: "../docs/mpi.md");
}
