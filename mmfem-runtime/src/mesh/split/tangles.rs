//! Tells a cell that is inside out or passes through itself from one that is merely not convex.

use super::faces::Solids;
use crate::geometry::Simplex;
use crate::mesh::Shape;

/// For each corner that has three edges, their other ends, in right-handed order.
fn neighbours(shape: Shape) -> &'static [[usize; 3]] {
    match shape {
        Shape::Hexahedron => {
            &[[1, 3, 4], [2, 0, 5], [3, 1, 6], [0, 2, 7], [7, 5, 0], [4, 6, 1], [5, 7, 2], [6, 4, 3]]
        }
        Shape::Prism => &[[1, 2, 3], [2, 0, 4], [0, 1, 5], [5, 4, 0], [3, 5, 1], [4, 3, 2]],
        Shape::Pyramid => &[[1, 3, 4], [2, 0, 4], [3, 1, 4], [0, 2, 4]],
        _ => &[],
    }
}

/// How many corners of a cell turn with its signed volume, and how many against it.
#[derive(Default)]
struct Turns {
    with: usize,
    against: usize,
}

fn turns(solids: &Solids, cell: usize) -> Turns {
    let element = solids.cells[cell];
    let mut turns = Turns::default();
    for (corner, &[a, b, c]) in neighbours(element.shape).iter().enumerate() {
        let vertices = [corner, a, b, c].map(|k| element.corners[k]);
        if (1..4).any(|k| vertices[..k].contains(&vertices[k])) {
            continue;
        }
        let determinant = Simplex(vertices.map(|vertex| solids.points[vertex as usize])).determinant();
        let turn = determinant * solids.volumes[cell].signum();
        turns.with += usize::from(turn > 0.0);
        turns.against += usize::from(turn < 0.0);
    }
    turns
}

/// Whether half of a cell's corners are inside out, or its surface as it is cut passes through itself.
/// Positive tetrahedra may fill such a cell by chance, but not the region that was meant.
pub(super) fn is_tangled(solids: &Solids, cell: usize) -> bool {
    let Turns { with, against } = turns(solids, cell);
    against > 0 && (against >= with || solids.hull(cell).crosses_itself())
}
