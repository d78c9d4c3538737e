//! Carries a function over to another multimesh.

use super::{Function, Site, Space};
use crate::cut::MultiMesh;
use crate::geometry::Coords;
use crate::index::PartCell;
use crate::parallel;
use crate::precompile::precompiled;
use crate::{CellId, Error, PartId, Result};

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
    let origin = |site: Site<'_, D>| match followed[site.at.part.index()] {
        true => (site.dof, origin_in_own_part(old, &site)),
        false => (site.dof, visible_at(old, site.position)),
    };
    let origins =
        parallel::map(&space.schedule().blocks, |block| space.sites(block).map(origin).collect::<Vec<_>>());

    // Each rank is asked for the values in its own cells.
    let (team, width) = (old.team(), space.components());
    let (mut cells, mut points) = (team.lists::<[u32; 2]>(), team.lists::<f64>());
    let mut answer_of_dof = vec![(0, 0); space.local_dof_count()];
    for (dof, (at, reference)) in origins.into_iter().flatten() {
        let owner = old.owner(at);
        answer_of_dof[dof] = (owner, cells[owner].len());
        cells[owner].push([at.part.0, at.cell.0]);
        points[owner].extend(reference);
    }
    let answer = |(cells, points): (Vec<[u32; 2]>, Vec<f64>)| {
        let mut values = vec![0.0; cells.len() * width];
        parallel::fill(&mut values, width, |k, out| {
            let at = PartCell { part: PartId(cells[k][0]), cell: CellId(cells[k][1]) };
            function.value_in_cell(at, points.as_chunks::<D>().0[k], out);
        });
        values
    };
    let answers = team.exchange(
        &team.exchange(&cells).into_iter().zip(team.exchange(&points)).map(answer).collect::<Vec<_>>(),
    );
    Function::from_nodes(space, &|site, out| {
        let (owner, position) = answer_of_dof[site.dof];
        out.copy_from_slice(
            &answers[owner][position * width + site.field.first_component..][..site.field.components],
        );
        Ok(())
    })
}

type Origin<const D: usize> = (PartCell, Coords<D>);

fn visible_at<const D: usize>(old: &MultiMesh<D>, position: Coords<D>) -> Origin<D> {
    let found = old.find_nearest(position);
    (found.at, found.reference)
}

fn origin_in_own_part<const D: usize>(old: &MultiMesh<D>, site: &Site<'_, D>) -> Origin<D> {
    if old.is_active(site.at) {
        return (site.at, site.reference);
    }
    // The cell was hidden, but the node may have been active through a neighbour.
    let position = old.simplex(site.at).point_at(site.reference);
    old.find_in(site.at.part, position)
        .map_or_else(|| visible_at(old, position), |found| (found.at, found.reference))
}
