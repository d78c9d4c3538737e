//! The nodes that triangles and tetrahedra of higher order have besides their corners.

use std::collections::HashMap;

use mmfem_element::{MAX_DEGREE, Node};

use super::element_type::plural;
use crate::geometry::{Coords, resize};
use crate::io::node_order::GMSH;
use crate::mesh::{Mesh, Shape};
use crate::{CellId, MeshError};

/// The simplices of higher order of one dimension, in the order of the file.
#[derive(Default)]
pub(super) struct Curves {
    /// Those of each in turn, as positions in the list of nodes.
    pub corners: Vec<u32>,
    /// The same for their other nodes.
    nodes: Vec<u32>,
    /// How many of those each has.
    counts: Vec<u16>,
    /// The coordinates of `nodes`, once the list of nodes is reduced to the corners.
    positions: Vec<Coords<3>>,
}

/// Which nodes a simplex of higher order has.
#[derive(Clone, Copy)]
struct Kind {
    order: usize,
    /// So many of Gmsh's list. An incomplete element has only those on its edges.
    nodes: usize,
}

impl Kind {
    fn of(dimension: usize, nodes: usize) -> Option<Self> {
        let on_edges = |order: usize| dimension + 1 + (order - 1) * dimension * (dimension + 1) / 2;
        let fits = |&order: &usize| nodes == GMSH.nodes(dimension, order).len() || nodes == on_edges(order);
        (2..=MAX_DEGREE).find(fits).map(|order| Self { order, nodes })
    }
}

impl Curves {
    pub(super) fn push_node(&mut self, node: u32) {
        self.nodes.push(node);
    }

    /// Ends an element, whose `count` other nodes have been pushed.
    pub(super) fn push_element(&mut self, corners: &[u32], count: usize) {
        self.corners.extend(corners);
        self.counts.push(count as u16);
    }

    pub(super) fn take_positions(&mut self, nodes: &[Coords<3>]) {
        self.positions =
            std::mem::take(&mut self.nodes).into_iter().map(|node| nodes[node as usize]).collect();
    }

    /// Why cells of these shapes and numbers of nodes cannot be kept curved, if they cannot.
    pub(super) fn refusal(higher_orders: &[(Shape, usize)], is_split: bool) -> Option<String> {
        let &(shape, nodes) = higher_orders.first()?;
        if is_split {
            return Some("only meshes of triangles or tetrahedra alone can be curved; mesh with those, or read it straight".to_owned());
        }
        if higher_orders.len() > 1 {
            return Some("its cells are of several orders; give them one with Mesh.ElementOrder".to_owned());
        }
        Kind::of(shape.dimension(), nodes).is_none().then(|| {
            format!("its {} have {nodes} nodes, but curved cells go up to order {MAX_DEGREE}; lower Mesh.ElementOrder", plural(shape))
        })
    }

    /// `mesh` with the curves of these cells, which have passed [`refusal`](Self::refusal).
    pub(super) fn apply<const D: usize>(&self, mesh: Mesh<D>) -> Result<Mesh<D>, MeshError> {
        let Some(Kind { order, nodes }) =
            self.counts.first().and_then(|&count| Kind::of(D, D + 1 + usize::from(count)))
        else {
            return Ok(mesh);
        };
        let elements = self.corners.chunks_exact(D + 1).zip(self.positions.chunks_exact(nodes - (D + 1)));
        let by_vertices: HashMap<Vec<u32>, _> =
            elements.map(|element| (sorted(element.0), element)).collect();
        let listed: HashMap<Node, usize> =
            GMSH.nodes(D, order).into_iter().take(nodes).skip(D + 1).zip(0..).collect();
        let position = |cell: CellId, node: &Node| {
            let vertices = mesh.cell_vertices(cell);
            let (corners, positions) = by_vertices.get(vertices)?;
            let weight_of = |vertex: &u32| vertices.binary_search(vertex).map_or(0, |corner| node[corner]);
            let in_file: Node = std::array::from_fn(|corner| corners.get(corner).map_or(0, weight_of));
            listed.get(&in_file).map(|&number| resize(positions[number]))
        };
        mesh.through_some_nodes(order, position)
    }
}

fn sorted(corners: &[u32]) -> Vec<u32> {
    let mut corners = corners.to_vec();
    corners.sort_unstable();
    corners
}
