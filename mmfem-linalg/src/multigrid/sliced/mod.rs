//! Single-precision sparse rows in slices that fill vector lanes, for matrices that are multiplied many times.
//!
//! Short and uneven rows spend most of a product in compressed rows on mispredicted loop ends. Here rows of about
//! one length are multiplied side by side. The order of each sum depends on the matrix alone, not on the processor.
//!
//! The loads of x limit a product, so it is compiled for the baseline instructions. Wider ones gain nothing,
//! and their gathers are slower.

mod draft;
mod matrix;

use std::array::from_fn;
use std::cell::Cell;

pub(crate) use draft::Draft;
pub(crate) use matrix::SlicedMatrix;

use crate::vectorised::prefetch;

const LANES: usize = 8;
/// Rows are sorted by their length up to this one. Longer ones fill lanes well enough alone.
const LONGEST_SORTED: usize = 48;

/// How many bytes ahead steps are fetched. The processor's own guess ends at each small page.
const PREFETCHED: isize = 2048;

/// A column number: 16 bits within a diagonal block, else 32.
pub(crate) trait Column: Copy + Ord + Into<u32> + Send + Sync {}
impl Column for u16 {}
impl Column for u32 {}

#[derive(Clone, Copy, Default)]
pub(crate) struct Entry<C> {
    pub column: C,
    pub value: f32,
}

/// The order in which stages are taken.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Direction {
    Forward,
    Backward,
}

/// At most 2¹⁶ rows, by ascending stages. Empty rows are left out.
pub(crate) struct Sliced<C> {
    slices: Vec<Slice>,
    /// Those of one slice after those of the other.
    steps: Vec<Step<C>>,
    /// All rows are below this, and all columns below `width`. Products rely on that for their safety.
    height: usize,
    width: usize,
}

#[derive(Clone, Copy)]
struct Slice {
    /// That of each lane. Spare lanes repeat the last.
    rows: [u16; LANES],
    steps: u32,
    /// Whether the lanes share the entries of one row.
    is_one_row: bool,
}

/// An entry for each lane. One that has run out repeats its last column, with a zero.
struct Step<C> {
    columns: [C; LANES],
    values: [f32; LANES],
}

impl<C: Column> Sliced<C> {
    /// `starts` has the first position of each row, and the end of the last. `entry` takes a row and a position.
    /// With `stages`, one for each row, rows of different stages never share a slice.
    pub(crate) fn new(
        starts: &[usize],
        stages: Option<&[u16]>,
        entry: impl Fn(usize, usize) -> Entry<C>,
    ) -> Self {
        let slices = slices_of(starts, stages);
        let mut steps = Vec::with_capacity(slices.iter().map(|slice| slice.steps as usize).sum());
        let mut last_column = 0;
        for slice in &slices {
            let rows = slice.rows.map(usize::from);
            let ends = rows.map(|row| starts[row + 1]);
            let firsts: [usize; LANES] =
                from_fn(|lane| starts[rows[lane]] + lane * usize::from(slice.is_one_row));
            let stride = if slice.is_one_row { LANES } else { 1 };
            for offset in (0..slice.steps as usize).map(|step| step * stride) {
                let entries: [_; LANES] = from_fn(
                    #[inline(always)]
                    |lane| {
                        let position = firsts[lane] + offset;
                        let found = entry(rows[lane], position.min(ends[lane] - 1));
                        Entry { value: if position < ends[lane] { found.value } else { 0.0 }, ..found }
                    },
                );
                last_column = entries.iter().fold(last_column, |last, entry| last.max(entry.column.into()));
                steps.push(Step {
                    columns: from_fn(|lane| entries[lane].column),
                    values: from_fn(|lane| entries[lane].value),
                });
            }
        }
        let width = if steps.is_empty() { 0 } else { last_column as usize + 1 };
        Self { slices, steps, height: starts.len() - 1, width }
    }

    /// y += Ax
    pub(crate) fn add_product(&self, x: &[f32], y: &mut [f32]) {
        self.accumulate(Direction::Forward, x, |&x| x, Cell::from_mut(y).as_slice_of_cells());
    }

    /// x += Ax, one stage after the other. That solves (I − A) x = b in place, if each stage reads only those before.
    pub(crate) fn substitute(&self, direction: Direction, x: &mut [f32]) {
        let x = Cell::from_mut(x).as_slice_of_cells();
        self.accumulate(direction, x, Cell::get, x);
    }

    #[inline(always)]
    fn accumulate<X>(&self, direction: Direction, x: &[X], read: impl Fn(&X) -> f32, y: &[Cell<f32>]) {
        assert!(x.len() >= self.width && y.len() >= self.height, "the vectors fit the matrix");
        let ahead = if direction == Direction::Forward { PREFETCHED } else { -PREFETCHED };
        let mut slices = &self.slices[..];
        let mut steps = &self.steps[..];
        while let Some((slice, own_steps)) = take_slice(direction, &mut slices, &mut steps) {
            let mut sums = [0.0; LANES];
            for step @ Step { columns, values } in own_steps {
                prefetch(std::ptr::from_ref(step).cast::<u8>().wrapping_offset(ahead));
                // SAFETY: `new` has found every column to be below `width`, which `x` has.
                #[allow(unsafe_code)]
                let x: [f32; LANES] =
                    from_fn(|lane| read(unsafe { x.get_unchecked(columns[lane].into() as usize) }));
                sums = from_fn(|lane| sums[lane] + values[lane] * x[lane]);
            }
            // The compiler fills whole registers with the sums only if it sees them stored together.
            slice.add(std::hint::black_box(sums), y);
        }
    }
}

/// Splits off the first slice with its steps, or the last.
#[inline(always)]
fn take_slice<'a, S>(
    direction: Direction,
    slices: &mut &'a [Slice],
    steps: &mut &'a [S],
) -> Option<(&'a Slice, &'a [S])> {
    if direction == Direction::Forward {
        let slice = slices.split_off_first()?;
        Some((slice, steps.split_off(..slice.steps as usize)?))
    } else {
        let slice = slices.split_off_last()?;
        Some((slice, steps.split_off(steps.len() - slice.steps as usize..)?))
    }
}

impl Slice {
    /// Adds the `sums` of the lanes to their rows of `y`.
    #[inline(always)]
    fn add(&self, sums: [f32; LANES], y: &[Cell<f32>]) {
        if self.is_one_row {
            let target = &y[usize::from(self.rows[0])];
            return target.set(target.get() + total(sums));
        }
        // All are read before any is written, so a repeated row is added to once.
        let targets: [&Cell<f32>; LANES] = from_fn(|lane| &y[usize::from(self.rows[lane])]);
        let values: [f32; LANES] = from_fn(|lane| targets[lane].get() + sums[lane]);
        targets.iter().zip(values).for_each(|(target, value)| target.set(value));
    }
}

#[inline(always)]
fn total(sums: [f32; LANES]) -> f32 {
    let halves: [f32; 4] = from_fn(|lane| sums[lane] + sums[lane + 4]);
    (halves[0] + halves[2]) + (halves[1] + halves[3])
}

/// Puts each eight rows of a stage side by side, unless they take fewer steps one after the other.
fn slices_of(starts: &[usize], stages: Option<&[u16]>) -> Vec<Slice> {
    const KEYS: usize = LONGEST_SORTED + 1;
    let count = starts.len() - 1;
    assert!(count <= 1 << u16::BITS, "rows are numbered in 16 bits");
    let length = |row: usize| starts[row + 1] - starts[row];
    let key = |row: usize| {
        stages.map_or(0, |stages| usize::from(stages[row])) * KEYS + length(row).min(LONGEST_SORTED)
    };
    let stage_count = stages.and_then(|stages| stages.iter().max()).map_or(1, |&last| usize::from(last) + 1);

    // A counting sort, which leaves each cursor at the end of its key's rows.
    let mut cursors = vec![0u32; stage_count * KEYS];
    (0..count).for_each(|row| cursors[key(row)] += 1);
    cursors.iter_mut().fold(0, |start, cursor| start + std::mem::replace(cursor, start));
    let mut sorted = vec![0; count];
    for row in 0..count {
        let cursor = &mut cursors[key(row)];
        sorted[*cursor as usize] = row as u16;
        *cursor += 1;
    }

    let mut slices = Vec::with_capacity(count / LANES + stage_count);
    for ends in cursors.chunks(KEYS) {
        for rows in sorted[ends[0] as usize..ends[LONGEST_SORTED] as usize].chunks(LANES) {
            let lengths = rows.iter().map(|&row| length(row.into()));
            let longest = lengths.clone().max().unwrap_or(0);
            // Summing the lanes of a row costs about a step.
            if longest <= lengths.map(|length| length.div_ceil(LANES) + 1).sum() {
                let rows = from_fn(|lane| rows[lane.min(rows.len() - 1)]);
                slices.push(Slice { rows, steps: longest as u32, is_one_row: false });
            } else {
                slices.extend(rows.iter().map(|&row| Slice {
                    rows: [row; LANES],
                    steps: length(row.into()).div_ceil(LANES) as u32,
                    is_one_row: true,
                }));
            }
        }
    }
    slices
}
