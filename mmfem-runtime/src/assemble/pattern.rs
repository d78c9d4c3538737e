//! The sparsity pattern, and the place in it of every entry of every element matrix.
//!
//! Places are stored for pairs of nodes. The components of a node have consecutive dofs and rows of
//! the same shape, so the places of the other components follow from the first.

use crate::cut::Slot;
use crate::memory;
use crate::space::{Block, Space};
use crate::{Error, Result, parallel};

/// Leaves room for one more node's rows before a place could overflow.
const MAX_BLOCK_ENTRIES: usize = (1 << 30) - 1;

/// Places among one block's values, counted from one. Zero marks a row of another block. Each table
/// is `[test node][trial node]`.
pub(super) struct Places {
    /// One table for each of the block's cells, with itself.
    pub cells: Vec<u32>,
    /// For each interface and then each overlap, side 0 with side 1 and side 1 with side 0.
    pub couplings: Vec<u32>,
}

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
    dof_count: usize,
}

/// The pattern in which each cell's dofs couple and, if `coupled`, those across interfaces and overlaps.
pub(super) fn build<const D: usize>(test: &Space<D>, trial: &Space<D>, coupled: bool) -> Result<Pattern> {
    let schedule = test.schedule();
    let [test, trial] = [test, trial].map(|space| Nodes {
        dofs: space.all_node_dofs(),
        widths: space.widths(),
        dof_count: space.local_dof_count(),
    });
    let build_block = match trial.widths.len() {
        3 => build_block::<3>,
        4 => build_block::<4>,
        6 => build_block::<6>,
        10 => build_block::<10>,
        _ => build_block::<0>,
    };
    let mut built = parallel::try_map(&schedule.blocks, |block| build_block(test, trial, block, coupled))?;

    let mut row_starts = memory::with_capacity(test.dof_count + 1);
    row_starts.push(0);
    for rows in &built {
        let offset = row_starts[row_starts.len() - 1];
        row_starts.extend(rows.ends.iter().map(|&end| offset + end as usize));
    }
    let columns = match &mut built[..] {
        [only] => std::mem::take(&mut only.columns),
        built => {
            let mut columns = memory::zeroed(row_starts[test.dof_count]);
            let slices = schedule.split(&mut columns, |row| row_starts[row]);
            parallel::map(slices.into_iter().zip(built), |(slice, rows)| {
                slice.copy_from_slice(&std::mem::take(&mut rows.columns))
            });
            columns
        }
    };
    Ok(Pattern { row_starts, columns, places: built.into_iter().map(|rows| rows.places).collect() })
}

struct BlockRows {
    ends: Vec<u32>,
    columns: Vec<u32>,
    places: Places,
}

/// For each row of a block, the rows of tables that belong to it, each with the cell of its columns.
struct Incidence {
    starts: Vec<u32>,
    entries: Vec<[u32; 2]>,
}

impl Incidence {
    /// `tables` gives the cell of the rows and that of the columns for each table.
    fn new(test: Nodes<'_>, block: &Block, tables: &[[Slot; 2]]) -> Self {
        let (nodes, rows) = (test.widths.len(), block.rows.len());
        // Rows of other blocks are filed under one more key, which is never read.
        let rows_of = |slot: Slot| {
            test.dofs[slot as usize * nodes..][..nodes]
                .iter()
                .map(|&dof| (dof as usize).wrapping_sub(block.rows.start).min(rows))
        };
        let mut starts = vec![0u32; rows + 3];
        for &[slot, _] in tables {
            rows_of(slot).for_each(|row| starts[row + 2] += 1);
        }
        (2..starts.len()).for_each(|row| starts[row] += starts[row - 1]);
        let mut entries = memory::zeroed(tables.len() * nodes);
        for (table, &[slot, other]) in tables.iter().enumerate() {
            for (node, row) in rows_of(slot).enumerate() {
                entries[starts[row + 1] as usize] = [(table * nodes + node) as u32, other];
                starts[row + 1] += 1;
            }
        }
        Self { starts, entries }
    }

    #[inline(always)]
    fn of(&self, row: usize) -> &[[u32; 2]] {
        &self.entries[self.starts[row] as usize..self.starts[row + 1] as usize]
    }
}

/// `N` is the number of trial nodes of a cell if it is known, so that the inner loops unroll, or else zero.
fn build_block<const N: usize>(
    test: Nodes<'_>,
    trial: Nodes<'_>,
    block: &Block,
    coupled: bool,
) -> Result<BlockRows> {
    let (tests, trials) = (test.widths.len(), if N == 0 { trial.widths.len() } else { N });
    let (widths, is_scalar) = (&trial.widths[..trials], trial.widths.iter().all(|&width| width == 1));
    let dofs_of = |slot: Slot| &trial.dofs[slot as usize * trials..][..trials];
    let mut tables: Vec<[Slot; 2]> = block.cells().map(|slot| [slot; 2]).collect();
    let own_rows = tables.len() * tests;
    for link in block.interfaces.iter().chain(&block.overlaps).filter(|_| coupled) {
        tables.extend([link.slots, [link.slots[1], link.slots[0]]]);
    }
    let too_large = |count| Error::TooLarge {
        what: "matrix entries in one block of rows",
        count,
        limit: MAX_BLOCK_ENTRIES,
    };
    if tables.len() * tests > MAX_BLOCK_ENTRIES {
        return Err(too_large(tables.len() * tests));
    }
    let incidence = Incidence::new(test, block, &tables);
    let mut places = Places {
        cells: memory::zeroed(own_rows * trials),
        couplings: memory::zeroed((tables.len() * tests - own_rows) * trials),
    };
    // Tables share entries, so half of theirs is usually enough.
    let expected = tables.len() * test.widths.iter().sum::<usize>() * widths.iter().sum::<usize>() / 2;
    drop(tables);

    let (mut ends, mut columns) =
        (Vec::with_capacity(block.rows.len()), memory::with_capacity::<u32>(expected.min(MAX_BLOCK_ENTRIES)));
    // For each column, its place in the last row that had it.
    let mut seen = vec![0u32; trial.dof_count];
    // The columns of the row at hand, each with its node's width in the two lowest bits.
    let (mut found, mut spare): (Vec<u32>, Vec<u32>) = Default::default();
    while ends.len() < block.rows.len() {
        let (entries, start) = (incidence.of(ends.len()), columns.len() as u32);
        found.resize(found.len().max(entries.len() * trials + 8), 0);
        let mut count = 0;
        for &[_, slot] in entries {
            for (&dof, &width) in dofs_of(slot).iter().zip(widths) {
                // Whether a column is new is hard to predict, so this does without a branch.
                found[count] = dof << 2 | width as u32;
                count += usize::from(std::mem::replace(&mut seen[dof as usize], start + 1) <= start);
            }
        }
        let sorted = sort_distinct(&mut found, count, &mut spare);
        if is_scalar {
            (start + 1..).zip(sorted).for_each(|(place, &packed)| seen[packed as usize >> 2] = place);
            columns.extend(sorted.iter().map(|packed| packed >> 2));
        } else {
            for &packed in sorted {
                seen[packed as usize >> 2] = columns.len() as u32 + 1;
                columns.extend((0..packed & 3).map(|component| (packed >> 2) + component));
            }
        }
        for &[row, slot] in entries {
            let table = match (row as usize).checked_sub(own_rows) {
                None => &mut places.cells[row as usize * trials..][..trials],
                Some(row) => &mut places.couplings[row * trials..][..trials],
            };
            table.iter_mut().zip(dofs_of(slot)).for_each(|(place, &dof)| *place = seen[dof as usize]);
        }

        let first_row = start as usize..columns.len();
        ends.push(columns.len() as u32);
        for _ in 1..test.widths[(entries[0][0] % tests as u32) as usize] {
            columns.extend_from_within(first_row.clone());
            ends.push(columns.len() as u32);
        }
        if columns.len() > MAX_BLOCK_ENTRIES {
            return Err(too_large(columns.len()));
        }
    }
    Ok(BlockRows { ends, columns, places })
}

/// The first `count` of `keys`, sorted. A short row is sorted by counting each key's predecessors,
/// which vectorises and has no branch to mispredict. `keys` must have room for eight more.
#[inline(always)]
fn sort_distinct<'a>(keys: &'a mut [u32], count: usize, spare: &'a mut Vec<u32>) -> &'a [u32] {
    const SHORT: usize = 48;
    if count > SHORT {
        keys[..count].sort_unstable();
        return &keys[..count];
    }
    keys[count..count + 8].fill(u32::MAX);
    spare.resize(SHORT, 0);
    let groups = keys[..count.next_multiple_of(8)].as_chunks::<8>().0;
    for (position, group) in groups.iter().enumerate() {
        let mut ranks = [0u32; 8];
        for &other in &keys[..count] {
            (0..8).for_each(|k| ranks[k] += u32::from(other < group[k]));
        }
        (0..8.min(count - 8 * position)).for_each(|k| spare[ranks[k] as usize] = group[k]);
    }
    &spare[..count]
}
