//! Lets the thinnest cells follow the cells that cover them.
//!
//! Between two thin cells the penalty grows as they get thinner, until the solution must suit both their grids.
//! If the cover holds them, the usual penalty will do.

use std::collections::BTreeSet;

use mmfem_element::{Measure, TermKind};

use super::aggregation::Aggregation;
use super::constants::{AGAINST_ANOTHER, ALONE};
use super::context::Context;
use super::nodes::{Extension, Nodes, Origin};
use crate::PartId;
use crate::base::index::Slot;
use crate::cut::View;

/// Each cover, with each part that follows it.
pub(super) struct Depths(BTreeSet<(Slot, PartId)>);

/// Offers their covers to the cells that need them.
pub(super) fn offer<const D: usize>(
    context: &Context<'_, D>,
    aggregation: &Aggregation,
    nodes: &mut Nodes<'_, D>,
) -> Depths {
    let Context { multimesh, shapes, .. } = *context;
    let band = &shapes.band;
    let is_thin = |slot: Slot| aggregation.is_thin(band.position(slot));
    let is_thinner = |slot: Slot, thickness: f64| is_thin(slot) && context.shape(slot).thickness < thickness;
    let is_film = |slot: Slot| is_thin(slot) && context.shape(slot).is_film();
    // The mass of discontinuous elements is for explicit steps, which a tiny cell would make unstable.
    let is_explicit = shapes.facets[Measure::Inner]
        && context.table.glue.coefficients.iter().all(|mean| mean.kind == TermKind::Reaction);
    let thickest = if is_explicit { f64::INFINITY } else { ALONE.get() };
    let mut follows: Vec<u8> =
        band.slots[..band.cut_count].iter().map(|&slot| is_thinner(slot, thickest).into()).collect();
    for link in
        multimesh.links_in(shapes.view, Measure::Interface).filter(|link| link.slots.into_iter().all(is_thin))
    {
        for slot in link.slots.into_iter().filter(|&slot| is_thinner(slot, AGAINST_ANOTHER.get())) {
            follows[band.position(slot)] = 1;
        }
    }
    band.merge(&mut follows, 1, u8::max);

    let mut depths = BTreeSet::new();
    let overlaps = multimesh.links(Measure::Overlap).iter().map(|link| link.slots);
    // A film beside a void may overlap nothing.
    let beside =
        multimesh.links_in(View::Exact, Measure::Interface).map(|link| [link.slots[1], link.slots[0]]);
    for [cell, cover] in overlaps.chain(beside.filter(|&[cell, _]| is_film(cell))) {
        if follows[band.position(cell)] == 0 || is_thin(cover) {
            continue;
        }
        if context.materials.are_alike([cell, cover]) {
            nodes.offer_cover([cell, cover], Origin::Cover);
            depths.insert((cover, context.cell(cell).part));
        } else if is_film(cell) {
            // A film has no material to speak of, but should have values that can be shown.
            nodes.offer_cover([cell, cover], Origin::OtherMaterial);
        }
    }
    Depths(depths)
}

/// How many times less its cover controls a cell's gradient than being visible would, as far as one node tells.
/// `growth` is the sum of the squares of the factors in that node's value.
pub(super) fn loss<const D: usize>(
    context: &Context<'_, D>,
    extension: &Extension<D>,
    growth: f64,
    depths: &Depths,
) -> f64 {
    let Extension { node, donor, .. } = *extension;
    // All the parts that follow a cover draw on its energy.
    let depth = depths.0.range((donor, PartId(0))..(donor, context.cell(donor).part)).count() as f64;
    // In 3D, a value costs less energy in a finer mesh.
    let finer = (context.measure(node.cell) / context.measure(donor)).max(1.0).powf(1.0 - 2.0 / D as f64);
    1.0 + depth * growth * finer
}
