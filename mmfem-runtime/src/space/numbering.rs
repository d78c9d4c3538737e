//! Numbers the dofs of a space in the order in which the active cells first reach them.
//!
//! Each vertex, edge, face and cell interior gets one run of dofs for all fields. Cells list their
//! vertices in rising order, so neighbours agree on the order of the nodes inside what they share.

use std::sync::Arc;

use super::Field;
use crate::cut::MultiMesh;
use crate::memory::{self, Array};
use crate::{Error, Result};

/// The most dofs of a space, which leaves room to double or compare them in 32 bits.
pub(crate) const MAX_DOFS: usize = (1 << 30) - 1;

/// A vertex, edge, face or interior of the reference cell that has nodes.
struct Entity {
    /// Its corners among the cell's, in rising order.
    corners: Vec<usize>,
    /// Its number of dofs.
    size: u32,
    /// Its nodes among the cell's, each with the offset of its dofs in the run.
    nodes: Vec<(usize, u32)>,
}

fn entities(fields: &[Field]) -> Vec<Entity> {
    let mut entities: Vec<Entity> = Vec::new();
    for field in fields {
        for (position, node) in field.nodes.clone().zip(field.basis.nodes()) {
            let corners: Vec<usize> = (0..node.len()).filter(|&corner| node[corner] > 0).collect();
            let known =
                entities.iter().position(|entity| entity.corners == corners).unwrap_or(entities.len());
            if known == entities.len() {
                entities.push(Entity { corners, size: 0, nodes: Vec::new() });
            }
            let entity = &mut entities[known];
            entity.nodes.push((position, entity.size));
            entity.size += field.components as u32;
        }
    }
    entities
}

/// What is known at one vertex. Both numbers are one too large, so that zero means none.
#[derive(Clone, Copy, bytemuck::Zeroable)]
struct VertexRecord {
    dof: u32,
    /// The start of the list of edges and faces that start here.
    shared: u32,
}

struct SharedRecord {
    /// The second and the last vertex.
    key: [u32; 2],
    dof: u32,
    next: u32,
}

/// The first dof of each node of each active cell, and the number of dofs.
pub(super) fn number<const D: usize>(
    multimesh: &MultiMesh<D>,
    fields: &[Field],
) -> Result<(Arc<Array<u32>>, usize)> {
    let (entities, active) = (entities(fields), multimesh.active_vertices());
    let check = |count: usize| {
        if count > MAX_DOFS {
            Err(Error::TooLarge { what: "dofs", count, limit: MAX_DOFS })
        } else {
            Ok(count)
        }
    };
    if let [field] = fields
        && field.element.degree() == 1
    {
        let count = check(active.coordinates.len() * field.components)?;
        let scaled = || {
            let mut dofs = Array::zeroed(active.corners.len());
            dofs.iter_mut().zip(active.corners.iter()).for_each(|(dof, vertex)| *dof = vertex * D as u32);
            Arc::new(dofs)
        };
        return Ok((if field.components == 1 { active.corners.clone() } else { scaled() }, count));
    }
    let node_count = fields.last().map_or(0, |field| field.nodes.end);
    let mut dofs = Array::zeroed(active.corners.len() / (D + 1) * node_count);
    let vertices = &mut Array::<VertexRecord>::zeroed(active.coordinates.len())[..];
    let mut shared: Vec<SharedRecord> = memory::with_capacity(active.corners.len());
    let mut count = 0u32;
    for (cell, dofs) in active.corners.chunks_exact(D + 1).zip(dofs.chunks_exact_mut(node_count)) {
        for entity in &entities {
            let lowest = &mut vertices[cell[entity.corners[0]] as usize];
            let first = match entity.corners[..] {
                [_] => {
                    lowest.dof = if lowest.dof == 0 { count + 1 } else { lowest.dof };
                    lowest.dof - 1
                }
                [_, second, .., last] | [_, last @ second] if entity.corners.len() <= D => {
                    find_or_insert(&mut shared, &mut lowest.shared, [cell[second], cell[last]], count)
                }
                _ => count,
            };
            count += if first == count { entity.size } else { 0 };
            entity.nodes.iter().for_each(|&(node, offset)| dofs[node] = first + offset);
        }
        check(count as usize)?;
    }
    Ok((Arc::new(dofs), count as usize))
}

#[inline]
fn find_or_insert(records: &mut Vec<SharedRecord>, head: &mut u32, key: [u32; 2], fresh: u32) -> u32 {
    let mut link = *head;
    while let Some(record) = link.checked_sub(1).map(|position| &records[position as usize]) {
        if record.key == key {
            return record.dof;
        }
        link = record.next;
    }
    records.push(SharedRecord { key, dof: fresh, next: *head });
    *head = records.len() as u32;
    fresh
}
