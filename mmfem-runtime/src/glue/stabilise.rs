//! Builds the ghost penalty, and bounds the trace constants of the cells that it holds.

use mmfem_element::{MAX_NODES, TRACE_CONSTANT};

use super::aggregation::{Aggregation, Step};
use super::context::Context;
use super::ghost_penalty::GhostPenalty;
use super::nodes::{Extension, Nodes, Origin, nodes_of};
use super::shapes::LARGE;
use super::table::CellTable;
use super::thin::Hold;
use super::{collocation, covers, diagnosis, thin};
use crate::base::memory::zeroed_vec;
use crate::geometry::resize;
use crate::space::{Source, Space};

/// How many times less a chain controls a cell's gradient than being visible would, at most.
fn loss_along_chain(degree: usize) -> f64 {
    300.0 * 8f64.powi(degree as i32 - 1)
}

/// Completes a `table` that has its means. `materials` are what the coefficients of the unknown read.
pub(crate) fn stabilise<const D: usize>(
    space: &Space<D>,
    table: &mut CellTable<'_>,
    materials: &[Source<'_, D>],
    form: &'static str,
) {
    let mut penalty = GhostPenalty::default();
    let context = Context::new(space, table, materials);
    diagnosis::warn_of_stiff_constraint(&context, form);
    collocation::add(&context, &mut penalty);
    if table.shapes.has_small_cells() {
        let aggregation = Aggregation::new(&context);
        diagnosis::warn_of_coarse_gap(&context, &aggregation, form);
        let holds = extend(&context, &aggregation, &mut penalty);
        let constants = thin::damp(&context, &holds, &mut penalty, form);
        for (position, constant) in constants.into_iter().enumerate() {
            table.row_mut(position)[TRACE_CONSTANT] = constant;
        }
    }
    table.ghost_penalty = penalty;
}

/// Adds a term for each ill-posed node that has a donor. Returns how each cut cell is then held.
fn extend<const D: usize>(
    context: &Context<'_, D>,
    aggregation: &Aggregation,
    penalty: &mut GhostPenalty,
) -> Vec<Hold> {
    let Context { space, shapes, .. } = *context;
    let mut nodes = Nodes::new(space, shapes);
    aggregation
        .steps
        .iter()
        .for_each(|&Step { cell, donor, distance }| nodes.offer_neighbour([cell, donor], distance));
    let depths = covers::offer(context, aggregation, &mut nodes);

    // By dof. It stays zero without a donor.
    let mut losses: Vec<f64> = zeroed_vec(space.local_dof_count());
    for group in nodes.choose().chunk_by(|a, b| a.node.cell == b.node.cell) {
        let terms = context.terms(group[0].node.cell);
        for extension @ &Extension { node, donor, reference, origin, .. } in group {
            let field = &space.fields()[node.field];
            let factors = &mut [0.0; MAX_NODES][..field.nodes.len()];
            field.basis.evaluate_into(&resize(reference), &[], factors);
            // Dividing by it keeps the entries in the donor's rows as small as its own.
            let growth = factors.iter().map(|factor| factor * factor).sum::<f64>().max(1.0);
            let need = (1.0 - shapes.support(node.dof(space)) / LARGE).powi(2);
            let weight = need * context.measure(node.cell) / (factors.len() as f64 * growth);
            let terms = terms[field.first_component..][..field.components].iter();
            penalty.push(node, donor, factors, terms.map(|terms| weight * terms.scale));
            losses[node.dof(space)] = match origin {
                Origin::Neighbour => loss_along_chain(shapes.degree),
                Origin::Cover => covers::loss(context, extension, growth, &depths),
                Origin::OtherMaterial => f64::INFINITY,
            };
        }
    }
    // What holds a node between two materials may be the softer one.
    for &[first, second] in &aggregation.borders {
        let shared = space.dofs().of(first).iter().filter(|dof| space.dofs().of(second).contains(dof));
        shared
            .take_while(|&&dof| (dof as usize) < space.dofs().globals().start)
            .for_each(|&dof| losses[dof as usize] = f64::INFINITY);
    }
    if let Some(sharing) = space.sharing() {
        sharing.merge(&mut losses, f64::max);
    }

    let loss_at = |dof: usize| match losses[dof] {
        0.0 if shapes.support(dof) >= LARGE => loss_along_chain(shapes.degree),
        0.0 => f64::INFINITY,
        loss => loss,
    };
    let cut = shapes.band.slots.iter().zip(&shapes.cells).take(shapes.band.cut_count);
    cut.map(|(&slot, shape)| {
        if shape.fraction >= LARGE {
            return Hold::Firm(shape.share_constant);
        }
        let loss = nodes_of(space, slot).map(|node| loss_at(node.dof(space))).fold(0.0, f64::max);
        let is_held = |dof: usize| losses[dof] > 0.0 || shapes.support(dof) >= LARGE;
        match loss.is_finite() {
            true => Hold::Firm(shape.share_constant.min(loss * shape.whole_constant)),
            false if nodes_of(space, slot).any(|node| is_held(node.dof(space))) => Hold::Partial,
            false => Hold::Nothing,
        }
    })
    .collect()
}
