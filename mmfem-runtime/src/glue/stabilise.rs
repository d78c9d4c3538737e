//! Builds the ghost penalty, and bounds the trace constants of the cells that it holds.

use mmfem_element::{MAX_NODES, TRACE_CONSTANT};

use super::aggregation::{Aggregation, Step};
use super::constants::{LOSS_ALONG_CHAIN, LOSS_PER_DEGREE};
use super::context::Context;
use super::covers::Depths;
use super::extensions::growth;
use super::ghost_penalty::{GhostPenalty, nodes_of};
use super::nodes::{Extension, Nodes, Origin};
use super::table::CellTable;
use super::thin::Hold;
use super::{collocation, covers, diagnosis, extensions, thin};
use crate::base::memory::zeroed_vec;
use crate::space::{Source, Space};

/// What a table is completed for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Purpose {
    /// A matrix or a residual.
    Operator,
    /// A linear form, which reads the trace constants but has no ghost penalty.
    Load,
}

/// Completes a `table` that has its means. `materials` are what the coefficients of the unknown read.
pub(crate) fn stabilise<const D: usize>(
    space: &Space<D>,
    table: &mut CellTable<'_>,
    materials: &[Source<'_, D>],
    form: &'static str,
    purpose: Purpose,
) {
    let mut penalty = GhostPenalty::default();
    let context = Context::new(space, table, materials);
    if purpose == Purpose::Operator {
        diagnosis::warn_of_stiff_constraint(&context, form);
        collocation::add(&context, &mut penalty);
    }
    if table.shapes.has_small_cells() {
        let aggregation = Aggregation::new(&context);
        let (extensions, depths) = choose_donors(&context, &aggregation);
        let holds = holds(&context, &aggregation, &extensions, &depths);
        let dampings = thin::dampings(&context, &holds);
        if purpose == Purpose::Operator {
            diagnosis::warn_of_coarse_gap(&context, &aggregation, form);
            diagnosis::warn_of_nested_rims(&context, &extensions, form);
            extensions::add(&context, &extensions, &mut penalty);
            thin::damp(&context, &dampings, &mut penalty, form);
        }
        let firm = holds.iter().enumerate().filter_map(|(position, hold)| match *hold {
            Hold::Firm(constant) => Some((position, constant)),
            Hold::Partial | Hold::Nothing => None,
        });
        let loose = dampings.iter().map(|own| (context.shapes.band.position(own.cell), own.trace_constant));
        for (position, constant) in firm.chain(loose).collect::<Vec<_>>() {
            table.row_mut(position)[TRACE_CONSTANT] = constant;
        }
    }
    table.ghost_penalty = penalty;
}

/// The ill-posed nodes that have a donor.
fn choose_donors<const D: usize>(
    context: &Context<'_, D>,
    aggregation: &Aggregation,
) -> (Vec<Extension<D>>, Depths) {
    let mut nodes = Nodes::new(context.space, context.shapes);
    for &Step { cell, donor, distance } in &aggregation.steps {
        nodes.offer_neighbour([cell, donor], distance);
    }
    let depths = covers::offer(context, aggregation, &mut nodes);
    (nodes.choose(), depths)
}

/// How each cut cell is held.
fn holds<const D: usize>(
    context: &Context<'_, D>,
    aggregation: &Aggregation,
    extensions: &[Extension<D>],
    depths: &Depths,
) -> Vec<Hold> {
    let Context { space, shapes, .. } = *context;
    let loss_along_chain = LOSS_ALONG_CHAIN.get() * LOSS_PER_DEGREE.get().powi(shapes.degree as i32 - 1);
    // By dof. It stays zero without a donor.
    let mut losses: Vec<f64> = zeroed_vec(space.local_dof_count());
    let mut buffer = [0.0; MAX_NODES];
    for extension in extensions {
        losses[extension.node.dof(space)] = match extension.origin {
            Origin::Neighbour => loss_along_chain,
            Origin::Cover => {
                covers::loss(context, extension, growth(extension.factors(space, &mut buffer)), depths)
            }
            Origin::OtherMaterial => f64::INFINITY,
        };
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
        0.0 if !shapes.is_ill_posed(dof) => loss_along_chain,
        0.0 => f64::INFINITY,
        loss => loss,
    };
    let cut = shapes.band.slots.iter().zip(&shapes.cells).take(shapes.band.cut_count);
    cut.map(|(&slot, shape)| {
        if shape.is_large() {
            return Hold::Firm(shape.share_constant);
        }
        let loss = nodes_of(space, slot).map(|node| loss_at(node.dof(space))).fold(0.0, f64::max);
        let is_held = |dof: usize| losses[dof] > 0.0 || !shapes.is_ill_posed(dof);
        match loss.is_finite() {
            true => Hold::Firm(shape.share_constant.min(loss * shape.whole_constant)),
            // It bears no flux, and damping would reach the cells that hold it.
            false if shape.is_closed_film() && nodes_of(space, slot).all(|node| is_held(node.dof(space))) => {
                Hold::Firm(shape.share_constant)
            }
            false if nodes_of(space, slot).any(|node| is_held(node.dof(space))) => Hold::Partial,
            false => Hold::Nothing,
        }
    })
    .collect()
}
