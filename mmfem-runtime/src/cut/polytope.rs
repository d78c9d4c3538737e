//! Convex polygons and polyhedra in a cell's reference coordinates, clipped in floating point.
//!
//! Volume integrals depend continuously on the geometry, so unlike interfaces they need no exact
//! decisions. Every corner of a polyhedron has three edges, and clipping keeps that true for any
//! pattern of signs, so rounding can make a sliver but never a broken shape.

use smallvec::SmallVec;

use crate::geometry::{Affine, Bounds, Chart, Coords, Simplex, add, mean, scale, sub};

/// A corner this near to a plane, relative to the cell, counts as on it. It spares splitting a cell
/// again for each facet of a flat wall, and moves a volume by no more than this share.
pub(super) const SNAP: f64 = 1024.0 * f64::EPSILON;

#[derive(Debug, Clone, Copy)]
struct Corner<const D: usize> {
    at: Coords<D>,
    /// In a polyhedron, where each edge arrives: 4 × corner + the edge's slot there. A face's
    /// outline leaves a corner by the slot after the one by which it arrived.
    edges: [u32; 3],
}

/// A convex polytope. A polygon's corners stand in their order around it.
#[derive(Debug, Clone, Default)]
pub(super) struct Polytope<const D: usize>(Vec<Corner<D>>);

/// Where a polytope lies relative to the positive side of a plane.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Position {
    Outside,
    Inside,
    Across,
}

const fn arrival(corner: usize, slot: usize) -> u32 {
    (4 * corner + slot) as u32
}

const TETRAHEDRON: [[u32; 3]; 4] = [
    [arrival(1, 0), arrival(2, 0), arrival(3, 0)],
    [arrival(0, 0), arrival(3, 2), arrival(2, 1)],
    [arrival(0, 1), arrival(1, 2), arrival(3, 1)],
    [arrival(0, 2), arrival(2, 2), arrival(1, 1)],
];

/// The corner at which an edge arrives, and the slot by which the face's outline goes on.
#[inline(always)]
fn turn(arrival: u32) -> (usize, usize) {
    (arrival as usize / 4, [1, 2, 0, 0][arrival as usize % 4])
}

impl<const D: usize> Polytope<D> {
    pub(super) fn from_simplex(simplex: &Simplex<D>) -> Self {
        Self(simplex.corners().iter().zip(TETRAHEDRON).map(|(&at, edges)| Corner { at, edges }).collect())
    }

    fn points(&self) -> impl ExactSizeIterator<Item = Coords<D>> {
        self.0.iter().map(|corner| corner.at)
    }

    pub(super) fn inner_point(&self) -> Coords<D> {
        mean(self.points())
    }

    pub(super) fn bounds(&self) -> Bounds<D> {
        Bounds::around(self.points())
    }

    /// Visits simplices that make up the polytope.
    #[inline]
    pub(super) fn for_each_simplex(&self, mut visit: impl FnMut(&Simplex<D>)) {
        let corners = &self.0;
        let apex = corners[0].at;
        if D == 2 {
            corners[1..].windows(2).for_each(|edge| visit(&Simplex([apex, edge[0].at, edge[1].at, apex])));
            return;
        }
        // The faces at the apex are walked first, and only to mark them as done.
        let mut walked: SmallVec<[u8; 32]> = SmallVec::from_elem(0, corners.len());
        for start in 0..corners.len() {
            for first_slot in 0..3 {
                if walked[start] >> first_slot & 1 == 1 {
                    continue;
                }
                let (mut corner, mut slot) = turn(corners[start].edges[first_slot]);
                while (corner, slot) != (start, first_slot) {
                    walked[corner] |= 1 << slot;
                    let next = turn(corners[corner].edges[slot]);
                    if start != 0 && next.0 != start {
                        visit(&Simplex([apex, corners[start].at, corners[corner].at, corners[next.0].at]));
                    }
                    (corner, slot) = next;
                }
            }
        }
    }

    /// The measure, relative to the reference simplex.
    #[inline]
    pub(super) fn fraction(&self) -> f64 {
        let mut total = 0.0;
        self.for_each_simplex(|simplex| total += simplex.determinant().abs());
        total
    }
}

/// Clips polytopes, reusing its buffers.
#[derive(Default)]
pub(super) struct Clipper<const D: usize> {
    values: Vec<f64>,
    renumbered: Vec<u32>,
    buffers: [Polytope<D>; 2],
}

impl<const D: usize> Clipper<D> {
    /// Where `polytope` lies. If across, its part on the positive side is written to `kept`.
    #[inline]
    pub(super) fn clip(
        &mut self,
        polytope: &Polytope<D>,
        plane: &Affine<D>,
        kept: &mut Polytope<D>,
    ) -> Position {
        self.values.clear();
        self.values.extend(polytope.points().map(|point| plane.at(point)));
        let (inside, outside) =
            self.values.iter().fold((false, false), |(i, o), &v| (i | (v > SNAP), o | (v < -SNAP)));
        if !inside {
            return Position::Outside;
        }
        if !outside {
            return Position::Inside;
        }
        kept.0.clear();
        if D == 2 {
            self.clip_polygon(&polytope.0, &mut kept.0)
        } else {
            self.clip_polyhedron(&polytope.0, &mut kept.0)
        }
        Position::Across
    }

    #[inline(always)]
    fn crossing(&self, corners: &[Corner<D>], from: usize, to: usize) -> Coords<D> {
        let (a, b) = (self.values[from], self.values[to]);
        add(corners[from].at, scale(sub(corners[to].at, corners[from].at), a / (a - b)))
    }

    fn clip_polygon(&self, corners: &[Corner<D>], kept: &mut Vec<Corner<D>>) {
        for (k, corner) in corners.iter().enumerate() {
            let next = if k + 1 == corners.len() { 0 } else { k + 1 };
            if self.values[k] >= 0.0 {
                kept.push(*corner);
            }
            if self.values[k] * self.values[next] < 0.0 {
                kept.push(Corner { at: self.crossing(corners, k, next), edges: [0; 3] });
            }
        }
    }

    fn clip_polyhedron(&mut self, corners: &[Corner<D>], kept: &mut Vec<Corner<D>>) {
        const DROPPED: u32 = u32::MAX;
        self.renumbered.clear();
        for (corner, &value) in corners.iter().zip(&self.values) {
            self.renumbered.push(if value > 0.0 { kept.len() as u32 } else { DROPPED });
            if value > 0.0 {
                kept.push(*corner);
            }
        }
        let survivors = kept.len();
        for (old, &new) in self.renumbered.iter().enumerate().filter(|&(_, &new)| new != DROPPED) {
            for (slot, edge) in corners[old].edges.into_iter().enumerate() {
                let target = edge as usize / 4;
                kept[new as usize].edges[slot] = if self.renumbered[target] == DROPPED {
                    let edges = [arrival(new as usize, slot), 0, 0];
                    kept.push(Corner { at: self.crossing(corners, old, target), edges });
                    arrival(kept.len() - 1, 0)
                } else {
                    4 * self.renumbered[target] + edge % 4
                };
            }
        }
        // Each face that was cut gets one new edge, from where its outline leaves to where it came back.
        for fresh in survivors..kept.len() {
            let (mut corner, mut slot) = turn(kept[fresh].edges[0]);
            while corner < survivors {
                (corner, slot) = turn(kept[corner].edges[slot]);
            }
            kept[corner].edges[1] = arrival(fresh, 2);
            kept[fresh].edges[2] = arrival(corner, 1);
        }
    }

    /// Passes the part of `polytope` on the positive side of all `planes` to `visit`, if there is any.
    #[inline]
    pub(super) fn intersect(
        &mut self,
        polytope: &Polytope<D>,
        planes: &[Affine<D>],
        visit: impl FnOnce(&Polytope<D>),
    ) {
        let [mut current, mut spare] = std::mem::take(&mut self.buffers);
        let mut clipped = false;
        let remains = planes.iter().all(|plane| {
            let position = self.clip(if clipped { &current } else { polytope }, plane, &mut spare);
            if position == Position::Across {
                std::mem::swap(&mut current, &mut spare);
                clipped = true;
            }
            position != Position::Outside
        });
        if remains {
            visit(if clipped { &current } else { polytope });
        }
        self.buffers = [current, spare];
    }
}

/// The planes of a simplex's facets that cross another cell, in that cell's reference coordinates,
/// or `None` if one of them shuts the cell out. `cell` is given in the simplex's reference coordinates.
#[inline(always)]
pub(super) fn crossing_facets<const D: usize>(cell: &Simplex<D>) -> Option<SmallVec<[Affine<D>; 4]>> {
    // Most cells that are asked about lie beyond some facet, so that is found out first.
    let mut lowest = [0.0; 4];
    for (facet, lowest) in lowest.iter_mut().enumerate().take(D + 1) {
        let value = |corner: usize| Chart::barycentric(cell.0[corner], facet);
        let range = Bounds::around((0..D + 1).map(|corner| [value(corner)]));
        if range.high[0] <= SNAP {
            return None;
        }
        *lowest = range.low[0];
    }
    let mut planes = SmallVec::new();
    for facet in (0..D + 1).filter(|&facet| lowest[facet] < -SNAP) {
        planes.push(Affine::from_corners(|corner| Chart::barycentric(cell.0[corner], facet)));
    }
    Some(planes)
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The share of a simplex on which a function with these distinct corner values is positive.
    fn share_by_divided_differences(values: &[f64]) -> f64 {
        let power = values.len() as i32 - 1;
        let term = |&a: &f64| {
            a.max(0.0).powi(power) / values.iter().filter(|&&b| b != a).map(|b| a - b).product::<f64>()
        };
        values.iter().map(term).sum()
    }

    fn check<const D: usize>() {
        let mut random = fastrand::Rng::with_seed(1);
        let (mut clipper, whole) = (Clipper::default(), Polytope::<D>::from_simplex(&Simplex::reference()));
        for _ in 0..200 {
            let mut values: Vec<f64> = (0..=D).map(|k| k as f64 + 0.5 * random.f64() - 1.7).collect();
            random.shuffle(&mut values);
            let other =
                Affine { offset: random.f64() - 0.5, slope: std::array::from_fn(|_| random.f64() - 0.5) };
            let (plane, mut found) = (Affine::from_corners(|corner| values[corner]), 0.0);
            for half in [other, other.scaled(-1.0)] {
                clipper.intersect(&whole, &[half, plane], |piece| found += piece.fraction());
            }
            assert!((found - share_by_divided_differences(&values)).abs() < 1e-13);
        }
    }

    #[test]
    fn clipped_simplices_have_the_closed_form_measure() {
        check::<2>();
        check::<3>();
    }
}
