//! Raises the trace constants at degree 1 where a pressure projection needs it.
//!
//! In such a scheme a jump of the pressure moves a velocity of degree 2, and the penalty must outweigh that. The usual
//! one does so if the velocity is taken from a whole cell in a wide part.

use mmfem_element::Measure;

use super::band::Band;
use super::cell_shape::CellShape;
use super::ghost_penalty::nodes_of;
use crate::base::memory::zeroed_vec;
use crate::cut::{FILM, View};
use crate::space::Space;

/// Doubles those of a cut cell that faces another, and those of a cell whose nodes are all on interfaces.
pub(super) fn raise_constants<const D: usize>(
    space: &Space<D>,
    view: View,
    band: &Band,
    cells: &mut [CellShape],
) {
    let multimesh = space.multimesh();
    let mut is_on_interface: Vec<u8> = zeroed_vec(space.local_dof_count());
    let mut faces_cut_cell = vec![0; cells.len()];
    for link in multimesh.links_in(view, Measure::Interface) {
        let piece = multimesh.piece(link.part, link.position);
        if piece.is_negligible() {
            continue;
        }
        let nodes = nodes_of(space, link.slots[0]).filter(|node| node.is_on(space, piece.facet));
        nodes.for_each(|node| is_on_interface[node.dof(space)] = 1);
        let positions = link.slots.map(|slot| band.position(slot));
        if positions.iter().all(|&position| cells[position].fraction < 1.0 - FILM) {
            positions.into_iter().for_each(|position| faces_cut_cell[position] = 1);
        }
    }
    if let Some(sharing) = space.sharing() {
        sharing.merge(&mut is_on_interface, u8::max);
    }
    band.merge(&mut faces_cut_cell, 1, u64::max);

    for (shape, faces_cut_cell) in cells.iter_mut().zip(faces_cut_cell) {
        shape.is_raised = faces_cut_cell;
        shape.share_constant *= (1 + faces_cut_cell) as f64;
    }
    for (&slot, shape) in band.slots.iter().zip(cells.iter_mut()) {
        if nodes_of(space, slot).all(|node| is_on_interface[node.dof(space)] == 1) {
            let of_two_facets = 2.0 * shape.whole_constant / shape.facets().max(1.0);
            shape.whole_constant = shape.whole_constant.max(of_two_facets);
            shape.share_constant = shape.share_constant.max(of_two_facets);
        }
    }
    band.copy_from_owners(cells, 1);
}
