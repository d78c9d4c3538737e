//! Messages between ranks, and the start and end of MPI.

use mpi::Threading;
use mpi::environment::Universe;
use mpi::topology::SimpleCommunicator;
use mpi::traits::{Communicator, CommunicatorCollectives};

use super::calls::{abort, lock};
use super::hypre;
use super::rounds::{self, Announcement};
use crate::base::team::Transport;

/// Announced in the place of a message by a rank whose job is over.
const FINISHED: Announcement = Announcement { length: usize::MAX, longest: usize::MAX };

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

    /// Tells each rank of its message, and checks that all ranks go on or all have finished.
    fn announce(&self, outgoing: &[Announcement]) -> Vec<Announcement> {
        let mut incoming = vec![FINISHED; self.size];
        SimpleCommunicator::world().all_to_all_into(
            bytemuck::cast_slice::<_, u8>(outgoing),
            bytemuck::cast_slice_mut::<_, u8>(&mut incoming),
        );
        if incoming.contains(&FINISHED) && incoming.iter().any(|&announcement| announcement != FINISHED) {
            abort(&"some ranks have finished while others wait for them; all ranks must make the same calls");
        }
        incoming
    }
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
        let incoming = self.announce(&rounds::announcements(outgoing));
        rounds::exchange(outgoing, &incoming)
    }
}
