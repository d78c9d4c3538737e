//! The vertices of the active cells, numbered as the cells first reach them.
//!
//! Assembly reads these instead of the meshes' own arrays, whose order is the user's. That turns
//! scattered reads into nearly sequential ones.

use std::sync::Arc;

use super::{MultiMesh, Slot};
use crate::geometry::{Coords, Simplex};
use crate::memory;
use crate::precompile::precompiled;

pub(crate) struct ActiveVertices<const D: usize> {
    /// D + 1 for each slot, in the order of the cell's corners.
    pub corners: Arc<Vec<u32>>,
    pub coordinates: Vec<Coords<D>>,
}

impl<const D: usize> ActiveVertices<D> {
    #[inline(always)]
    pub(crate) fn simplex(&self, slot: Slot) -> Simplex<D> {
        let corners = &self.corners[slot as usize * (D + 1)..][..=D];
        Simplex::from_fn(|k| self.coordinates[corners[k] as usize])
    }
}

impl<const D: usize> MultiMesh<D> {
    #[inline]
    pub(crate) fn active_vertices(&self) -> &ActiveVertices<D> {
        crate::lazy::get_or_compute(&self.0.vertices, || {
            precompiled!(number as fn(&MultiMesh<D>) -> ActiveVertices<D>)(self)
        })
    }
}

fn number<const D: usize>(multimesh: &MultiMesh<D>) -> ActiveVertices<D> {
    let (meshes, cells) = (multimesh.parts(), &multimesh.active().cells);
    // One more than each vertex's number, so that zero means none.
    let mut numbers: Vec<Vec<u32>> =
        meshes.iter().map(|mesh| memory::zeroed(mesh.coordinates().len())).collect();
    let mut corners = memory::zeroed(cells.len() * (D + 1));
    let mut coordinates =
        memory::with_capacity(numbers.iter().map(Vec::len).sum::<usize>().min(corners.len()));
    let mut unfilled = corners.chunks_exact_mut(D + 1);
    for run in cells.chunk_by(|a, b| a.part == b.part) {
        let (mesh, numbers) = (&meshes[run[0].part.index()], &mut numbers[run[0].part.index()][..]);
        let (all, points) = (mesh.all_cell_vertices(), mesh.coordinates());
        for (at, corners) in run.iter().zip(&mut unfilled) {
            for (corner, &vertex) in corners.iter_mut().zip(&all[at.cell.index() * (D + 1)..][..=D]) {
                let number = &mut numbers[vertex as usize];
                if *number == 0 {
                    coordinates.push(points[vertex as usize]);
                    *number = coordinates.len() as u32;
                }
                *corner = *number - 1;
            }
        }
    }
    ActiveVertices { corners: Arc::new(corners), coordinates }
}
