//! Exchanges messages of any length. MPI counts bytes in 32 bits, so long ones go piece by piece, in rounds.

use bytemuck::{Pod, Zeroable};
use mpi::datatype::{Partition, PartitionMut};
use mpi::topology::SimpleCommunicator;
use mpi::traits::CommunicatorCollectives;

/// The most bytes of a message in one round: enough to hide the latency, and few enough to keep the buffers small.
const PIECE: usize = 1 << 20;

/// What a rank tells another before it sends a message.
#[derive(Clone, Copy, PartialEq, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Announcement {
    pub length: usize,
    /// The length of the sender's longest message to any rank, from which all know the number of rounds.
    pub longest: usize,
}

pub(super) fn announcements(outgoing: &[&[u8]]) -> Vec<Announcement> {
    let longest = outgoing.iter().map(|message| message.len()).max().unwrap_or(0);
    outgoing.iter().map(|message| Announcement { length: message.len(), longest }).collect()
}

/// Sends one message to each rank, and returns those that were `announced` by each.
pub(super) fn exchange(outgoing: &[&[u8]], announced: &[Announcement]) -> Vec<Vec<u8>> {
    let piece = PIECE.min(i32::MAX as usize / (outgoing.len() + 1));
    let longest = announced.iter().map(|message| message.longest).max().unwrap_or(0);
    let mut incoming: Vec<_> = announced.iter().map(|message| Vec::with_capacity(message.length)).collect();
    for start in (0..longest).step_by(piece) {
        let range = |length: usize| start.min(length)..(start + piece).min(length);
        let pieces: Vec<_> = outgoing.iter().map(|message| &message[range(message.len())]).collect();
        let expected = Layout::new(announced.iter().map(|message| range(message.length).len()));
        exchange_round(&pieces, &expected, &mut incoming);
    }
    incoming
}

/// Appends each rank's piece to its message in `incoming`.
fn exchange_round(pieces: &[&[u8]], expected: &Layout, incoming: &mut [Vec<u8>]) {
    let layout = Layout::new(pieces.iter().map(|piece| piece.len()));
    // Both get a spare byte, because an empty vector has the address 1, which Open MPI takes for MPI_IN_PLACE.
    let sent = [pieces, &[&[0]]].concat().concat();
    let mut received = vec![0u8; expected.total + 1];
    SimpleCommunicator::world().all_to_all_varcount_into(
        &Partition::new(&sent[..], &layout.lengths[..], &layout.starts[..]),
        &mut PartitionMut::new(&mut received[..], &expected.lengths[..], &expected.starts[..]),
    );
    for (rank, message) in incoming.iter_mut().enumerate() {
        let start = expected.starts[rank] as usize;
        message.extend_from_slice(&received[start..][..expected.lengths[rank] as usize]);
    }
}

/// Where each rank's piece lies in the buffer of a round.
#[derive(Default)]
struct Layout {
    starts: Vec<i32>,
    lengths: Vec<i32>,
    total: usize,
}

impl Layout {
    fn new(lengths: impl Iterator<Item = usize>) -> Self {
        let mut layout = Self::default();
        for length in lengths {
            layout.starts.push(layout.total as i32);
            layout.lengths.push(length as i32);
            layout.total += length;
        }
        layout
    }
}
