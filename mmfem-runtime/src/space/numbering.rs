//! Numbers the dofs of a space in the order in which the active cells first reach them.
//!
//! Each vertex, edge, face and cell interior gets consecutive dofs for all fields. Cells list their
//! vertices in rising order, so neighbours agree on the order of the nodes inside what they share.

use std::num::NonZeroU32;
use std::sync::Arc;

use super::dof_map::DofMap;
use super::element::Field;
use crate::base::memory::{self, Array};
use crate::cut::ActiveVertices;
use crate::{Error, Result};

/// The most dofs of a space, which leaves room to double or compare them in 32 bits.
const MAX_DOFS: usize = (1 << 30) - 1;

pub(super) fn check_dof_count(count: usize) -> Result<usize> {
    if count > MAX_DOFS { Err(Error::TooLarge { what: "dofs", count, limit: MAX_DOFS }) } else { Ok(count) }
}

/// The nodes that belong to one entity of the reference cell.
pub(super) struct EntityNodes {
    /// Its corners among the cell's, in rising order.
    pub corners: Vec<usize>,
    pub nodes: Vec<EntityNode>,
    dof_count: u32,
}

pub(super) struct EntityNode {
    /// Among those of the cell.
    pub node: usize,
    /// Of its first dof among those of the entity.
    pub offset: u32,
}

/// The entities that have nodes of `fields`.
pub(super) fn entities(fields: &[Field]) -> Vec<EntityNodes> {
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
        number_by_entities(vertices, widths, &entities)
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
    dofs.iter_mut().zip(vertices.corners.iter()).for_each(|(dof, vertex)| *dof = vertex * width as u32);
    Ok(DofMap::new(widths, Arc::new(dofs), count))
}

fn number_by_entities<const D: usize>(
    vertices: &ActiveVertices<D>,
    widths: Vec<usize>,
    entities: &[EntityNodes],
) -> Result<DofMap> {
    let cells = vertices.corners.chunks_exact(D + 1);
    let mut dofs = Array::zeroed(cells.len() * widths.len());
    let mut at_vertices = Array::zeroed(vertices.coordinates.len());
    let mut known =
        Known { at_vertices: &mut at_vertices, shared: memory::with_capacity(vertices.corners.len()) };
    let mut count = 0u32;
    for (cell, dofs) in cells.zip(dofs.chunks_exact_mut(widths.len())) {
        for entity in entities {
            let first = match entity.corners[..] {
                [corner] => known.vertex(cell[corner], count),
                [lowest, second, .., last] | [lowest, last @ second] if entity.corners.len() <= D => {
                    known.edge_or_face(cell[lowest], [cell[second], cell[last]], count)
                }
                _ => count,
            };
            count += if first == count { entity.dof_count } else { 0 };
            entity.nodes.iter().for_each(|own| dofs[own.node] = first + own.offset);
        }
        check_dof_count(count as usize)?;
    }
    Ok(DofMap::new(widths, Arc::new(dofs), count as usize))
}

/// A number or none. None is stored as zero, so that a fresh array of these costs nothing.
#[derive(Clone, Copy, bytemuck::Zeroable)]
struct Maybe(Option<NonZeroU32>);

impl Maybe {
    #[inline]
    fn some(number: u32) -> Self {
        Self(NonZeroU32::new(number + 1))
    }

    #[inline]
    fn get(self) -> Option<u32> {
        self.0.map(|stored| stored.get() - 1)
    }
}

/// The first dofs of the entities that have been reached. Each method returns that of an entity, which
/// becomes `fresh` if it has none.
struct Known<'a> {
    at_vertices: &'a mut [AtVertex],
    shared: Vec<Shared>,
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

impl Known<'_> {
    #[inline]
    fn vertex(&mut self, vertex: u32, fresh: u32) -> u32 {
        let known = &mut self.at_vertices[vertex as usize].dof;
        let dof = known.get().unwrap_or(fresh);
        *known = Maybe::some(dof);
        dof
    }

    #[inline]
    fn edge_or_face(&mut self, lowest: u32, others: [u32; 2], fresh: u32) -> u32 {
        let start = &mut self.at_vertices[lowest as usize].shared;
        let mut next = *start;
        while let Some(shared) = next.get().map(|position| &self.shared[position as usize]) {
            if shared.others == others {
                return shared.dof;
            }
            next = shared.next;
        }
        self.shared.push(Shared { others, dof: fresh, next: *start });
        *start = Maybe::some(self.shared.len() as u32 - 1);
        fresh
    }
}
