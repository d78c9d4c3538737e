//! The cells that touch the rows of earlier blocks than their own.

use super::block::RowBlock;
use crate::base::index::Slot;
use crate::base::parallel;
use crate::space::DofMap;

/// A cell in the halo of a block.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Member {
    slot: Slot,
    block: usize,
}

/// The halos of all blocks, by cell.
pub(super) struct Halos {
    /// Sorted.
    members: Vec<Member>,
    /// By slot.
    is_member: Vec<bool>,
}

impl Halos {
    /// Finds the halos, and gives each of `blocks` its own.
    pub(super) fn new(dofs: &DofMap, blocks: &mut [RowBlock]) -> Self {
        let members =
            parallel::concat(parallel::map(&blocks[1..], |block| members_from(block, blocks, dofs)));
        let mut is_member = vec![false; dofs.cell_count()];
        for &Member { slot, block } in &members {
            blocks[block].halo.push(slot);
            is_member[slot.index()] = true;
        }
        Self { members, is_member }
    }

    #[inline]
    pub(super) fn contains(&self, slot: Slot) -> bool {
        self.is_member[slot.index()]
    }

    /// The blocks in whose halos a cell is.
    pub(super) fn blocks_of(&self, slot: Slot) -> impl Iterator<Item = usize> {
        let from_slot = &self.members[self.members.partition_point(|member| member.slot < slot)..];
        from_slot.iter().take_while(move |member| member.slot == slot).map(|member| member.block)
    }
}

/// The own cells of `block` that are in the halos of other `blocks`, sorted.
fn members_from(block: &RowBlock, blocks: &[RowBlock], dofs: &DofMap) -> Vec<Member> {
    let first_row = block.rows.start as u32;
    let mut members = Vec::new();
    for (position, &dof) in dofs.of_range(block.slots.clone()).iter().enumerate() {
        if dof < first_row {
            members.push(Member {
                slot: Slot::at(block.slots.start + position / dofs.nodes_per_cell()),
                block: blocks.partition_point(|earlier| earlier.rows.end <= dof as usize),
            });
        }
    }
    members.sort_unstable();
    members.dedup();
    members
}
