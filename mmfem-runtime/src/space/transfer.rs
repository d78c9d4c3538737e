//! Carries a function over to another multimesh.

use super::{Function, Site, Space};
use crate::base::index::PartCell;
use crate::base::parallel;
use crate::base::precompile::precompiled;
use crate::cut::{CellPoint, MultiMesh};
use crate::geometry::Coords;
use crate::{Error, Result};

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
    let (old, new) = (function.space().multimesh(), space.multimesh());
    let follows = |part: usize| match (old.parts().get(part), &new.parts()[part]) {
        (Some(old), new) if frame == Frame::Parts => old.shares_cells_with(new),
        (Some(old), new) => old.has_geometry_of(new),
        (None, _) => false,
    };
    let followed: Vec<bool> = (0..new.parts().len()).map(follows).collect();
    let origin = |site: Site<'_, D>| {
        let at = site.at;
        // A cell that stays in its place may be straightened before a move and not after it.
        let is_same_cell = || frame == Frame::Parts || old.bend(at) == new.bend(at);
        if followed[at.part.index()] && is_same_cell() {
            origin_in_own_part(old, &site)
        } else {
            visible_at(old, Place::of(&site, new))
        }
    };
    let origins = parallel::concat(parallel::map(space.dofs().stretches(), |stretch| {
        space.sites_of(&stretch).map(origin).collect()
    }));
    let width = space.components();
    let found =
        old.values_at(&origins, width, &|point, out| function.value_in_cell(point.at, point.reference, out));

    let mut values = vec![0.0; space.local_dof_count()];
    let fields = space.fields().iter().flat_map(|field| field.nodes.clone().map(move |_| field));
    let field_of_node: Vec<_> = fields.collect();
    for (new, all) in space.dofs().new_nodes(&space.dofs().whole()).zip(found.chunks_exact(width)) {
        let field = field_of_node[new.node];
        values[new.dof..][..field.components]
            .copy_from_slice(&all[field.first_component..][..field.components]);
    }
    space.copy_from_owners(&mut values);
    Function::from_values(space, values)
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
