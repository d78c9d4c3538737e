//! Divides the cells into ranges of about equal cost.

use std::ops::Range;

use super::links::count_before;
use crate::base::parallel;
use crate::cut::Link;

/// With fewer cells than this on average, blocks are not worth a task.
const MIN_CELLS: usize = 512;
/// A cell with more dofs than these counts as several there.
const LIGHT_CELL: usize = 10;
/// The most cells of an average block, for 2D and 3D. Its rows then stay in the cache, while few cells
/// lie on its border.
const MAX_CELLS: [usize; 2] = [1 << 15, 1 << 19];
/// The blocks for each thread, in 2D and 3D, where far more items lie on borders.
const ROUNDS: [usize; 2] = [parallel::ORDERED_ROUNDS, 2];
/// The cost of a link, with its share of the cut cells, in uncut cells.
const LINK_COST: usize = 3;

/// The work of assembly, as far as it is known before the form.
pub(super) struct Workload<'a> {
    pub dimension: usize,
    pub cells: usize,
    pub dofs_per_cell: usize,
    pub links: [&'a [Link]; 2],
}

impl Workload<'_> {
    /// At least `fewest` ranges of slots.
    pub(super) fn ranges(&self, fewest: usize) -> Vec<Range<usize>> {
        let (weights_before, weights) = parallel::starts_and_total(self.weights(fewest).into_iter());
        let total = self.cost_before(self.cells) as u128;
        let border =
            |weight: usize| self.first_with_cost_before((total * weight as u128 / weights as u128) as usize);
        let borders: Vec<usize> = weights_before.into_iter().chain([weights]).map(border).collect();
        borders.windows(2).map(|pair| pair[0]..pair[1]).collect()
    }

    /// The relative cost of each range. They come in rounds of one for each thread. The last rounds cost
    /// less and less, so that they even out what the estimate misses with few borders.
    fn weights(&self, fewest: usize) -> Vec<usize> {
        let threads = rayon::current_num_threads();
        let wanted = if threads == 1 { 1 } else { ROUNDS[self.dimension - 2] * threads };
        let needed = self.cells.div_ceil(MAX_CELLS[self.dimension - 2]).max(fewest);
        let count = wanted.min(self.cells * self.dofs_per_cell.div_ceil(LIGHT_CELL) / MIN_CELLS).max(needed);
        let count = if count > threads { count.next_multiple_of(threads) } else { count };
        (0..count)
            .map(|range| if count > wanted { 1 } else { (count - range).div_ceil(threads).pow(2) })
            .collect()
    }

    fn cost_before(&self, slot: usize) -> usize {
        slot + LINK_COST * self.links.iter().map(|links| count_before(links, slot)).sum::<usize>()
    }

    fn first_with_cost_before(&self, cost: usize) -> usize {
        let mut candidates = 0..self.cells;
        while !candidates.is_empty() {
            let middle = candidates.start.midpoint(candidates.end);
            if self.cost_before(middle) < cost {
                candidates.start = middle + 1
            } else {
                candidates.end = middle
            }
        }
        candidates.start
    }
}
