//! Finds where a closure jumps, so that each side of a facet gets the value of its own material.

use crate::geometry::{Coords, add, scale, sub};
use crate::kernel::{BATCH, Pack};
use crate::space::PointFunction;

/// The components of a 3 × 3 matrix.
const MOST_COMPONENTS: usize = 9;
/// A change that shrinks to this share as its interval is halved is no jump.
const SMOOTH: f64 = 0.3;
const HALVINGS: usize = 36;
/// After so many halvings, a closure that has shown only two values is taken to have no more.
const FLAT_HALVINGS: usize = 4;
/// Changes below this share of the value are rounding.
const ROUNDING: f64 = 1e-13;
/// A point on a facet is moved this share of the way to the anchor, for jumps that are too small to be found.
const NUDGE: f64 = 1e-11;

#[derive(Clone, Copy)]
struct Sampled<const D: usize> {
    position: Coords<D>,
    value: [f64; MOST_COMPONENTS],
}

impl<const D: usize> Sampled<D> {
    fn new(closure: &dyn PointFunction<D>, position: Coords<D>) -> Self {
        let mut value = [0.0; MOST_COMPONENTS];
        closure.value_into(position, &mut value);
        Self { position, value }
    }

    fn change_to(&self, other: &Self) -> f64 {
        self.value.iter().zip(&other.value).map(|(a, b)| (a - b).abs()).sum()
    }

    fn towards(&self, other: Coords<D>, share: f64) -> Coords<D> {
        add(self.position, scale(sub(other, self.position), share))
    }
}

/// The last sample before a jump on the way from `start` to `end`, if a jump makes up much of the change.
fn before_jump<const D: usize>(
    closure: &dyn PointFunction<D>,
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
        let middle = Sampled::new(closure, near.towards(far.position, 0.5));
        if near.change_to(&middle) >= middle.change_to(&far) {
            far = middle;
        } else {
            near = middle;
        }
        let change = near.change_to(&far);
        if change.is_nan() || change < SMOOTH * total {
            return None;
        }
        if halving == FLAT_HALVINGS && near.value == start.value && far.value == end.value {
            break;
        }
    }
    Some(near)
}

pub(crate) fn jumps_between<const D: usize>(closure: &dyn PointFunction<D>, ends: [Coords<D>; 2]) -> bool {
    let [start, end] = ends.map(|position| Sampled::new(closure, position));
    before_jump(closure, start, end).is_some()
}

/// Like [`PointFunction::sample_into`], but each value is that which is reached from the lane's anchor without a jump.
pub(crate) fn sample_from_inside<const D: usize>(
    closure: &dyn PointFunction<D>,
    anchors: &[Coords<D>; BATCH],
    positions: &[Pack],
    counts: &[usize; BATCH],
    out: &mut [Pack],
) {
    for (lane, &anchor) in anchors.iter().enumerate() {
        let anchor = Sampled::new(closure, anchor);
        let points = positions.chunks_exact(D).zip(out.chunks_exact_mut(closure.components()));
        for (position, out) in points.take(counts[lane]) {
            let position: Coords<D> = std::array::from_fn(|axis| position[axis].0[lane]);
            let on_facet = Sampled::new(closure, add(position, scale(sub(anchor.position, position), NUDGE)));
            let inside = before_jump(closure, anchor, on_facet).unwrap_or(on_facet);
            out.iter_mut().zip(inside.value).for_each(|(out, value)| out.0[lane] = value);
        }
    }
}
