//! The vertices of the active cells, numbered as the cells first reach them.
//!
//! Assembly reads these instead of the meshes' own arrays, whose order is the user's. That turns
//! scattered reads into nearly sequential ones.

use std::sync::Arc;

use crate::base::index::{PartCell, Slot};
use crate::base::memory::Array;
use crate::base::parallel;
use crate::geometry::{Coords, Simplex};
use crate::mesh::Mesh;

pub(crate) struct ActiveVertices<const D: usize> {
    /// D + 1 for each slot, in the order of the cell's corners.
    pub corners: Arc<Array<u32>>,
    pub coordinates: Array<Coords<D>>,
}

impl<const D: usize> ActiveVertices<D> {
    #[inline(always)]
    pub(crate) fn simplex(&self, slot: Slot) -> Simplex<D> {
        let corners = &self.corners[slot.index() * (D + 1)..][..=D];
        Simplex::of_cell(&self.coordinates, corners)
    }

    pub(super) fn new(meshes: &[Mesh<D>], cells: &[PartCell]) -> Self {
        let (first_of_part, total) =
            parallel::starts_and_total(meshes.iter().map(|mesh| mesh.coordinates().len()));
        // One more than each vertex's number, so that zero means none.
        let mut numbers = Array::<u32>::zeroed(total);
        let mut corners = Array::zeroed(cells.len() * (D + 1));
        // Where each number came from. The entry after the last is scratch, so that no branch is needed.
        let origins = &mut Array::<[u32; 2]>::zeroed(total + 1)[..];
        let (mut unfilled, mut count) = (corners.chunks_exact_mut(D + 1), 0);
        for run in cells.chunk_by(|a, b| a.part == b.part) {
            let part = run[0].part;
            let (all, numbers) =
                (meshes[part.index()].all_cell_vertices(), &mut numbers[first_of_part[part.index()]..]);
            for (at, corners) in run.iter().zip(&mut unfilled) {
                for (corner, &vertex) in corners.iter_mut().zip(&all[at.cell.index() * (D + 1)..][..D + 1]) {
                    let known = numbers[vertex as usize];
                    origins[count as usize] = [part.0, vertex];
                    count += u32::from(known == 0);
                    let number = std::hint::select_unpredictable(known == 0, count, known);
                    (numbers[vertex as usize], *corner) = (number, number - 1);
                }
            }
        }
        let mut coordinates = Array::zeroed(count as usize);
        parallel::fill(&mut coordinates, 1, |number, out| {
            let [part, vertex] = origins[number];
            out[0] = meshes[part as usize].coordinates()[vertex as usize];
        });
        Self { corners: Arc::new(corners), coordinates }
    }
}
