//! The visible shares of cut cells, as pieces that can be shown.

use crate::base::index::PartCell;
use crate::{CellStatus, CutRule, MultiMesh, PartId, Result};

impl<const D: usize> MultiMesh<D> {
    pub(super) fn cut_cells(&self, part: PartId) -> impl Iterator<Item = PartCell> {
        let cells = self.mesh(part).cell_ids().zip(self.statuses(part));
        cells.filter(|&(_, &status)| status == CellStatus::Cut).map(move |(cell, _)| PartCell { part, cell })
    }

    /// This multimesh, cut again by clipping if its shares have pieces to subtract. The active cells are the same.
    pub(super) fn with_positive_pieces(&self) -> Result<Self> {
        let mut subtracts = false;
        for share in self.part_ids().flat_map(|part| self.cut_cells(part)).filter_map(|at| self.share(at)) {
            share.for_each_simplex(|_, fraction| subtracts |= fraction < 0.0);
        }
        if self.team().any(subtracts) {
            Self::for_team(self.parts().to_vec(), CutRule::Clip, self.team().clone())
        } else {
            Ok(self.clone())
        }
    }
}
