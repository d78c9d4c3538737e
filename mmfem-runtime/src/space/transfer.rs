//! Carries a function over to another multimesh.

use super::{Function, Site, Space};
use crate::base::parallel;
use crate::base::precompile::precompiled;
use crate::cut::{CellPoint, MultiMesh};
use crate::geometry::Coords;
use crate::{Error, Result};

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
        if followed[site.at.part.index()] {
            origin_in_own_part(old, &site)
        } else {
            visible_at(old, site.position)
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

fn visible_at<const D: usize>(old: &MultiMesh<D>, position: Coords<D>) -> CellPoint<D> {
    let found = old.find_nearest(position);
    CellPoint { at: found.at, reference: found.reference }
}

fn origin_in_own_part<const D: usize>(old: &MultiMesh<D>, site: &Site<'_, D>) -> CellPoint<D> {
    if old.is_active(site.at) {
        return CellPoint { at: site.at, reference: site.reference };
    }
    // The cell was hidden, but the node may have been active through a neighbour.
    let position = old.cell_map(site.at).position(site.reference);
    let found = old.find_in(site.at.part, position);
    found.map_or_else(
        || visible_at(old, position),
        |found| CellPoint { at: found.at, reference: found.reference },
    )
}
