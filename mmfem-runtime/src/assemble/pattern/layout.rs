//! What a matrix keeps of its pattern, so that reassembly does no searching.
//!
//! Places are stored for pairs of nodes. The components of a node have consecutive dofs and rows of
//! the same shape, so the places of the other components follow from the first.

use mmfem_element::Measures;

use super::tables::Couplings;
use crate::assemble::schedule::Schedule;
use crate::base::memory::Array;
use crate::base::parallel;
use crate::space::Space;

/// Places and the positions of tables are 32-bit numbers, with room to spare for a growing row.
pub(super) const MAX_BLOCK_ENTRIES: usize = (1 << 30) - 1;

/// The place of an entry whose row is another block's. It lies beyond all values.
pub(crate) const ELSEWHERE: u32 = u32::MAX;

/// Where the entries of element matrices go.
pub(crate) struct Layout {
    /// The measures with two sides that there is room for.
    pub coupled: Measures,
    /// The blocks of rows, if those of the test space are too large.
    pub(super) finer: Option<Schedule>,
    /// The tables of all blocks, one after the other.
    pub(super) places: Array<u32>,
    pub(super) blocks: Vec<BlockLayout>,
}

pub(super) struct BlockLayout {
    pub first_place: usize,
    /// Of each row among the block's values, and last the number of those.
    pub row_starts: Vec<u32>,
    pub couplings: Couplings,
}

impl BlockLayout {
    pub(super) fn entries(&self) -> usize {
        self.row_starts[self.row_starts.len() - 1] as usize
    }
}

/// One block's rows of a matrix.
pub(crate) struct BlockRows<'a> {
    /// Positions in `values`, by `[table][test node][trial node]`.
    pub places: &'a [u32],
    pub couplings: &'a Couplings,
    pub row_starts: &'a [u32],
    pub values: &'a mut [f64],
}

impl Layout {
    /// That of a matrix whose rows were copied. Reassembly must build the pattern again.
    pub(crate) fn without_places(coupled: Measures) -> Self {
        Self { coupled, finer: None, places: Array::zeroed(0), blocks: Vec::new() }
    }

    pub(crate) fn has_places(&self) -> bool {
        !self.blocks.is_empty()
    }

    pub(in crate::assemble) fn schedule<'a, const D: usize>(&'a self, test: &'a Space<D>) -> &'a Schedule {
        self.finer.as_ref().unwrap_or_else(|| Schedule::of(test))
    }

    /// Divides the `values` of a matrix among the blocks of its schedule.
    pub(crate) fn split<'a>(&'a self, values: &'a mut [f64]) -> impl Iterator<Item = BlockRows<'a>> {
        let slices = parallel::split(values, self.blocks.iter().map(BlockLayout::entries));
        self.blocks.iter().zip(slices).map(|(block, values)| BlockRows {
            places: &self.places[block.first_place..],
            couplings: &block.couplings,
            row_starts: &block.row_starts,
            values,
        })
    }
}
