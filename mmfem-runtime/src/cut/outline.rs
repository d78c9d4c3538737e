//! Segments and convex polygons on one facet, clipped in floating point.

use std::array::from_fn;

use smallvec::SmallVec;

use crate::geometry::{Bounds, Coords, Simplex, add, cross, dot, mean, scale, sub};

/// Barycentric coordinates on a facet, in their order around a convex shape.
pub(super) type Outline<const D: usize> = SmallVec<[Coords<D>; 4]>;

/// A share of a facet that is the rounding of the clipping itself.
const DUST: f64 = 1e-14;
/// With more holes than these, an outline is halved before they are taken out.
const FEW_HOLES: usize = 16;

/// The part of a segment or polygon where a linear function is positive. It has the given `values` at
/// the corners of the facet.
pub(super) fn clip<const D: usize>(outline: &Outline<D>, values: Coords<D>) -> Option<Outline<D>> {
    let mut kept = Outline::new();
    for (position, &corner) in outline.iter().enumerate() {
        let next = outline[(position + 1) % outline.len()];
        let [here, there] = [corner, next].map(|corner| dot(corner, values));
        if here >= 0.0 {
            kept.push(corner);
        }
        // A segment has no edge back to its start.
        if here * there < 0.0 && (D == 3 || position == 0) {
            kept.push(add(corner, scale(sub(next, corner), here / (here - there))));
        }
    }
    outline.iter().any(|&corner| dot(corner, values) > 0.0).then_some(kept).filter(|kept| kept.len() >= D)
}

/// Segments or triangles that make it up, each with its share of the facet.
pub(super) fn simplices<const D: usize>(outline: &Outline<D>) -> impl Iterator<Item = ([Coords<D>; D], f64)> {
    outline[1..].windows(D - 1).map(|rest| {
        let corners: [Coords<D>; D] = from_fn(|k| if k == 0 { outline[0] } else { rest[k - 1] });
        let cone = Simplex::from_fn(|k| if k < D { corners[k] } else { [0.0; D] });
        (corners, cone.determinant().abs())
    })
}

fn fraction<const D: usize>(outline: &Outline<D>) -> f64 {
    simplices(outline).map(|(_, share)| share).sum()
}

/// For each of its sides, a linear function that is zero there and positive inside.
fn sides<const D: usize>(outline: &Outline<D>) -> impl Iterator<Item = Coords<D>> {
    let centre = mean(outline.iter().copied());
    let size = Bounds::around(outline.iter().copied()).longest_side().1;
    (0..outline.len()).filter_map(move |first| {
        let along = sub(outline[(first + 1) % outline.len()], outline[first]);
        // The direction of a side that only rounding has made means nothing.
        if dot(along, along) < DUST * size * size {
            return None;
        }
        let values = cross(&from_fn(|k| if k == 0 { outline[first] } else { along }));
        Some(scale(values, dot(values, centre).signum()))
    })
}

/// What two have in common, unless that is dust.
pub(super) fn intersection<const D: usize>(first: &Outline<D>, second: &Outline<D>) -> Option<Outline<D>> {
    let is_more_than_dust = |outline: &Outline<D>| fraction(outline) > DUST;
    if !is_more_than_dust(second) {
        return None;
    }
    sides(second).try_fold(first.clone(), |rest, side| clip(&rest, side)).filter(is_more_than_dust)
}

/// What is left of `outline` beside the convex shape in which all `sides` are positive, in convex parts.
pub(super) fn beside<const D: usize>(
    outline: Outline<D>,
    sides: impl IntoIterator<Item = Coords<D>>,
) -> Vec<Outline<D>> {
    let mut inside = outline.clone();
    let mut outside = Vec::new();
    for side in sides {
        outside.extend(clip(&inside, scale(side, -1.0)));
        let Some(rest) = clip(&inside, side) else { return vec![outline] };
        inside = rest;
    }
    outside
}

/// What is left of `outline` without some `holes`, which lie in it and do not overlap. A share of the facet under
/// `noise` counts as nothing.
pub(super) fn without<const D: usize>(
    outline: Outline<D>,
    holes: Vec<Outline<D>>,
    noise: f64,
) -> Vec<Outline<D>> {
    let is_something = |share: f64| share > noise + DUST;
    if !is_something(fraction(&outline) - holes.iter().map(fraction).sum::<f64>()) {
        return Vec::new();
    }
    if holes.len() > FEW_HOLES {
        let bounds = Bounds::around(outline.iter().copied());
        let (axis, _) = bounds.longest_side();
        let middle: Coords<D> = from_fn(|k| f64::from(k == axis) - bounds.centre()[axis]);
        let half = |side: Coords<D>| {
            let holes = holes.iter().filter_map(|hole| clip(hole, side)).filter(|hole| fraction(hole) > DUST);
            clip(&outline, side).map_or(Vec::new(), |half| without(half, holes.collect(), noise))
        };
        return [half(middle), half(scale(middle, -1.0))].concat();
    }
    holes.iter().fold(vec![outline], |rest, hole| {
        let parts = rest.into_iter().flat_map(|part| beside(part, sides(hole)));
        parts.filter(|part| is_something(fraction(part))).collect()
    })
}
