//! Adds element matrices to the rows of one block, at the places that the pattern has stored.

use super::gather::Lanes;
use super::integrate::{Sink, sides_of};
use super::layout::{ELSEWHERE, Share};
use crate::Result;
use crate::cut::Slot;
use crate::kernel::{BATCH, Measure, Pack};
use crate::space::{Block, STRETCH, Space};

/// Values are cleared this many at a time, by a few stores in line.
const CLEARED_AT_ONCE: usize = 32;

/// Lends `fill` the sink that overwrites a block's `share` of a matrix between the test and the trial space.
pub(super) fn overwrite<const D: usize>(
    spaces: [&Space<D>; 2],
    block: &Block,
    share: Share<'_>,
    fill: impl FnOnce(&mut dyn Sink) -> Result<()>,
) -> Result<()> {
    let ([test, trial], sizes) = (spaces, spaces.map(Space::local_size));
    let is_scalar = sizes == spaces.map(|space| space.widths().len());
    let rows = Rows { test, trial, sizes, is_scalar, block, share, cleared: 0 };
    match (D, sizes) {
        (2, [3, 3]) if is_scalar => fill(&mut Unrolled::<D, 3>(rows)),
        (2, [6, 6]) if is_scalar => fill(&mut Unrolled::<D, 6>(rows)),
        (3, [4, 4]) if is_scalar => fill(&mut Unrolled::<D, 4>(rows)),
        _ => fill(&mut { rows }),
    }
}

/// The values of one block's rows, for any elements.
struct Rows<'a, const D: usize> {
    test: &'a Space<D>,
    trial: &'a Space<D>,
    /// The dofs of a cell in each.
    sizes: [usize; 2],
    is_scalar: bool,
    block: &'a Block,
    share: Share<'a>,
    /// The values from here on are stale. Clearing them just ahead of the cells spares a trip to memory.
    cleared: usize,
}

/// The same for small scalar elements of `N` nodes, whose kernels are too cheap to hide general loops.
struct Unrolled<'a, const D: usize, const N: usize>(Rows<'a, D>);

impl<const D: usize> Rows<'_, D> {
    /// Clears the values up to `end` at least, as far as that is not done.
    #[inline(always)]
    fn clear_to(&mut self, end: usize) {
        let (values, mut cleared) = (&mut *self.share.values, self.cleared);
        while cleared < end {
            match values[cleared..].first_chunk_mut::<CLEARED_AT_ONCE>() {
                Some(chunk) => *chunk = [0.0; CLEARED_AT_ONCE],
                None => values[cleared..].fill(0.0),
            }
            cleared += CLEARED_AT_ONCE;
        }
        self.cleared = cleared;
    }

    /// Clears the rows of the block's cells up to `position`.
    #[inline(always)]
    fn clear_for_cells(&mut self, position: usize) {
        let rows = self.block.reached.get(position / STRETCH);
        self.clear_to(
            rows.map_or(self.share.values.len(), |&rows| self.share.row_starts[rows as usize] as usize),
        );
    }

    /// The tables that couple `side` of a lane's link with side 0 and with side 1, if it has rows here.
    #[inline(always)]
    fn tables(&self, lanes: &Lanes, lane: usize, side: usize) -> Option<[usize; 2]> {
        let own = self.block.position_of(lanes.slots[side][lane])?;
        let coupling = self.block.cell_count() + (lanes.positions[lane] as usize ^ side);
        Some(if side == 0 { [own, coupling] } else { [coupling, own] })
    }

    /// Adds any tensors, one pair of sides after the other.
    fn add_any(&mut self, measure: Measure, lanes: &Lanes, tensor: &[Pack]) {
        let ([rows, columns], places, sides) = (self.sizes, self.share.places, sides_of(measure));
        let size = self.test.widths().len() * self.trial.widths().len();
        for lane in 0..lanes.count.min(BATCH) {
            for side in 0..sides {
                let Some(tables) = self.tables(lanes, lane, side) else { continue };
                for (other, table) in tables.into_iter().enumerate().take(sides) {
                    let table = &places[table * size..][..size];
                    let (entries, stride) =
                        (&tensor[(side * rows * sides + other) * columns..], sides * columns);
                    if self.is_scalar {
                        for (places, entries) in table.chunks_exact(columns).zip(entries.chunks(stride)) {
                            add_at(self.share.values, places, entries, lane);
                        }
                    } else {
                        self.add_components(table, lanes.slots[side][lane], entries, stride, lane);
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
            let row = (dof as usize).wrapping_sub(self.block.rows.start);
            for component in (0..width).filter(|_| places[0] != ELSEWHERE) {
                let length = (self.share.row_starts[row + 1] - self.share.row_starts[row]) as usize;
                let (values, mut row) =
                    (&mut self.share.values[component * length..], &entries[component * stride..]);
                let mut add = |place: u32, entries: &[Pack]| {
                    let targets = &mut values[place as usize..][..entries.len()];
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

impl<const D: usize> Sink for Rows<'_, D> {
    fn tensor_size(&self, sides: usize) -> usize {
        sides * self.sizes[0] * sides * self.sizes[1]
    }

    #[inline(never)]
    fn add(&mut self, measure: Measure, lanes: &Lanes, tensor: &[Pack]) {
        if !matches!(measure, Measure::Visible | Measure::Cut) {
            self.clear_to(self.share.values.len());
            return self.add_any(measure, lanes, tensor);
        }
        let positions = &lanes.positions[..lanes.count];
        self.clear_for_cells(positions[lanes.count - 1] as usize);
        if !self.is_scalar {
            return self.add_any(measure, lanes, tensor);
        }
        for (lane, &position) in positions.iter().enumerate() {
            add_at(self.share.values, &self.share.places[position as usize * tensor.len()..], tensor, lane);
        }
    }

    fn finish(&mut self) -> &[f64] {
        self.clear_to(self.share.values.len());
        self.share.values
    }
}

impl<const D: usize, const N: usize> Unrolled<'_, D, N> {
    #[inline(never)]
    fn add_two_sides(&mut self, lanes: &Lanes, tensor: &[Pack]) {
        let rows = &mut self.0;
        rows.clear_to(rows.share.values.len());
        for lane in 0..lanes.count.min(BATCH) {
            for (side, entries) in tensor.chunks_exact(2 * N * N).enumerate().take(2) {
                let Some([first, second]) = rows.tables(lanes, lane, side) else { continue };
                let table = |table: usize| &rows.share.places[table * N * N..];
                add_side::<N>(rows.share.values, [table(first), table(second)], entries, lane);
            }
        }
    }
}

impl<const D: usize, const N: usize> Sink for Unrolled<'_, D, N> {
    fn tensor_size(&self, sides: usize) -> usize {
        self.0.tensor_size(sides)
    }

    fn add(&mut self, measure: Measure, lanes: &Lanes, tensor: &[Pack]) {
        if sides_of(measure) == 2 {
            self.add_two_sides(lanes, tensor)
        } else {
            self.0.add(measure, lanes, tensor)
        }
    }

    fn add_consecutive(&mut self, lanes: &Lanes, tensor: &[Pack]) {
        let first = lanes.positions[0] as usize;
        self.0.clear_for_cells(first + BATCH - 1);
        let (values, tensor) = (&mut *self.0.share.values, &tensor[..N * N]);
        let places = &self.0.share.places[first * N * N..][..BATCH * N * N];
        for lane in 0..BATCH {
            add_at(values, &places[lane * N * N..][..N * N], tensor, lane);
        }
    }

    fn finish(&mut self) -> &[f64] {
        self.0.finish()
    }
}

/// Adds one lane of a side's rows, which have `N` entries for each of two `tables`.
#[inline(never)]
fn add_side<const N: usize>(values: &mut [f64], tables: [&[u32]; 2], entries: &[Pack], lane: usize) {
    let (tables, entries) = (tables.map(|table| &table[..N * N]), &entries[..2 * N * N]);
    for row in 0..N {
        add_at(values, &tables[0][row * N..][..N], &entries[2 * row * N..][..N], lane);
        add_at(values, &tables[1][row * N..][..N], &entries[(2 * row + 1) * N..][..N], lane);
    }
}

/// Adds one lane of `entries` at `places`. The bounds check also skips those of other blocks.
#[inline(always)]
fn add_at(values: &mut [f64], places: &[u32], entries: &[Pack], lane: usize) {
    for (&place, entry) in places.iter().zip(entries) {
        if let Some(value) = values.get_mut(place as usize) {
            *value += entry.0[lane % BATCH];
        }
    }
}
