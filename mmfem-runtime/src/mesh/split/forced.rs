//! The cuts that leave no choice: where triangles lie on a face, and where it bounds a volume.

use std::collections::HashMap;

use super::faces::{Cut, Solids, polygons};
use super::quadrilateral::{Diagonal, Polygon};
use crate::mesh::Memberships;

/// The share of a cell's volume that may be lost or gained by cutting a warped face along a diagonal.
const NEGLIGIBLE_WARP: f64 = 1e-12;

/// The triangles that may be half of a quadrilateral: faces of cells, and marked facets.
pub(super) struct Halves {
    /// By rising corners, the number of cells that have the triangle as a face.
    cell_counts: HashMap<[u32; 3], usize>,
}

impl Halves {
    pub(super) fn new(solids: &Solids, marked: &[Polygon]) -> Self {
        let mut on_quadrilateral = vec![false; solids.points.len()];
        let marked_quadrilaterals = marked.iter().filter_map(|polygon| match polygon {
            Polygon::Quadrilateral(corners) => Some(*corners),
            _ => None,
        });
        for corner in solids.faces.iter().map(|face| face.corners).chain(marked_quadrilaterals).flatten() {
            on_quadrilateral[corner as usize] = true;
        }
        let mut cell_counts = HashMap::new();
        let mut record = |polygon: Polygon, cells: usize| {
            if let Polygon::Triangle(corners) = polygon
                && corners.iter().all(|&corner| on_quadrilateral.get(corner as usize) == Some(&true))
            {
                *cell_counts.entry(rising(corners)).or_default() += cells;
            }
        };
        solids.cells.iter().flat_map(|&cell| polygons(cell)).for_each(|polygon| record(polygon, 1));
        marked.iter().for_each(|&polygon| record(polygon, 0));
        Self { cell_counts }
    }

    /// The diagonal along which triangles lie on a quadrilateral, if any do.
    pub(super) fn diagonal_of(&self, corners: [u32; 4]) -> Option<Diagonal> {
        // A flat tetrahedron on the quadrilateral has both diagonals. Its open faces count most.
        let weight = |half| match self.cell_counts.get(&rising(half)) {
            None => 0,
            Some(1) => 2,
            Some(_) => 1,
        };
        let [even, odd] =
            Diagonal::BOTH.map(|diagonal| diagonal.halves(corners).map(weight).iter().sum::<u32>());
        (even + odd > 0).then(|| Diagonal::Even.flipped_if(odd > even))
    }
}

fn rising(mut corners: [u32; 3]) -> [u32; 3] {
    corners.sort_unstable();
    corners
}

/// Follows the triangles that lie on a face. Otherwise gives it a centre if it is warped and bounds
/// the mesh or a group of cells, whose volume is then kept.
pub(super) fn force_cuts(solids: &mut Solids, halves: &Halves, cell_groups: &Memberships) {
    let regions = regions(solids.cells.len(), cell_groups);
    for position in 0..solids.faces.len() {
        let face = &solids.faces[position];
        let bounds_volume = match face.cells[..] {
            [a, b] => regions[a as usize] != regions[b as usize],
            _ => true,
        };
        let is_warped = || {
            let warp = solids.surface(position).warp();
            face.cells.iter().any(|&cell| warp > NEGLIGIBLE_WARP * solids.volumes[cell as usize].abs())
        };
        let cut = match halves.diagonal_of(face.corners) {
            Some(diagonal) => Cut::Along(diagonal),
            None if bounds_volume && is_warped() => Cut::AtCentre,
            None => continue,
        };
        solids.faces[position].cut = cut;
        solids.faces[position].is_forced = true;
    }
}

/// For each cell, a number that it shares with just those that are in the same groups.
fn regions(cell_count: usize, groups: &Memberships) -> Vec<usize> {
    let mut regions = vec![0; cell_count];
    let mut highest = 0;
    for (_, members) in groups {
        let highest_before = highest;
        let mut successors = HashMap::new();
        for &cell in members {
            let region = &mut regions[cell as usize];
            // A cell may be listed twice in one group.
            if *region <= highest_before {
                *region = *successors.entry(*region).or_insert_with(|| {
                    highest += 1;
                    highest
                });
            }
        }
    }
    regions
}
