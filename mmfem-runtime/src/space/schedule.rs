//! Divides the work of assembly into blocks that threads can do without locks.
//!
//! A block owns a range of rows and integrates every item that touches them, so an item on the
//! border between blocks is integrated by each. A row thus sums its terms in the same order however
//! the rows are divided, and results are the same to the last bit for any number of threads.

use std::ops::Range;
use std::sync::Arc;

use smallvec::SmallVec;

use super::Space;
use crate::cut::{Link, MultiMesh, NO_OVERLAP, Slot};
use crate::memory::Array;
use crate::parallel;

/// Blocks smaller than this many cells are not worth a task.
const MIN_CELLS: usize = 512;
/// The most cells of a block, for 2D and 3D. Its rows then stay in the cache, while few cells lie on its border.
const MAX_CELLS: [usize; 2] = [1 << 15, 1 << 19];
/// The blocks for each thread, in 2D and 3D, where far more items lie on borders.
const ROUNDS: [usize; 2] = [parallel::ORDERED_ROUNDS, 2];
/// The cost of a link, with its share of the cut cells, in uncut cells.
const LINK_COST: usize = 3;
/// So many cells reach few enough new rows for those to stay in the nearest cache.
pub(crate) const STRETCH: usize = 64;
/// The cells in a block of a functional. It is fixed, so that the order of the sum is.
const FUNCTIONAL_CELLS: usize = 2048;

pub(crate) struct Block {
    pub rows: Range<usize>,
    /// The cells that first reach the rows.
    pub slots: Range<Slot>,
    /// For each [`STRETCH`] of those, how many of the rows they have reached by its end.
    pub reached: Vec<u32>,
    /// The later cells that touch the rows too, sorted.
    pub halo: Vec<Slot>,
    pub boundary: Hand,
    pub interfaces: Hand,
    pub overlaps: Hand,
}

/// One block's links of one kind.
pub(crate) struct Hand {
    all: Arc<Array<Link>>,
    /// Those of `all` that have one of the block's own cells on side 0.
    own: Range<usize>,
    /// The others that touch its rows, sorted.
    earlier: Vec<usize>,
    later: Vec<usize>,
}

impl Hand {
    fn new(all: &Arc<Array<Link>>, slots: &Range<Slot>) -> Self {
        let own = links_before(all, slots.start)..links_before(all, slots.end);
        Self { all: all.clone(), own, earlier: Vec::new(), later: Vec::new() }
    }

    /// In the multimesh's order.
    #[inline]
    fn iter(&self) -> impl Iterator<Item = &Link> {
        let all = &self.all[..];
        self.earlier
            .iter()
            .copied()
            .chain(self.own.clone())
            .chain(self.later.iter().copied())
            .map(|link| &all[link])
    }

    /// The place in [`iter`](Self::iter) of the link at `position` in the multimesh's order, which must be one of these.
    #[inline]
    fn place_of(&self, position: usize) -> usize {
        let before = |others: &[usize]| others.partition_point(|&other| other < position);
        match position.checked_sub(self.own.start) {
            None => before(&self.earlier),
            Some(own) if own < self.own.len() => self.earlier.len() + own,
            Some(_) => self.earlier.len() + self.own.len() + before(&self.later),
        }
    }

    fn len(&self) -> usize {
        self.earlier.len() + self.own.len() + self.later.len()
    }
}

fn links_before(links: &[Link], slot: Slot) -> usize {
    links.partition_point(|link| link.slots[0] < slot)
}

impl Block {
    /// A block of its own cells and their links alone.
    fn new<const D: usize>(multimesh: &MultiMesh<D>, slots: Range<Slot>, rows: Range<usize>) -> Self {
        let links = multimesh.links();
        let [boundary, interfaces, overlaps] =
            [&links.boundary, &links.interfaces, &links.overlaps].map(|all| Hand::new(all, &slots));
        Self { rows, slots, reached: Vec::new(), halo: Vec::new(), boundary, interfaces, overlaps }
    }

    /// Each of `links` with its first coupling.
    ///
    /// The overlaps, and then the interfaces that have none, get two couplings each: of side 0 with side 1
    /// and the reverse. The two numbers differ in their lowest bit.
    pub(crate) fn with_couplings<'a>(&'a self, links: &'a Hand) -> impl Iterator<Item = (&'a Link, usize)> {
        let mut pairs = if std::ptr::eq(links, &self.overlaps) { 0 } else { self.overlaps.len() };
        links.iter().map(move |link| {
            if link.overlap != NO_OVERLAP {
                return (link, 2 * self.overlaps.place_of(link.overlap as usize) + 1);
            }
            pairs += 1;
            (link, 2 * (pairs - 1))
        })
    }

    /// The links that have couplings of their own, in the order of those.
    pub(crate) fn coupled_links(&self) -> impl Iterator<Item = &Link> {
        self.overlaps.iter().chain(self.interfaces.iter().filter(|link| link.overlap == NO_OVERLAP))
    }

    pub(crate) fn cell_count(&self) -> usize {
        self.slots.len() + self.halo.len()
    }

    /// The cell at `position` among the own cells and then the halo.
    #[inline]
    pub(crate) fn slot_at(&self, position: usize) -> Slot {
        position
            .checked_sub(self.slots.len())
            .map_or(self.slots.start + position as Slot, |guest| self.halo[guest])
    }

    /// The inverse of [`slot_at`](Self::slot_at).
    #[inline]
    pub(crate) fn position_of(&self, slot: Slot) -> Option<usize> {
        if self.slots.contains(&slot) {
            return Some((slot - self.slots.start) as usize);
        }
        self.halo.binary_search(&slot).ok().map(|position| self.slots.len() + position)
    }
}

pub(crate) struct Schedule {
    pub blocks: Vec<Block>,
}

impl Schedule {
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
    parallel::on_pool(|| {
        let mut blocks = divide_rows(space);
        let visits = find_visits(space, &blocks);
        visits.iter().for_each(|&(slot, block)| blocks[block].halo.push(slot));
        deal_links(&mut blocks, &visits);
        Schedule { blocks }
    })
}

fn divide_rows<const D: usize>(space: &Space<D>) -> Vec<Block> {
    let ranges = balanced_ranges(space.multimesh());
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
fn balanced_ranges<const D: usize>(multimesh: &MultiMesh<D>) -> Vec<Range<Slot>> {
    let (cells, links, threads) =
        (multimesh.active().cells.len(), multimesh.links(), rayon::current_num_threads());
    let wanted = if threads == 1 { 1 } else { ROUNDS[D - 2] * threads };
    let count = wanted.min(cells / MIN_CELLS).max(cells.div_ceil(MAX_CELLS[D - 2])).max(1);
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
            let own = hand.own.clone().zip(&hand.all[hand.own.clone()]);
            for (position, link) in own.filter(|(_, link)| !link.slots.iter().all(is_inner)) {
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
    for (home, kinds) in shared.into_iter().enumerate() {
        for (kind, shared) in kinds.into_iter().enumerate() {
            for (taker, link) in shared {
                let Block { boundary, interfaces, overlaps, .. } = &mut blocks[taker];
                let hand = &mut [boundary, interfaces, overlaps][kind];
                if home < taker { hand.earlier.push(link) } else { hand.later.push(link) }
            }
        }
    }
}
