//! The sparsity pattern, and the place in it of every entry of every element matrix.
//!
//! Places are stored for pairs of nodes. The components of a node have consecutive dofs and rows of
//! the same shape, so the places of the other components follow from the first. Columns are visited in
//! rising order and appended to the rows that have them, so no row needs sorting.

use crate::cut::Slot;
use crate::space::{Block, Space};
use crate::{Error, Result, memory, parallel};

/// Places and the positions of tables are 32-bit numbers.
const MAX_BLOCK_ENTRIES: usize = (1 << 30) - 1;

/// Places among one block's values, counted from one. Zero marks a row of another block.
///
/// There is a table `[test node][trial node]` for each of the block's cells with itself. Then, for each
/// interface and then each overlap, there is one for side 0 with side 1 and one for side 1 with side 0.
pub(super) type Places = Vec<u32>;

pub(super) struct Pattern {
    pub row_starts: Vec<usize>,
    pub columns: Vec<u32>,
    pub places: Vec<Places>,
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
    let schedule = test.schedule();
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
    build(schedule, test, trial, coupled)
}

fn build_sized<const N: usize>(
    schedule: &crate::space::Schedule,
    test: Nodes<'_>,
    trial: Nodes<'_>,
    coupled: bool,
) -> Result<Pattern> {
    let drafts = parallel::try_map(&schedule.blocks, |block| Draft::new::<N>(test, trial, block, coupled))?;
    let mut row_starts =
        memory::with_capacity(drafts.iter().map(|draft| draft.starts.len()).sum::<usize>() + 1);
    row_starts.push(0);
    for draft in &drafts {
        let offset = row_starts[row_starts.len() - 1];
        row_starts.extend(draft.starts[1..].iter().map(|&end| offset + end as usize));
    }
    let mut columns = memory::zeroed(row_starts[row_starts.len() - 1]);
    let tasks = drafts.into_iter().zip(schedule.split(&mut columns, |row| row_starts[row]));
    let places = parallel::map(tasks, |(draft, columns)| draft.finish::<N>(test, trial, columns));
    Ok(Pattern { row_starts, columns, places })
}

/// One block's pattern, with the places still counted within their rows.
struct Draft {
    first_row: usize,
    /// The cell of the rows and that of the columns, for each table.
    tables: Vec<[Slot; 2]>,
    places: Places,
    /// Of each row, and last the number of entries.
    starts: Vec<u32>,
    /// The rows of a node's later components, which repeat the row before.
    repeats: Vec<u32>,
}

impl Draft {
    fn new<const N: usize>(test: Nodes<'_>, trial: Nodes<'_>, block: &Block, coupled: bool) -> Result<Self> {
        let (tests, trials, rows) = (test.count::<N>(), trial.count::<N>(), block.rows.len());
        let mut tables: Vec<[Slot; 2]> = block.cells().map(|slot| [slot; 2]).collect();
        for link in block.interfaces.iter().chain(&block.overlaps).filter(|_| coupled) {
            tables.extend([link.slots, [link.slots[1], link.slots[0]]]);
        }
        let check = |count: usize| match count {
            ..=MAX_BLOCK_ENTRIES => Ok(count as u32),
            _ => Err(Error::TooLarge {
                what: "matrix entries in one block of rows",
                count,
                limit: MAX_BLOCK_ENTRIES,
            }),
        };
        check(tables.len() * trials)?;

        let mut places: Places = memory::zeroed(tables.len() * tests * trials);
        // For each row, one more than its last column so far, and its length. Other blocks' rows share a spare one.
        let mut states = vec![[0u32; 2]; rows + 1];
        for [column, position] in columns_in_order::<N>(trial, block, &tables) {
            let (table, node) = (position as usize / trials, position as usize % trials);
            let (width, places) =
                (trial.width::<N>(node), &mut places[table * tests * trials..][..tests * trials]);
            for (&dof, places) in test.of::<N>(tables[table][0]).iter().zip(places.chunks_exact_mut(trials)) {
                let [last, length] = &mut states[(dof as usize).wrapping_sub(block.rows.start).min(rows)];
                *length += if *last == column + 1 { 0 } else { width };
                (*last, places[node]) = (column + 1, *length + 1 - width);
            }
        }

        let (mut starts, mut repeats, mut total, mut length) =
            (Vec::with_capacity(rows + 1), Vec::new(), 0, 0);
        for (row, &[_, own]) in (0..).zip(&states[..rows]) {
            if own == 0 {
                repeats.push(row)
            } else {
                length = own as usize
            }
            starts.push(total as u32);
            total += length;
        }
        starts.push(check(total)?);
        Ok(Self { first_row: block.rows.start, tables, places, starts, repeats })
    }

    fn finish<const N: usize>(mut self, test: Nodes<'_>, trial: Nodes<'_>, columns: &mut [u32]) -> Places {
        let (trials, starts) = (trial.count::<N>(), &self.starts[..self.starts.len() - 1]);
        for (&[own, other], table) in
            self.tables.iter().zip(self.places.chunks_exact_mut(test.count::<N>() * trials))
        {
            for (&dof, places) in test.of::<N>(own).iter().zip(table.chunks_exact_mut(trials)) {
                let Some(&start) = starts.get((dof as usize).wrapping_sub(self.first_row)) else {
                    places.fill(0);
                    continue;
                };
                for (node, (place, &column)) in places.iter_mut().zip(trial.of::<N>(other)).enumerate() {
                    *place += start;
                    (0..trial.width::<N>(node)).for_each(|k| columns[(*place - 1 + k) as usize] = column + k);
                }
            }
        }
        for row in self.repeats.into_iter().map(|row| row as usize) {
            columns.copy_within(starts[row - 1] as usize..starts[row] as usize, starts[row] as usize);
        }
        self.places
    }
}

/// Every column of every table, as its dof and its position in `[table][trial node]`, by rising dofs.
///
/// Nearly all dofs lie just below the highest of the block's own cells, and are sorted by counting.
fn columns_in_order<const N: usize>(trial: Nodes<'_>, block: &Block, tables: &[[Slot; 2]]) -> Vec<[u32; 2]> {
    let trials = trial.count::<N>();
    let own = &trial.dofs[block.slots.start as usize * trials..block.slots.end as usize * trials];
    let end = own.iter().max().map_or(0, |&highest| highest as usize + 1);
    let span = (2 * block.rows.len()).min(end);
    // Bucket 0 takes the dofs below the span, and the last one those above it.
    let bucket = |dof: u32| (dof as usize + span + 1).saturating_sub(end).min(span + 1);
    let mut ends = vec![0u32; span + 3];
    for &[_, slot] in tables {
        trial.of::<N>(slot).iter().for_each(|&dof| ends[bucket(dof) + 1] += 1);
    }
    (1..ends.len()).for_each(|k| ends[k] += ends[k - 1]);
    let mut sorted: Vec<[u32; 2]> = memory::zeroed(tables.len() * trials);
    for (table, &[_, slot]) in tables.iter().enumerate() {
        for (node, &dof) in trial.of::<N>(slot).iter().enumerate() {
            sorted[ends[bucket(dof)] as usize] = [dof, (table * trials + node) as u32];
            ends[bucket(dof)] += 1;
        }
    }
    sorted[..ends[0] as usize].sort_unstable_by_key(|entry| entry[0]);
    sorted[ends[span] as usize..].sort_unstable_by_key(|entry| entry[0]);
    sorted
}
