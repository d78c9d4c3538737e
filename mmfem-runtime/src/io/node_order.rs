//! The order in which files list the nodes of a simplex of any degree: corners, edges, faces, and then the
//! inside as a smaller cell of the same kind.

use mmfem_element::Node;

/// The order and the direction of a tetrahedron's edges and faces. A triangle or a line has the first edges.
pub(super) struct NodeOrder {
    edges: [[usize; 2]; 6],
    faces: [[usize; 3]; 4],
}

pub(super) const VTK: NodeOrder = NodeOrder {
    edges: [[0, 1], [1, 2], [2, 0], [0, 3], [1, 3], [2, 3]],
    faces: [[0, 1, 3], [2, 3, 1], [0, 3, 2], [0, 2, 1]],
};

pub(super) const GMSH: NodeOrder = NodeOrder {
    edges: [[0, 1], [1, 2], [2, 0], [3, 0], [3, 2], [3, 1]],
    faces: [[0, 2, 1], [0, 1, 3], [0, 3, 2], [3, 1, 2]],
};

impl NodeOrder {
    pub(super) fn nodes(&self, dimension: usize, degree: usize) -> Vec<Node> {
        let mut nodes = Vec::new();
        self.append(&[0, 1, 2, 3][..=dimension], degree as u8, [0; 4], &mut nodes);
        nodes
    }

    /// Appends the nodes of the simplex on `corners`, each with `base` added.
    fn append(&self, corners: &[usize], degree: u8, base: Node, nodes: &mut Vec<Node>) {
        let raised = |mut node: Node, corners: &[usize], by: u8| {
            corners.iter().for_each(|&corner| node[corner] += by);
            node
        };
        if degree == 0 {
            return nodes.push(base);
        }
        nodes.extend(corners.iter().map(|&corner| raised(base, &[corner], degree)));
        for &[from, to] in &self.edges[..corners.len() * (corners.len() - 1) / 2] {
            nodes.extend(
                (1..degree).map(|k| raised(raised(base, &[corners[from]], degree - k), &[corners[to]], k)),
            );
        }
        let faces = if corners.len() == 4 { &self.faces[..] } else { &[] };
        for inside in faces.iter().map(|face| &face[..]).chain([corners]).filter(|inside| inside.len() > 2) {
            if let Some(inner_degree) = degree.checked_sub(inside.len() as u8) {
                self.append(inside, inner_degree, raised(base, inside, 1), nodes);
            }
        }
    }
}
