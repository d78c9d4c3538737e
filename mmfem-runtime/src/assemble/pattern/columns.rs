//! Sorts the columns of all tables of a block by their dofs.

use std::ops::Range;

use super::nodes::Nodes;
use super::tables::Tables;
use crate::base::index::Slot;
use crate::base::memory::Array;

/// One column of one table.
#[derive(Clone, Copy, bytemuck::Zeroable)]
pub(super) struct Column {
    pub dof: u32,
    /// In `[table][trial node]`.
    pub position: u32,
    /// The cell of the table's rows.
    pub test: Slot,
}

/// Every column by rising dofs: those below the range `near`, those in it, and those above.
/// Nearly all are near, and are sorted by counting.
#[inline(never)]
pub(super) fn sorted_columns<'a>(
    tables: &Tables<'_>,
    trial: impl Nodes,
    near: Range<u32>,
    buffer: &'a mut Array<Column>,
) -> [&'a [Column]; 3] {
    // One bucket for each near dof, and a last one for all others.
    let far_bucket = near.len();
    let bucket = move |dof: u32| (dof.wrapping_sub(near.start) as usize).min(far_bucket);
    let cursors = &mut Array::<u32>::zeroed(far_bucket + 1)[..far_bucket + 1];
    tables.for_each(
        #[inline(always)]
        |table| trial.of(table.trial).iter().for_each(|&dof| cursors[bucket(dof)] += 1),
    );
    let total = cursors.iter_mut().fold(0, |start, cursor| start + std::mem::replace(cursor, start)) as usize;
    let near_count = cursors[far_bucket] as usize;

    if buffer.len() < total {
        *buffer = Array::zeroed(total + total / 8);
    }
    let sorted = &mut buffer[..total];
    tables.for_each(
        #[inline(always)]
        |table| {
            for (node, &dof) in trial.of(table.trial).iter().enumerate() {
                let cursor = &mut cursors[bucket(dof)];
                let position = (table.number * trial.count() + node) as u32;
                sorted[std::mem::replace(cursor, *cursor + 1) as usize] =
                    Column { dof, position, test: table.test };
            }
        },
    );
    let (inside, far) = sorted.split_at_mut(near_count);
    far.sort_unstable_by_key(|column| column.dof);
    let (below, above) = far.split_at(far.partition_point(|column| column.dof < near.start));
    [below, inside, above]
}
