//! Joins a field and its multiplier across interfaces, where diffusion is too weak to do it.
//!
//! Nitsche's penalty has the size of the diffusion. A velocity under drag, or a pore pressure in a tight solid, has far
//! larger terms, and would let the other field's error into its jump. A penalty of that size on the whole jump would
//! lock, so this one acts only at nodes that can always follow: those of the upper side on the interface, and the hidden
//! ones of the lower side.

use mmfem_element::{MAX_NODES, Measure, TermKind};

use super::constants::{FINER, LEAST_EXCESS, NODAL_PENALTY};
use super::context::{Context, Terms};
use super::ghost_penalty::GhostPenalty;
use super::nodes::{Extension, Nodes};
use crate::base::index::Slot;
use crate::kernel::MeanCoefficient;

pub(super) fn add<const D: usize>(context: &Context<'_, D>, penalty: &mut GhostPenalty) {
    let Context { space, multimesh, shapes, table, .. } = *context;
    let couples =
        |mean: &MeanCoefficient| mean.test != mean.trial && matches!(mean.kind, TermKind::Transport(_));
    if !table.glue.coefficients.iter().any(couples) {
        return;
    }
    let mut nodes = Nodes::new(space, shapes);
    for link in multimesh.links_in(shapes.view, Measure::Interface) {
        let piece = multimesh.piece(link.part, link.position);
        if !piece.is_negligible() {
            nodes.offer_across(link.slots, piece.facet);
        }
    }
    for link in multimesh.links(Measure::Overlap).iter() {
        let [lower, upper] = link.slots.map(|slot| context.simplex(slot).squared_diameter().sqrt());
        // A small cell may have another material than the large one that it shares a node with.
        let are_large = link.slots.iter().all(|&slot| context.shape(slot).is_large());
        if lower < FINER.get() * upper && are_large && context.materials.are_alike(link.slots) {
            nodes.offer_above(link.slots);
        }
    }
    let mut buffer = [0.0; MAX_NODES];
    for group in nodes.choose().chunk_by(|a, b| (a.node.cell, a.donor) == (b.node.cell, b.donor)) {
        let sides = [group[0].node.cell, group[0].donor].map(|slot| weights(context, slot));
        for extension @ &Extension { node, donor, .. } in group {
            let field = &space.fields()[node.field];
            let components = field.first_component..field.first_component + field.components;
            let softer = |own: usize| {
                if sides[0][own].abs() < sides[1][own].abs() { sides[0][own] } else { sides[1][own] }
            };
            if components.clone().any(|own| softer(own) != 0.0) {
                let factors = extension.factors(space, &mut buffer);
                let count = factors.len() as f64;
                penalty.push(
                    node,
                    donor,
                    factors,
                    components.map(|own| NODAL_PENALTY.get() * softer(own) / count),
                );
            }
        }
    }
}

/// What each component's equation has beyond its own diffusion and transport, over a cell. It is zero unless the
/// component is in a saddle point, and diffuses, so that it has no true jump.
fn weights<const D: usize>(context: &Context<'_, D>, slot: Slot) -> Vec<f64> {
    let symbol = context.symbol(slot);
    let weight = |(own, Terms { scale, diffusion, transport }): (usize, Terms)| {
        let rest = scale.abs() - diffusion - transport;
        let is_needed =
            diffusion > 0.0 && rest > LEAST_EXCESS.get() * diffusion && symbol.is_in_saddle_point(own);
        if is_needed { (context.measure(slot) * rest).copysign(scale) } else { 0.0 }
    };
    context.terms(slot).into_iter().enumerate().map(weight).collect()
}
