//! The links of one measure that each block integrates over.

use std::ops::Range;
use std::sync::Arc;

use smallvec::SmallVec;

use super::block::RowBlock;
use super::halo::Halos;
use crate::base::index::Slot;
use crate::base::memory::Array;
use crate::base::parallel;
use crate::cut::Link;

/// How many of `links` have a cell before `slot` on side 0.
pub(super) fn count_before(links: &[Link], slot: usize) -> usize {
    links.partition_point(|link| link.slots[0].index() < slot)
}

/// Some of a measure's links, by their positions among `all`.
pub(crate) struct BlockLinks {
    all: Arc<Array<Link>>,
    /// Those that have one of the block's own cells on side 0.
    own: Range<usize>,
    /// The others that touch its rows, sorted.
    earlier: Vec<usize>,
    later: Vec<usize>,
}

/// A link that another block needs besides its own.
struct Loan {
    block: usize,
    position: usize,
}

impl BlockLinks {
    /// The links of each of `blocks`. With `halos`, a link goes to every block whose rows it touches, and else to just one.
    pub(super) fn of_blocks(all: &Arc<Array<Link>>, blocks: &[RowBlock], halos: Option<&Halos>) -> Vec<Self> {
        let own_links = |block: &RowBlock| Self {
            all: all.clone(),
            own: count_before(all, block.slots.start)..count_before(all, block.slots.end),
            earlier: Vec::new(),
            later: Vec::new(),
        };
        let mut lists: Vec<Self> = blocks.iter().map(own_links).collect();
        let Some(halos) = halos.filter(|_| !all.is_empty()) else { return lists };
        let loans = parallel::map(lists.iter().enumerate(), |(home, list)| list.loans(home, blocks, halos));
        for Loan { block, position } in loans.into_iter().flatten() {
            let list = &mut lists[block];
            if position < list.own.start { list.earlier.push(position) } else { list.later.push(position) }
        }
        lists
    }

    /// In the multimesh's order.
    #[inline]
    pub(crate) fn iter(&self) -> impl Iterator<Item = &Link> {
        let all = &self.all[..];
        let positions =
            self.earlier.iter().copied().chain(self.own.clone()).chain(self.later.iter().copied());
        positions.map(|position| &all[position])
    }

    pub(crate) fn len(&self) -> usize {
        self.earlier.len() + self.own.len() + self.later.len()
    }

    /// The own links of block number `home` that touch the rows of other blocks.
    fn loans(&self, home: usize, blocks: &[RowBlock], halos: &Halos) -> Vec<Loan> {
        let stays_home = |&slot: &Slot| blocks[home].slots.contains(&slot.index()) && !halos.contains(slot);
        let mut loans = Vec::new();
        for (position, link) in self.own.clone().zip(&self.all[self.own.clone()]) {
            if link.slots.iter().all(stays_home) {
                continue;
            }
            let mut touched: SmallVec<[usize; 16]> =
                link.slots.into_iter().flat_map(|slot| halos.blocks_of(slot)).collect();
            touched.push(blocks.partition_point(|block| block.slots.end <= link.slots[1].index()));
            touched.sort_unstable();
            touched.dedup();
            loans.extend(
                touched.into_iter().filter(|&block| block != home).map(|block| Loan { block, position }),
            );
        }
        loans
    }
}
