//! Changes the cuts of faces until every cell has a filling, and a good one where that can be had.

use std::collections::VecDeque;

use smallvec::SmallVec;

use super::faces::{Cut, Solids};
use super::hull::{Filling, Hull};
use crate::CellId;
use crate::base::parallel;

/// Below this quality, other diagonals are tried.
const FAIR: f64 = 0.4;
/// Below this quality, new points are tried. Each must then raise it by the factor [`WORTH_A_POINT`].
const POOR: f64 = 0.15;
const WORTH_A_POINT: f64 = 2.0;

/// Each round of flips gains far less than the one before.
const FLIP_ROUNDS: usize = 4;

/// Cells for one task of a threaded loop.
const CHUNK: usize = 1024;

/// A filling for each cell that is no tetrahedron already, or a cell that has none.
pub(super) fn settle_fillings(solids: &mut Solids) -> Result<Vec<Option<Filling>>, CellId> {
    let mut fillings = vec![None; solids.cells.len()];
    parallel::map(fillings.chunks_mut(CHUNK).enumerate(), |(chunk, fillings)| {
        for (cell, filling) in (chunk * CHUNK..).zip(fillings) {
            *filling =
                (!solids.cells[cell].shape.is_simplex()).then(|| solids.hull(cell).filling_from_hull());
        }
    });
    let mut repair = Repair { solids, fillings };
    repair.flip_diagonals();
    repair.add_points()?;
    Ok(repair.fillings)
}

struct Repair<'a, 'b> {
    solids: &'a mut Solids<'b>,
    fillings: Vec<Option<Filling>>,
}

type Faces = SmallVec<[usize; 6]>;

impl Repair<'_, '_> {
    fn is_below(&self, quality: f64, cell: usize) -> bool {
        self.fillings[cell].is_some_and(|filling| filling.quality < quality)
    }

    /// The faces of a cell that are cut along a diagonal, and need not be.
    fn free_faces(&self, cell: usize) -> Faces {
        let is_free = |&face: &usize| {
            let face = &self.solids.faces[face];
            !face.is_forced && face.cut != Cut::AtCentre
        };
        self.solids.faces_of(cell).filter(is_free).collect()
    }

    fn cells_of(&self, face: usize) -> SmallVec<[usize; 2]> {
        self.solids.faces[face].cells.iter().map(|&cell| cell as usize).collect()
    }

    fn flip_diagonals(&mut self) {
        let mut candidates: Vec<usize> = (0..self.fillings.len()).collect();
        for _ in 0..FLIP_ROUNDS {
            let mut changed = Vec::new();
            for cell in candidates {
                for face in self.free_faces(cell) {
                    if self.is_below(FAIR, cell) && self.flip_if_better(face) {
                        changed.extend(self.cells_of(face));
                    }
                }
            }
            changed.sort_unstable();
            changed.dedup();
            candidates = changed;
        }
    }

    fn flip_if_better(&mut self, face: usize) -> bool {
        let before = self.solids.faces[face].cut;
        let Cut::Along(diagonal) = before else { return false };
        self.solids.faces[face].cut = Cut::Along(diagonal.flipped_if(true));
        let cells = self.cells_of(face);
        let flipped: SmallVec<[Filling; 2]> =
            cells.iter().map(|&cell| self.solids.hull(cell).filling_from_hull()).collect();
        // The worse cell dominates the sum, and one without a filling outweighs any other.
        let cost = |filling: Filling| 1.0 / filling.quality.max(1e-30);
        let cost_before: f64 = cells.iter().filter_map(|&cell| self.fillings[cell]).map(cost).sum();
        if flipped.iter().copied().map(cost).sum::<f64>() > 0.9 * cost_before {
            self.solids.faces[face].cut = before;
            return false;
        }
        cells.into_iter().zip(flipped).for_each(|(cell, filling)| self.fillings[cell] = Some(filling));
        true
    }

    /// A centre may spoil the cell beyond its face, which then takes its own turn. That is how centres
    /// climb through a stack of thin layers. It ends because no centre is ever taken back.
    fn add_points(&mut self) -> Result<(), CellId> {
        let mut waiting: VecDeque<usize> =
            (0..self.fillings.len()).filter(|&cell| self.is_below(POOR, cell)).collect();
        while let Some(cell) = waiting.pop_front() {
            let (centred, filling) = self.best_centres(cell);
            if filling.quality == 0.0 {
                return Err(cell.into());
            }
            self.fillings[cell] = Some(filling);
            for face in centred {
                self.solids.faces[face].cut = Cut::AtCentre;
                waiting.extend(self.cells_of(face).into_iter().filter(|&other| other != cell));
            }
        }
        Ok(())
    }

    /// The faces of a cell that are worth a centre, and the filling that they allow.
    fn best_centres(&mut self, cell: usize) -> (Faces, Filling) {
        let free = self.free_faces(cell);
        let mut centred = Faces::new();
        let mut best = thrifty_filling(&self.solids.hull(cell));
        for count in 1..=free.len() {
            // More than two new centres are only worth trying against a fold.
            if best.quality >= POOR || (count > 2 && best.quality > 0.0) {
                break;
            }
            let mut bar = WORTH_A_POINT * best.quality;
            for faces in subsets(&free, count) {
                let filling = thrifty_filling(&self.hull_with_centres(cell, &faces));
                if filling.quality > bar {
                    bar = filling.quality;
                    best = filling;
                    centred = faces;
                }
            }
        }
        if best.quality == 0.0 {
            best = self.hull_with_centres(cell, &free).filling_from_deepest_point();
            centred = free;
        }
        (centred, best)
    }

    /// The hull that a cell would have if `faces` were cut at their centres.
    fn hull_with_centres(&mut self, cell: usize, faces: &[usize]) -> Hull {
        let cuts: SmallVec<[Cut; 6]> = faces.iter().map(|&face| self.solids.faces[face].cut).collect();
        faces.iter().for_each(|&face| self.solids.faces[face].cut = Cut::AtCentre);
        let hull = self.solids.hull(cell);
        faces.iter().zip(cuts).for_each(|(&face, cut)| self.solids.faces[face].cut = cut);
        hull
    }
}

/// Adds the centroid only where that is worth it.
fn thrifty_filling(hull: &Hull) -> Filling {
    let from_hull = hull.filling_from_hull();
    if from_hull.quality >= POOR {
        return from_hull;
    }
    let from_centroid = hull.filling_from_centroid();
    if from_centroid.quality > WORTH_A_POINT * from_hull.quality { from_centroid } else { from_hull }
}

/// Every choice of `count` of `faces`.
fn subsets(faces: &[usize], count: usize) -> impl Iterator<Item = Faces> {
    let masks = (0u32..1 << faces.len()).filter(move |mask| mask.count_ones() as usize == count);
    masks.map(|mask| (0..faces.len()).filter(|k| mask >> k & 1 == 1).map(|k| faces[k]).collect())
}
