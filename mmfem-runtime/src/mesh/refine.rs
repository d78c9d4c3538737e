//! Uniform refinement, which halves every edge.

use super::shapes::room_for_cells;
use super::{Facet, Mesh};
use crate::base::precompile::precompiled;
use crate::geometry::{Coords, add, dot, scale, sub};
use crate::{CellId, MeshError, Result};

impl<const D: usize> Mesh<D> {
    /// This mesh with every edge halved: each triangle becomes four, each tetrahedron eight.
    ///
    /// Groups, holes and voids carry over. The vertices keep their positions, followed by the midpoints, and the
    /// children of cell k are cells 2ᴰk to 2ᴰ(k + 1) − 1. The children of a curved cell fill it exactly.
    pub fn refined(&self) -> Result<Self> {
        Ok(precompiled!(refine as fn(&Mesh<D>) -> Result<Mesh<D>, MeshError>)(self)?)
    }
}

fn refine<const D: usize>(coarse: &Mesh<D>) -> Result<Mesh<D>, MeshError> {
    let mut cells = room_for_cells::<D>(1 << D, [coarse.cell_count()])?;
    let edges = Edges::of(coarse);
    let mut vertices = coarse.coordinates().to_vec();
    let midpoint = |ends: &[u32; 2]| {
        let [a, b] = ends.map(|end| coarse.coordinates()[end as usize]);
        scale(add(a, b), 0.5)
    };
    vertices.extend(edges.ends.iter().map(midpoint));
    for cell in coarse.curved_cells() {
        let corners = coarse.cell_vertices(cell);
        for (a, b) in (0..=D).flat_map(|b| (0..b).map(move |a| (a, b))) {
            let halfway = std::array::from_fn(|corner| if corner == a || corner == b { 0.5 } else { 0.0 });
            vertices[edges.midpoint(corners[a], corners[b]) as usize] =
                coarse.cell_map(cell).barycentric_position(halfway);
        }
    }
    for cell in coarse.cell_ids() {
        split(coarse.cell_vertices(cell), &edges, &vertices, &mut cells);
    }
    let mut fine = Mesh::from_arrays(vertices, cells)?;

    let children = |cell: CellId| (cell.0 << D..(cell.0 + 1) << D).map(CellId);
    for (group, members) in coarse.cell_groups.iter() {
        fine.cell_groups.add(group.clone(), members.iter().copied().flat_map(children).collect());
    }
    // A child has a facet on its parent's facet if only one of its corners is off it.
    let child_facets = |fine: &Mesh<D>, facets: &[Facet]| {
        let mut found = Vec::new();
        for facet in facets {
            let apex = coarse.cell_vertices(facet.cell())[facet.opposite()];
            for child in children(facet.cell()) {
                let mut off =
                    (0..=D).filter(|&k| edges.parents(fine.cell_vertices(child)[k]).contains(&apex));
                if let (Some(opposite), None) = (off.next(), off.next()) {
                    found.push(Facet::new(child, opposite));
                }
            }
        }
        found.sort_unstable();
        found
    };
    for (group, members) in coarse.facet_groups.iter() {
        let members = child_facets(&fine, members);
        fine.facet_groups.add(group.clone(), members);
    }
    fine.walls = child_facets(&fine, &coarse.walls).into();
    fine.round = coarse.round;
    let fine = fine.with_void_cells(coarse.void_cells().flat_map(children))?;
    match coarse.geometry_order() {
        1 => Ok(fine),
        order => fine.through_nodes(order, coarse.curved_cells().flat_map(children), |child, node| {
            let parent = CellId(child.0 >> D);
            // Each corner of the child passes its weight on to the two corners of the parent that it lies between.
            let weight_of = |vertex: &u32| -> f64 {
                let shares = fine
                    .cell_vertices(child)
                    .iter()
                    .map(|&own| edges.parents(own).iter().filter(|end| *end == vertex).count());
                shares.zip(node).map(|(share, &weight)| share as f64 * f64::from(weight)).sum::<f64>()
                    / (2 * order) as f64
            };
            let weights =
                std::array::from_fn(|corner| coarse.cell_vertices(parent).get(corner).map_or(0.0, weight_of));
            coarse.cell_map(parent).barycentric_position(weights)
        }),
    }
}

/// Appends the children of the cell with the given `corners`.
fn split<const D: usize>(corners: &[u32], edges: &Edges, vertices: &[Coords<D>], cells: &mut Vec<u32>) {
    let mut middle = [[0; 4]; 4];
    for a in 0..=D {
        middle[a][a] = corners[a];
        for b in a + 1..=D {
            middle[a][b] = edges.midpoint(corners[a], corners[b]);
            middle[b][a] = middle[a][b];
        }
    }
    for at_corner in &middle[..=D] {
        cells.extend(&at_corner[..=D]);
    }
    if D == 2 {
        return cells.extend([middle[0][1], middle[0][2], middle[1][2]]);
    }
    // An octahedron is left. Cutting it along its shortest diagonal keeps the shapes from degrading.
    let length = |&[a, b, c, d]: &[usize; 4]| {
        let diagonal = sub(vertices[middle[a][b] as usize], vertices[middle[c][d] as usize]);
        dot(diagonal, diagonal)
    };
    let shorter = |best, next| if length(&next) < length(&best) { next } else { best };
    let [a, b, c, d] = [[0, 3, 1, 2], [0, 1, 2, 3]].into_iter().fold([0, 2, 1, 3], shorter);
    let equator = [middle[a][c], middle[a][d], middle[b][d], middle[b][c]];
    for k in 0..4 {
        cells.extend([middle[a][b], middle[c][d], equator[k], equator[(k + 1) % 4]]);
    }
}

/// A mesh's edges in sorted order, which is that of their midpoints in the refined mesh.
struct Edges {
    ends: Vec<[u32; 2]>,
    /// The first edge of each vertex, and then the number of edges.
    starts: Vec<usize>,
}

impl Edges {
    fn of<const D: usize>(mesh: &Mesh<D>) -> Self {
        let mut ends = Vec::with_capacity(mesh.cell_count() * D * (D + 1) / 2);
        for corners in mesh.cell_ids().map(|cell| mesh.cell_vertices(cell)) {
            for a in 0..D {
                ends.extend(corners[a + 1..].iter().map(|&high| [corners[a], high]));
            }
        }
        ends.sort_unstable_by_key(|&[low, high]| u64::from(low) << 32 | u64::from(high));
        ends.dedup();
        let mut starts = vec![0; mesh.coordinates().len() + 1];
        for &[low, _] in &ends {
            starts[low as usize + 1] += 1;
        }
        for k in 1..starts.len() {
            starts[k] += starts[k - 1];
        }
        Self { ends, starts }
    }

    fn coarse_vertex_count(&self) -> usize {
        self.starts.len() - 1
    }

    /// The fine vertex between two coarse ones.
    fn midpoint(&self, low: u32, high: u32) -> u32 {
        let (start, end) = (self.starts[low as usize], self.starts[low as usize + 1]);
        let edge = start + self.ends[start..end].partition_point(|ends| ends[1] < high);
        (self.coarse_vertex_count() + edge) as u32
    }

    /// The two coarse vertices whose mean is a fine one.
    fn parents(&self, vertex: u32) -> [u32; 2] {
        (vertex as usize).checked_sub(self.coarse_vertex_count()).map_or([vertex; 2], |edge| self.ends[edge])
    }
}
