//! The same forms on several processes, through MPI and hypre.
//!
//! Every rank reads all the meshes and makes the same calls in the same order. All that follows from
//! a multimesh made by [`World::multimesh`] is then divided among the ranks.

mod calls;
pub(crate) mod hypre;
mod rounds;
mod transport;

use std::fmt::Display;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;

use crate::base::team::Team;
use crate::{CutRule, Mesh, MultiMesh, Result};
use transport::Mpi;

/// All the ranks of this run.
pub struct World(pub(crate) Team);

impl World {
    /// This process's rank, from zero.
    pub fn rank(&self) -> usize {
        self.0.rank()
    }

    /// The number of ranks.
    pub fn size(&self) -> usize {
        self.0.size()
    }

    /// Like [`MultiMesh::new`], but each rank cuts and keeps only its share. All ranks must pass the same meshes.
    pub fn multimesh<const D: usize>(
        &self,
        parts: impl IntoIterator<Item = Mesh<D>>,
    ) -> Result<MultiMesh<D>> {
        self.multimesh_with_rule(parts, CutRule::default())
    }

    /// Like [`multimesh`](Self::multimesh), with a chosen cut rule.
    pub fn multimesh_with_rule<const D: usize>(
        &self,
        parts: impl IntoIterator<Item = Mesh<D>>,
        rule: CutRule,
    ) -> Result<MultiMesh<D>> {
        MultiMesh::for_team(parts.into_iter().collect(), rule, self.0.clone())
    }

    /// The `value` of each rank, on all of them.
    pub fn gather(&self, value: f64) -> Vec<f64> {
        self.0.gather(&[value]).concat()
    }
}

impl std::fmt::Debug for World {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "World (rank {} of {})", self.rank(), self.size())
    }
}

/// Starts MPI, runs `job` on this rank, and ends the process.
///
/// If `job` fails or panics on any rank, its message is printed and all ranks end with status 1.
/// The function does not return, so that nothing which needs MPI can outlive it.
pub fn run<E: Display>(job: impl FnOnce(&World) -> Result<(), E>) -> ! {
    let (universe, mpi) = Mpi::start();
    let mpi = Arc::new(mpi);
    let world = World(Team::over(mpi.clone()));
    match catch_unwind(AssertUnwindSafe(|| job(&world))) {
        Ok(Ok(())) => mpi.finish(universe),
        Ok(Err(error)) => calls::abort(&error),
        Err(_) => calls::abort(&"a rank panicked"),
    }
}
