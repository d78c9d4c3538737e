//! Adds element matrices to the rows of one block, at the places that the pattern has stored.

use super::gather::Lanes;
use super::integrate::{Sink, sides_of};
use crate::cut::Slot;
use crate::kernel::{BATCH, Measure, Pack};
use crate::space::{Block, Space};

/// The values of one block's rows.
pub(super) struct Rows<'a, const D: usize> {
    test: &'a Space<D>,
    trial: &'a Space<D>,
    /// The dofs of a cell in each.
    sizes: [usize; 2],
    row_starts: &'a [usize],
    block: &'a Block,
    places: &'a [u32],
    values: &'a mut [f64],
}

impl<'a, const D: usize> Rows<'a, D> {
    pub(super) fn new(
        [test, trial]: [&'a Space<D>; 2],
        row_starts: &'a [usize],
        block: &'a Block,
        places: &'a [u32],
        values: &'a mut [f64],
    ) -> Self {
        Self {
            test,
            trial,
            sizes: [test.local_size(), trial.local_size()],
            row_starts,
            block,
            places,
            values,
        }
    }

    /// `N` is the number of nodes of a small scalar element, whose loops then unroll, or zero for any elements.
    #[inline(always)]
    fn add_lanes<const N: usize>(&mut self, measure: Measure, lanes: &Lanes, tensor: &[Pack]) {
        let ([rows, columns], places) = (if N == 0 { self.sizes } else { [N; 2] }, self.places);
        let size = if N == 0 { self.test.widths().len() * self.trial.widths().len() } else { N * N };
        if matches!(measure, Measure::Visible | Measure::Cut) && size == tensor.len() {
            for (lane, &position) in lanes.positions.iter().enumerate().take(lanes.count) {
                add_at(self.values, &places[position * size..][..size], &tensor[..size], lane);
            }
            return;
        }
        let sides = sides_of(measure);
        let earlier_links = if measure == Measure::Overlap { self.block.interfaces.len() } else { 0 };
        let first_coupling = self.block.cell_count() + 2 * earlier_links;
        for lane in 0..lanes.count {
            for side in 0..sides {
                let slot = lanes.slots[side][lane];
                let Some(position) = self.block.position_of(slot) else { continue };
                for other in 0..sides {
                    let table = if other == side {
                        position
                    } else {
                        first_coupling + 2 * lanes.positions[lane] + side
                    };
                    let table = &places[table * size..][..size];
                    let entries = &tensor[(side * rows * sides + other) * columns..];
                    if size == rows * columns {
                        for row in 0..rows {
                            add_at(
                                self.values,
                                &table[row * columns..][..columns],
                                &entries[row * sides * columns..][..columns],
                                lane,
                            );
                        }
                    } else {
                        self.add_components(table, slot, entries, sides * columns, lane);
                    }
                }
            }
        }
    }

    /// Adds a lane's matrix with vector fields, whose rows lie `stride` apart and are those of the cell `slot`.
    fn add_components(
        &mut self,
        table: &[u32],
        slot: Slot,
        mut entries: &[Pack],
        stride: usize,
        lane: usize,
    ) {
        let (widths, lane) = (self.trial.widths(), lane % BATCH);
        let all_vectors = self.sizes[1] == D * widths.len();
        for ((places, &width), &dof) in
            table.chunks_exact(widths.len()).zip(self.test.widths()).zip(self.test.node_dofs(slot))
        {
            let length = self.row_starts[dof as usize + 1] - self.row_starts[dof as usize];
            for component in (0..width).filter(|_| places[0] > 0) {
                let (values, mut row) =
                    (&mut self.values[component * length..], &entries[component * stride..]);
                let mut add = |place: u32, entries: &[Pack]| {
                    let targets = &mut values[place as usize - 1..][..entries.len()];
                    targets.iter_mut().zip(entries).for_each(|(value, entry)| *value += entry.0[lane]);
                };
                if all_vectors {
                    places
                        .iter()
                        .zip(row.as_chunks::<D>().0)
                        .for_each(|(&place, entries)| add(place, entries));
                    continue;
                }
                for (&place, &width) in places.iter().zip(widths) {
                    if width == D {
                        add(place, &row[..D])
                    } else {
                        add(place, &row[..1])
                    }
                    row = &row[width..];
                }
            }
            entries = entries.get(width * stride..).unwrap_or_default();
        }
    }
}

/// Adds one lane of `entries` at `places`. The bounds check also skips those of other blocks.
#[inline(always)]
fn add_at(values: &mut [f64], places: &[u32], entries: &[Pack], lane: usize) {
    for (&place, entry) in places.iter().zip(entries) {
        if let Some(value) = values.get_mut((place as usize).wrapping_sub(1)) {
            *value += entry.0[lane % BATCH];
        }
    }
}

impl<const D: usize> Sink for Rows<'_, D> {
    fn sums(&self) -> &[f64] {
        self.values
    }

    fn tensor_size(&self, sides: usize) -> usize {
        sides * self.sizes[0] * sides * self.sizes[1]
    }

    fn add(&mut self, measure: Measure, lanes: &Lanes, tensor: &[Pack]) {
        match (D, self.sizes, [self.test.widths().len(), self.trial.widths().len()]) {
            (2, [3, 3], [3, 3]) => self.add_lanes::<3>(measure, lanes, tensor),
            (2, [6, 6], [6, 6]) => self.add_lanes::<6>(measure, lanes, tensor),
            (3, [4, 4], [4, 4]) => self.add_lanes::<4>(measure, lanes, tensor),
            _ => self.add_lanes::<0>(measure, lanes, tensor),
        }
    }
}
