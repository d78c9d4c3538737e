//! What is visible of one part.

use super::share::Share;
use super::status::CellStatus;
use crate::CellId;

#[derive(Clone)]
pub(super) struct Visibility<const D: usize> {
    pub statuses: Vec<CellStatus>,
    /// Of the cut cells, sorted by cell.
    pub shares: Vec<Share<D>>,
}

impl<const D: usize> Visibility<D> {
    /// The share of `cell`, if it is cut.
    #[inline]
    pub(super) fn share(&self, cell: CellId) -> Option<&Share<D>> {
        let is_cut = self.statuses[cell.index()] == CellStatus::Cut;
        let position = is_cut.then(|| self.shares.binary_search_by_key(&cell, |share| share.cell))?;
        position.ok().map(|position| &self.shares[position])
    }
}
