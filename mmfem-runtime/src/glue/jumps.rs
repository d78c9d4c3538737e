//! Finds where a closure jumps, so that each side of a facet gets the value of its own material.

use super::constants::SMOOTH;
use crate::geometry::{Coords, add, scale, sub};
use crate::kernel::{BATCH, Pack};
use crate::space::PointFunction;

/// The components of a 3 × 3 matrix.
const MOST_COMPONENTS: usize = 9;
const HALVINGS: usize = 36;
/// After so many halvings, a closure that has shown only two values is taken to have no more.
const FLAT_HALVINGS: usize = 4;
/// Changes below this share of the value are rounding.
const ROUNDING: f64 = 1e-13;
/// A point on a facet is moved this share of the way to the anchor, for jumps that are too small to be found.
pub(crate) const NUDGE: f64 = 1e-11;

/// Writes the components of a field at a point.
type ValueAt<'a, const D: usize> = &'a mut dyn FnMut(Coords<D>, &mut [f64]);

#[derive(Clone, Copy)]
struct Sampled<const D: usize> {
    position: Coords<D>,
    value: [f64; MOST_COMPONENTS],
}

impl<const D: usize> Sampled<D> {
    fn new(value_at: ValueAt<'_, D>, position: Coords<D>) -> Self {
        let mut value = [0.0; MOST_COMPONENTS];
        value_at(position, &mut value);
        Self { position, value }
    }

    fn change_to(&self, other: &Self) -> f64 {
        self.value.iter().zip(&other.value).map(|(a, b)| (a - b).abs()).sum()
    }

    fn towards(&self, other: Coords<D>, share: f64) -> Coords<D> {
        add(self.position, scale(sub(other, self.position), share))
    }

    /// The last sample on the way from this one to `position` that is reached without a jump.
    fn continued_to(self, value_at: ValueAt<'_, D>, position: Coords<D>) -> Self {
        let end = Self::new(value_at, add(position, scale(sub(self.position, position), NUDGE)));
        before_jump(value_at, self, end).unwrap_or(end)
    }
}

/// The last sample before a jump on the way from `start` to `end`, if a jump makes up much of the change.
fn before_jump<const D: usize>(
    value_at: ValueAt<'_, D>,
    start: Sampled<D>,
    end: Sampled<D>,
) -> Option<Sampled<D>> {
    let total = start.change_to(&end);
    if !total.is_finite() || total <= ROUNDING * start.value.iter().map(|value| value.abs()).sum::<f64>() {
        return None;
    }
    let mut near = start;
    let mut far = end;
    for halving in 1..=HALVINGS {
        let middle = Sampled::new(value_at, near.towards(far.position, 0.5));
        if near.change_to(&middle) >= middle.change_to(&far) {
            far = middle;
        } else {
            near = middle;
        }
        let change = near.change_to(&far);
        if change.is_nan() || change < SMOOTH.get() * total {
            return None;
        }
        if halving == FLAT_HALVINGS && near.value == start.value && far.value == end.value {
            break;
        }
    }
    Some(near)
}

pub(crate) fn jumps_between<const D: usize>(closure: &dyn PointFunction<D>, ends: [Coords<D>; 2]) -> bool {
    let value_at = &mut |position, out: &mut [f64]| closure.value_into(position, out);
    let [start, end] = ends.map(|position| Sampled::new(value_at, position));
    before_jump(value_at, start, end).is_some()
}

/// Writes the value at `position` that is reached from `anchor` without a jump.
pub(crate) fn value_from_inside<const D: usize>(
    value_at: ValueAt<'_, D>,
    anchor: Coords<D>,
    position: Coords<D>,
    out: &mut [f64],
) {
    let inside = Sampled::new(value_at, anchor).continued_to(value_at, position);
    out.copy_from_slice(&inside.value[..out.len()]);
}

/// Like [`PointFunction::sample_into`], but each value is that which is reached from the lane's anchor without a jump.
pub(crate) fn sample_from_inside<const D: usize>(
    closure: &dyn PointFunction<D>,
    anchors: &[Coords<D>; BATCH],
    positions: &[Pack],
    counts: &[usize; BATCH],
    out: &mut [Pack],
) {
    let value_at = &mut |position, out: &mut [f64]| closure.value_into(position, out);
    for (lane, &anchor) in anchors.iter().enumerate() {
        let anchor = Sampled::new(value_at, anchor);
        let points = positions.chunks_exact(D).zip(out.chunks_exact_mut(closure.components()));
        for (position, out) in points.take(counts[lane]) {
            let inside = anchor.continued_to(value_at, std::array::from_fn(|axis| position[axis].0[lane]));
            out.iter_mut().zip(inside.value).for_each(|(out, value)| out.0[lane] = value);
        }
    }
}
