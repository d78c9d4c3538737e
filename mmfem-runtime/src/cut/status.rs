//! Tells uncut, cut and hidden cells apart, exactly, from the interface pieces.
//!
//! A cell is cut just if a piece of interface passes through it. Every other cell is wholly visible
//! or wholly hidden. Two such cells with a common vertex are alike, unless that vertex is on the
//! mesh's boundary or on a cell that carries a piece, so few cells need a probe of their own.

use super::interface::FacetPiece;
use super::stack::{Region, Stack};
use crate::geometry::Bounds;
use crate::{CellId, PartId};

/// How much of a cell the parts above it leave visible.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum CellStatus {
    /// All of it.
    Uncut,
    /// Some of it, however little.
    Cut,
    /// None of it, or it is void. The cell is not active.
    Hidden,
}

/// The interface pieces whose outer sides lie in one part, sorted by the cell that carries them.
pub(super) type Carried<'a, const D: usize> = [(CellId, &'a FacetPiece<D>)];

/// A cell on the outer side of some interface pieces.
#[derive(Clone, Copy)]
pub(super) struct Carrier {
    pub cell: CellId,
    /// Whether any of them passes through it.
    pub is_cut: bool,
}

/// Sorts `carriers` by cell, and merges those of one cell.
pub(super) fn merge_carriers(carriers: &mut Vec<Carrier>) {
    carriers.sort_unstable_by_key(|carrier| (carrier.cell, !carrier.is_cut));
    carriers.dedup_by_key(|carrier| carrier.cell);
}

#[derive(Clone, Copy, PartialEq)]
enum Vertex {
    Unknown,
    Visible,
    Hidden,
    /// Says nothing about its cells.
    Mute,
}

/// Brings `statuses` up to date within `region`; for a first cut they start as uncut.
/// The `carriers` must be [merged](merge_carriers).
pub(super) fn classify<const D: usize>(
    stack: &Stack<D>,
    part: PartId,
    carriers: &[Carrier],
    region: &Region<D>,
    statuses: &mut [CellStatus],
) {
    let mesh = &stack.meshes[part.index()];
    let nearby = stack.near(mesh.bounds());
    let uppers: Vec<Bounds<D>> =
        nearby.above(part, *mesh.bounds()).map(|(_, upper)| *upper.bounds()).collect();
    if uppers.is_empty() {
        statuses.fill(CellStatus::Uncut);
        mesh.void_cells().for_each(|cell| statuses[cell.index()] = CellStatus::Hidden);
        return;
    }
    mesh.void_cells().for_each(|cell| statuses[cell.index()] = CellStatus::Hidden);
    let mut vertices = vec![Vertex::Unknown; mesh.coordinates().len()];
    let on_boundary = mesh.boundary().iter().flat_map(|&facet| mesh.facet_vertices(facet));
    for vertex in
        on_boundary.chain(carriers.iter().flat_map(|carrier| mesh.cell_vertices(carrier.cell)).copied())
    {
        vertices[vertex as usize] = Vertex::Mute;
    }

    let probe = |cell: CellId| match carriers.binary_search_by_key(&cell, |carrier| carrier.cell) {
        Ok(position) if carriers[position].is_cut => CellStatus::Cut,
        Ok(_) => CellStatus::Uncut,
        Err(_) => {
            let simplex = mesh.simplex(cell);
            let side = |plane: &_| side_of_first(plane, simplex.corners());
            if nearby.hide(part, Bounds::point(simplex.0[0]), side) {
                CellStatus::Hidden
            } else {
                CellStatus::Uncut
            }
        }
    };
    let settle = |cell: CellId| {
        // It carries no pieces, so its vertices may lie on both sides of one.
        if mesh.is_void(cell) {
            return;
        }
        let corners = mesh.cell_vertices(cell);
        let known = corners.iter().find_map(|&vertex| match vertices[vertex as usize] {
            Vertex::Visible => Some(CellStatus::Uncut),
            Vertex::Hidden => Some(CellStatus::Hidden),
            Vertex::Unknown | Vertex::Mute => None,
        });
        let status = known.unwrap_or_else(|| probe(cell));
        statuses[cell.index()] = status;
        let label = if status == CellStatus::Hidden { Vertex::Hidden } else { Vertex::Visible };
        for &vertex in corners {
            let slot = &mut vertices[vertex as usize];
            *slot = if *slot == Vertex::Mute { Vertex::Mute } else { label };
        }
    };
    match region {
        Region::Everywhere => {
            // Neighbouring nodes tend to touch the same part, so the search starts where it last ended.
            let mut last = 0;
            let is_covered = |node: &Bounds<D>| {
                let found = (last..uppers.len()).chain(0..last).find(|&upper| uppers[upper].touches(node));
                last = found.unwrap_or(last);
                found.is_some()
            };
            mesh.for_each_near(is_covered, settle)
        }
        _ => mesh.for_each_near(|node| region.touches(node), settle),
    }
}

/// The side of `plane` on which a point lies that is inside the hull of `corners` and infinitely
/// near to the first of them.
pub(super) fn side_of_first<const D: usize>(plane: &crate::geometry::Plane<D>, corners: &[[f64; D]]) -> i8 {
    corners.iter().map(|&corner| plane.side(corner)).find(|&side| side != 0).unwrap_or(0)
}
