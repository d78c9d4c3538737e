//! Single-precision sparse rows, stored in groups of equal length.
//!
//! Multigrid's rows are short and uneven, so a product in compressed rows spends most of its time on
//! mispredicted loop ends. Within a group the length is constant, and the short loops are unrolled.

use std::ops::Range;

use rayon::prelude::*;

use crate::sparse::ranges;

/// A column number: 16 bits within a diagonal block, else 32.
pub(super) trait Column: Copy + Default {
    fn index(self) -> usize;
}

impl Column for u16 {
    fn index(self) -> usize {
        self.into()
    }
}

impl Column for u32 {
    fn index(self) -> usize {
        self as usize
    }
}

/// Rows as they are produced, before grouping.
pub(super) struct Draft<C> {
    starts: Vec<usize>,
    entries: Vec<(C, f32)>,
}

/// At most 2¹⁶ rows, in groups of one stage and one length. The stages come in ascending order.
pub(super) struct Grouped<C> {
    groups: Vec<Group>,
    rows: Vec<u16>,
    columns: Vec<C>,
    values: Vec<f32>,
}

struct Group {
    length: usize,
    rows: Range<usize>,
    first_entry: usize,
}

impl<C: Column> Draft<C> {
    pub(super) fn new() -> Self {
        Self { starts: vec![0], entries: Vec::new() }
    }

    #[inline]
    pub(super) fn push(&mut self, column: C, value: f32) {
        self.entries.push((column, value));
    }

    pub(super) fn end_row(&mut self) {
        self.starts.push(self.entries.len());
    }

    /// Groups the rows, and leaves the draft empty for the next use.
    pub(super) fn finish(&mut self, stage: impl Fn(usize) -> usize) -> Grouped<C> {
        let length = |row: usize| self.starts[row + 1] - self.starts[row];
        let all: Vec<u16> = (0..self.starts.len() - 1).map(|row| row as u16).collect();
        let rows = sorted_by(&sorted_by(&all, length), &stage);
        let (mut columns, mut values) =
            (Vec::with_capacity(self.entries.len()), Vec::with_capacity(self.entries.len()));
        let (mut groups, mut next) = (Vec::new(), 0);
        let key = |row: u16| (stage(row.into()), length(row.into()));
        for group in rows.chunk_by(|&a, &b| key(a) == key(b)) {
            let length = length(group[0].into());
            groups.push(Group { length, rows: next..next + group.len(), first_entry: columns.len() });
            next += group.len();
            for &(column, value) in
                group.iter().flat_map(|&row| &self.entries[self.starts[usize::from(row)]..][..length])
            {
                columns.push(column);
                values.push(value);
            }
        }
        self.starts.truncate(1);
        self.entries.clear();
        Grouped { groups, rows, columns, values }
    }
}

/// A stable counting sort.
fn sorted_by(rows: &[u16], key: impl Fn(usize) -> usize) -> Vec<u16> {
    let keys: Vec<usize> = rows.iter().map(|&row| key(row.into())).collect();
    let mut cursors = vec![0; keys.iter().max().map_or(0, |largest| largest + 2)];
    keys.iter().for_each(|key| cursors[key + 1] += 1);
    (1..cursors.len()).for_each(|k| cursors[k] += cursors[k - 1]);
    let mut sorted = vec![0; rows.len()];
    for (&row, key) in rows.iter().zip(keys) {
        sorted[cursors[key]] = row;
        cursors[key] += 1;
    }
    sorted
}

impl<C: Column> Grouped<C> {
    /// Hands `visit` each row's number and its product with x, stage after stage, or in reverse.
    #[inline]
    pub(super) fn products(
        &self,
        reverse: bool,
        x: impl Fn(usize) -> f32,
        mut visit: impl FnMut(usize, f32),
    ) {
        for k in 0..self.groups.len() {
            let group = &self.groups[if reverse { self.groups.len() - 1 - k } else { k }];
            match group.length {
                0 => self.rows[group.rows.clone()].iter().for_each(|&row| visit(row.into(), 0.0)),
                1 => self.short_products::<1>(group, &x, &mut visit),
                2 => self.short_products::<2>(group, &x, &mut visit),
                3 => self.short_products::<3>(group, &x, &mut visit),
                4 => self.short_products::<4>(group, &x, &mut visit),
                5 => self.short_products::<5>(group, &x, &mut visit),
                6 => self.short_products::<6>(group, &x, &mut visit),
                _ => self.long_products(group, &x, &mut visit),
            }
        }
    }

    #[inline(always)]
    fn short_products<const N: usize>(
        &self,
        group: &Group,
        x: &impl Fn(usize) -> f32,
        visit: &mut impl FnMut(usize, f32),
    ) {
        let (columns, _) = self.columns[group.first_entry..].as_chunks::<N>();
        let (values, _) = self.values[group.first_entry..].as_chunks::<N>();
        for (&row, (columns, values)) in self.rows[group.rows.clone()].iter().zip(columns.iter().zip(values))
        {
            visit(row.into(), (0..N).map(|k| values[k] * x(columns[k].index())).sum());
        }
    }

    #[inline(always)]
    fn long_products(&self, group: &Group, x: &impl Fn(usize) -> f32, visit: &mut impl FnMut(usize, f32)) {
        let columns = self.columns[group.first_entry..].chunks_exact(group.length);
        let values = self.values[group.first_entry..].chunks_exact(group.length);
        for (&row, (columns, values)) in self.rows[group.rows.clone()].iter().zip(columns.zip(values)) {
            let ((columns, last_columns), (values, last_values)) =
                (columns.as_chunks::<4>(), values.as_chunks::<4>());
            let mut sums = [0.0; 4];
            for (columns, values) in columns.iter().zip(values) {
                let x = columns.map(|column| x(column.index()));
                sums = std::array::from_fn(|k| sums[k] + values[k] * x[k]);
            }
            let rest: f32 =
                last_columns.iter().zip(last_values).map(|(column, value)| value * x(column.index())).sum();
            visit(row.into(), (sums[0] + sums[2]) + (sums[1] + sums[3]) + rest);
        }
    }
}

/// A rectangular matrix, in blocks of grouped rows that are multiplied in parallel.
pub(super) struct Operator {
    rows: usize,
    block_rows: usize,
    blocks: Vec<Grouped<u32>>,
}

impl Operator {
    pub(super) fn new<R: Iterator<Item = (usize, f64)>>(
        rows: usize,
        row: impl Fn(usize) -> R + Sync,
    ) -> Self {
        let block_rows = (rows / 16).clamp(512, 4096);
        let blocks = ranges(rows, block_rows).map_init(Draft::new, |draft, block| {
            for i in block {
                row(i).for_each(|(j, value)| draft.push(j as u32, value as f32));
                draft.end_row();
            }
            draft.finish(|_| 0)
        });
        Self { rows, block_rows, blocks: blocks.collect() }
    }

    pub(super) fn rows(&self) -> usize {
        self.rows
    }

    /// y += Ax
    pub(super) fn add_product(&self, x: &[f32], y: &mut [f32]) {
        self.blocks.par_iter().zip(y.par_chunks_mut(self.block_rows)).for_each(|(block, y)| {
            block.products(false, |j| x[j], |i, product| y[i] += product);
        });
    }
}
