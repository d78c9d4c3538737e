//! Recognises what gluing cannot do as well as one mesh, and warns of it.

use std::collections::BTreeSet;

use mmfem_element::Measure;

use super::aggregation::Aggregation;
use super::context::Context;
use super::nodes::{Extension, Origin};
use super::table::CellTable;
use crate::base::index::Slot;
use crate::cut::{Link, MultiMesh, View};
use crate::geometry::Chart;
use crate::space::Space;
use crate::{PartId, Warning};

/// A constraint that is this many times as stiff as the other terms about doubles the error at an interface.
const STIFF: f64 = 3e3;
/// A gap limits the resolution if its cells are this many times as large as those beside it,
const COARSER: f64 = 3.0;
/// and it is thinner than this share of those.
const NARROW: f64 = 0.1;
/// Up to this ratio of their densities, either side's velocity serves a scheme that solves in turns.
const UNLIKE: f64 = 2.0;
/// The rims of so many unlike grids raise the error by about half.
const MANY_RIMS: usize = 7;

/// Gives a warning for the lowest part that any rank has `found` a cell of. It is made from the part and a place there.
pub(super) fn warn<const D: usize>(
    multimesh: &MultiMesh<D>,
    table: &CellTable<'_>,
    found: impl Iterator<Item = Slot>,
    warning: impl Fn(PartId, String) -> Warning,
) {
    let team = multimesh.team();
    let cell = |slot: Slot| multimesh.active().cells[slot.index()];
    let own = found.min_by_key(|&slot| cell(slot)).map(|slot| {
        let at = cell(slot);
        let mut entry = [at.part.0.into(), at.cell.0.into(), 0.0, 0.0, 0.0];
        entry[2..2 + D].copy_from_slice(&table.anchor(multimesh, slot));
        entry
    });
    let all = team.gather(own.as_slice()).concat();
    if let Some(first) = all.into_iter().reduce(|a, b| if b < a { b } else { a }) {
        team.warn(warning(PartId(first[0] as u32), place_of(&first[2..2 + D])));
    }
}

/// A point, as warnings give it.
pub(super) fn place_of(point: &[f64]) -> String {
    let coordinates: Vec<String> = point.iter().map(|x| format!("{x:.3e}")).collect();
    format!("({})", coordinates.join(", "))
}

/// A penalty as stiff as such a constraint leaves only the functions that both meshes have.
pub(super) fn warn_of_stiff_constraint<const D: usize>(context: &Context<'_, D>, form: &'static str) {
    if context.space.components() == 1 {
        return;
    }
    let is_stiff = |slot: Slot| context.symbol(slot).has_constraint(context.wave_number(slot), STIFF);
    let links = context.multimesh.links_in(context.shapes.view, Measure::Interface);
    // The penalty is that of the softer side.
    let found = links.filter(|link| link.slots.into_iter().all(is_stiff)).map(|link| link.slots[0]);
    warn(context.multimesh, context.table, found, |part, place| Warning::StiffConstraint {
        form,
        part,
        place,
    });
}

/// All that crosses such a gap passes through the polynomials of its coarse cells.
pub(super) fn warn_of_coarse_gap<const D: usize>(
    context: &Context<'_, D>,
    aggregation: &Aggregation,
    form: &'static str,
) {
    let is_coarse_gap = |[fine, gap]: [Slot; 2]| {
        let shape = context.shape(gap);
        let size = |slot: Slot| context.simplex(slot).squared_diameter().sqrt();
        aggregation.is_thin(context.shapes.band.position(gap))
            && shape.on_cells > NARROW
            && (!shape.is_film() || context.shapes.view == View::Exact)
            && size(gap) > COARSER * size(fine)
            && shape.thickness / context.simplex(gap).steepness() < NARROW * size(fine)
    };
    let links = context.multimesh.links_in(context.shapes.view, Measure::Interface);
    let found = links.filter(|link| is_coarse_gap(link.slots)).map(|link| link.slots[1]);
    warn(context.multimesh, context.table, found, |part, place| Warning::CoarseGap { form, part, place });
}

/// Along nested rims a solution must suit all their grids. At degree 1 the jumps that this leaves cost too much.
pub(super) fn warn_of_nested_rims<const D: usize>(
    context: &Context<'_, D>,
    extensions: &[Extension<D>],
    form: &'static str,
) {
    if context.shapes.degree > 1 {
        return;
    }
    let is_unlike = |extension: &&Extension<D>| {
        let is_near = |corner| (Chart::barycentric(extension.reference, corner) - 1.0).abs() < NARROW;
        matches!(extension.origin, Origin::Cover)
            && !context.shape(extension.node.cell).is_film()
            && !(0..=D).any(is_near)
    };
    let rims: BTreeSet<(Slot, PartId)> = extensions
        .iter()
        .filter(is_unlike)
        .map(|own| (own.donor, context.cell(own.node.cell).part))
        .collect();
    let rims = Vec::from_iter(rims);
    let found = rims.chunk_by(|a, b| a.0 == b.0).filter(|rims| rims.len() >= MANY_RIMS).map(|rims| rims[0].0);
    warn(context.multimesh, context.table, found, |part, place| Warning::NestedRims { form, part, place });
}

/// A wall has no penalty for a state, since the values that it had there are unknown. Where the wall cuts cells, the
/// state's flux alone can then grow from step to step. `is_glued` tells the pieces that have `glued_to`.
pub(crate) fn warn_of_cut_wall<const D: usize>(
    multimesh: &MultiMesh<D>,
    table: &CellTable<'_>,
    is_glued: impl Fn(&Link) -> bool,
    form: &'static str,
) {
    let walls = multimesh.links_in(table.shapes.view, Measure::Boundary);
    let found = walls.filter(|link| multimesh.piece(link.part, link.position).is_of_void && is_glued(link));
    warn(multimesh, table, found.map(|link| link.slots[0]), |part, place| Warning::UnstableWall {
        form,
        part,
        place,
    });
}

/// The weights of a scheme that solves in turns cannot follow a material, since each of its forms knows only its own.
pub(crate) fn warn_of_split_at_contrast<const D: usize>(
    space: &Space<D>,
    table: &CellTable<'_>,
    form: &'static str,
) {
    if table.glue.mobilities.is_empty() {
        return;
    }
    let context = Context::new(space, table, &[]);
    let has_contrast = |link: &&Link| {
        let rows = link.slots.map(|slot| table.row(table.shapes.band.position(slot)));
        table.glue.mobilities.iter().any(|&(own, state, mobility)| {
            let is_inertial = |slot: Slot| {
                let [reaction, diffusion] = context.symbol(slot).even_terms(own);
                reaction.abs() > diffusion.abs() * context.wave_number(slot).powi(2)
            };
            let [first, second] = rows.map(|row| row[mobility]);
            rows[0][state] == 1.0
                && first.max(second) > UNLIKE * first.min(second)
                && link.slots.into_iter().all(is_inertial)
        })
    };
    let found = context.multimesh.links_in(table.shapes.view, Measure::Interface).filter(has_contrast);
    warn(context.multimesh, table, found.map(|link| link.slots[0]), |part, place| Warning::SplitScheme {
        form,
        part,
        place,
    });
}

/// A flux that each step adds to does not remember the penalty that earlier steps have balanced. So each opens the
/// facets anew, by as much as all before it.
pub(crate) fn warn_of_stored_flux<const D: usize>(
    multimesh: &MultiMesh<D>,
    table: &CellTable<'_>,
    form: &'static str,
) {
    let links = table.shapes.facets.iter().flat_map(|measure| multimesh.links_in(table.shapes.view, measure));
    warn(multimesh, table, links.map(|link| link.slots[0]), |part, place| Warning::StoredFlux {
        form,
        part,
        place,
    });
}
