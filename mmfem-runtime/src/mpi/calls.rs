//! What all calls of MPI and hypre need: to take turns, and a way out.

use std::fmt::Display;
use std::io::Write;
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use mpi::topology::SimpleCommunicator;
use mpi::traits::Communicator;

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
