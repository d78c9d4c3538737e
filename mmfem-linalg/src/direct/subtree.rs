//! The factors of one subtree of fronts, which a thread can solve with by itself.
//!
//! A solve reads each number of the factors once, so they are stored in the very order in which it does.

use super::front::Eliminated;
use crate::memory::with_capacity;
use crate::vector::short_dot;
use crate::vectorised::vectorised;

/// It works on a *local* vector, with an entry for each of its pivots and then for each unknown of its border.
pub(super) struct Subtree {
    /// Those of the matrix, for each local entry.
    pub rows: Vec<u32>,
    pub columns: Vec<u32>,
    pub pivots: usize,
    fronts: Vec<Shape>,
    lower: Triangle,
    upper: Triangle,
}

#[derive(Clone, Copy)]
struct Shape {
    first_pivot: usize,
    pivots: usize,
    border: usize,
}

/// L or U, front after front.
struct Triangle {
    values: Vec<f64>,
    /// The local entry of each unknown of each front's border.
    borders: Vec<u32>,
}

impl Subtree {
    /// The root comes last among the `fronts`. `position` is workspace, with an entry for each unknown.
    pub(super) fn new(fronts: &[Eliminated], position: &mut [u32]) -> Self {
        let mut shapes = Vec::new();
        let mut pivots = 0;
        for front in fronts {
            shapes.push(Shape {
                first_pivot: pivots,
                pivots: front.pivots,
                border: front.rows.len() - front.pivots,
            });
            pivots += front.pivots;
        }
        let rows = local_unknowns(fronts, |front| &front.rows, position);
        let lower = Triangle::new(
            fronts.iter().map(|front| (&front.lower[..], &front.rows[front.pivots..])),
            position,
        );
        let columns = local_unknowns(fronts, |front| &front.columns, position);
        let backwards = fronts.iter().rev().map(|front| (&front.upper[..], &front.columns[front.pivots..]));
        Self { rows, columns, pivots, fronts: shapes, lower, upper: Triangle::new(backwards, position) }
    }

    pub(super) fn entries(&self) -> usize {
        self.lower.values.len() + self.upper.values.len()
    }

    /// Solves with L for the pivots of `local`, and subtracts their effect from its border.
    pub(super) fn forward(&self, local: &mut [f64]) {
        let mut effect = Vec::new();
        vectorised(
            #[inline(always)]
            || {
                let mut reader = self.lower.reader();
                for &Shape { first_pivot, pivots, border } in &self.fronts {
                    let own = &mut local[first_pivot..][..pivots];
                    for k in 0..pivots {
                        let value = own[k];
                        own[k + 1..]
                            .iter_mut()
                            .zip(reader.values(pivots - k - 1))
                            .for_each(|(own, entry)| *own -= entry * value);
                    }
                    effect.clear();
                    effect.resize(border, 0.0);
                    add_columns(reader.values(pivots * border), own, &mut effect);
                    reader
                        .border(border)
                        .iter()
                        .zip(&effect)
                        .for_each(|(&entry, effect)| local[entry as usize] -= effect);
                }
            },
        );
    }

    /// Solves with U for the pivots of `local`, whose border is known.
    pub(super) fn backward(&self, local: &mut [f64]) {
        let mut known = Vec::new();
        vectorised(
            #[inline(always)]
            || {
                let mut reader = self.upper.reader();
                for &Shape { first_pivot, pivots, border } in self.fronts.iter().rev() {
                    known.clear();
                    known.extend(reader.border(border).iter().map(|&entry| local[entry as usize]));
                    let own = &mut local[first_pivot..][..pivots];
                    for own in own.iter_mut() {
                        *own -= short_dot(reader.values(border), &known);
                    }
                    for k in (0..pivots).rev() {
                        let (above, diagonal) = reader.values(k + 1).split_at(k);
                        let value = own[k] / diagonal[0];
                        own[k] = value;
                        own[..k].iter_mut().zip(above).for_each(|(own, entry)| *own -= entry * value);
                    }
                }
            },
        );
    }
}

/// The rows or the columns of the local vector. `position` gets the entry of each.
fn local_unknowns(fronts: &[Eliminated], of: fn(&Eliminated) -> &[u32], position: &mut [u32]) -> Vec<u32> {
    let pivots = fronts.iter().flat_map(|front| &of(front)[..front.pivots]);
    let border = fronts.last().into_iter().flat_map(|root| &of(root)[root.pivots..]);
    let unknowns: Vec<u32> = pivots.chain(border).copied().collect();
    (0..).zip(&unknowns).for_each(|(entry, &unknown)| position[unknown as usize] = entry);
    unknowns
}

/// sums += the matrix of these `columns` times x. Taking four at a time spares most stores.
#[inline(always)]
fn add_columns(mut columns: &[f64], x: &[f64], sums: &mut [f64]) {
    let height = sums.len();
    let mut next = || columns.split_off(..height).unwrap_or_default();
    let (fours, rest) = x.as_chunks::<4>();
    for x in fours {
        let [a, b, c, d] = [&next()[..height], &next()[..height], &next()[..height], &next()[..height]];
        for i in 0..height {
            sums[i] += (a[i] * x[0] + b[i] * x[1]) + (c[i] * x[2] + d[i] * x[3]);
        }
    }
    for x in rest {
        sums.iter_mut().zip(next()).for_each(|(sum, entry)| *sum += entry * x);
    }
}

impl Triangle {
    /// From the values and the border of each front.
    fn new<'a>(fronts: impl Iterator<Item = (&'a [f64], &'a [u32])> + Clone, position: &[u32]) -> Self {
        let mut values = with_capacity(fronts.clone().map(|(values, _)| values.len()).sum());
        let mut borders = Vec::new();
        for (own, border) in fronts {
            values.extend_from_slice(own);
            borders.extend(border.iter().map(|&unknown| position[unknown as usize]));
        }
        Self { values, borders }
    }

    #[inline(always)]
    fn reader(&self) -> Reader<'_> {
        Reader { values: &self.values, borders: &self.borders }
    }
}

/// What is still to be read of a triangle.
struct Reader<'a> {
    values: &'a [f64],
    borders: &'a [u32],
}

impl<'a> Reader<'a> {
    #[inline(always)]
    fn values(&mut self, count: usize) -> &'a [f64] {
        let (next, rest) = self.values.split_at(count);
        self.values = rest;
        next
    }

    #[inline(always)]
    fn border(&mut self, count: usize) -> &'a [u32] {
        let (next, rest) = self.borders.split_at(count);
        self.borders = rest;
        next
    }
}
