//! Divides the work of assembly into blocks that threads can do without locks.
//!
//! A block owns a range of rows and integrates every item that touches them, so an item on the
//! border between blocks is integrated by each. A row thus sums its terms in the same order however
//! the rows are divided, and results are the same to the last bit for any number of threads.

mod balance;
mod block;
mod halo;
mod links;

use std::ops::Range;
use std::sync::OnceLock;

use mmfem_element::{Measure, Measures, PerMeasure};

pub(super) use block::RowBlock;
pub(super) use links::BlockLinks;

use crate::base::lazy::get_or_compute;
use crate::base::parallel;
use crate::cut::MultiMesh;
use crate::space::{DofMap, Space};
use balance::Workload;
use halo::Halos;

/// The cells in a block of a functional. It is fixed, so that the order of the sum is.
const FUNCTIONAL_CELLS: usize = 2048;

pub(super) struct Schedule {
    pub blocks: Vec<RowBlock>,
    /// `None` if the blocks have no rows.
    halos: Option<Halos>,
    /// Those of each block, found when a form first has the measure.
    links: PerMeasure<OnceLock<Vec<BlockLinks>>>,
}

/// A block, with its links of the measures that were asked for.
#[derive(Clone, Copy)]
pub(super) struct Task<'a> {
    pub block: &'a RowBlock,
    pub links: PerMeasure<Option<&'a BlockLinks>>,
}

impl Schedule {
    /// The usual one for the rows of `space`.
    pub(super) fn of<const D: usize>(space: &Space<D>) -> &Self {
        space.schedule_cache().get_or_compute(|| Self::with_blocks(space, 1))
    }

    /// The rows of `space`, in `fewest` blocks at least.
    pub(super) fn with_blocks<const D: usize>(space: &Space<D>, fewest: usize) -> Self {
        let links =
            [Measure::Interface, Measure::Overlap].map(|measure| &space.multimesh().links(measure)[..]);
        let workload = Workload {
            dimension: D,
            cells: space.dofs().cell_count(),
            dofs_per_cell: space.dofs().dofs_per_cell(),
            links,
        };
        parallel::on_pool(|| Self::of_ranges(space.dofs(), workload.ranges(fewest)))
    }

    /// A block for each of `ranges`, which divide up all slots.
    pub(super) fn of_ranges(dofs: &DofMap, ranges: Vec<Range<usize>>) -> Self {
        let mut blocks = blocks_of_rows(dofs, ranges);
        let halos = Some(Halos::new(dofs, &mut blocks));
        Self { blocks, halos, links: PerMeasure::default() }
    }

    /// Blocks without rows, in which each item stands once.
    pub(super) fn for_functionals(cells: usize) -> Self {
        let block = |start: usize| RowBlock {
            rows: 0..0,
            slots: start..cells.min(start + FUNCTIONAL_CELLS),
            halo: Vec::new(),
            reached: Vec::new(),
        };
        let blocks = (0..cells).step_by(FUNCTIONAL_CELLS).map(block).collect();
        Self { blocks, halos: None, links: PerMeasure::default() }
    }

    /// The task of each block, for a form with these `measures`.
    pub(super) fn tasks<const D: usize>(
        &self,
        multimesh: &MultiMesh<D>,
        measures: Measures,
    ) -> Vec<Task<'_>> {
        let lists = PerMeasure::new(|measure| {
            let find = || BlockLinks::of_blocks(multimesh.links(measure), &self.blocks, self.halos.as_ref());
            (measures[measure] && !measure.is_over_cells())
                .then(|| get_or_compute(&self.links[measure], find))
        });
        let task = |(number, block)| Task {
            block,
            links: PerMeasure::new(|measure| lists[measure].map(|lists| &lists[number])),
        };
        self.blocks.iter().enumerate().map(task).collect()
    }

    /// Each block's slice of `values`, which has one entry for each row.
    pub(super) fn split_rows<'a, T>(&self, values: &'a mut [T]) -> Vec<&'a mut [T]> {
        parallel::split(values, self.blocks.iter().map(|block| block.rows.len()))
    }
}

/// A block for each of the `ranges` of slots, as yet without its halo.
fn blocks_of_rows(dofs: &DofMap, ranges: Vec<Range<usize>>) -> Vec<RowBlock> {
    let ends = parallel::map(&ranges, |slots| {
        dofs.ends(slots.clone(), block::STEP).map(|end| end as u32).collect::<Vec<_>>()
    });
    let mut end = 0;
    let block = |(slots, mut reached): (Range<usize>, Vec<u32>)| {
        let start = end;
        for reached in &mut reached {
            end = end.max(*reached);
            *reached = end - start;
        }
        RowBlock { rows: start as usize..end as usize, slots, halo: Vec::new(), reached }
    };
    ranges.into_iter().zip(ends).map(block).collect()
}
