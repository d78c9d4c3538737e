//! Builds the sparsity pattern, and finds the place in it of every entry of every element matrix.

mod block;
mod columns;
mod draft;
mod layout;
mod nodes;
mod tables;

use mmfem_element::{Measure, Measures};

pub(super) use block::BlockPattern;
pub(super) use layout::{BlockRows, ELSEWHERE, Layout};
pub(super) use tables::Coupling;

use super::schedule::{Schedule, Task};
use crate::Result;
use crate::base::memory::{self, Array};
use crate::base::parallel;
use crate::cut::Role;
use crate::space::{DofMap, Space};
use draft::{Draft, RowShapes};
use layout::{BlockLayout, MAX_BLOCK_ENTRIES};
use nodes::{Nodes, Scalar};
use tables::Tables;

pub(super) struct Pattern {
    pub row_starts: Vec<usize>,
    pub columns: Vec<u32>,
    pub layout: Layout,
}

/// The measures that the pattern of a form with these `measures` has room for. Interfaces and overlaps
/// come together, so that all forms that couple parts have one pattern.
pub(super) fn coupled_measures(measures: Measures) -> Measures {
    let across_parts = [Measure::Interface, Measure::Overlap];
    let couples_parts = across_parts.iter().any(|&measure| measures[measure]);
    measures
        .iter()
        .filter(|measure| measure.sides() == 2)
        .chain(across_parts.into_iter().filter(|_| couples_parts))
        .collect()
}

/// The pattern in which the dofs of each cell couple, and those of the two cells of each link of the `coupled` measures.
/// It leaves out the cells that are guests by `roles`, or else by the multimesh's.
pub(super) fn build_pattern<const D: usize>(
    test: &Space<D>,
    trial: &Space<D>,
    coupled: Measures,
    roles: Option<&[Role]>,
) -> Result<Pattern> {
    build_within(test, trial, coupled, roles, MAX_BLOCK_ENTRIES)
}

fn build_within<const D: usize>(
    test: &Space<D>,
    trial: &Space<D>,
    coupled: Measures,
    roles: Option<&[Role]>,
    limit: usize,
) -> Result<Pattern> {
    parallel::on_pool(|| {
        let finer = finer_schedule(test, trial, coupled, limit);
        let tasks = finer.as_ref().unwrap_or_else(|| Schedule::of(test)).tasks(test.multimesh(), coupled);
        let active = test.multimesh().active();
        let guests = roles.or(active.has_guests.then_some(&active.roles));
        let tables = parallel::map(tasks, |task| Tables::new(task, coupled, guests));
        let maps = [test.dofs(), trial.dofs()];
        let mut pattern = from_tables(Builder { tables, maps, coupled, is_partial: roles.is_some() })?;
        pattern.layout.finer = finer;
        Ok(pattern)
    })
}

/// Smaller blocks than those of `test`, if one of those might have more than `limit` entries. A matrix
/// that can be built on many threads can so be built on one.
fn finer_schedule<const D: usize>(
    test: &Space<D>,
    trial: &Space<D>,
    coupled: Measures,
    limit: usize,
) -> Option<Schedule> {
    let fits = |task: &Task<'_>| {
        let links: usize =
            coupled.iter().filter_map(|measure| task.links[measure]).map(|links| links.len()).sum();
        (task.block.cell_count() + 2 * links) * test.dofs().dofs_per_cell() * trial.dofs().dofs_per_cell()
            <= limit
    };
    let mut finer = None;
    loop {
        let tasks = finer.as_ref().unwrap_or_else(|| Schedule::of(test)).tasks(test.multimesh(), coupled);
        if tasks.iter().all(fits) || tasks.len() >= test.dofs().cell_count() {
            return finer;
        }
        finer = Some(Schedule::with_blocks(test, 2 * tasks.len()));
    }
}

fn from_tables(builder: Builder<'_>) -> Result<Pattern> {
    let maps @ [test, trial] = builder.maps;
    match test.nodes_per_cell() {
        _ if test.widths() != trial.widths() || !test.is_scalar() => builder.build(maps),
        3 => builder.build(maps.map(Scalar::<3>::new)),
        4 => builder.build(maps.map(Scalar::<4>::new)),
        6 => builder.build(maps.map(Scalar::<6>::new)),
        10 => builder.build(maps.map(Scalar::<10>::new)),
        _ => builder.build(maps),
    }
}

struct Builder<'a> {
    /// Of each block.
    tables: Vec<Tables<'a>>,
    /// Of the test and the trial space.
    maps: [&'a DofMap; 2],
    coupled: Measures,
    /// Whether most cells have no table.
    is_partial: bool,
}

impl Builder<'_> {
    fn build<N: Nodes>(self, [test, trial]: [N; 2]) -> Result<Pattern> {
        let drafts: Vec<_> =
            self.tables.iter().map(|tables| Draft { tables, test, trial, maps: self.maps }).collect();
        let sizes: Vec<usize> =
            self.tables.iter().map(|tables| tables.count() * test.count() * trial.count()).collect();
        let (first_places, place_count) = parallel::starts_and_total(sizes.iter().copied());
        let mut places =
            if self.is_partial { Array::on_small_pages(place_count) } else { Array::zeroed(place_count) };
        let shapes = place_in_rows(&drafts, parallel::split(&mut places, sizes.iter().copied()))?;
        let row_starts = self.row_starts(&shapes);
        let mut columns = memory::zeroed_vec(row_starts[self.maps[0].count()]);
        place_in_blocks(&drafts, &shapes, parallel::split(&mut places, sizes.iter().copied()), &mut columns);
        for row in self.maps[0].globals() {
            (0..)
                .zip(&mut columns[row_starts[row]..row_starts[row + 1]])
                .for_each(|(dof, column)| *column = dof);
        }

        let mut blocks = Vec::new();
        for ((tables, rows), first_place) in self.tables.into_iter().zip(shapes).zip(first_places) {
            blocks.push(BlockLayout { first_place, row_starts: rows.starts, couplings: tables.couplings });
        }
        Ok(Pattern {
            row_starts,
            columns,
            layout: Layout { coupled: self.coupled, finer: None, places, blocks },
        })
    }

    /// Of each row among all entries, and last the number of those. A global row has all columns.
    fn row_starts(&self, shapes: &[RowShapes]) -> Vec<usize> {
        let (first_entries, _) = parallel::starts_and_total(shapes.iter().map(RowShapes::entries));
        let mut row_starts = memory::zeroed_vec(self.maps[0].count() + 1);
        let ends =
            parallel::split(&mut row_starts[1..], self.tables.iter().map(|tables| tables.block.rows.len()));
        parallel::map(ends.into_iter().enumerate(), |(block, ends)| {
            let own_ends = &shapes[block].starts[1..];
            ends.iter_mut().zip(own_ends).for_each(|(end, &own)| *end = first_entries[block] + own as usize);
        });
        self.maps[0].globals().for_each(|row| row_starts[row + 1] = row_starts[row] + self.maps[1].count());
        row_starts
    }
}

fn place_in_rows<N: Nodes>(drafts: &[Draft<'_, N>], places: Vec<&mut [u32]>) -> Result<Vec<RowShapes>> {
    // Each thread sorts all its blocks' columns in one array, which it then has in its cache.
    let place = |buffer: &mut _, (draft, places): (&Draft<'_, N>, _)| draft.place_in_rows(places, buffer);
    parallel::map_with(drafts.iter().zip(places), || Array::zeroed(0), place).into_iter().collect()
}

/// Also writes the column of each entry of the blocks.
fn place_in_blocks<N: Nodes>(
    drafts: &[Draft<'_, N>],
    shapes: &[RowShapes],
    places: Vec<&mut [u32]>,
    columns: &mut [u32],
) {
    let slices = parallel::split(columns, shapes.iter().map(RowShapes::entries));
    parallel::map(places.into_iter().zip(slices).enumerate(), |(block, (places, columns))| {
        drafts[block].place_in_block(&shapes[block], places, columns);
    });
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Error, Mesh, MultiMesh};

    #[test]
    fn blocks_are_divided_until_they_keep_the_limit_on_any_number_of_threads() -> Result<()> {
        const LIMIT: usize = 40_000;
        let parts = [Mesh::rectangle([0.0; 2], [1.0; 2], [40; 2])?, Mesh::disk([0.5; 2], 0.3, 9)?];
        let coupled = coupled_measures(Measure::ALL.into_iter().collect());
        for threads in [1, 5] {
            rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap().install(|| {
                let space = Space::vector_lagrange(&MultiMesh::new(parts.clone())?, 2)?;
                let usual = build_pattern(&space, &space, coupled, None)?;
                assert!(usual.layout.blocks.iter().any(|block| block.entries() > LIMIT));
                let divided = build_within(&space, &space, coupled, None, LIMIT)?;
                assert!(divided.layout.blocks.iter().all(|block| block.entries() <= LIMIT));
                assert!(divided.row_starts == usual.row_starts && divided.columns == usual.columns);
                Ok::<_, Error>(())
            })?;
        }
        Ok(())
    }
}
