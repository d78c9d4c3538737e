//! Convex patches of one facet, clipped exactly.
//!
//! On the facet, a plane is a linear function of the barycentric coordinates: its trace. A corner of
//! a patch is where two traces vanish, so it is defined by input vertices alone, however often the
//! patch has been clipped. Each sign is first tried in floating point with an error bound, and
//! settled in integers if that fails. A segment is a polygon that lies along the trace of a third,
//! unused coordinate.

use std::array::from_fn;
use std::cell::{OnceCell, RefCell};
use std::rc::Rc;

use smallvec::SmallVec;

use super::exact::Exact;
use crate::geometry::{Bounds, Coords, Plane, Simplex, combine, resize, sign};
use crate::mesh::{Facet, Mesh};

const EPSILON: f64 = f64::EPSILON;

/// A corner whose barycentric coordinates are less certain than this is computed in integers.
const PRECISION: f64 = 4096.0 * EPSILON;

/// How far back the exact values of a plane are looked for.
const RECALLED: usize = 64;

/// The side of the facet on which a patch lies, an infinitesimal distance away.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Side {
    Inner,
    Outer,
}

/// A position in [`FacetFrame::traces`].
pub(super) type TraceId = usize;

struct Trace<const D: usize> {
    /// `None` for the facet's own edges, which are the first three traces.
    plane: Option<Plane<D>>,
    values: [f64; 3],
    errors: [f64; 3],
    signs: [i8; 3],
    exact: OnceCell<Rc<Exact>>,
}

#[derive(Debug, Clone, Copy)]
struct Corner {
    at: [f64; 3],
    /// Bounds the error of each coordinate.
    error: f64,
    /// Which coordinates are known to be exactly zero.
    zero: [bool; 3],
    /// The cross product of these traces is a positive multiple of the corner.
    traces: [TraceId; 2],
    /// The trace along which the patch's outline leaves the corner.
    onward: TraceId,
}

/// A convex piece of the facet, of positive measure.
#[derive(Debug, Clone, Default)]
pub(super) struct Patch(SmallVec<[Corner; 6]>);

impl Patch {
    pub(super) fn outline(&self) -> Outline<'_> {
        Outline(&self.0)
    }
}

/// Where the corners of a patch lie. It cannot be clipped, so it may outlive the traces that defined them.
pub(super) struct Outline<'a>(&'a [Corner]);

impl Outline<'_> {
    /// The barycentric coordinates of the corners, in their order around the patch.
    pub(super) fn corners<const D: usize>(&self) -> impl Iterator<Item = Coords<D>> {
        self.0.iter().map(|corner| resize(corner.at))
    }
}

/// One facet, with the traces that define its patches.
pub(super) struct FacetFrame<const D: usize> {
    corners: [Coords<D>; D],
    /// The corner of the facet's cell that is not on it, which shows the inner side.
    apex: Coords<D>,
    margin: f64,
    traces: Vec<Trace<D>>,
    /// The exact values of planes so far. The slivers along a wall all ask about the same few.
    known: RefCell<Vec<(Plane<D>, Rc<Exact>)>>,
}

impl<const D: usize> FacetFrame<D> {
    pub(super) fn new(mesh: &Mesh<D>, facet: Facet) -> Self {
        let edge = |axis: usize| Trace {
            plane: None,
            values: from_fn(|k| f64::from(k == axis)),
            errors: [0.0; 3],
            signs: from_fn(|k| i8::from(k == axis)),
            exact: OnceCell::new(),
        };
        let cell = mesh.simplex(facet.cell());
        let corners = cell.facet(facet.opposite());
        let bounds = Bounds::around(corners);
        let reach = bounds.low.iter().chain(&bounds.high).fold(0.0, |reach, x| x.abs().max(reach));
        let mut traces = Vec::with_capacity(3 + D + 1);
        traces.extend((0..3).map(edge));
        Self {
            corners,
            apex: cell.0[facet.opposite()],
            margin: 8.0 * PRECISION * reach,
            known: RefCell::default(),
            traces,
        }
    }

    pub(super) fn whole(&self) -> Patch {
        let vertex = |k: usize| Corner {
            at: from_fn(|axis| f64::from(axis == k)),
            error: 0.0,
            zero: from_fn(|axis| axis != k),
            traces: [(k + 1) % 3, (k + 2) % 3],
            onward: (k + 2) % 3,
        };
        Patch((0..D).map(vertex).collect())
    }

    fn bounds_of(&self, corners: &[Corner]) -> Bounds<D> {
        Bounds::around(corners.iter().map(|corner| combine(&corner.at, &self.corners))).padded(self.margin)
    }

    /// A box that surely holds `patch`.
    pub(super) fn bounds(&self, patch: &Patch) -> Bounds<D> {
        self.bounds_of(&patch.0)
    }

    /// A box that surely holds the point by which [`side_of_probe`](Self::side_of_probe) judges.
    pub(super) fn probe_bounds(&self, patch: &Patch) -> Bounds<D> {
        self.bounds_of(&patch.0[..1])
    }

    #[inline]
    fn trace(&self, plane: &Plane<D>) -> Trace<D> {
        let (mut values, mut errors, mut signs) = ([0.0; 3], [0.0; 3], [0; 3]);
        for (k, (value, error)) in plane.estimates(&self.corners).into_iter().enumerate() {
            signs[k] = if value.abs() > error { sign(value) } else { plane.side(self.corners[k]) };
            if signs[k] != 0 {
                (values[k], errors[k]) = (value, error);
            }
        }
        Trace { plane: Some(*plane), values, errors, signs, exact: OnceCell::new() }
    }

    /// Records `plane` if it passes through the inside of the facet.
    pub(super) fn add_divider(&mut self, plane: &Plane<D>) -> Option<TraceId> {
        let trace = self.trace(plane);
        (has_signs(&trace.signs) == [true; 2]).then(|| {
            self.traces.push(trace);
            self.traces.len() - 1
        })
    }

    /// Records the other side of a divider.
    fn add_opposite(&mut self, id: TraceId) -> TraceId {
        let Trace { plane, values, errors, signs, .. } = self.traces[id];
        self.traces.push(Trace {
            plane: plane.map(|plane| plane.flipped_if(true)),
            values: values.map(|value| -value),
            errors,
            signs: signs.map(|sign| -sign),
            exact: OnceCell::new(),
        });
        self.traces.len() - 1
    }

    fn exact<'a>(&self, trace: &'a Trace<D>) -> &'a Exact {
        trace.exact.get_or_init(|| {
            let Some(plane) = &trace.plane else {
                return Rc::new(Exact::unit(trace.signs.iter().position(|&sign| sign != 0).unwrap_or(0)));
            };
            let mut known = self.known.borrow_mut();
            if let Some((_, values)) = known.iter().rev().take(RECALLED).find(|(other, _)| other == plane) {
                return values.clone();
            }
            let values = Rc::new(Exact::values(plane, &self.corners));
            known.push((*plane, values.clone()));
            values
        })
    }

    fn exact_corner(&self, [a, b]: [TraceId; 2]) -> Exact {
        self.exact(&self.traces[a]).cross(self.exact(&self.traces[b]))
    }

    /// The exact sign of `trace` at `corner`.
    #[inline]
    fn sign_at(&self, trace: &Trace<D>, corner: &Corner) -> i8 {
        let (mut value, mut bound) = (0.0, f64::MIN_POSITIVE);
        for k in 0..D {
            value += trace.values[k] * corner.at[k];
            bound += trace.errors[k] * (1.0 + EPSILON + corner.error)
                + trace.values[k].abs() * (corner.error + 4.0 * EPSILON);
        }
        if value.abs() > bound { sign(value) } else { self.doubtful_sign_at(trace, corner) }
    }

    #[inline(never)]
    fn doubtful_sign_at(&self, trace: &Trace<D>, corner: &Corner) -> i8 {
        let same_plane = |id: &TraceId| {
            trace
                .plane
                .zip(self.traces[*id].plane)
                .is_some_and(|(a, b)| a.0.iter().all(|point| b.0.contains(point)))
        };
        let mut coordinates = (0..D).filter(|&k| !corner.zero[k]);
        if let (Some(only), None) = (coordinates.next(), coordinates.next()) {
            trace.signs[only]
        } else if (0..D).all(|k| corner.zero[k] || trace.signs[k] == 0)
            || corner.traces.iter().any(same_plane)
        {
            0
        } else {
            self.exact(trace).sign_of_dot(&self.exact_corner(corner.traces))
        }
    }

    fn crossing(&self, traces: [TraceId; 2], onward: TraceId) -> Corner {
        let [a, b] = traces.map(|id| &self.traces[id]);
        let product = |l: usize, m: usize| {
            let (x, y, dx, dy) = (a.values[l], b.values[m], a.errors[l], b.errors[m]);
            (x * y, dx * (y.abs() + dy) + x.abs() * dy + 2.0 * EPSILON * (x * y).abs())
        };
        let (mut at, mut zero, mut error) = ([0.0; 3], [false; 3], f64::MIN_POSITIVE);
        for k in 0..3 {
            let (l, m) = ((k + 1) % 3, (k + 2) % 3);
            let (plus, minus) = (product(l, m), product(m, l));
            at[k] = plus.0 - minus.0;
            error += plus.1 + minus.1;
            zero[k] = a.signs[l] * b.signs[m] == 0 && a.signs[m] * b.signs[l] == 0;
        }
        let total: f64 = at.iter().sum();
        // The error enters once through the coordinate and once through the total.
        let (at, error) = if 2.0 * error < PRECISION * total {
            (at.map(|value| value / total), 2.01 * error / total + 2.0 * EPSILON)
        } else {
            (self.exact_corner(traces).normalised(), 2.0 * EPSILON)
        };
        Corner { at, error, zero, traces, onward }
    }

    fn signs(&self, patch: &Patch, id: TraceId) -> SmallVec<[i8; 16]> {
        let mut signs = SmallVec::from_elem(0, patch.0.len());
        signs
            .iter_mut()
            .zip(&patch.0)
            .for_each(|(sign, corner)| *sign = self.sign_at(&self.traces[id], corner));
        signs
    }

    /// Sets `kept` to the part of `patch` where trace `id` is positive, given that its `signs` are mixed.
    fn positive_part(&self, patch: &Patch, id: TraceId, signs: &[i8], Patch(kept): &mut Patch) {
        kept.clear();
        for (k, corner) in patch.0.iter().enumerate() {
            let (here, next) = (signs[k], *signs.get(k + 1).unwrap_or(&signs[0]));
            if here >= 0 {
                kept.push(Corner {
                    onward: if here == 0 && next < 0 { id } else { corner.onward },
                    ..*corner
                });
            }
            // A segment has no edge back to its start.
            if here * next < 0 && (D == 3 || k == 0) {
                let edge = corner.onward;
                kept.push(if here > 0 {
                    self.crossing([edge, id], id)
                } else {
                    self.crossing([id, edge], edge)
                });
            }
        }
    }

    /// The two sides of `patch`, if the divider passes through its inside.
    pub(super) fn divide(&mut self, patch: &Patch, id: TraceId) -> Option<[Patch; 2]> {
        let signs = self.signs(patch, id);
        (has_signs(&signs) == [true; 2]).then(|| {
            let (opposite, flipped) =
                (self.add_opposite(id), signs.iter().map(|sign| -sign).collect::<Vec<_>>());
            let [mut front, mut back] = Default::default();
            self.positive_part(patch, id, &signs, &mut front);
            self.positive_part(patch, opposite, &flipped, &mut back);
            [front, back]
        })
    }

    fn side_of_offset(&self, plane: &Plane<D>, side: Side) -> i8 {
        plane.side(self.apex) * if side == Side::Inner { 1 } else { -1 }
    }

    /// The side of `plane` on which a probe lies: a point inside `patch`, infinitely near to its
    /// first corner, and moved still less to `side`. It lies on no plane.
    pub(super) fn side_of_probe(&self, patch: &Patch, side: Side, plane: &Plane<D>) -> i8 {
        let trace = self.trace(plane);
        let mut signs = patch.0.iter().map(|corner| self.sign_at(&trace, corner));
        signs.find(|&sign| sign != 0).unwrap_or_else(|| self.side_of_offset(plane, side))
    }

    /// The part of `patch` whose outer side lies in `cell`.
    pub(super) fn intersect<'a>(
        &mut self,
        patch: &'a Patch,
        cell: &Simplex<D>,
        positive: bool,
        buffers: &'a mut [Patch; 2],
    ) -> Option<Outline<'a>> {
        let start = self.traces.len();
        let result = self.add_faces(cell, positive).and_then(|()| self.clip(patch, start, buffers));
        self.traces.truncate(start);
        result.map(Patch::outline)
    }

    /// Records the faces of `cell` that pass through the facet, unless one shuts out its outer side.
    fn add_faces(&mut self, cell: &Simplex<D>, positive: bool) -> Option<()> {
        for opposite in 0..=D {
            let plane = cell.face(opposite).flipped_if(!positive);
            let trace = self.trace(&plane);
            match has_signs(&trace.signs) {
                [true, true] => self.traces.push(trace),
                [true, false] => {}
                [false, false] if self.side_of_offset(&plane, Side::Outer) > 0 => {}
                [false, _] => return None,
            }
        }
        Some(())
    }

    /// The part of `patch` where the traces from `start` on are positive.
    fn clip<'a>(&self, patch: &'a Patch, start: TraceId, buffers: &'a mut [Patch; 2]) -> Option<&'a Patch> {
        let [mut clipped, mut spare] = buffers.each_mut();
        let mut is_clipped = false;
        for id in start..self.traces.len() {
            let current = if is_clipped { &*clipped } else { patch };
            let signs = self.signs(current, id);
            let [has_inside, has_outside] = has_signs(&signs);
            if !has_inside {
                return None;
            }
            if has_outside {
                self.positive_part(current, id, &signs, spare);
                (clipped, spare, is_clipped) = (spare, clipped, true);
            }
        }
        Some(if is_clipped { clipped } else { patch })
    }
}

/// Whether any is positive, and whether any is negative. The answers are too irregular for early exits.
#[inline(always)]
fn has_signs(signs: &[i8]) -> [bool; 2] {
    signs
        .iter()
        .fold([false; 2], |[positive, negative], &sign| [positive | (sign > 0), negative | (sign < 0)])
}
