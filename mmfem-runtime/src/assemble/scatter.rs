//! Adds element matrices to the rows of one block, at the places that the pattern has stored.

use super::pattern::{BlockRows, Coupling, ELSEWHERE};
use super::schedule::RowBlock;
use super::sink::{Items, Sink, are_finite};
use crate::Result;
use crate::base::index::Slot;
use crate::base::vectorised::prefetch_following;
use crate::kernel::{BATCH, Measure, Pack};
use crate::space::DofMap;

/// Values are cleared this many at a time, by a few stores in line.
const CLEARED_AT_ONCE: usize = 32;

/// Lends `fill` the sink that overwrites the `rows` of a `block`.
pub(super) fn overwrite(
    test: &DofMap,
    trial: &DofMap,
    block: &RowBlock,
    rows: BlockRows<'_>,
    fill: impl FnOnce(&mut dyn Sink) -> Result<()>,
) -> Result<()> {
    let is_scalar = test.is_scalar() && trial.is_scalar();
    let height = test.dofs_per_cell();
    let width = trial.dofs_per_cell();
    let common_width =
        trial.widths().first().copied().filter(|first| trial.widths().iter().all(|width| width == first));
    let mut scatter =
        Scatter { test, trial, height, width, is_scalar, common_width, block, rows, cleared: 0 };
    match (is_scalar, height, width) {
        (true, 3, 3) => fill(&mut Unrolled::<3>(scatter)),
        (true, 4, 4) => fill(&mut Unrolled::<4>(scatter)),
        (true, 6, 6) => fill(&mut Unrolled::<6>(scatter)),
        _ => fill(&mut scatter),
    }
}

/// The sink for any elements.
struct Scatter<'a> {
    test: &'a DofMap,
    trial: &'a DofMap,
    /// The test dofs of a cell.
    height: usize,
    /// Its trial dofs.
    width: usize,
    is_scalar: bool,
    /// The number of components of a trial node, if all have the same.
    common_width: Option<usize>,
    block: &'a RowBlock,
    rows: BlockRows<'a>,
    /// The values from here on are stale. Clearing them just ahead of the cells spares a trip to memory.
    cleared: usize,
}

/// The same for small scalar elements of `N` nodes, whose kernels are too cheap to hide general loops.
struct Unrolled<'a, const N: usize>(Scatter<'a>);

/// The entries of one lane's element matrix that couple one side with one side.
#[derive(Clone, Copy)]
struct SidePair<'a> {
    /// From the first of them on.
    entries: &'a [Pack],
    /// From one row to the next.
    stride: usize,
    lane: usize,
}

impl Scatter<'_> {
    /// Clears the values up to `end` at least, as far as that is not done.
    #[inline(always)]
    fn clear_to(&mut self, end: usize) {
        let values = &mut *self.rows.values;
        let mut cleared = self.cleared;
        while cleared < end {
            match values[cleared..].first_chunk_mut::<CLEARED_AT_ONCE>() {
                Some(chunk) => {
                    prefetch_following(chunk);
                    *chunk = [0.0; CLEARED_AT_ONCE];
                }
                None => values[cleared..].fill(0.0),
            }
            cleared += CLEARED_AT_ONCE;
        }
        self.cleared = cleared;
    }

    fn clear_all(&mut self) {
        self.clear_to(self.rows.values.len());
    }

    /// Clears the rows of the block's cells up to `position`.
    #[inline(always)]
    fn clear_for_cells(&mut self, position: usize) {
        self.clear_to(self.rows.row_starts[self.block.rows_reached_by(position)] as usize);
    }

    /// The tables that couple `side` of a link with side 0 and with side 1, if it has rows here.
    #[inline(always)]
    fn tables_of_link(&self, slot: Slot, coupling: Coupling, side: usize) -> Option<[usize; 2]> {
        let own = self.block.position_of(slot)?;
        let across = coupling.table(self.block, side);
        Some(if side == 0 { [own, across] } else { [across, own] })
    }

    fn add_one_side(&mut self, items: &Items, tensor: &[Pack]) {
        for (lane, &slot) in items.slots[0].iter().enumerate().take(items.count) {
            if let Some(table) = self.block.position_of(slot) {
                self.add_pair(table, slot, SidePair { entries: tensor, stride: self.width, lane });
            }
        }
    }

    fn add_two_sides(&mut self, measure: Measure, items: &Items, tensor: &[Pack]) {
        let stride = 2 * self.width;
        for lane in 0..items.count.min(BATCH) {
            let coupling = self.rows.couplings[measure][items.positions[lane] as usize];
            for (side, slots) in items.slots.iter().enumerate() {
                let Some(tables) = self.tables_of_link(slots[lane], coupling, side) else { continue };
                for (other, table) in tables.into_iter().enumerate() {
                    let entries = &tensor[side * self.height * stride + other * self.width..];
                    self.add_pair(table, slots[lane], SidePair { entries, stride, lane });
                }
            }
        }
    }

    /// Adds `pair`, whose rows are those of the cell `slot`, at the places of `table`.
    #[inline]
    fn add_pair(&mut self, table: usize, slot: Slot, pair: SidePair<'_>) {
        let size = self.test.nodes_per_cell() * self.trial.nodes_per_cell();
        let table = &self.rows.places[table * size..][..size];
        if self.is_scalar {
            for (places, entries) in table.chunks_exact(self.width).zip(pair.entries.chunks(pair.stride)) {
                add_at(self.rows.values, places, entries, pair.lane);
            }
            return;
        }
        let widths = self.trial.widths();
        match self.common_width {
            Some(2) => self.add_components(table, slot, pair, add_row_of::<2>),
            Some(3) => self.add_components(table, slot, pair, add_row_of::<3>),
            _ => self.add_components(table, slot, pair, |values, places, entries, lane| {
                add_mixed_row(values, places, widths, entries, lane)
            }),
        }
    }

    /// The same where nodes have several components. The rows of a node have one shape, so the places in
    /// the first serve for all. `add_row` takes a row's values, those places, its entries and the lane.
    #[inline(always)]
    fn add_components(
        &mut self,
        table: &[u32],
        slot: Slot,
        pair: SidePair<'_>,
        add_row: impl Fn(&mut [f64], &[u32], &[Pack], usize),
    ) {
        let lane = pair.lane % BATCH;
        let mut first_entry = 0;
        let nodes = self.test.of(slot).iter().zip(self.test.widths());
        for (places, (&dof, &components)) in table.chunks_exact(self.trial.nodes_per_cell()).zip(nodes) {
            if places[0] != ELSEWHERE {
                let row = dof as usize - self.block.rows.start;
                let length = (self.rows.row_starts[row + 1] - self.rows.row_starts[row]) as usize;
                for component in 0..components {
                    let entries = &pair.entries[first_entry + component * pair.stride..];
                    add_row(&mut self.rows.values[component * length..], places, entries, lane);
                }
            }
            first_entry += components * pair.stride;
        }
    }
}

impl Sink for Scatter<'_> {
    fn tensor_size(&self, sides: usize) -> usize {
        sides * self.height * sides * self.width
    }

    #[inline(never)]
    fn add(&mut self, measure: Measure, items: &Items, tensor: &[Pack]) {
        let positions = &items.positions[..items.count];
        if measure.is_over_cells() {
            self.clear_for_cells(positions[items.count - 1] as usize);
        } else {
            self.clear_all();
        }
        if measure.sides() == 2 {
            self.add_two_sides(measure, items, tensor);
        } else if measure.is_over_cells() && self.is_scalar {
            for (lane, &position) in positions.iter().enumerate() {
                add_at(self.rows.values, &self.rows.places[position as usize * tensor.len()..], tensor, lane);
            }
        } else {
            self.add_one_side(items, tensor);
        }
    }

    fn finish(&mut self) -> bool {
        self.clear_all();
        are_finite(self.rows.values)
    }
}

impl<const N: usize> Unrolled<'_, N> {
    #[inline(never)]
    fn add_two_sides(&mut self, measure: Measure, items: &Items, tensor: &[Pack]) {
        let scatter = &mut self.0;
        scatter.clear_all();
        let couplings = &scatter.rows.couplings[measure];
        for lane in 0..items.count.min(BATCH) {
            let coupling = couplings[items.positions[lane] as usize];
            for (side, entries) in tensor.chunks_exact(2 * N * N).enumerate().take(2) {
                let Some(tables) = scatter.tables_of_link(items.slots[side][lane], coupling, side) else {
                    continue;
                };
                let tables = tables.map(|table| &scatter.rows.places[table * N * N..]);
                add_side::<N>(scatter.rows.values, tables, entries, lane);
            }
        }
    }
}

impl<const N: usize> Sink for Unrolled<'_, N> {
    fn tensor_size(&self, sides: usize) -> usize {
        self.0.tensor_size(sides)
    }

    fn add(&mut self, measure: Measure, items: &Items, tensor: &[Pack]) {
        if measure.sides() == 2 {
            self.add_two_sides(measure, items, tensor)
        } else {
            self.0.add(measure, items, tensor)
        }
    }

    fn add_consecutive(&mut self, items: &Items, tensor: &[Pack]) {
        let first = items.positions[0] as usize;
        self.0.clear_for_cells(first + BATCH - 1);
        let values = &mut *self.0.rows.values;
        let tensor = &tensor[..N * N];
        let places = &self.0.rows.places[first * N * N..][..BATCH * N * N];
        prefetch_following(places);
        for lane in 0..BATCH {
            add_at(values, &places[lane * N * N..][..N * N], tensor, lane);
        }
    }

    fn finish(&mut self) -> bool {
        self.0.finish()
    }
}

/// Adds one lane of a side's rows, which have `N` entries for each of two `tables`.
#[inline(never)]
fn add_side<const N: usize>(values: &mut [f64], tables: [&[u32]; 2], entries: &[Pack], lane: usize) {
    let tables = tables.map(|table| &table[..N * N]);
    let entries = &entries[..2 * N * N];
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

/// Adds one lane of a row whose nodes have `WIDTH` components each.
#[inline(always)]
fn add_row_of<const WIDTH: usize>(values: &mut [f64], places: &[u32], entries: &[Pack], lane: usize) {
    for (&place, entries) in places.iter().zip(entries.as_chunks::<WIDTH>().0) {
        add_node(values, place, entries, lane);
    }
}

/// The same for nodes of any `widths`.
#[inline(always)]
fn add_mixed_row(values: &mut [f64], places: &[u32], widths: &[usize], mut entries: &[Pack], lane: usize) {
    for (&place, &width) in places.iter().zip(widths) {
        // The usual widths get loops of known length.
        match width {
            1 => add_node(values, place, &entries[..1], lane),
            2 => add_node(values, place, &entries[..2], lane),
            3 => add_node(values, place, &entries[..3], lane),
            _ => add_node(values, place, &entries[..width], lane),
        }
        entries = &entries[width..];
    }
}

#[inline(always)]
fn add_node(values: &mut [f64], place: u32, entries: &[Pack], lane: usize) {
    let targets = &mut values[place as usize..][..entries.len()];
    targets.iter_mut().zip(entries).for_each(|(value, entry)| *value += entry.0[lane]);
}
