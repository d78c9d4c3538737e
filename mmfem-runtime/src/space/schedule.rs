//! Divides the work of assembly into blocks that threads can do without locks.
//!
//! A block owns a range of rows and integrates every item that touches them, so an item on the
//! border between blocks is integrated by each. A row thus sums its terms in the same order however
//! the rows are divided, and results are the same to the last bit for any number of threads.

use std::ops::Range;

use smallvec::SmallVec;

use super::Space;
use crate::PartId;
use crate::cut::{CellStatus, MultiMesh, Slot};
use crate::parallel;

/// Blocks smaller than this many cells are not worth a task.
const MIN_CELLS: usize = 512;
/// The most cells of a block, for 2D and 3D. Its rows then stay in the cache, while few cells lie on its border.
const MAX_CELLS: [usize; 2] = [1 << 15, 1 << 19];
/// The cost of a cut cell, with its share of interfaces and overlaps, in uncut cells; for 2D and 3D.
const CUT_COST: [usize; 2] = [16, 48];
/// The cells in a block of a functional. It is fixed, so that the order of the sum is.
const FUNCTIONAL_CELLS: usize = 2048;

/// A piece of boundary, interface or overlap.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Link {
    /// The part that lists the piece, and its position in that list.
    pub part: PartId,
    pub position: u32,
    /// The cell on each side. A piece of boundary has the same on both.
    pub slots: [Slot; 2],
}

#[derive(Debug, Default)]
pub(crate) struct Block {
    pub rows: Range<usize>,
    /// The cells that first reach the rows.
    pub slots: Range<Slot>,
    /// The later cells that touch the rows too, sorted.
    pub halo: Vec<Slot>,
    pub boundary: Vec<Link>,
    pub interfaces: Vec<Link>,
    pub overlaps: Vec<Link>,
}

impl Block {
    #[inline]
    pub(crate) fn cells(&self) -> impl Iterator<Item = Slot> {
        self.slots.clone().chain(self.halo.iter().copied())
    }

    pub(crate) fn cell_count(&self) -> usize {
        self.slots.len() + self.halo.len()
    }

    /// The cell at `position` in [`cells`](Self::cells).
    #[inline]
    pub(crate) fn slot_at(&self, position: usize) -> Slot {
        position
            .checked_sub(self.slots.len())
            .map_or(self.slots.start + position as Slot, |guest| self.halo[guest])
    }

    /// The position of `slot` in [`cells`](Self::cells).
    #[inline]
    pub(crate) fn position_of(&self, slot: Slot) -> Option<usize> {
        if self.slots.contains(&slot) {
            return Some((slot - self.slots.start) as usize);
        }
        self.halo.binary_search(&slot).ok().map(|position| self.slots.len() + position)
    }
}

#[derive(Debug)]
pub(crate) struct Schedule {
    pub blocks: Vec<Block>,
}

impl Schedule {
    /// Blocks without rows, in which each item stands once.
    pub(crate) fn for_functionals<const D: usize>(multimesh: &MultiMesh<D>) -> Self {
        let count = multimesh.active().cells.len();
        let block = |start: usize| Block {
            slots: start as Slot..count.min(start + FUNCTIONAL_CELLS) as Slot,
            ..Block::default()
        };
        let mut blocks: Vec<Block> = (0..count).step_by(FUNCTIONAL_CELLS).map(block).collect();
        deal_links(multimesh, &mut blocks, |slots, blocks| blocks.push(slots[0] as usize / FUNCTIONAL_CELLS));
        Self { blocks }
    }

    /// Splits `values` into one slice for each block, given where the values of a row start.
    pub(crate) fn split<'a, T>(
        &self,
        mut values: &'a mut [T],
        start_of_row: impl Fn(usize) -> usize,
    ) -> Vec<&'a mut [T]> {
        let length = |block: &Block| start_of_row(block.rows.end) - start_of_row(block.rows.start);
        self.blocks.iter().map(|block| values.split_off_mut(..length(block)).unwrap_or_default()).collect()
    }
}

pub(super) fn for_space<const D: usize>(space: &Space<D>) -> Schedule {
    let ranges = balanced_ranges(space);

    let end_of_rows = |slots: &Range<Slot>| {
        let highest = space.dofs_of(slots.clone()).iter().copied().max()?;
        let position = space.dofs_of(slots.clone()).iter().rposition(|&dof| dof == highest)?;
        Some(highest as usize + space.widths()[position % space.widths().len()])
    };
    let mut blocks: Vec<Block> = Vec::new();
    for (end, slots) in parallel::map(&ranges, end_of_rows).into_iter().zip(ranges) {
        let start = blocks.last().map_or(0, |block| block.rows.end);
        blocks.push(Block { rows: start..end.unwrap_or(0).max(start), slots, ..Block::default() });
    }

    // Each cell that touches the rows of an earlier block, with that block.
    let block_of_row = |row: u32| blocks.partition_point(|block| block.rows.end <= row as usize);
    let guests_from = |block: &Block| {
        let mut guests = Vec::new();
        for (position, &dof) in space.dofs_of(block.slots.clone()).iter().enumerate() {
            if (dof as usize) < block.rows.start {
                guests
                    .push((block.slots.start + (position / space.widths().len()) as Slot, block_of_row(dof)));
            }
        }
        guests.sort_unstable();
        guests.dedup();
        guests
    };
    let guests: Vec<(Slot, usize)> = parallel::map(&blocks[1..], guests_from).concat();
    let mut is_guest = vec![false; space.multimesh().active().cells.len()];
    for &(slot, block) in &guests {
        blocks[block].halo.push(slot);
        is_guest[slot as usize] = true;
    }

    let ends: Vec<Slot> = blocks.iter().map(|block| block.slots.end).collect();
    deal_links(space.multimesh(), &mut blocks, |slots, blocks| {
        for slot in slots {
            blocks.push(ends.partition_point(|&end| end <= slot));
            if is_guest[slot as usize] {
                let visits = &guests[guests.partition_point(|guest| guest.0 < slot)..];
                blocks.extend(visits.iter().take_while(|guest| guest.0 == slot).map(|guest| guest.1));
            }
        }
    });
    Schedule { blocks }
}

/// Ranges of cells of about equal cost: a few for each thread, which evens out what the estimate misses.
fn balanced_ranges<const D: usize>(space: &Space<D>) -> Vec<Range<Slot>> {
    let (statuses, threads) = (&space.multimesh().active().statuses, rayon::current_num_threads());
    let wanted = if threads == 1 { 1 } else { 4 * threads };
    let count = wanted.min(statuses.len() / MIN_CELLS).max(statuses.len().div_ceil(MAX_CELLS[D - 2])).max(1);
    let cost = |status: &CellStatus| if *status == CellStatus::Cut { CUT_COST[D - 2] } else { 1 };
    let each = statuses.iter().map(cost).sum::<usize>().div_ceil(count);
    let (mut ranges, mut start, mut spent) = (Vec::new(), 0, 0);
    for (slot, status) in (0..).zip(statuses) {
        if spent >= each {
            ranges.push(start..slot);
            (start, spent) = (slot, spent - each);
        }
        spent += cost(status);
    }
    ranges.push(start..statuses.len() as Slot);
    ranges
}

/// Gives each link to the blocks that `takers` names for its cells, in the multimesh's order of links.
fn deal_links<const D: usize>(
    multimesh: &MultiMesh<D>,
    blocks: &mut [Block],
    takers: impl Fn([Slot; 2], &mut SmallVec<[usize; 16]>) + Sync,
) {
    let (active, count) = (multimesh.active(), blocks.len());
    let deal = |links: &mut dyn Iterator<Item = Link>| {
        let (mut hands, mut named) = (vec![Vec::new(); count], SmallVec::new());
        for link in links {
            named.clear();
            takers(link.slots, &mut named);
            for (k, &block) in named.iter().enumerate() {
                if !named[..k].contains(&block) {
                    hands[block].push(link);
                }
            }
        }
        hands
    };
    let facets = |interface: bool| {
        deal(&mut multimesh.part_ids().flat_map(|part| {
            let pieces = (0..)
                .zip(multimesh.facet_pieces(part))
                .filter(move |(_, piece)| piece.beyond.is_some() == interface);
            pieces.map(move |(position, piece)| Link {
                part,
                position,
                slots: piece.cells().map(|at| active.slot(at)),
            })
        }))
    };
    let overlaps = || {
        deal(&mut multimesh.part_ids().flat_map(|part| {
            (0..).zip(multimesh.overlaps(part)).map(move |(position, overlap)| Link {
                part,
                position,
                slots: [active.slot(overlap.lower), active.slot(overlap.upper)],
            })
        }))
    };
    let (overlaps, (boundary, interfaces)) = parallel::join(overlaps, || (facets(false), facets(true)));
    for (block, links) in blocks.iter_mut().zip(boundary.into_iter().zip(interfaces).zip(overlaps)) {
        ((block.boundary, block.interfaces), block.overlaps) = links;
    }
}
