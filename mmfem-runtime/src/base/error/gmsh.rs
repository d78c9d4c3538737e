//! Why a Gmsh file was refused.

use std::fmt;
use std::path::{Path, PathBuf};

/// A refused Gmsh file. The message names the file, the line or element, and the remedy.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct GmshError {
    path: PathBuf,
    place: Place,
    kind: GmshErrorKind,
    message: String,
}

/// The kinds of [`GmshError`].
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum GmshErrorKind {
    /// The file is not a Gmsh mesh, or has a version that is not read.
    UnknownFormat,
    /// The file is cut short, or breaks the rules of its format.
    Malformed,
    /// There are no cells, or some of a kind that cannot be read, such as polygons.
    UnsupportedCells,
    /// The cells of a 2D mesh do not lie in a plane z = constant.
    NotPlanar,
    /// The mesh does not have the dimension that was asked for.
    WrongDimension,
    /// The cells do not make a mesh, for example because one is flat or tangled.
    BadMesh,
}

impl GmshError {
    pub(crate) fn new(path: PathBuf, place: Place, kind: GmshErrorKind, message: String) -> Self {
        Self { path, place, kind, message }
    }

    /// The file.
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// The line, counted from one, if the fault lies on one line of a text file.
    pub fn line(&self) -> Option<u64> {
        if let Place::Line(line) = self.place { Some(line) } else { None }
    }

    /// The kind of fault.
    pub fn kind(&self) -> GmshErrorKind {
        self.kind
    }
}

impl fmt::Display for GmshError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (path, message) = (self.path.display(), &self.message);
        match self.place {
            Place::File => write!(f, "{path}: {message}"),
            Place::Line(line) => write!(f, "{path}, line {line}: {message}"),
            Place::Byte(byte) => write!(f, "{path}, byte {byte}: {message}"),
        }
    }
}

impl std::error::Error for GmshError {}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Place {
    File,
    Line(u64),
    Byte(u64),
}
