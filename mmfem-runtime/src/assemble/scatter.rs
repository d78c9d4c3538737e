//! Adds element matrices to the rows of one block, at the places that the pattern has stored.

use super::gather::Lanes;
use super::integrate::{Sink, sides_of};
use super::pattern::{ELSEWHERE, Share};
use crate::cut::Slot;
use crate::kernel::{BATCH, Measure, Pack};
use crate::space::{Block, STRETCH, Space};

/// The values of one block's rows.
pub(super) struct Rows<'a, const D: usize> {
    test: &'a Space<D>,
    trial: &'a Space<D>,
    /// The dofs of a cell in each.
    sizes: [usize; 2],
    block: &'a Block,
    share: Share<'a>,
    /// The values from here on are stale. Clearing them just ahead of the cells spares a trip to memory.
    cleared: usize,
    /// Chosen for the elements: for cells, and for interfaces and overlaps.
    add_cells: Option<AddCells>,
    add_two_sides: fn(&mut Self, Measure, &Lanes, &[Pack]),
}

type AddCells = fn(&mut [f64], &[u32], &Lanes, &[Pack]);

impl<'a, const D: usize> Rows<'a, D> {
    pub(super) fn new([test, trial]: [&'a Space<D>; 2], block: &'a Block, share: Share<'a>) -> Self {
        let sizes = [test.local_size(), trial.local_size()];
        let is_scalar = sizes == [test.widths().len(), trial.widths().len()];
        let (add_cells, add_two_sides): (AddCells, fn(&mut Self, Measure, &Lanes, &[Pack])) = match (D, sizes)
        {
            (2, [3, 3]) if is_scalar => (add_cells::<3>, Self::add_pairs::<3>),
            (2, [6, 6]) if is_scalar => (add_cells::<6>, Self::add_pairs::<6>),
            (3, [4, 4]) if is_scalar => (add_cells::<4>, Self::add_pairs::<4>),
            _ => (add_cells::<0>, Self::add_any),
        };
        Self {
            test,
            trial,
            sizes,
            block,
            share,
            cleared: 0,
            add_cells: is_scalar.then_some(add_cells),
            add_two_sides,
        }
    }

    /// Clears the values up to `end`, as far as that is not done.
    #[inline(always)]
    fn clear_to(&mut self, end: usize) {
        if end > self.cleared {
            self.share.values[std::mem::replace(&mut self.cleared, end)..end].fill(0.0);
        }
    }

    /// The tables that couple `side` of a lane's link with side 0 and with side 1, if it has rows here.
    #[inline(always)]
    fn tables(&self, lanes: &Lanes, lane: usize, side: usize) -> Option<[usize; 2]> {
        let own = self.block.position_of(lanes.slots[side][lane])?;
        let coupling = self.block.cell_count() + (lanes.positions[lane] as usize ^ side);
        Some(if side == 0 { [own, coupling] } else { [coupling, own] })
    }

    /// Adds the tensors of interfaces or overlaps with scalar elements of `N` nodes.
    fn add_pairs<const N: usize>(&mut self, _: Measure, lanes: &Lanes, tensor: &[Pack]) {
        for lane in 0..lanes.count.min(BATCH) {
            for (side, entries) in tensor.chunks_exact(2 * N * N).enumerate().take(2) {
                let Some(tables) = self.tables(lanes, lane, side) else { continue };
                let [first, second] = tables.map(|table| &self.share.places[table * N * N..][..N * N]);
                add_side::<N>(self.share.values, [first, second], entries, lane);
            }
        }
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
                    if size == rows * columns {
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

/// Adds the tensors of cells with scalar elements. `N` is the number of nodes of a small element, whose
/// loops then unroll, or zero for any.
fn add_cells<const N: usize>(values: &mut [f64], places: &[u32], lanes: &Lanes, tensor: &[Pack]) {
    let size = if N == 0 { tensor.len() } else { N * N };
    let tensor = &tensor[..size];
    for (lane, &position) in lanes.positions[..lanes.count].iter().enumerate() {
        add_at(values, &places[position as usize * size..][..size], tensor, lane);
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

impl<const D: usize> Sink for Rows<'_, D> {
    fn sums(&mut self) -> &[f64] {
        self.clear_to(self.share.values.len());
        self.share.values
    }

    fn tensor_size(&self, sides: usize) -> usize {
        sides * self.sizes[0] * sides * self.sizes[1]
    }

    fn add(&mut self, measure: Measure, lanes: &Lanes, tensor: &[Pack]) {
        let are_cells = matches!(measure, Measure::Visible | Measure::Cut);
        let last = lanes.positions[(lanes.count - 1) % BATCH] as usize;
        self.clear_to(match self.block.reached.get(last / STRETCH) {
            Some(&rows) if are_cells => self.share.row_starts[rows as usize] as usize,
            _ => self.share.values.len(),
        });
        match self.add_cells {
            Some(add) if are_cells => add(self.share.values, self.share.places, lanes, tensor),
            _ if sides_of(measure) == 2 => (self.add_two_sides)(self, measure, lanes, tensor),
            _ => self.add_any(measure, lanes, tensor),
        }
    }
}
