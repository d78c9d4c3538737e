//! A block of rows, with the cells that touch them.

use std::ops::Range;

use crate::base::index::Slot;

/// So many cells reach few enough new rows for those to stay in the nearest cache.
pub(super) const STEP: usize = 16;

/// What one thread assembles at a time. The *position* of one of its cells counts its own cells and then its halo.
pub(crate) struct RowBlock {
    pub rows: Range<usize>,
    /// The slots of its own cells, which are the first to reach the rows.
    pub slots: Range<usize>,
    /// The later cells that touch the rows too, sorted.
    pub halo: Vec<Slot>,
    /// For each [`STEP`] of its own cells, how many of the rows they have reached by then.
    pub(super) reached: Vec<u32>,
}

impl RowBlock {
    pub(crate) fn cell_count(&self) -> usize {
        self.slots.len() + self.halo.len()
    }

    #[inline]
    pub(crate) fn slot_at(&self, position: usize) -> Slot {
        position
            .checked_sub(self.slots.len())
            .map_or(Slot::at(self.slots.start + position), |later| self.halo[later])
    }

    /// The inverse of [`slot_at`](Self::slot_at).
    #[inline]
    pub(crate) fn position_of(&self, slot: Slot) -> Option<usize> {
        if self.slots.contains(&slot.index()) {
            return Some(slot.index() - self.slots.start);
        }
        self.halo.binary_search(&slot).ok().map(|position| self.slots.len() + position)
    }

    /// A bound on the number of rows that the cells up to `position` touch.
    #[inline(always)]
    pub(crate) fn rows_reached_by(&self, position: usize) -> usize {
        self.reached.get(position / STEP).map_or(self.rows.len(), |&rows| rows as usize)
    }
}
