//! Carries a function over to another multimesh.

use super::function::component_buffer;
use super::{Function, Site, Space};
use crate::cut::MultiMesh;
use crate::geometry::Coords;
use crate::precompile::precompiled;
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
    /// visible where they were.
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
    Function::from_nodes(space, &|site, out| {
        let (at, reference) = if followed[site.at.part.index()] {
            origin_in_own_part(old, site)
        } else {
            visible_at(old, site.position)
        };
        let mut all = component_buffer(space);
        function.value_in_cell(at, reference, &mut all);
        out.copy_from_slice(&all[site.field.first_component..][..site.field.components]);
        Ok(())
    })
}

type Origin<const D: usize> = (crate::index::PartCell, Coords<D>);

fn visible_at<const D: usize>(old: &MultiMesh<D>, position: Coords<D>) -> Origin<D> {
    let found = old.find_nearest(position);
    (found.at, found.reference)
}

fn origin_in_own_part<const D: usize>(old: &MultiMesh<D>, site: &Site<'_, D>) -> Origin<D> {
    if old.active().contains(site.at) {
        return (site.at, site.reference);
    }
    // The cell was hidden, but the node may have been active through a neighbour.
    let position = old.simplex(site.at).point_at(site.reference);
    old.find_in(site.at.part, position)
        .map_or_else(|| visible_at(old, position), |found| (found.at, found.reference))
}
