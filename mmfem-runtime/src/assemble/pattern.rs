//! The sparsity pattern, and the place in it of every entry of every element matrix.
//!
//! Places are stored for pairs of nodes. The components of a node have consecutive dofs and rows of
//! the same shape, so the places of the other components follow from the first.

use rayon::prelude::*;

use crate::space::{Block, Space};
use crate::{Error, Result};

/// The place of an entry whose row belongs to another block. It is past the end of any block's values.
pub(super) const FOREIGN: u32 = u32::MAX;

/// Places among one block's values, each table `[test node][trial node]`.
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

/// The pattern in which each cell's dofs couple and, if `coupled`, those across interfaces and overlaps.
pub(super) fn build<const D: usize>(test: &Space<D>, trial: &Space<D>, coupled: bool) -> Result<Pattern> {
    let schedule = test.schedule();
    let tasks = schedule.blocks.par_iter().with_max_len(1);
    let built: Vec<_> = tasks.map(|block| build_block(test, trial, block, coupled)).collect();
    let mut built = built.into_iter().collect::<Result<Vec<_>>>()?;

    let mut row_starts = Vec::with_capacity(test.local_dof_count() + 1);
    row_starts.push(0);
    for rows in &built {
        let offset = row_starts[row_starts.len() - 1];
        row_starts.extend(rows.ends.iter().map(|&end| offset + end as usize));
    }
    let columns = match &mut built[..] {
        [only] => std::mem::take(&mut only.columns),
        built => {
            let mut columns = vec![0; row_starts[test.local_dof_count()]];
            let slices = schedule.split(&mut columns, |row| row_starts[row]);
            slices
                .into_par_iter()
                .zip(built)
                .for_each(|(slice, rows)| slice.copy_from_slice(&std::mem::take(&mut rows.columns)));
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

/// Lists of items for a range of keys, in two arrays.
struct Buckets<T> {
    starts: Vec<u32>,
    items: Vec<T>,
}

impl<T: Copy + Default> Buckets<T> {
    /// `each` is run twice, and must name the same keys and items both times. Keys out of range are dropped.
    #[inline]
    fn new<I: Iterator<Item = (usize, T)>>(keys: usize, each: impl Fn() -> I) -> Self {
        let mut starts = vec![0u32; keys + 2];
        each().filter(|&(key, _)| key < keys).for_each(|(key, _)| starts[key + 2] += 1);
        (2..starts.len()).for_each(|key| starts[key] += starts[key - 1]);
        let mut items = vec![T::default(); starts[keys + 1] as usize];
        each().filter(|&(key, _)| key < keys).for_each(|(key, item)| {
            items[starts[key + 1] as usize] = item;
            starts[key + 1] += 1;
        });
        Self { starts, items }
    }

    #[inline(always)]
    fn get(&self, key: usize) -> &[T] {
        &self.items[self.starts[key] as usize..self.starts[key + 1] as usize]
    }
}

fn build_block<const D: usize>(
    test: &Space<D>,
    trial: &Space<D>,
    block: &Block,
    coupled: bool,
) -> Result<BlockRows> {
    let (test_widths, trial_widths) = (test.widths(), trial.widths());
    let (tests, trials) = (test_widths.len(), trial_widths.len());
    let slots: Vec<u32> = block.cells().collect();
    let links = || block.interfaces.iter().chain(&block.overlaps).filter(|_| coupled);

    // For each row, the cells that have it, as a position and a node.
    let row_cells = Buckets::new(block.rows.len(), || {
        (0u32..).zip(&slots).flat_map(|(position, &slot)| {
            let rows = test.node_dofs(slot).iter().map(|&dof| (dof as usize).wrapping_sub(block.rows.start));
            rows.zip(0u32..).map(move |(row, node)| (row, (position, node)))
        })
    });
    // For each cell, those that it couples with, as a table and a slot.
    let partners = Buckets::new(slots.len(), || {
        let sides = links().flat_map(|link| [link.slots, [link.slots[1], link.slots[0]]]).zip(0u32..);
        sides.map(|([own, other], table)| (block.position_of(own).unwrap_or(usize::MAX), (table, other)))
    });

    let mut places = Places {
        cells: vec![FOREIGN; slots.len() * tests * trials],
        couplings: vec![FOREIGN; 2 * links().count() * tests * trials],
    };
    let (mut ends, mut columns) = (Vec::with_capacity(block.rows.len()), Vec::<u32>::new());
    // For each column, one more than its place in the last row that had it.
    let mut seen = vec![0u32; trial.local_dof_count()];
    // Columns of the row at hand, each with its node's width in the two lowest bits.
    let mut found: Vec<u32> = Vec::new();
    while ends.len() < block.rows.len() {
        let (cells, start) = (row_cells.get(ends.len()), columns.len() as u32);
        let mut count = 0;
        let mut collect = |slot: u32| {
            if found.len() < count + trials {
                found.resize(2 * (count + trials), 0);
            }
            for (&dof, &width) in trial.node_dofs(slot).iter().zip(trial_widths) {
                // Whether a column is new is hard to predict, so this does without a branch.
                found[count] = dof << 2 | width as u32;
                count += usize::from(std::mem::replace(&mut seen[dof as usize], start + 1) <= start);
            }
        };
        for &(position, _) in cells {
            collect(slots[position as usize]);
            partners.get(position as usize).iter().for_each(|&(_, slot)| collect(slot));
        }
        found[..count].sort_unstable();
        for &packed in &found[..count] {
            seen[packed as usize >> 2] = columns.len() as u32 + 1;
            (0..packed & 3).for_each(|component| columns.push((packed >> 2) + component));
        }

        let record = |places: &mut [u32], table: u32, node: u32, slot: u32| {
            let row = &mut places[(table as usize * tests + node as usize) * trials..][..trials];
            row.iter_mut()
                .zip(trial.node_dofs(slot))
                .for_each(|(place, &dof)| *place = seen[dof as usize] - 1);
        };
        for &(position, node) in cells {
            record(&mut places.cells, position, node, slots[position as usize]);
            for &(table, slot) in partners.get(position as usize) {
                record(&mut places.couplings, table, node, slot);
            }
        }

        let first_row = start as usize..columns.len();
        ends.push(columns.len() as u32);
        for _ in 1..test_widths[cells[0].1 as usize] {
            columns.extend_from_within(first_row.clone());
            ends.push(columns.len() as u32);
        }
        if columns.len() > MAX_BLOCK_ENTRIES {
            return Err(Error::TooLarge {
                what: "matrix entries in one block of rows",
                count: columns.len(),
                limit: MAX_BLOCK_ENTRIES,
            });
        }
    }
    Ok(BlockRows { ends, columns, places })
}

/// Leaves room for one more node's rows before a place could overflow.
const MAX_BLOCK_ENTRIES: usize = (1 << 30) - 1;
