//! VTK's triangles and tetrahedra of any degree.

use mmfem_element::Node;

/// VTK's number for the cell. Its quadratic cells are understood more widely than its Lagrange cells.
pub(super) fn cell_type(dimension: usize, degree: usize) -> u8 {
    match (dimension, degree) {
        (2, 1) => 5,
        (2, 2) => 22,
        (2, _) => 69,
        (_, 1) => 10,
        (_, 2) => 24,
        _ => 71,
    }
}

/// The nodes in VTK's order: corners, edges, faces, and then the inside as a smaller cell of the same kind.
pub(super) fn vtk_nodes(dimension: usize, degree: usize) -> Vec<Node> {
    let mut nodes = Vec::new();
    append(&[0, 1, 2, 3][..=dimension], degree as u8, [0; 4], &mut nodes);
    nodes
}

/// Appends the nodes of the simplex on `corners`, each with `base` added.
fn append(corners: &[usize], degree: u8, base: Node, nodes: &mut Vec<Node>) {
    const EDGES: [[usize; 2]; 6] = [[0, 1], [1, 2], [2, 0], [0, 3], [1, 3], [2, 3]];
    const FACES: [[usize; 3]; 4] = [[0, 1, 3], [2, 3, 1], [0, 3, 2], [0, 2, 1]];
    let raised = |mut node: Node, corners: &[usize], by: u8| {
        corners.iter().for_each(|&corner| node[corner] += by);
        node
    };
    if degree == 0 {
        return nodes.push(base);
    }
    nodes.extend(corners.iter().map(|&corner| raised(base, &[corner], degree)));
    for [from, to] in EDGES.into_iter().filter(|edge| edge[1] < corners.len()) {
        nodes.extend(
            (1..degree).map(|k| raised(raised(base, &[corners[from]], degree - k), &[corners[to]], k)),
        );
    }
    let faces = if corners.len() == 4 { &FACES[..] } else { &[] };
    for inside in faces.iter().map(|face| &face[..]).chain([corners]) {
        if let Some(inner_degree) = degree.checked_sub(inside.len() as u8) {
            append(inside, inner_degree, raised(base, inside, 1), nodes);
        }
    }
}
