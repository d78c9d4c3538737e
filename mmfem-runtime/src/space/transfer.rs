//! Carries a function over to another multimesh.

use super::{Field, Function, Site, Space};
use crate::base::index::PartCell;
use crate::base::precompile::precompiled;
use crate::base::{memory, parallel};
use crate::cut::{CellPoint, MultiMesh};
use crate::geometry::Coords;
use crate::{Error, Result, Warning};

/// The share of the way to its centroid at which a discontinuous node looks for its old cell.
const INWARDS: f64 = 1e-6;

/// What the values stay attached to.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Frame {
    Fixed,
    Parts,
}

impl<const D: usize> Function<D> {
    /// This function on `space`, which may lie on any other multimesh. Values keep their places in
    /// space, as for a medium at rest through which the meshes move.
    ///
    /// Where a part has not moved, a node that was active keeps its value. Any other node takes the
    /// value that was visible at its place. Outside the old domain, as behind a moving hole, that is
    /// extrapolated from a cell nearby.
    pub fn transferred_to(&self, space: &Space<D>) -> Result<Self> {
        self.carry(space, Frame::Fixed)
    }

    /// Like [`transferred_to`](Self::transferred_to), but a part that has moved takes its values
    /// along, as a body carries its temperature. Its newly uncovered nodes take the value that was
    /// visible where they were. A part whose cells have changed has no values to take, and is transferred.
    pub fn carried_with_parts(&self, space: &Space<D>) -> Result<Self> {
        self.carry(space, Frame::Parts)
    }

    fn carry(&self, space: &Space<D>, frame: Frame) -> Result<Self> {
        precompiled!(carry as fn(&Function<D>, &Space<D>, Frame) -> Result<Function<D>>)(self, space, frame)
    }
}

fn carry<const D: usize>(function: &Function<D>, space: &Space<D>, frame: Frame) -> Result<Function<D>> {
    Error::check_count(
        || "components in the new space".to_owned(),
        space.components(),
        function.space().components(),
    )?;
    let globals = &function.values()[function.space().dofs().globals()];
    Error::check_count(
        || "global components in the new space".to_owned(),
        space.dofs().globals().len(),
        globals.len(),
    )?;
    let (old, new) = (function.space().multimesh(), space.multimesh());
    let rests = |part: usize| old.parts().get(part).is_some_and(|old| old.lies_like(&new.parts()[part]));
    let followed: Vec<bool> = match frame {
        Frame::Parts => new.parts_with_cells_of(old),
        Frame::Fixed => (0..new.parts().len()).map(rests).collect(),
    };
    // A cell that stays in its place may be straightened before a move and not after it.
    let bends_matter = frame == Frame::Fixed && (old.has_curved_cells() || new.has_curved_cells());
    let follows = |at: PartCell| followed[at.part.index()] && (!bends_matter || old.bend(at) == new.bend(at));
    // On ranks, the old cell may be another's.
    let may_copy = space.has_elements_of(function.space()) && space.sharing().is_none();
    let stretches = space.dofs().stretches();
    let mut values = memory::zeroed_vec(space.local_dof_count());
    values[space.dofs().globals()].copy_from_slice(globals);
    let slices = parallel::split(&mut values, stretches.iter().map(|stretch| stretch.dofs.len()));
    let rest = parallel::concat(parallel::map(stretches.iter().zip(slices), |(stretch, values)| {
        let mut rest = Vec::new();
        let cells = &new.active().cells[..];
        let old_cells = old.active();
        let old_dofs = function.space().dofs();
        let old_values = function.values();
        let widths = space.dofs().widths();
        // Unlike a loop, this compiles to two plain ones.
        space.dofs().new_nodes(stretch).for_each(|node| {
            let at = cells[node.slot.index()];
            let is_followed = follows(at);
            if may_copy
                && is_followed
                && let Some(old_slot) = old_cells.find(at)
            {
                let from = old_dofs.of(old_slot)[node.node] as usize;
                let to = node.dof - stretch.dofs.start;
                match widths[node.node] {
                    1 => values[to] = old_values[from],
                    width => values[to..][..width].copy_from_slice(&old_values[from..][..width]),
                }
            } else if let Some(site) = space.site_at(node) {
                let origin = if is_followed {
                    origin_in_own_part(old, &site)
                } else {
                    visible_at(old, Place::of(&site, new))
                };
                let is_lost = frame == Frame::Parts && is_followed && comes_out_of_hole(old, new, &site);
                rest.push(Wanted { dof: site.dof, field: site.field, origin, is_lost });
            }
        });
        rest
    }));
    if new.team().any(rest.iter().any(|wanted| wanted.is_lost)) {
        new.team().warn(Warning::UncoveredHole {});
    }
    let origins: Vec<CellPoint<D>> = rest.iter().map(|wanted| wanted.origin).collect();
    let width = space.components();
    let found =
        old.values_at(&origins, width, &|point, out| function.value_in_cell(point.at, point.reference, out));
    for (&Wanted { dof, field, .. }, all) in rest.iter().zip(found.chunks_exact(width)) {
        values[dof..][..field.components].copy_from_slice(&all[field.first_component..][..field.components]);
    }
    space.copy_from_owners(&mut values);
    Function::from_values(space, values)
}

/// A node whose value must be evaluated.
struct Wanted<'a, const D: usize> {
    dof: usize,
    field: &'a Field,
    origin: CellPoint<D>,
    /// Whether it shows, and yet was outside the old domain.
    is_lost: bool,
}

/// Where a node's value is taken, and the point that picks the cell to take it from.
#[derive(Clone, Copy)]
struct Place<const D: usize> {
    position: Coords<D>,
    probe: Coords<D>,
}

impl<const D: usize> Place<D> {
    /// That of a node, with its cell where `multimesh` has it. A discontinuous field has several nodes
    /// where cells meet, and each must look into its own cell.
    fn of(site: &Site<'_, D>, multimesh: &MultiMesh<D>) -> Self {
        let map = multimesh.cell_map(site.at);
        let position = map.exact_position(site.reference);
        if site.field.element.0.is_continuous() {
            return Self { position, probe: position };
        }
        Self {
            position,
            probe: map.position(site.reference.map(|x| x + INWARDS * (1.0 / (D + 1) as f64 - x))),
        }
    }

    fn in_cell(self, multimesh: &MultiMesh<D>, at: PartCell) -> CellPoint<D> {
        CellPoint { at, reference: multimesh.cell_map(at).reference(self.position) }
    }
}

fn visible_at<const D: usize>(old: &MultiMesh<D>, place: Place<D>) -> CellPoint<D> {
    place.in_cell(old, old.find_nearest(place.probe).at)
}

fn origin_in_own_part<const D: usize>(old: &MultiMesh<D>, site: &Site<'_, D>) -> CellPoint<D> {
    if old.is_active(site.at) {
        return CellPoint { at: site.at, reference: site.reference };
    }
    // The cell was hidden, but the node may have been active through a neighbour.
    let place = Place::of(site, old);
    old.find_in(site.at.part, place.probe)
        .map_or_else(|| visible_at(old, place), |found| place.in_cell(old, found.at))
}

/// Nodes that stay hidden do not count: those of a coarse cell reach into a hole however short the step is.
fn comes_out_of_hole<const D: usize>(old: &MultiMesh<D>, new: &MultiMesh<D>, site: &Site<'_, D>) -> bool {
    !old.is_active(site.at)
        && new.shows(site.at.part, Place::of(site, new).probe)
        && old.find(Place::of(site, old).probe).is_none()
}
