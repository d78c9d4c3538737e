//! One thread's task in assembly: a range of rows, and all cells and links that touch them.

use std::ops::Range;
use std::sync::Arc;

use crate::cut::{Link, MultiMesh, NO_OVERLAP, Slot};
use crate::memory::Array;

/// So many cells reach few enough new rows for those to stay in the nearest cache.
pub(crate) const STRETCH: usize = 16;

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

    /// The place in [`iter`](Self::iter) of the link at `position` in the multimesh's order.
    /// Only a functional's blocks may lack that link, and they have no use for the answer.
    #[inline]
    fn place_of(&self, position: usize) -> usize {
        let before = |others: &[usize]| others.partition_point(|&other| other < position);
        match position.checked_sub(self.own.start) {
            None => before(&self.earlier),
            Some(own) if own < self.own.len() => self.earlier.len() + own,
            Some(_) => self.earlier.len() + self.own.len() + before(&self.later),
        }
    }

    /// Those that have one of the block's own cells on side 0, each with its position in the multimesh's order.
    pub(super) fn own(&self) -> impl Iterator<Item = (usize, &Link)> {
        self.own.clone().zip(&self.all[self.own.clone()])
    }

    /// Takes another block's link too. Positions must rise from call to call.
    pub(super) fn take(&mut self, position: usize) {
        if position < self.own.start { self.earlier.push(position) } else { self.later.push(position) }
    }

    pub(crate) fn len(&self) -> usize {
        self.earlier.len() + self.own.len() + self.later.len()
    }
}

pub(super) fn links_before(links: &[Link], slot: Slot) -> usize {
    links.partition_point(|link| link.slots[0] < slot)
}

impl Block {
    /// A block of its own cells and their links alone.
    pub(super) fn new<const D: usize>(
        multimesh: &MultiMesh<D>,
        slots: Range<Slot>,
        rows: Range<usize>,
    ) -> Self {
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
            .map_or(self.slots.start + position as Slot, |later| self.halo[later])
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
