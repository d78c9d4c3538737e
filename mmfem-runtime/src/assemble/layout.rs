//! What a matrix keeps of its pattern, so that reassembly does no searching.
//!
//! Places are stored for pairs of nodes. The components of a node have consecutive dofs and rows of
//! the same shape, so the places of the other components follow from the first.

use crate::memory::Array;
use crate::parallel;
use crate::space::Schedule;

/// The place of an entry whose row is another block's. It lies beyond all values.
pub(super) const ELSEWHERE: u32 = u32::MAX;

/// Where the entries of element matrices go.
pub(super) struct Layout {
    /// Whether there is room for interface and overlap terms.
    pub coupled: bool,
    /// The blocks of rows, if those of the test space are too large.
    pub finer: Option<Schedule>,
    /// The places of all blocks, one after the other.
    pub places: Array<u32>,
    pub blocks: Vec<RowShapes>,
}

/// The shape of one block's rows.
pub(super) struct RowShapes {
    pub first_place: usize,
    /// Of each row among the block's values, and last the number of those.
    pub starts: Vec<u32>,
    /// The rows of a node's later components, which repeat the row before.
    pub repeats: Vec<u32>,
}

impl RowShapes {
    pub(super) fn entries(&self) -> usize {
        self.starts[self.starts.len() - 1] as usize
    }
}

/// One block's share of a matrix.
pub(super) struct Share<'a> {
    /// Positions in `values`. There is a table `[test node][trial node]` for each of the block's cells
    /// with itself, and then one for each [coupling](crate::space::Block::with_couplings). That of a side whose cell
    /// is not in the block is not filled.
    pub places: &'a [u32],
    pub row_starts: &'a [u32],
    pub values: &'a mut [f64],
}

impl Layout {
    /// The share of each block of the test space.
    pub(super) fn shares<'a>(&'a self, values: &'a mut [f64]) -> impl Iterator<Item = Share<'a>> {
        let slices = parallel::split(values, self.blocks.iter().map(RowShapes::entries));
        self.blocks.iter().zip(slices).map(|(rows, values)| Share {
            places: &self.places[rows.first_place..],
            row_starts: &rows.starts,
            values,
        })
    }
}
