//! Makes the pattern of one block, in two passes. The first finds the place of each entry of each table
//! within its row, and so the length of the rows. The second knows where the rows start.
//!
//! Columns are visited in rising order and appended to the rows that have them, so no row needs sorting.

use std::ops::Range;

use super::columns::{Column, sorted_columns};
use super::layout::{ELSEWHERE, MAX_BLOCK_ENTRIES};
use super::nodes::Nodes;
use super::tables::Tables;
use crate::base::memory::Array;
use crate::space::{DofMap, Stretch};
use crate::{Error, Result};

/// The rows of a block, without their columns.
pub(super) struct RowShapes {
    /// Of each row among the block's entries, and last the number of those.
    pub starts: Vec<u32>,
    /// The rows of a node's later components, which repeat the row before.
    repeats: Vec<u32>,
}

impl RowShapes {
    pub(super) fn entries(&self) -> usize {
        self.starts[self.starts.len() - 1] as usize
    }
}

/// The row of a node's first component, while its columns are visited.
#[derive(Clone, Copy, bytemuck::Zeroable)]
struct GrowingRow {
    /// One more than its last column.
    end: u32,
    length: u32,
}

pub(super) struct Draft<'a, N> {
    pub tables: &'a Tables<'a>,
    pub test: N,
    pub trial: N,
    /// What `test` and `trial` are views of.
    pub maps: [&'a DofMap; 2],
}

impl<N: Nodes> Draft<'_, N> {
    /// The first pass. `buffer` is workspace.
    pub(super) fn place_in_rows(&self, places: &mut [u32], buffer: &mut Array<Column>) -> Result<RowShapes> {
        check_size(
            "columns of element matrices in one block of rows",
            self.tables.count() * self.trial.count(),
        )?;
        let count = self.tables.block.rows.len();
        let mut rows = Array::zeroed(count + 1);
        for columns in sorted_columns(self.tables, self.trial, self.near_columns(), buffer) {
            self.append(columns, &mut rows, places);
        }
        self.shapes_of(&rows[..count])
    }

    /// The second pass: counts `places` from the start of the block, and lists the `columns` of its entries.
    #[inline(never)]
    pub(super) fn place_in_block(&self, rows: &RowShapes, places: &mut [u32], columns: &mut [u32]) {
        let Self { test, trial, .. } = *self;
        let size = test.count() * trial.count();
        let starts = &rows.starts[..rows.starts.len() - 1];
        let first_row = self.tables.block.rows.start as u32;
        self.tables.for_each(
            #[inline(always)]
            |table| {
                let places = &mut places[table.number * size..][..size];
                let trial_dofs = trial.of(table.trial);
                for (test_node, &dof) in test.of(table.test).iter().enumerate() {
                    let places = &mut places[test_node * trial.count()..][..trial.count()];
                    let Some(&start) = starts.get(dof.wrapping_sub(first_row) as usize) else {
                        places.fill(ELSEWHERE);
                        continue;
                    };
                    for (node, (place, &column)) in places.iter_mut().zip(trial_dofs).enumerate() {
                        *place += start;
                        (0..trial.width(node)).for_each(|k| columns[(*place + k) as usize] = column + k);
                    }
                }
            },
        );
        for row in rows.repeats.iter().map(|&row| row as usize) {
            columns.copy_within(starts[row - 1] as usize..starts[row] as usize, starts[row] as usize);
        }
    }

    /// The dofs that nearly all columns of the block have.
    fn near_columns(&self) -> Range<u32> {
        let block = self.tables.block;
        let [test, trial] = self.maps;
        let end = if std::ptr::eq(test, trial) {
            block.rows.end
        } else {
            trial.ends(block.slots.clone(), block.slots.len().max(1)).max().unwrap_or(0)
        };
        end.saturating_sub(2 * block.rows.len()) as u32..end as u32
    }

    /// Appends rising `columns` to their rows. The last of `rows` takes what belongs to other blocks,
    /// which spares a branch.
    #[inline(never)]
    fn append(&self, columns: &[Column], rows: &mut [GrowingRow], places: &mut [u32]) {
        let Self { test, trial, .. } = *self;
        let size = test.count() * trial.count();
        let first_row = self.tables.block.rows.start as u32;
        let Some(spare) = rows.len().checked_sub(1) else { return };
        for column in columns {
            let table = column.position as usize / trial.count();
            let node = column.position as usize % trial.count();
            let width = trial.width(node);
            let places = &mut places[table * size..][..size];
            for (test_node, &dof) in test.of(column.test).iter().enumerate() {
                let row = &mut rows[(dof.wrapping_sub(first_row) as usize).min(spare)];
                let length = row.length + if row.end == column.dof + 1 { 0 } else { width };
                *row = GrowingRow { end: column.dof + 1, length };
                places[test_node * trial.count() + node] = length - width;
            }
        }
    }

    fn shapes_of(&self, grown: &[GrowingRow]) -> Result<RowShapes> {
        let repeats = self.repeats();
        let mut later = repeats.iter().peekable();
        let mut starts = Vec::with_capacity(grown.len() + 1);
        let mut total = 0;
        let mut length = 0;
        for (row, own) in (0..).zip(grown) {
            if later.next_if_eq(&&row).is_none() {
                length = own.length as usize;
            }
            starts.push(total as u32);
            total += length;
        }
        starts.push(check_size("matrix entries in one block of rows", total)?);
        Ok(RowShapes { starts, repeats })
    }

    fn repeats(&self) -> Vec<u32> {
        let block = self.tables.block;
        let [test, _] = self.maps;
        let mut repeats = Vec::new();
        if !test.is_scalar() {
            for new in test.new_nodes(&Stretch { slots: block.slots.clone(), dofs: block.rows.clone() }) {
                let row = (new.dof - block.rows.start) as u32;
                repeats.extend(row + 1..row + test.widths()[new.node] as u32);
            }
            repeats.sort_unstable();
        }
        repeats
    }
}

fn check_size(what: &'static str, count: usize) -> Result<u32> {
    match count {
        ..=MAX_BLOCK_ENTRIES => Ok(count as u32),
        _ => Err(Error::TooLarge { what, count, limit: MAX_BLOCK_ENTRIES }),
    }
}
