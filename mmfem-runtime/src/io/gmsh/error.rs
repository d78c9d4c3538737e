//! Why a Gmsh file was refused.

use std::fmt;
use std::path::{Path, PathBuf};

use crate::Error;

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
pub(super) enum Place {
    File,
    Line(u64),
    Byte(u64),
}

/// An error that does not know its file yet.
pub(super) enum Fault {
    Io(std::io::Error),
    Content(Place, GmshErrorKind, String),
}

/// The fault is boxed so that parsed numbers are returned in registers.
pub(super) type Parsed<T> = Result<T, Box<Fault>>;

impl Fault {
    pub(super) fn at(place: Place, kind: GmshErrorKind, message: impl Into<String>) -> Box<Self> {
        Box::new(Self::Content(place, kind, message.into()))
    }

    pub(super) fn of_file(kind: GmshErrorKind, message: impl Into<String>) -> Box<Self> {
        Self::at(Place::File, kind, message)
    }

    pub(super) fn in_file(self, path: &Path) -> Error {
        let path = path.to_owned();
        match self {
            Self::Io(cause) => Error::Io { action: "read", path, cause },
            Self::Content(place, kind, message) => Error::Gmsh(GmshError { path, place, kind, message }),
        }
    }
}

impl From<std::io::Error> for Box<Fault> {
    fn from(cause: std::io::Error) -> Self {
        Self::new(Fault::Io(cause))
    }
}
