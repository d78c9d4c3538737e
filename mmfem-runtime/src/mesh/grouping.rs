//! All of a mesh's groups at once, as files list them.

use std::collections::HashMap;

use super::{Facet, Mesh};
use crate::{CellId, Group, MeshError};

/// Groups, each with the positions of its members in some list.
pub(crate) type Memberships = Vec<(Group, Vec<u32>)>;

impl<const D: usize> Mesh<D> {
    pub(crate) fn cell_members(&self) -> impl Iterator<Item = (&Group, &[CellId])> {
        self.cell_groups.iter()
    }

    pub(crate) fn facet_members(&self) -> impl Iterator<Item = (&Group, &[Facet])> {
        self.facet_groups.iter()
    }

    /// Adds groups of cells, all of which must exist.
    pub(crate) fn add_cell_groups(&mut self, groups: Memberships) {
        for (group, members) in groups {
            self.cell_groups.add(group, members.into_iter().map(CellId).collect());
        }
    }

    /// Adds groups of `facets`, which has D vertices for each, in one pass over the cells.
    pub(crate) fn add_facet_groups(&mut self, facets: &[u32], groups: Memberships) -> Result<(), MeshError> {
        let vertices_of = |position: u32| {
            let mut vertices = facets.as_chunks::<D>().0[position as usize];
            vertices.sort_unstable();
            vertices
        };
        let wanted = groups.iter().flat_map(|(_, members)| members).map(|&position| vertices_of(position));
        let sides = self.sides_of(wanted);
        for (group, positions) in groups {
            let mut members = Vec::new();
            for position in positions {
                let vertices = vertices_of(position);
                let found = sides[&vertices];
                if found[0].is_none() {
                    let vertices = vertices.map(|vertex| vertex as usize).to_vec();
                    return Err(MeshError::MissingFacet { position: position as usize, vertices });
                }
                members.extend(found.into_iter().flatten());
            }
            self.facet_groups.add(group, members);
        }
        Ok(())
    }

    /// For each set of rising vertices, the facet as its cells see it, if it has any.
    fn sides_of(&self, wanted: impl Iterator<Item = [u32; D]>) -> HashMap<[u32; D], [Option<Facet>; 2]> {
        let mut sides: HashMap<_, _> = wanted.map(|vertices| (vertices, [None; 2])).collect();
        if sides.is_empty() {
            return sides;
        }
        let mut involved = vec![false; self.coordinates().len()];
        for &vertex in sides.keys().flatten().filter(|&&vertex| (vertex as usize) < self.coordinates().len())
        {
            involved[vertex as usize] = true;
        }
        for cell in self.cell_ids() {
            if self.cell_vertices(cell).iter().filter(|&&vertex| involved[vertex as usize]).count() >= D {
                for facet in (0..=D).map(|opposite| Facet::new(cell, opposite)) {
                    if let Some(found) = sides.get_mut(&self.facet_vertices(facet)) {
                        *found = [Some(facet), found[0]];
                    }
                }
            }
        }
        sides
    }
}
