//! The faults that the reader finds, before it knows their file.

use std::path::Path;

pub(super) use crate::base::error::Place;
use crate::{Error, GmshError, GmshErrorKind};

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
            Self::Content(place, kind, message) => Error::Gmsh(GmshError::new(path, place, kind, message)),
        }
    }
}

impl From<std::io::Error> for Box<Fault> {
    fn from(cause: std::io::Error) -> Self {
        Self::new(Fault::Io(cause))
    }
}
