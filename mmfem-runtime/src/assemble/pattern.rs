//! Builds the sparsity pattern, and finds the place in it of every entry of every element matrix.
//!
//! Columns are visited in rising order and appended to the rows that have them, so no row needs sorting.

use std::sync::{Mutex, PoisonError};

use super::layout::{ELSEWHERE, Layout, RowShapes};
use crate::cut::Slot;
use crate::memory::{self, Array};
use crate::space::{Block, Schedule, Space};
use crate::{Error, Result, parallel};

/// Places and the positions of tables are 32-bit numbers, with room to spare for a growing row.
const MAX_BLOCK_ENTRIES: usize = (1 << 30) - 1;

pub(super) struct Pattern {
    pub row_starts: Vec<usize>,
    pub columns: Vec<u32>,
    pub layout: Layout,
}

/// What the pattern needs of a space.
#[derive(Clone, Copy)]
struct Nodes<'a> {
    /// `[slot][node]`
    dofs: &'a [u32],
    widths: &'a [usize],
}

impl<'a> Nodes<'a> {
    /// `N` is the number of nodes of a small scalar element, whose loops then unroll, or zero for any elements.
    #[inline(always)]
    fn count<const N: usize>(&self) -> usize {
        if N == 0 { self.widths.len() } else { N }
    }

    #[inline(always)]
    fn width<const N: usize>(&self, node: usize) -> u32 {
        if N == 0 { self.widths[node] as u32 } else { 1 }
    }

    #[inline(always)]
    fn of<const N: usize>(&self, slot: Slot) -> &'a [u32] {
        &self.dofs[slot as usize * self.count::<N>()..][..self.count::<N>()]
    }
}

/// The pattern in which each cell's dofs couple and, if `coupled`, those across interfaces and overlaps.
pub(super) fn build<const D: usize>(test: &Space<D>, trial: &Space<D>, coupled: bool) -> Result<Pattern> {
    let finer = finer_schedule(test, trial, coupled, MAX_BLOCK_ENTRIES);
    let blocks = &finer.as_ref().unwrap_or(test.schedule()).blocks;
    let [test, trial] =
        [test, trial].map(|space| Nodes { dofs: space.all_node_dofs(), widths: space.widths() });
    let build = match test.widths.len() {
        _ if test.widths != trial.widths || test.widths.iter().any(|&width| width > 1) => build_sized::<0>,
        3 => build_sized::<3>,
        4 => build_sized::<4>,
        6 => build_sized::<6>,
        10 => build_sized::<10>,
        _ => build_sized::<0>,
    };
    let mut pattern = parallel::on_pool(|| build(blocks, test, trial, coupled))?;
    pattern.layout.finer = finer;
    Ok(pattern)
}

/// Smaller blocks than those of `test`, if one of those might have more than `limit` entries. A matrix
/// that can be built on many threads can so be built on one.
fn finer_schedule<const D: usize>(
    test: &Space<D>,
    trial: &Space<D>,
    coupled: bool,
    limit: usize,
) -> Option<Schedule> {
    let fits = |block: &Block| {
        let links = if coupled { block.interfaces.len() + block.overlaps.len() } else { 0 };
        (block.cell_count() + 2 * links) * test.local_size() * trial.local_size() <= limit
    };
    let mut finer = None;
    loop {
        let blocks = &finer.as_ref().unwrap_or(test.schedule()).blocks;
        if blocks.iter().all(fits) || blocks.len() >= test.multimesh().active().cells.len() {
            return finer;
        }
        finer = Some(Schedule::with_blocks(test, 2 * blocks.len()));
    }
}

fn build_sized<const N: usize>(
    blocks: &[Block],
    test: Nodes<'_>,
    trial: Nodes<'_>,
    coupled: bool,
) -> Result<Pattern> {
    let drafts = parallel::map(blocks, |block| {
        let pairs = if coupled { block.coupled_links().map(|link| link.slots).collect() } else { Vec::new() };
        Draft::<N> { test, trial, block, pairs }
    });
    let sizes = || drafts.iter().map(|draft| draft.table_count() * draft.table_size());
    let (first_places, place_count) = parallel::starts_and_total(sizes());
    let mut places = Array::zeroed(place_count);
    let tasks = drafts.iter().zip(first_places).zip(parallel::split(&mut places, sizes()));
    // Each thread sorts all its blocks' columns in one array, which it then has in its cache.
    let buffers = Mutex::new(Vec::new());
    let spare = || buffers.lock().unwrap_or_else(PoisonError::into_inner);
    let shapes = parallel::try_map(tasks, |((draft, first_place), places)| {
        let mut buffer = spare().pop().unwrap_or_else(|| Array::zeroed(0));
        let rows = draft.count_places(places, &mut buffer);
        spare().push(buffer);
        rows_of(first_place, &rows?)
    })?;
    drop(buffers);

    let (first_entries, entries) = parallel::starts_and_total(shapes.iter().map(RowShapes::entries));
    let mut columns = memory::zeroed_vec(entries);
    let mut row_starts = memory::zeroed_vec(blocks[blocks.len() - 1].rows.end + 1);
    let ends = parallel::split(&mut row_starts[1..], blocks.iter().map(|block| block.rows.len()));
    let slices = parallel::split(&mut columns, shapes.iter().map(RowShapes::entries));
    let outputs = parallel::split(&mut places, sizes()).into_iter().zip(slices).zip(ends);
    let tasks = drafts.iter().zip(&shapes).zip(first_entries).zip(outputs);
    parallel::map(tasks, |(((draft, rows), first_entry), ((places, columns), ends))| {
        ends.iter_mut().zip(&rows.starts[1..]).for_each(|(end, &own)| *end = first_entry + own as usize);
        draft.finish(rows, places, columns);
    });
    Ok(Pattern { row_starts, columns, layout: Layout { coupled, finer: None, places, blocks: shapes } })
}

fn check_size(what: &'static str, count: usize) -> Result<u32> {
    match count {
        ..=MAX_BLOCK_ENTRIES => Ok(count as u32),
        _ => Err(Error::TooLarge { what, count, limit: MAX_BLOCK_ENTRIES }),
    }
}

/// A row while its columns are visited.
#[derive(Clone, Copy, bytemuck::Zeroable)]
struct GrowingRow {
    /// One more than its last column.
    end: u32,
    /// Zero for the row of a node's later component.
    length: u32,
}

fn rows_of(first_place: usize, grown: &[GrowingRow]) -> Result<RowShapes> {
    let (mut starts, mut repeats, mut total, mut length) =
        (Vec::with_capacity(grown.len() + 1), Vec::new(), 0, 0);
    for (row, own) in (0..).zip(grown) {
        if own.length == 0 {
            repeats.push(row)
        } else {
            length = own.length as usize
        }
        starts.push(total as u32);
        total += length;
    }
    starts.push(check_size("matrix entries in one block of rows", total)?);
    Ok(RowShapes { first_place, starts, repeats })
}

/// One column of one table.
#[derive(Clone, Copy, bytemuck::Zeroable)]
struct Column {
    dof: u32,
    /// In `[table][trial node]`.
    position: u32,
    /// The cell of the table's rows.
    slot: Slot,
}

/// Makes one block's pattern. `N` is as for [`Nodes::count`].
struct Draft<'a, const N: usize> {
    test: Nodes<'a>,
    trial: Nodes<'a>,
    block: &'a Block,
    /// The cells of each pair of couplings.
    pairs: Vec<[Slot; 2]>,
}

impl<const N: usize> Draft<'_, N> {
    fn table_count(&self) -> usize {
        self.block.cell_count() + 2 * self.pairs.len()
    }

    #[inline(always)]
    fn table_size(&self) -> usize {
        self.test.count::<N>() * self.trial.count::<N>()
    }

    /// Visits each table that has rows in the block: its number, the cell of its rows and that of its columns.
    #[inline(always)]
    fn for_each_table(&self, mut visit: impl FnMut(usize, Slot, Slot)) {
        let block = self.block;
        for (table, slot) in block.slots.clone().enumerate() {
            visit(table, slot, slot);
        }
        for (table, &slot) in (block.slots.len()..).zip(&block.halo) {
            visit(table, slot, slot);
        }
        for (pair, &[a, b]) in self.pairs.iter().enumerate() {
            for (side, (own, other)) in [(a, b), (b, a)].into_iter().enumerate() {
                if block.position_of(own).is_some() {
                    visit(block.cell_count() + 2 * pair + side, own, other);
                }
            }
        }
    }

    /// Fills `places`, counted within their rows, and returns the rows.
    fn count_places(&self, places: &mut [u32], buffer: &mut Array<Column>) -> Result<Array<GrowingRow>> {
        check_size(
            "columns of element matrices in one block of rows",
            self.table_count() * self.trial.count::<N>(),
        )?;
        let mut rows = Array::zeroed(self.block.rows.len() + 1);
        for columns in self.sorted_columns(buffer) {
            self.append(columns, &mut rows, places);
        }
        rows.truncate(self.block.rows.len());
        Ok(rows)
    }

    /// Appends rising `columns` to their rows. The last of `rows` is a spare one, for those of other blocks.
    #[inline(never)]
    fn append(&self, columns: &[Column], rows: &mut [GrowingRow], places: &mut [u32]) {
        let (test, trial, trials) = (self.test, self.trial, self.trial.count::<N>());
        let (first_row, size) = (self.block.rows.start as u32, self.table_size());
        let Some(spare) = rows.len().checked_sub(1) else { return };
        for &Column { dof: column, position, slot } in columns {
            let (table, node) = (position as usize / trials, position as usize % trials);
            let (width, places) = (trial.width::<N>(node), &mut places[table * size..][..size]);
            for (k, &dof) in test.of::<N>(slot).iter().enumerate() {
                let row = &mut rows[(dof.wrapping_sub(first_row) as usize).min(spare)];
                let length = row.length + if row.end == column + 1 { 0 } else { width };
                (*row, places[k * trials + node]) = (GrowingRow { end: column + 1, length }, length - width);
            }
        }
    }

    /// Every column of every table by rising dofs: those below the block's own, those near, and those above.
    /// Nearly all are near, and are sorted by counting.
    #[inline(never)]
    fn sorted_columns<'b>(&self, buffer: &'b mut Array<Column>) -> [&'b [Column]; 3] {
        let (trial, trials, slots) = (self.trial, self.trial.count::<N>(), &self.block.slots);
        let own = &trial.dofs[slots.start as usize * trials..slots.end as usize * trials];
        let is_square = std::ptr::eq(self.test.dofs, trial.dofs);
        let end =
            if is_square { self.block.rows.end as u32 } else { own.iter().max().map_or(0, |&dof| dof + 1) };
        let span = end.min(2 * self.block.rows.len() as u32);
        let (lowest, far) = (end - span, span as usize);
        let bucket = move |dof: u32| (dof.wrapping_sub(lowest) as usize).min(far);
        let cursors = &mut Array::<u32>::zeroed(far + 1)[..far + 1];
        self.for_each_table(
            #[inline(always)]
            |_, _, other| trial.of::<N>(other).iter().for_each(|&dof| cursors[bucket(dof)] += 1),
        );
        let total = cursors.iter_mut().fold(0, |start, cursor| start + std::mem::replace(cursor, start));
        let (total, near) = (total as usize, cursors[far] as usize);
        if buffer.len() < total {
            *buffer = Array::zeroed(total + total / 8);
        }
        let sorted = &mut buffer[..total];
        self.for_each_table(
            #[inline(always)]
            |table, slot, other| {
                for (node, &dof) in trial.of::<N>(other).iter().enumerate() {
                    let cursor = &mut cursors[bucket(dof)];
                    let position = (table * trial.count::<N>() + node) as u32;
                    sorted[std::mem::replace(cursor, *cursor + 1) as usize] = Column { dof, position, slot };
                }
            },
        );
        let (near, far) = sorted.split_at_mut(near);
        far.sort_unstable_by_key(|column| column.dof);
        let (below, above) = far.split_at(far.partition_point(|column| column.dof < lowest));
        [below, near, above]
    }

    /// Counts `places` from the start of the block, and lists the `columns` of its entries.
    #[inline(never)]
    fn finish(&self, rows: &RowShapes, places: &mut [u32], columns: &mut [u32]) {
        let (test, trial, trials, size) = (self.test, self.trial, self.trial.count::<N>(), self.table_size());
        let (starts, first_row) = (&rows.starts[..rows.starts.len() - 1], self.block.rows.start as u32);
        self.for_each_table(
            #[inline(always)]
            |table, own, other| {
                let (table, others) = (&mut places[table * size..][..size], trial.of::<N>(other));
                for (k, &dof) in test.of::<N>(own).iter().enumerate() {
                    let places = &mut table[k * trials..][..trials];
                    let Some(&start) = starts.get(dof.wrapping_sub(first_row) as usize) else {
                        places.fill(ELSEWHERE);
                        continue;
                    };
                    for (node, (place, &column)) in places.iter_mut().zip(others).enumerate() {
                        *place += start;
                        (0..trial.width::<N>(node)).for_each(|k| columns[(*place + k) as usize] = column + k);
                    }
                }
            },
        );
        for row in rows.repeats.iter().map(|&row| row as usize) {
            columns.copy_within(starts[row - 1] as usize..starts[row] as usize, starts[row] as usize);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Mesh, MultiMesh};

    #[test]
    fn blocks_are_divided_until_they_keep_the_limit_on_any_number_of_threads() -> Result<()> {
        const LIMIT: usize = 40_000;
        let parts = [Mesh::rectangle([0.0; 2], [1.0; 2], [40; 2])?, Mesh::disk([0.5; 2], 0.3, 9)?];
        for threads in [1, 5] {
            rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap().install(|| {
                let space = Space::vector_lagrange(&MultiMesh::new(parts.clone())?, 2)?;
                let usual = build(&space, &space, true)?;
                assert!(usual.layout.blocks.iter().any(|rows| rows.entries() > LIMIT));

                let finer = finer_schedule(&space, &space, true, LIMIT).unwrap();
                let nodes = Nodes { dofs: space.all_node_dofs(), widths: space.widths() };
                let divided = build_sized::<0>(&finer.blocks, nodes, nodes, true)?;
                assert!(divided.layout.blocks.iter().all(|rows| rows.entries() <= LIMIT));
                assert!(divided.row_starts == usual.row_starts && divided.columns == usual.columns);
                Ok::<_, Error>(())
            })?;
        }
        Ok(())
    }
}
