//! The one error type of the library, and what its variants hold.

mod checkpoint;
mod gmsh;
mod mesh;
mod newton;

use std::ops::RangeInclusive;
use std::path::PathBuf;

pub use checkpoint::CheckpointFault;
pub(crate) use gmsh::Place;
pub use gmsh::{GmshError, GmshErrorKind};
pub use mesh::MeshError;
pub use mmfem_linalg::SolveError;
pub use newton::NewtonReport;

use super::group::Group;
use super::index::{CellId, PartCell, PartId};

/// The result of a fallible call.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Why a call failed. The message names the cause, the place and, where there is one, the remedy.
#[derive(thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each variant's message explains its fields")]
pub enum Error {
    #[error(transparent)]
    Mesh(#[from] MeshError),
    #[error(transparent)]
    Gmsh(#[from] GmshError),
    #[error("cannot read {}: {fault}", path.display())]
    #[non_exhaustive]
    Checkpoint { path: PathBuf, fault: CheckpointFault },
    #[error("the checkpoint has no {kind} \"{name}\"; it has: {}", list(known))]
    #[non_exhaustive]
    NotInCheckpoint { kind: &'static str, name: String, known: Vec<String> },
    #[error("cannot {action} {}: {cause}", path.display())]
    #[non_exhaustive]
    Io { action: &'static str, path: PathBuf, cause: std::io::Error },
    /// From `?` on the caller's own input or output.
    #[error(transparent)]
    CallersIo(#[from] std::io::Error),
    #[error("no group of {kind}s is marked {marker}; the known ones are: {}", list(known))]
    #[non_exhaustive]
    UnknownMarker { kind: &'static str, marker: Group, known: Vec<Group> },
    #[error(
        "cell {cell} of part {part}, near {near:?}, has no value: give one to a group that it is in, or mark it with \
         `with_cells_where`. Its groups are: {}",
        list(groups)
    )]
    #[non_exhaustive]
    CellLeftOut { part: PartId, cell: CellId, near: Vec<f64>, groups: Vec<Group> },
    #[error("a multimesh needs at least one part")]
    NoParts,
    #[error("there is no part {part}: the multimesh has {count}, counted from zero")]
    #[non_exhaustive]
    NoSuchPart { part: PartId, count: usize },
    #[error("there is no cell {cell} in part {part}: it has {count}, counted from zero")]
    #[non_exhaustive]
    NoSuchCell { part: PartId, cell: CellId, count: usize },
    #[error(
        "inclusion–exclusion ran out of its budget ({per_cell} simplices for a cell, {in_all} in all) at cell \
         {cell} of part {part}; its cost is exponential in the depth of the stack, so use the default rule, `clip`"
    )]
    #[non_exhaustive]
    CutBudget { part: PartId, cell: CellId, per_cell: usize, in_all: usize },
    #[error("there are {count} {what} or more, and the limit is {limit}")]
    #[non_exhaustive]
    TooLarge { what: &'static str, count: usize, limit: usize },
    #[error("the {what} degree must be from {} to {}, not {degree}", supported.start(), supported.end())]
    #[non_exhaustive]
    UnsupportedDegree { what: &'static str, degree: usize, supported: RangeInclusive<usize> },
    #[error("the sides {first} and {second} cannot be made periodic: {reason}")]
    #[non_exhaustive]
    NotPeriodic { first: String, second: String, reason: String },
    #[error("the space has no field \"{name}\"; its fields are: {}", list(known))]
    #[non_exhaustive]
    UnknownField { name: String, known: Vec<String> },
    #[error("wrong number of {what}: found {found}, expected {expected}")]
    #[non_exhaustive]
    WrongCount { what: String, found: usize, expected: usize },
    #[error(
        "{what}: on another multimesh than the rest; make it anew, or carry a function over with `transferred_to`"
    )]
    #[non_exhaustive]
    WrongMultiMesh { what: String },
    #[error("the space of {what} has other elements or periodic sides than that of {other}")]
    #[non_exhaustive]
    WrongSpace { what: &'static str, other: &'static str },
    #[error("`{form}` is not compiled for {found}; it is for: {}", compiled.join("; "))]
    #[non_exhaustive]
    NotCompiled { form: &'static str, found: String, compiled: Vec<String> },
    #[error(
        "`{form}` has second derivatives, and is not compiled for curved cells: write `cell: {cell};` in it, which \
         serves straight cells too"
    )]
    #[non_exhaustive]
    NotCurved { form: &'static str, cell: &'static str },
    #[error("{what} is differentiated, but it is a closure; interpolate it into a `Function` first")]
    #[non_exhaustive]
    NotDifferentiable { what: String },
    #[error("{what} is not finite {place}")]
    #[non_exhaustive]
    NotFinite { what: String, place: String },
    #[error("the point {point:?} lies outside the domain or in a hole")]
    #[non_exhaustive]
    OutsideDomain { point: Vec<f64> },
    #[error(
        "{condition} selects no node; a facet that is covered or lies on an interface takes no condition"
    )]
    #[non_exhaustive]
    EmptyCondition { condition: String },
    #[error(
        "the matrix is singular: the equations do not determine the field \"{field}\" at {position:?} in part {part}. \
         Likely causes: no Dirichlet condition (a pure Neumann problem, a free rigid motion), a pressure that is \
         not fixed anywhere, a part that no interface term ties to the rest, or cut cells with no overlap term"
    )]
    #[non_exhaustive]
    Singular { field: String, part: PartId, position: Vec<f64> },
    #[error(transparent)]
    Solve(#[from] SolveError),
    #[error(
        "Newton's method failed after {} steps because {reason}; the residuals were {}. Try a better first guess, \
         or raise the load in steps",
        report.iterations(),
        list(&report.residuals().iter().map(|norm| format!("{norm:.2e}")).collect::<Vec<_>>())
    )]
    #[non_exhaustive]
    NewtonFailed { reason: String, report: NewtonReport },
    #[error("{message} (on rank {rank})")]
    #[non_exhaustive]
    OnRank { rank: usize, message: String },
    #[error("{reason}")]
    #[non_exhaustive]
    InvalidArgument { reason: String },
}

impl Error {
    pub(crate) fn invalid(reason: impl Into<String>) -> Self {
        Self::InvalidArgument { reason: reason.into() }
    }

    pub(crate) fn not_finite(what: &str, at: PartCell, position: &[f64]) -> Self {
        let place = format!("at {position:?}, in cell {} of part {}", at.cell, at.part);
        Self::NotFinite { what: what.to_owned(), place }
    }

    pub(crate) fn check_count(what: impl FnOnce() -> String, found: usize, expected: usize) -> Result<()> {
        if found == expected { Ok(()) } else { Err(Self::WrongCount { what: what(), found, expected }) }
    }
}

/// Shows the message, since that is what `main` prints when it returns an error.
impl std::fmt::Debug for Error {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        std::fmt::Display::fmt(self, f)
    }
}

fn list(items: &[impl ToString]) -> String {
    if items.is_empty() {
        "none".to_owned()
    } else {
        items.iter().map(ToString::to_string).collect::<Vec<_>>().join(", ")
    }
}
