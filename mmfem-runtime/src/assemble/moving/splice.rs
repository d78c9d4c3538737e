//! Joins copied and newly assembled blocks of rows into one system.

use std::ops::Range;
use std::sync::Arc;

use mmfem_linalg::Csr;

use super::renumbering::Renumbering;
use super::{Assembly, System};
use crate::Result;
use crate::assemble::Matrix;
use crate::assemble::integrate::integrate;
use crate::assemble::pattern::{BlockPattern, Layout, Pattern};
use crate::assemble::scatter::overwrite;
use crate::assemble::schedule::{Schedule, Task};
use crate::assemble::vector::entries_of;
use crate::base::{memory, parallel};
use crate::conditions::Entry;

/// Where the rows of a block come from.
enum Source {
    /// These rows of the old system, one range after the other.
    Copied(Vec<Range<usize>>),
    Assembled(Box<BlockPattern>),
}

/// One block of the new system.
struct Target<'a> {
    /// The position of its first entry among all.
    first_entry: usize,
    /// Of each row among all entries.
    row_ends: &'a mut [usize],
    columns: &'a mut [u32],
    values: &'a mut [f64],
    load: &'a mut [f64],
}

/// The new system, unconstrained. The rows of each of the `ranges` of slots are copied if all of them can be.
pub(super) fn splice<const D: usize>(
    assembly: &Assembly<'_, D>,
    old: &System<D>,
    renumbering: &Renumbering,
    ranges: Vec<Range<usize>>,
) -> Result<System<D>> {
    let space = assembly.space;
    let schedule = Schedule::of_ranges(space.dofs(), ranges);
    let tasks = schedule.tasks(space.multimesh(), assembly.measures());
    let sources = parallel::try_map(&tasks, |&task| {
        let rows = || task.block.rows.clone();
        if renumbering.are_copies(rows()) {
            return Ok(Source::Copied(renumbering.sources(rows())));
        }
        BlockPattern::new(task, space.dofs(), assembly.coupled()).map(Box::new).map(Source::Assembled)
    })?;

    let old_csr = old.matrix.csr();
    let sizes: Vec<usize> = sources.iter().map(|source| source.entry_count(old_csr)).collect();
    let (first_entries, entry_count) = parallel::starts_and_total(sizes.iter().copied());
    let mut row_starts = memory::zeroed_vec(space.local_dof_count() + 1);
    let mut columns = memory::zeroed_vec(entry_count);
    let mut values = memory::zeroed_vec(entry_count);
    let mut load = memory::zeroed_vec(space.local_dof_count());
    let by_row = schedule.split_rows(&mut row_starts[1..]).into_iter().zip(schedule.split_rows(&mut load));
    let by_entry = parallel::split(&mut columns, sizes.iter().copied())
        .into_iter()
        .zip(parallel::split(&mut values, sizes.iter().copied()));
    let targets = by_row.zip(by_entry).zip(first_entries).map(
        |(((row_ends, load), (columns, values)), first_entry)| Target {
            first_entry,
            row_ends,
            columns,
            values,
            load,
        },
    );
    parallel::try_map(targets.zip(&sources).zip(tasks), |((target, source), task)| match source {
        Source::Copied(rows) => {
            target.copy(old_csr, &old.load, rows, renumbering);
            Ok(())
        }
        Source::Assembled(pattern) => target.assemble(assembly, task, pattern),
    })?;

    let pattern = Pattern { row_starts, columns, layout: Layout::without_places(assembly.coupled()) };
    let mut matrix = Matrix::new(space, space, pattern, values);
    if let Some(elimination) = &old.matrix.elimination {
        restore(Arc::make_mut(&mut matrix.csr), elimination.originals(), renumbering);
    }
    let mut is_assembled = vec![false; space.local_dof_count()];
    for (block, source) in schedule.blocks.iter().zip(&sources) {
        is_assembled[block.rows.clone()].fill(matches!(source, Source::Assembled(_)));
    }
    matrix.add_ghost_penalty(assembly.binding, |row| is_assembled[row]);
    matrix.describe(assembly.binding, assembly.variant);
    Ok(System { matrix, load })
}

/// Sets those of the old matrix's `entries` whose rows are copies.
fn restore(csr: &mut Csr, entries: impl Iterator<Item = Entry>, renumbering: &Renumbering) {
    let renumbered = renumbering.columns();
    for Entry { row, column, value } in entries {
        if let Some(row) = renumbering.copy_of(row)
            && let Some(entry) = csr.get_mut(row, renumbered(column) as usize)
        {
            *entry = value;
        }
    }
}

impl Source {
    fn entry_count(&self, old: &Csr) -> usize {
        match self {
            Self::Copied(ranges) => {
                ranges.iter().map(|rows| old.indptr().index(rows.end) - old.indptr().index(rows.start)).sum()
            }
            Self::Assembled(pattern) => pattern.columns.len(),
        }
    }
}

impl Target<'_> {
    fn assemble<const D: usize>(
        self,
        assembly: &Assembly<'_, D>,
        task: Task<'_>,
        pattern: &BlockPattern,
    ) -> Result<()> {
        for (end, &own) in self.row_ends.iter_mut().zip(&pattern.row_starts[1..]) {
            *end = self.first_entry + own as usize;
        }
        self.columns.copy_from_slice(&pattern.columns);
        let dofs = assembly.space.dofs();
        overwrite(dofs, dofs, task.block, pattern.with_values(self.values), |sink| {
            integrate(assembly.binding, &assembly.matrix_terms, task, sink)
        })?;
        integrate(assembly.binding, &assembly.load_terms, task, &mut entries_of(dofs, task.block, self.load))
    }

    fn copy(self, old: &Csr, old_load: &[f64], ranges: &[Range<usize>], renumbering: &Renumbering) {
        let old_starts = old.indptr().into_raw_storage();
        let renumbered = renumbering.columns();
        let mut row = 0;
        let mut entry = 0;
        for old_rows in ranges {
            let starts = &old_starts[old_rows.start..=old_rows.end];
            let old_entries = starts[0]..old_starts[old_rows.end];
            let old_columns = &old.indices()[old_entries.clone()];
            let columns = &mut self.columns[entry..][..old_entries.len()];
            let values = &mut self.values[entry..][..old_entries.len()];
            columns.iter_mut().zip(old_columns).for_each(|(column, &old)| *column = renumbered(old));
            values.copy_from_slice(&old.data()[old_entries.clone()]);
            if !rise_alike(old_columns, columns) {
                for pair in starts.windows(2) {
                    let own = pair[0] - starts[0]..pair[1] - starts[0];
                    sort_row(&mut columns[own.clone()], &mut values[own]);
                }
            }
            for (end, &old_end) in self.row_ends[row..].iter_mut().zip(&starts[1..]) {
                *end = self.first_entry + entry + (old_end - starts[0]);
            }
            self.load[row..][..old_rows.len()].copy_from_slice(&old_load[old_rows.clone()]);
            row += old_rows.len();
            entry += old_entries.len();
        }
    }
}

/// Whether `new` rises from one entry to the next wherever `old` does. That takes far less than looking at each row.
fn rise_alike(old: &[u32], new: &[u32]) -> bool {
    let pairs = old.windows(2).zip(new.windows(2));
    pairs.fold(true, |so_far, (old, new)| so_far & ((old[0] >= old[1]) | (new[0] < new[1])))
}

/// By insertion, since few columns change their order.
fn sort_row(columns: &mut [u32], values: &mut [f64]) {
    for last in 1..columns.len() {
        if columns[last - 1] > columns[last] {
            let place = columns[..last].partition_point(|&column| column < columns[last]);
            columns[place..=last].rotate_right(1);
            values[place..=last].rotate_right(1);
        }
    }
}
