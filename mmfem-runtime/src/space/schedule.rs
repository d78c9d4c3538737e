//! Divides the work of assembly into blocks that threads can do without locks.
//!
//! A block owns a range of rows and integrates every item that touches them, so an item on the
//! border between blocks is integrated by each. A row thus sums its terms in the same order however
//! the rows are divided, and results are the same to the last bit for any number of threads.

use std::ops::Range;

use smallvec::SmallVec;

use super::Space;
use super::block::{Block, STRETCH, links_before};
use crate::cut::{MultiMesh, Slot};
use crate::parallel;

/// With fewer cells than this on average, blocks are not worth a task.
const MIN_CELLS: usize = 512;
/// The most cells of an average block, for 2D and 3D. Its rows then stay in the cache, while few cells
/// lie on its border.
const MAX_CELLS: [usize; 2] = [1 << 15, 1 << 19];
/// The blocks for each thread, in 2D and 3D, where far more items lie on borders.
const ROUNDS: [usize; 2] = [parallel::ORDERED_ROUNDS, 2];
/// The cost of a link, with its share of the cut cells, in uncut cells.
const LINK_COST: usize = 3;
/// The cells in a block of a functional. It is fixed, so that the order of the sum is.
const FUNCTIONAL_CELLS: usize = 2048;

pub(crate) struct Schedule {
    pub blocks: Vec<Block>,
}

impl Schedule {
    /// The rows of `space`, in `fewest` blocks at least.
    pub(crate) fn with_blocks<const D: usize>(space: &Space<D>, fewest: usize) -> Self {
        parallel::on_pool(|| {
            let mut blocks = divide_rows(space, fewest);
            let visits = find_visits(space, &blocks);
            visits.iter().for_each(|&(slot, block)| blocks[block].halo.push(slot));
            deal_links(&mut blocks, &visits);
            Schedule { blocks }
        })
    }

    /// Blocks without rows, in which each item stands once.
    pub(crate) fn for_functionals<const D: usize>(multimesh: &MultiMesh<D>) -> Self {
        let count = multimesh.active().cells.len();
        let block = |start: usize| {
            Block::new(multimesh, start as Slot..count.min(start + FUNCTIONAL_CELLS) as Slot, 0..0)
        };
        Self { blocks: (0..count).step_by(FUNCTIONAL_CELLS).map(block).collect() }
    }

    /// Each block with its stretch of `values`, which has one entry for each row.
    pub(crate) fn with_rows<'a, T>(
        &self,
        values: &'a mut [T],
    ) -> impl Iterator<Item = (&Block, &'a mut [T])> {
        self.blocks.iter().zip(parallel::split(values, self.blocks.iter().map(|block| block.rows.len())))
    }
}

pub(super) fn for_space<const D: usize>(space: &Space<D>) -> Schedule {
    Schedule::with_blocks(space, 1)
}

fn divide_rows<const D: usize>(space: &Space<D>, fewest: usize) -> Vec<Block> {
    let ranges = balanced_ranges(space.multimesh(), fewest);
    let (widths, is_scalar) = (space.widths(), space.local_size() == space.widths().len());
    let end_of_rows = |dofs: &[u32]| {
        // Dofs are below 2³¹, and even the oldest vector instructions compare signed numbers.
        let highest = dofs.iter().fold(0, |highest, &dof| highest.max(dof as i32)) as u32;
        let node = || dofs.iter().rposition(|&dof| dof == highest).unwrap_or(0) % widths.len();
        highest + if is_scalar { 1 } else { widths[node()] as u32 }
    };
    let ends = parallel::map(&ranges, |slots| {
        space.dofs_of(slots.clone()).chunks(STRETCH * widths.len()).map(end_of_rows).collect::<Vec<_>>()
    });
    let mut end = 0;
    let block = |(slots, mut reached): (Range<Slot>, Vec<u32>)| {
        let start = end;
        for reached in &mut reached {
            end = end.max(*reached);
            *reached = end - start;
        }
        Block { reached, ..Block::new(space.multimesh(), slots, start as usize..end as usize) }
    };
    ranges.into_iter().zip(ends).map(block).collect()
}

/// Ranges of cells in rounds of one for each thread. The last rounds cost less and less, so that they
/// even out what the estimate misses with few borders.
fn balanced_ranges<const D: usize>(multimesh: &MultiMesh<D>, fewest: usize) -> Vec<Range<Slot>> {
    let (cells, links, threads) =
        (multimesh.active().cells.len(), multimesh.links(), rayon::current_num_threads());
    let wanted = if threads == 1 { 1 } else { ROUNDS[D - 2] * threads };
    let count = wanted.min(cells / MIN_CELLS).max(cells.div_ceil(MAX_CELLS[D - 2])).max(fewest);
    let count = if count > threads { count.next_multiple_of(threads) } else { count };
    let weight = |block: usize| if count > wanted { 1 } else { (count - block).div_ceil(threads).pow(2) };
    let (weights_before, weights) = parallel::starts_and_total((0..count).map(weight));

    let cost_before = |slot: Slot| {
        slot as usize
            + LINK_COST * (links_before(&links.interfaces, slot) + links_before(&links.overlaps, slot))
    };
    let total = cost_before(cells as Slot) as u128;
    let border = |weight: usize| {
        let (mut low, mut high, cost) =
            (0, cells as Slot, (total * weight as u128 / weights as u128) as usize);
        while low < high {
            let middle = low.midpoint(high);
            if cost_before(middle) < cost { low = middle + 1 } else { high = middle }
        }
        low
    };
    let borders: Vec<Slot> = weights_before.into_iter().chain([weights]).map(border).collect();
    borders.windows(2).map(|pair| pair[0]..pair[1]).collect()
}

/// Each cell that touches the rows of an earlier block, with that block; sorted.
fn find_visits<const D: usize>(space: &Space<D>, blocks: &[Block]) -> Vec<(Slot, usize)> {
    let block_of_row = |row: u32| blocks.partition_point(|block| block.rows.end <= row as usize);
    parallel::concat(parallel::map(&blocks[1..], |block| {
        let (mut visits, first_row) = (Vec::new(), block.rows.start as u32);
        for (position, &dof) in space.dofs_of(block.slots.clone()).iter().enumerate() {
            if dof < first_row {
                visits
                    .push((block.slots.start + (position / space.widths().len()) as Slot, block_of_row(dof)));
            }
        }
        visits.sort_unstable();
        visits.dedup();
        visits
    }))
}

/// Gives each link also to the other blocks whose rows its cells touch.
fn deal_links(blocks: &mut [Block], visits: &[(Slot, usize)]) {
    let mut is_visitor = vec![false; blocks[blocks.len() - 1].slots.end as usize];
    visits.iter().for_each(|&(slot, _)| is_visitor[slot as usize] = true);
    // For each block and kind, its own links that others take too, each with such a taker.
    let shared = parallel::map(blocks.iter().enumerate(), |(home, block)| {
        [&block.boundary, &block.interfaces, &block.overlaps].map(|hand| {
            let mut shared = Vec::new();
            let is_inner = |slot: &Slot| block.slots.contains(slot) && !is_visitor[*slot as usize];
            for (position, link) in hand.own().filter(|(_, link)| !link.slots.iter().all(is_inner)) {
                let mut takers: SmallVec<[usize; 16]> = SmallVec::new();
                for slot in link.slots {
                    let own = &visits[visits.partition_point(|visit| visit.0 < slot)..];
                    takers.extend(own.iter().take_while(|visit| visit.0 == slot).map(|visit| visit.1));
                }
                takers.push(blocks.partition_point(|block| block.slots.end <= link.slots[1]));
                takers.sort_unstable();
                takers.dedup();
                shared.extend(takers.iter().filter(|&&taker| taker != home).map(|&taker| (taker, position)));
            }
            shared
        })
    });
    for (kind, shared) in shared.into_iter().flat_map(|kinds| kinds.into_iter().enumerate()) {
        for (taker, position) in shared {
            let Block { boundary, interfaces, overlaps, .. } = &mut blocks[taker];
            [boundary, interfaces, overlaps][kind].take(position);
        }
    }
}
