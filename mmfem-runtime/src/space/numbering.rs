//! Numbers the dofs of a space in the order in which the active cells first reach them.
//!
//! Each vertex, edge, face and cell interior gets consecutive dofs for all fields. Cells list their
//! vertices in rising order, so neighbours agree on the order of the nodes inside what they share.

use std::sync::Arc;

use super::dof_map::DofMap;
use super::element::Field;
use crate::base::index::Maybe;
use crate::base::memory::{self, Array};
use crate::base::parallel;
use crate::base::renumber::{self, Numbered, Repeat};
use crate::cut::ActiveVertices;
use crate::{Error, Result};

/// The most dofs of a space, which leaves room to double or compare them in 32 bits.
const MAX_DOFS: usize = (1 << 30) - 1;

pub(super) fn check_dof_count(count: usize) -> Result<usize> {
    if count > MAX_DOFS { Err(Error::TooLarge { what: "dofs", count, limit: MAX_DOFS }) } else { Ok(count) }
}

/// The nodes that belong to one entity of the reference cell.
struct EntityNodes {
    /// Its corners among the cell's, in rising order.
    corners: Vec<usize>,
    nodes: Vec<EntityNode>,
    dof_count: u32,
}

struct EntityNode {
    /// Among those of the cell.
    node: usize,
    /// Of its first dof among those of the entity.
    offset: u32,
}

/// The entities that have nodes of `fields`.
fn entities(fields: &[Field]) -> Vec<EntityNodes> {
    let mut entities: Vec<EntityNodes> = Vec::new();
    for field in fields {
        for (node, entity) in field.nodes.clone().zip(field.entities()) {
            let corners: Vec<usize> = entity.corners().collect();
            let position = entities.iter().position(|known| known.corners == corners).unwrap_or_else(|| {
                entities.push(EntityNodes { corners, nodes: Vec::new(), dof_count: 0 });
                entities.len() - 1
            });
            let entity = &mut entities[position];
            entity.nodes.push(EntityNode { node, offset: entity.dof_count });
            entity.dof_count += field.components as u32;
        }
    }
    entities
}

pub(super) fn number<const D: usize>(vertices: &ActiveVertices<D>, fields: &[Field]) -> Result<DofMap> {
    let widths: Vec<usize> =
        fields.iter().flat_map(|field| field.nodes.clone().map(|_| field.components)).collect();
    let entities = entities(fields);
    let is_one_node_per_corner = widths.len() == D + 1
        && entities.len() == D + 1
        && entities.iter().enumerate().all(|(corner, entity)| entity.corners == [corner]);
    if is_one_node_per_corner {
        number_as_vertices(vertices, widths)
    } else {
        parallel::on_pool(|| number_by_entities(vertices, widths, &entities))
    }
}

/// The vertices are in the right order already, so a scalar field even shares their array.
fn number_as_vertices<const D: usize>(vertices: &ActiveVertices<D>, widths: Vec<usize>) -> Result<DofMap> {
    let width = widths[0];
    let count = check_dof_count(vertices.coordinates.len() * width)?;
    if width == 1 {
        return Ok(DofMap::new(widths, vertices.corners.clone(), count));
    }
    let mut dofs = Array::zeroed(vertices.corners.len());
    let corners = &vertices.corners[..];
    parallel::fill(&mut dofs, 1, |corner, dof| dof[0] = corners[corner] * width as u32);
    Ok(DofMap::new(widths, Arc::new(dofs), count))
}

fn number_by_entities<const D: usize>(
    vertices: &ActiveVertices<D>,
    widths: Vec<usize>,
    entities: &[EntityNodes],
) -> Result<DofMap> {
    let cells = vertices.corners.len() / (D + 1);
    let shares: Vec<_> = parallel::shares(cells).collect();
    let lengths = || shares.iter().map(|slots| slots.len() * widths.len());
    let corners =
        |thread: usize| &vertices.corners[shares[thread].start * (D + 1)..shares[thread].end * (D + 1)];
    let mut dofs = Array::zeroed(cells * widths.len());
    let known = parallel::try_map(
        parallel::split(&mut dofs, lengths()).into_iter().enumerate(),
        |(thread, dofs)| Known::of_cells::<D>(corners(thread), vertices.coordinates.len(), entities, dofs),
    )?;
    let numbered = parallel::map(0..known.len(), |thread| Numbered {
        count: known[thread].count,
        repeats: known[thread].repeats::<D>(&known[..thread], corners(thread), entities),
    });
    let count = check_dof_count(numbered.iter().map(Numbered::fresh_count).sum())?;
    renumber::join(&numbered, parallel::split(&mut dofs, lengths()));
    Ok(DofMap::new(widths, Arc::new(dofs), count))
}

/// What tells an entity by the vertices of its cell.
#[derive(Clone, Copy)]
enum Key {
    Vertex(u32),
    /// An edge or a face: its lowest vertex, and its second and last.
    Shared(u32, [u32; 2]),
    Interior,
}

impl EntityNodes {
    #[inline(always)]
    fn key(&self, cell: &[u32]) -> Key {
        match self.corners[..] {
            [corner] => Key::Vertex(cell[corner]),
            [lowest, second, .., last] | [lowest, last @ second] if self.corners.len() < cell.len() => {
                Key::Shared(cell[lowest], [cell[second], cell[last]])
            }
            _ => Key::Interior,
        }
    }
}

/// The first dofs of the entities that some consecutive cells reach, numbered from zero.
struct Known {
    at_vertices: Array<AtVertex>,
    shared: Vec<Shared>,
    count: u32,
    /// One more than the highest vertex of the cells.
    vertices: u32,
}

#[derive(Clone, Copy, bytemuck::Zeroable)]
struct AtVertex {
    dof: Maybe,
    /// The start of the chain of the edges and faces whose lowest vertex this is.
    shared: Maybe,
}

/// An edge or face.
struct Shared {
    /// Its second and its last vertex.
    others: [u32; 2],
    dof: u32,
    next: Maybe,
}

impl Known {
    /// Writes the `dofs` of the cells with these `corners`.
    fn of_cells<const D: usize>(
        corners: &[u32],
        vertices: usize,
        entities: &[EntityNodes],
        dofs: &mut [u32],
    ) -> Result<Self> {
        let nodes = entities.iter().map(|entity| entity.nodes.len()).sum();
        let mut at_vertices = Array::<AtVertex>::zeroed(vertices);
        let starts = &mut at_vertices[..];
        let mut shared = memory::with_capacity(corners.len());
        let mut count = 0;
        for (cell, dofs) in corners.chunks_exact(D + 1).zip(dofs.chunks_exact_mut(nodes)) {
            for entity in entities {
                let key = entity.key(cell);
                let first = find(starts, &shared, key).unwrap_or_else(|| {
                    insert(starts, &mut shared, key, count);
                    count += entity.dof_count;
                    count - entity.dof_count
                });
                entity.nodes.iter().for_each(|own| dofs[own.node] = first + own.offset);
            }
            check_dof_count(count as usize)?;
        }
        Ok(Self {
            at_vertices,
            shared,
            count,
            vertices: corners.iter().max().map_or(0, |highest| highest + 1),
        })
    }

    /// The entities of its cells that `earlier` cells have too.
    fn repeats<const D: usize>(
        &self,
        earlier: &[Self],
        corners: &[u32],
        entities: &[EntityNodes],
    ) -> Vec<Repeat> {
        let Some(reached) = earlier.iter().map(|earlier| earlier.vertices).max() else { return Vec::new() };
        let first_dof = |known: &Self, key| find(&known.at_vertices, &known.shared, key);
        let mut repeats = Vec::new();
        // Vertices are numbered by first reach, so those of earlier cells are the low ones.
        for cell in corners.chunks_exact(D + 1).filter(|cell| cell.iter().any(|&vertex| vertex < reached)) {
            repeats.extend(entities.iter().filter_map(|entity| {
                let key = entity.key(cell);
                let (thread, there) =
                    (0..).zip(earlier).find_map(|(thread, known)| Some((thread, first_dof(known, key)?)))?;
                first_dof(self, key).map(|own| Repeat { own: own..own + entity.dof_count, thread, there })
            }));
        }
        repeats.sort_unstable_by_key(|repeat| repeat.own.start);
        repeats.dedup_by_key(|repeat| repeat.own.start);
        repeats
    }
}

#[inline(always)]
fn find(at_vertices: &[AtVertex], shared: &[Shared], key: Key) -> Option<u32> {
    match key {
        Key::Vertex(vertex) => at_vertices[vertex as usize].dof.get(),
        Key::Shared(lowest, others) => {
            let mut candidate = &shared[at_vertices[lowest as usize].shared.get()? as usize];
            while candidate.others != others {
                candidate = &shared[candidate.next.get()? as usize];
            }
            Some(candidate.dof)
        }
        Key::Interior => None,
    }
}

#[inline(always)]
fn insert(at_vertices: &mut [AtVertex], shared: &mut Vec<Shared>, key: Key, dof: u32) {
    match key {
        Key::Vertex(vertex) => at_vertices[vertex as usize].dof = Maybe::some(dof),
        Key::Shared(lowest, others) => {
            let start = &mut at_vertices[lowest as usize].shared;
            shared.push(Shared { others, dof, next: *start });
            *start = Maybe::some(shared.len() as u32 - 1);
        }
        Key::Interior => {}
    }
}
