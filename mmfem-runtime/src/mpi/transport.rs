//! Messages between ranks, and the start and end of MPI.

use std::fmt::Display;
use std::io::Write;
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use mmfem_linalg::SolverOptions;
use mpi::Threading;
use mpi::datatype::{Partition, PartitionMut};
use mpi::environment::Universe;
use mpi::topology::SimpleCommunicator;
use mpi::traits::{Communicator, CommunicatorCollectives};

use super::hypre;
use crate::Result;
use crate::team::{SharedSolver, SharedSystem, Transport};

/// Announced in the place of a message's length by a rank whose job is over.
const FINISHED: i32 = -1;

/// Lets any thread call MPI and hypre, one at a time.
pub(super) fn lock() -> MutexGuard<'static, ()> {
    static CALLS: Mutex<()> = Mutex::new(());
    CALLS.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Ends all ranks. Most errors reach every rank, so the others give rank 0 time to report it alone.
pub(super) fn abort(message: &dyn Display) -> ! {
    let world = SimpleCommunicator::world();
    if world.rank() > 0 {
        std::thread::sleep(Duration::from_secs(2));
    }
    let _ = std::io::stdout().flush();
    eprintln!("error on rank {}: {message}", world.rank());
    world.abort(1)
}

pub(super) struct Mpi {
    rank: usize,
    size: usize,
}

impl Mpi {
    pub(super) fn start() -> (Universe, Self) {
        let Some((universe, threading)) = mpi::initialize_with_threading(Threading::Serialized) else {
            abort(&"MPI is running already; `mmfem::mpi::run` must be the one to start it")
        };
        if threading < Threading::Serialized {
            abort(&"this MPI library does not support threads");
        }
        hypre::start();
        let world = universe.world();
        (universe, Self { rank: world.rank() as usize, size: world.size() as usize })
    }

    pub(super) fn finish(&self, universe: Universe) -> ! {
        let _calls = lock();
        self.announce(&vec![FINISHED; self.size]);
        hypre::finish();
        drop(universe);
        std::process::exit(0)
    }

    /// Tells each rank the length of its message, and checks that all ranks go on or all have finished.
    fn announce(&self, lengths: &[i32]) -> Vec<i32> {
        let mut incoming = vec![0; self.size];
        SimpleCommunicator::world().all_to_all_into(lengths, &mut incoming[..]);
        if incoming.contains(&FINISHED) && incoming.iter().any(|&length| length != FINISHED) {
            abort(&"some ranks have finished while others wait for them; all ranks must make the same calls");
        }
        incoming
    }
}

/// Where each message starts, and last the total.
fn offsets(lengths: impl Iterator<Item = usize>) -> Vec<i32> {
    let ends = lengths.scan(0, |end, length| {
        *end += length;
        Some(
            i32::try_from(*end)
                .unwrap_or_else(|_| abort(&"a rank must exchange over 2 GiB at once; use more ranks")),
        )
    });
    std::iter::once(0).chain(ends).collect()
}

impl Transport for Mpi {
    fn rank(&self) -> usize {
        self.rank
    }

    fn size(&self) -> usize {
        self.size
    }

    fn exchange(&self, outgoing: &[&[u8]]) -> Vec<Vec<u8>> {
        let _calls = lock();
        let starts = offsets(outgoing.iter().map(|message| message.len()));
        let lengths: Vec<i32> = starts.windows(2).map(|pair| pair[1] - pair[0]).collect();
        let incoming = self.announce(&lengths);
        let places = offsets(incoming.iter().map(|&length| length as usize));
        // Both get a spare byte, because an empty vector has the address 1, which Open MPI takes for MPI_IN_PLACE.
        let (sent, mut received) =
            ([outgoing, &[&[0]]].concat().concat(), vec![0u8; places[self.size] as usize + 1]);
        SimpleCommunicator::world().all_to_all_varcount_into(
            &Partition::new(&sent[..], &lengths[..], &starts[..self.size]),
            &mut PartitionMut::new(&mut received[..], &incoming[..], &places[..self.size]),
        );
        places.windows(2).map(|pair| received[pair[0] as usize..pair[1] as usize].to_vec()).collect()
    }

    fn multigrid(&self, system: &SharedSystem<'_>, options: &SolverOptions) -> Result<Box<dyn SharedSolver>> {
        Ok(Box::new(hypre::Krylov::new(system, options)?))
    }
}
