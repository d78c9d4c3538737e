//! Closed axis-aligned boxes.

use std::array::from_fn;

use super::Coords;

#[derive(Debug, Clone, Copy, PartialEq, bytemuck::Zeroable)]
pub(crate) struct Bounds<const D: usize> {
    pub low: Coords<D>,
    pub high: Coords<D>,
}

impl<const D: usize> Bounds<D> {
    pub(crate) const EMPTY: Self = Self { low: [f64::INFINITY; D], high: [f64::NEG_INFINITY; D] };

    #[inline(always)]
    pub(crate) fn point(point: Coords<D>) -> Self {
        Self { low: point, high: point }
    }

    #[inline(always)]
    pub(crate) fn around(points: impl IntoIterator<Item = Coords<D>>) -> Self {
        points.into_iter().map(Self::point).fold(Self::EMPTY, Self::union)
    }

    /// Plain comparisons are used because coordinates are never NaN, and `f64::min` is slower.
    #[inline(always)]
    pub(crate) fn union(self, other: Self) -> Self {
        Self {
            low: from_fn(|k| if other.low[k] < self.low[k] { other.low[k] } else { self.low[k] }),
            high: from_fn(|k| if other.high[k] > self.high[k] { other.high[k] } else { self.high[k] }),
        }
    }

    #[inline(always)]
    pub(crate) fn touches(&self, other: &Self) -> bool {
        (0..D).fold(true, |all, k| all & (self.low[k] <= other.high[k]) & (other.low[k] <= self.high[k]))
    }

    /// Grown by `margin`, and by what rounding may have moved a computed point.
    #[inline]
    pub(crate) fn padded(&self, margin: f64) -> Self {
        let pad = |x: f64| margin + 4.0 * f64::EPSILON * x.abs();
        Self { low: self.low.map(|x| x - pad(x)), high: self.high.map(|x| x + pad(x)) }
    }

    #[inline]
    pub(crate) fn centre(&self) -> Coords<D> {
        from_fn(|k| 0.5 * (self.low[k] + self.high[k]))
    }

    /// The axis along which the box is longest, and its length there.
    pub(crate) fn longest_side(&self) -> (usize, f64) {
        let sides = (0..D).map(|k| (k, self.high[k] - self.low[k]));
        sides.fold((0, 0.0), |best, side| if side.1 > best.1 { side } else { best })
    }

    pub(crate) fn envelope(&self) -> rstar::AABB<Coords<D>> {
        rstar::AABB::from_corners(self.low, self.high)
    }
}

/// A search tree over a modest number of boxes, such as those of parts or of boundary facets.
pub(crate) struct BoxIndex<const D: usize>(rstar::RTree<Entry<D>>);

type Entry<const D: usize> = rstar::primitives::GeomWithData<rstar::primitives::Rectangle<Coords<D>>, usize>;

impl<const D: usize> BoxIndex<D> {
    pub(crate) fn new(boxes: impl Iterator<Item = Bounds<D>>) -> Self {
        let entries = boxes.enumerate().map(|(k, bounds)| Entry::new(bounds.envelope().into(), k));
        Self(rstar::RTree::bulk_load(entries.collect()))
    }

    #[inline]
    pub(crate) fn touches(&self, bounds: &Bounds<D>) -> bool {
        self.0
            .locate_in_envelope_intersecting_int(bounds.envelope(), |_| std::ops::ControlFlow::Break(()))
            .is_break()
    }

    /// Replaces `found` with the positions of the boxes that touch `bounds`, in rising order.
    pub(crate) fn touching_into(&self, bounds: &Bounds<D>, found: &mut Vec<usize>) {
        found.clear();
        let _ = self.0.locate_in_envelope_intersecting_int(bounds.envelope(), |entry| {
            found.push(entry.data);
            std::ops::ControlFlow::<()>::Continue(())
        });
        found.sort_unstable();
    }
}
