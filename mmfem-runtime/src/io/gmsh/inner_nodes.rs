//! Numbers the nodes that a curved mesh has besides its vertices, for writing.

use std::collections::HashMap;

use mmfem_element::{MAX_DEGREE, Node};

use crate::geometry::Coords;
use crate::io::node_order::GMSH;
use crate::mesh::Mesh;

/// Gmsh's complete lines, triangles and tetrahedra, by order.
const TYPES: [[i32; MAX_DEGREE]; 3] = [[1, 8, 26, 27], [2, 9, 21, 23], [4, 11, 29, 30]];

/// A node, as the vertices whose mean it is in the straight mesh, in rising order and with repetitions.
type Key = [usize; MAX_DEGREE];

pub(super) struct InnerNodes<const D: usize> {
    order: usize,
    /// Those of a facet and of a cell, in Gmsh's order.
    listed: [Vec<Node>; 2],
    /// They follow those of the vertices.
    numbers: HashMap<Key, usize>,
    pub positions: Vec<Coords<D>>,
}

fn key_of(corners: &[usize], node: &Node) -> Key {
    let mut vertices =
        corners.iter().zip(node).flat_map(|(&vertex, &weight)| std::iter::repeat_n(vertex, weight.into()));
    let mut key: Key = std::array::from_fn(|_| vertices.next().unwrap_or(usize::MAX));
    key.sort_unstable();
    key
}

impl<const D: usize> InnerNodes<D> {
    pub(super) fn of(mesh: &Mesh<D>) -> Self {
        let order = mesh.geometry_order();
        let listed = [D - 1, D].map(|dimension| GMSH.nodes(dimension, order).split_off(dimension + 1));
        let mut numbers = HashMap::new();
        let mut positions = Vec::new();
        for (cell, corners) in mesh.cell_ids().zip(mesh.cells()).filter(|_| order > 1) {
            let corners: Vec<usize> = corners.collect();
            for node in &listed[1] {
                numbers.entry(key_of(&corners, node)).or_insert_with(|| {
                    positions.push(mesh.cell_map(cell).node_position(order, node));
                    mesh.coordinates().len() + positions.len() - 1
                });
            }
        }
        Self { order, listed, numbers, positions }
    }

    pub(super) fn element_type(&self, dimension: usize) -> i32 {
        TYPES[dimension - 1][self.order - 1]
    }

    /// The numbers of those of the facet or cell with these `corners`.
    pub(super) fn of_element(&self, corners: &[usize]) -> impl Iterator<Item = usize> {
        self.listed[corners.len() - D].iter().map(|node| self.numbers[&key_of(corners, node)])
    }
}
