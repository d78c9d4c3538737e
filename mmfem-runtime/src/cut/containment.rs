//! The share of one simplex that lies inside another, without its shape.
//!
//! The first simplex is cut into smaller ones along each facet of the second. Their measures are
//! products of the ratios in which edges are divided. They are only added, and there is no topology
//! to keep, which makes it over twice as fast as clipping a polytope.

use std::array::from_fn;

use super::polytope::SNAP;
use crate::geometry::{Bounds, Coords, Simplex, add, scale, sub};

/// A point's barycentric coordinates in the containing simplex. A triangle's fourth is one.
type Weights = [f64; 4];

/// A set of facets or of corners, with one bit for each.
type Set = usize;

/// A simplex that is asked how much it contains of others.
pub(super) struct Container<const D: usize> {
    origin: Coords<D>,
    /// The barycentric coordinates there, and their derivative along each axis.
    at_origin: Weights,
    slopes: [Weights; D],
}

/// A simplex that no facet of a [`Container`] shuts out.
pub(super) struct Candidate<const D: usize> {
    corners: [Weights; 4],
    /// The facets that pass through it.
    crossing: Set,
}

impl<const D: usize> Container<D> {
    pub(super) fn new(simplex: &Simplex<D>) -> Self {
        let rows = simplex.chart().rows;
        let slope = |axis: usize, corner: usize| match corner {
            0 => -rows.iter().map(|row| row[axis]).sum::<f64>(),
            _ => rows.get(corner - 1).map_or(0.0, |row| row[axis]),
        };
        // Folding constants into single lanes would keep the others from being vectorised.
        let at_origin = std::hint::black_box([1.0, 0.0, 0.0, f64::from(D == 2)]);
        Self {
            origin: simplex.0[0],
            at_origin,
            slopes: from_fn(|axis| from_fn(|corner| slope(axis, corner))),
        }
    }

    /// Whether all of `bounds` lies beyond a facet, to within rounding.
    #[inline(always)]
    pub(super) fn excludes(&self, bounds: &Bounds<D>) -> bool {
        let mut most = self.at_origin;
        for axis in 0..D {
            let change = |x: f64| scale(self.slopes[axis], x - self.origin[axis]);
            most = add(most, larger(change(bounds.low[axis]), change(bounds.high[axis])));
        }
        (0..4).fold(false, |any, facet| any | (most[facet] < 0.0))
    }

    /// `None` if `other` lies beyond a facet, as most do that are asked about.
    #[inline(always)]
    pub(super) fn candidate(&self, other: &Simplex<D>) -> Option<Candidate<D>> {
        let mut corners = [self.at_origin; 4];
        for (weights, corner) in corners.iter_mut().zip(other.corners()) {
            for (axis, &slope) in self.slopes.iter().enumerate() {
                *weights = add(*weights, scale(slope, corner[axis] - self.origin[axis]));
            }
        }
        let crossing = crossing::<D>(&corners, SNAP)?;
        Some(Candidate { corners, crossing })
    }
}

/// A part of a candidate that is still to be cut, with its share of that.
pub(super) struct Part<const D: usize>(Candidate<D>, f64);

impl<const D: usize> Candidate<D> {
    /// The measure of what the container has of it, relative to its own. `pending` is workspace.
    #[inline(always)]
    pub(super) fn share(self, pending: &mut Vec<Part<D>>) -> f64 {
        if self.crossing == 0 {
            return 1.0;
        }
        let (mut total, mut next) = (0.0, Some(Part(self, 1.0)));
        while let Some(Part(Self { corners, crossing: facets }, weight)) = next {
            let (facet, others) = (facets.trailing_zeros() as usize % 4, facets & (facets - 1));
            if others == 0 {
                for_each_part::<D>(
                    &corners,
                    facet,
                    #[inline(always)]
                    |_, share| total += weight * share,
                );
            } else {
                for_each_part::<D>(
                    &corners,
                    facet,
                    #[inline(always)]
                    |corners, share| match crossing::<D>(&corners, 0.0) {
                        Some(facets) if facets & others == 0 => total += weight * share,
                        Some(facets) => {
                            pending.push(Part(Self { corners, crossing: facets & others }, weight * share))
                        }
                        None => {}
                    },
                );
            }
            next = pending.pop();
        }
        total
    }
}

#[inline(always)]
fn set_of(is_member: [bool; 4]) -> Set {
    (0..4).fold(0, |set, k| set | Set::from(is_member[k]) << k)
}

#[inline(always)]
fn larger(a: Weights, b: Weights) -> Weights {
    from_fn(|k| if b[k] > a[k] { b[k] } else { a[k] })
}

#[inline(always)]
fn smaller(a: Weights, b: Weights) -> Weights {
    from_fn(|k| if b[k] < a[k] { b[k] } else { a[k] })
}

/// The facets that a simplex passes by more than `margin`, or `None` if it enters by no more at one.
#[inline(always)]
fn crossing<const D: usize>(corners: &[Weights; 4], margin: f64) -> Option<Set> {
    let [a, b, c, d] = [corners[0], corners[1], corners[2], corners[D]];
    let highest = larger(larger(a, b), larger(c, d));
    if (0..4).fold(false, |any, facet| any | (highest[facet] <= margin)) {
        return None;
    }
    let lowest = smaller(smaller(a, b), smaller(c, d));
    Some(set_of(from_fn(|facet| lowest[facet] < -margin)))
}

/// For each set of corners, those in it and then the others.
const MEMBERS_FIRST: [[u8; 4]; 16] = {
    let mut orders = [[0; 4]; 16];
    let mut entry = 0;
    while entry < 16 * 4 {
        let (set, corner): (Set, usize) = (entry / 4, entry % 4);
        let members_before = (set & ((1 << corner) - 1)).count_ones() as usize;
        let is_member = set >> corner & 1 == 1;
        let position =
            if is_member { members_before } else { set.count_ones() as usize + corner - members_before };
        orders[set][position] = corner as u8;
        entry += 1;
    }
    orders
};

/// The share of an edge that is inside `facet`, and where that ends.
#[inline(always)]
fn divide_edge(from: &Weights, to: &Weights, facet: usize) -> (f64, Weights) {
    let share = from[facet] / (from[facet] - to[facet]);
    (share, add(*from, scale(sub(*to, *from), share)))
}

/// Divides what lies inside `facet` into simplices, and visits each with its share.
#[inline(always)]
fn for_each_part<const D: usize>(
    corners: &[Weights; 4],
    facet: usize,
    mut visit: impl FnMut([Weights; 4], f64),
) {
    let inside = set_of(from_fn(|k| k <= D && corners[k][facet] > 0.0));
    let [a, b, c, d] = from_fn(|k| &corners[usize::from(MEMBERS_FIRST[inside][k]) % 4]);

    match (D, inside.count_ones()) {
        (2, 1) => {
            let ((s, ab), (t, ac)) = (divide_edge(a, b, facet), divide_edge(a, c, facet));
            visit([*a, ab, ac, *d], s * t);
        }
        (2, _) => {
            let ((s, ac), (t, bc)) = (divide_edge(a, c, facet), divide_edge(b, c, facet));
            visit([*a, *b, ac, *d], s);
            visit([ac, *b, bc, *d], (1.0 - s) * t);
        }
        (_, 1) => {
            let ((s, ab), (t, ac), (u, ad)) =
                (divide_edge(a, b, facet), divide_edge(a, c, facet), divide_edge(a, d, facet));
            visit([*a, ab, ac, ad], s * t * u);
        }
        (_, 2) => {
            let ((s, ac), (t, ad), (u, bc), (v, bd)) = (
                divide_edge(a, c, facet),
                divide_edge(a, d, facet),
                divide_edge(b, c, facet),
                divide_edge(b, d, facet),
            );
            visit([*a, *b, ac, ad], s * t);
            visit([ad, *b, ac, bd], s * (1.0 - t) * v);
            visit([ac, *b, bc, bd], (1.0 - s) * u * v);
        }
        _ => {
            let ((s, ad), (t, bd), (u, cd)) =
                (divide_edge(a, d, facet), divide_edge(b, d, facet), divide_edge(c, d, facet));
            visit([*a, *b, *c, ad], s);
            visit([ad, *b, *c, bd], (1.0 - s) * t);
            visit([ad, bd, *c, cd], (1.0 - s) * (1.0 - t) * u);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::super::polytope::{Clipper, Polytope, crossing_facets};
    use super::*;

    fn common<const D: usize>(container: &Simplex<D>, other: &Simplex<D>) -> f64 {
        Container::new(container)
            .candidate(other)
            .map_or(0.0, |candidate| candidate.share(&mut Vec::new()) * other.measure())
    }

    /// Coarse lattices make corners, edges and facets coincide.
    fn check_against_clipping<const D: usize>(steps: u32) {
        let (mut random, mut overlapping) = (fastrand::Rng::with_seed(2), 0);
        for _ in 0..5000 {
            let mut coordinate = |_| f64::from(random.u32(0..=steps)) / f64::from(steps);
            let [a, b] = [(); 2].map(|()| Simplex::<D>::from_fn(|_| from_fn(&mut coordinate)));
            if a.measure().min(b.measure()) < 1e-3 {
                continue;
            }
            let mut expected = 0.0;
            if let Some(planes) = crossing_facets(&a.chart().pull_back(&b)) {
                let whole = Polytope::from_simplex(&Simplex::reference());
                Clipper::default()
                    .intersect(&whole, &planes, |piece| expected = piece.fraction() * b.measure());
            }
            assert!((common(&a, &b) - expected).abs() < 1e-14, "{a:?} {b:?}");
            assert!((common(&b, &a) - expected).abs() < 1e-14, "{a:?} {b:?}");
            overlapping += usize::from(expected > 0.0);
        }
        assert!(overlapping > 500);
    }

    #[test]
    fn shares_are_those_of_the_clipped_polytopes() {
        for steps in [2, 3, 1_000_003] {
            check_against_clipping::<2>(steps);
            check_against_clipping::<3>(steps);
        }
    }

    #[test]
    fn a_small_container_keeps_its_digits_in_a_large_simplex() {
        let small = Simplex([[0.2, 0.2, 0.2], [0.2001, 0.2, 0.2], [0.2, 0.2002, 0.2], [0.2001, 0.2, 0.2003]]);
        assert!((common(&small, &Simplex::reference()) / small.measure() - 1.0).abs() < 1e-10);
    }
}
