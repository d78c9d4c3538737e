//! Checkpoints: functions with all that they live on, in one file. `docs/restart.md` describes the format.

mod archive;
mod load;
mod manifest;
mod store;

use std::collections::BTreeMap;
use std::path::Path;

use super::file::{with_extension, write_whole};
use crate::base::team::Team;
use crate::{Error, Function, History, Result};
use load::Contents;

const EXTENSION: &str = "npz";

/// Named functions, histories and numbers, from which a run can go on.
///
/// Its file holds their spaces and meshes too, with markers, holes, voids and curves. It does not depend on the order
/// of dofs, on threads or on ranks.
///
/// ```
/// # use mmfem_runtime::{Checkpoint, Function, Mesh, MultiMesh, Result, Space};
/// # fn main() -> Result<()> {
/// # let folder = tempfile::tempdir().unwrap();
/// # let path = folder.path().join("state");
/// let space = Space::lagrange(&MultiMesh::new([Mesh::disk([0.0, 0.0], 1.0, 4)?])?, 2)?;
/// let u = Function::interpolate(&space, 293.0)?;
/// Checkpoint::new().with_function("temperature", &u).with_number("time", 1.5).write(&path)?;
///
/// let saved = Checkpoint::<2>::read(&path)?;
/// assert_eq!(saved.number("time")?, 1.5);
/// assert_eq!(saved.function("temperature")?.max_norm(), 293.0);
/// # Ok(()) }
/// ```
#[derive(Debug, Clone, Default)]
pub struct Checkpoint<const D: usize>(Contents<D>);

impl<const D: usize> Checkpoint<D> {
    /// One that holds nothing yet.
    pub fn new() -> Self {
        Self::default()
    }

    /// This checkpoint with `function` under `name`, in the place of any other of that name.
    #[must_use]
    pub fn with_function(mut self, name: impl Into<String>, function: &Function<D>) -> Self {
        self.0.functions.insert(name.into(), function.clone());
        self
    }

    /// The same for a history, with each of its solutions on its own multimesh.
    #[must_use]
    pub fn with_history(mut self, name: impl Into<String>, history: &History<D>) -> Self {
        self.0.histories.insert(name.into(), history.clone());
        self
    }

    /// The same for a finite number, such as the time.
    #[must_use]
    pub fn with_number(mut self, name: impl Into<String>, number: f64) -> Self {
        self.0.numbers.insert(name.into(), number);
        self
    }

    /// The function of this name. Those that shared a space or a multimesh when they were written do so again.
    pub fn function(&self, name: &str) -> Result<Function<D>> {
        named("function", &self.0.functions, name)
    }

    /// The history of this name.
    pub fn history(&self, name: &str) -> Result<History<D>> {
        named("history", &self.0.histories, name)
    }

    /// The number of this name.
    pub fn number(&self, name: &str) -> Result<f64> {
        named("number", &self.0.numbers, name)
    }

    /// Writes the file, whole or not at all. `.npz` is appended unless the path has it. On ranks, all must call this.
    pub fn write(&self, path: impl AsRef<Path>) -> Result<()> {
        let path = with_extension(path.as_ref(), EXTENSION);
        let stored = store::store(&self.0)?;
        let is_writer = stored.team.rank() == 0;
        stored.team.agree(if is_writer {
            write_whole(&path, &|out| stored.archive.write(&stored.manifest, out))
        } else {
            Ok(())
        })
    }

    /// Reads what [`write`](Self::write) wrote to this path, into this process alone.
    ///
    /// # Errors
    /// [`Error::Checkpoint`] says why a file is refused.
    pub fn read(path: impl AsRef<Path>) -> Result<Self> {
        Self::read_for(&Team::default(), path.as_ref())
    }

    fn read_for(team: &Team, path: &Path) -> Result<Self> {
        let path = with_extension(path, EXTENSION);
        let unreadable = |cause| Error::Io { action: "read", path: path.clone(), cause };
        let bytes = team.agree(std::fs::read(&path).map_err(unreadable))?;
        load::load(team, &bytes).map(Self).map_err(|fault| Error::Checkpoint { path, fault })
    }
}

#[cfg(feature = "mpi")]
impl crate::mpi::World {
    /// Like [`Checkpoint::read`], but each rank keeps only its share. Any number of ranks may have written the file.
    pub fn read_checkpoint<const D: usize>(&self, path: impl AsRef<Path>) -> Result<Checkpoint<D>> {
        Checkpoint::read_for(&self.0, path.as_ref())
    }
}

fn named<T: Clone>(kind: &'static str, all: &BTreeMap<String, T>, name: &str) -> Result<T> {
    let missing =
        || Error::NotInCheckpoint { kind, name: name.to_owned(), known: all.keys().cloned().collect() };
    all.get(name).cloned().ok_or_else(missing)
}
