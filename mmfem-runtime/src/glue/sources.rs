//! Divides a point source on an interface between its sides.
//!
//! The flux jumps by the source there. Its weighted mean leaves over, for each side, the weight of the other. So the
//! stiffer side takes more, whichever is on top.

use mmfem_element::{Measure, TRACE_CONSTANT};

use super::diagnosis::place_of;
use super::scales::Symbol;
use super::table::CellTable;
use crate::base::index::{PartCell, Slot};
use crate::cut::{FILM, Link, View, rounding_at};
use crate::geometry::{Bounds, Chart, Coords, dot, sub};
use crate::space::Space;
use crate::{PartId, Warning};

/// What one cell takes of a source.
pub(crate) struct Share<const D: usize> {
    pub slot: Slot,
    pub reference: Coords<D>,
    /// For each component of the space.
    pub weights: Vec<f64>,
}

/// Those of this process, or `None` if `point` is on no interface. `part` is the topmost there.
pub(crate) fn shares_at<const D: usize>(
    space: &Space<D>,
    table: &CellTable<'_>,
    point: Coords<D>,
    part: PartId,
) -> Option<Vec<Share<D>>> {
    let found = interfaces_at(space, point, part);
    let count = space.multimesh().team().sum(found.len() as f64);
    (count > 0.0).then(|| {
        found.into_iter().flat_map(|link| divide(space, table, link, point, count.recip())).collect()
    })
}

/// A form that is only a load has no weights to divide a source by.
pub(crate) fn warn_of_undivided_source<const D: usize>(
    space: &Space<D>,
    point: Coords<D>,
    part: PartId,
    form: &'static str,
) {
    let team = space.multimesh().team();
    if team.any(!interfaces_at(space, point, part).is_empty()) {
        team.warn(Warning::SourceOnInterface { form, part, place: place_of(&point) });
    }
}

/// This process's pieces of interface that hold the point.
fn interfaces_at<const D: usize>(space: &Space<D>, point: Coords<D>, part: PartId) -> Vec<&Link> {
    let multimesh = space.multimesh();
    let view = View::of_gluing(space.periodicity().is_some());
    let links = multimesh.links(Measure::Interface);
    let mesh = multimesh.mesh(part);
    let rounding = rounding_at(point);
    let near = mesh.cells_touching(Bounds::point(point).padded(FILM * mesh.mesh_size() + rounding));
    let slots = near.filter_map(|cell| multimesh.active().find(PartCell { part, cell }));
    let of_cell = |slot: Slot| {
        let from_cell = &links[links.partition_point(|link| link.slots[0] < slot)..];
        from_cell.iter().take_while(move |link| link.slots[0] == slot)
    };
    let holds_point = |link: &&Link| {
        let piece = multimesh.piece(link.part, link.position);
        let normal = mesh.outward_normal(piece.facet);
        let is_in_cell = |slot: Slot| {
            let cell = multimesh.active_vertices().simplex(slot);
            let reference = cell.chart().reference(point);
            (0..=D).all(|corner| Chart::barycentric(reference, corner) >= -FILM - rounding * cell.steepness())
        };
        let height = multimesh.active_vertices().simplex(link.slots[0]).extent_along(normal);
        multimesh.has_link(view, Measure::Interface, link)
            && !piece.is_negligible()
            && dot(normal, sub(point, mesh.facet_corners(piece.facet)[0])).abs() <= FILM * height + rounding
            && link.slots.into_iter().all(is_in_cell)
    };
    slots.flat_map(of_cell).filter(holds_point).collect()
}

/// Divides so much of a source between the two cells of a link.
fn divide<const D: usize>(
    space: &Space<D>,
    table: &CellTable<'_>,
    link: &Link,
    point: Coords<D>,
    total: f64,
) -> [Share<D>; 2] {
    let multimesh = space.multimesh();
    let normal = multimesh.item_normal(link, multimesh.item(Measure::Interface, link));
    let stiffness = link.slots.map(|slot| {
        let position = table.shapes.band.position(slot);
        let height = multimesh.active_vertices().simplex(slot).extent_along(normal);
        let symbol = Symbol::<D>::new(table, position, space.components());
        move |own: usize| symbol.diffusion(own) * table.row(position)[TRACE_CONSTANT] / height
    });
    [0, 1].map(|side| {
        let weight = |own: usize| {
            let share = stiffness[side](own) / (stiffness[0](own) + stiffness[1](own));
            total * if share.is_nan() { 0.5 } else { share }
        };
        let slot = link.slots[side];
        let reference = multimesh.cell_map_of(slot).reference(point);
        Share { slot, reference, weights: (0..space.components()).map(weight).collect() }
    })
}
