//! The vertices of the active cells, numbered as the cells first reach them.
//!
//! Assembly reads these instead of the meshes' own arrays, whose order is the user's. That turns
//! scattered reads into nearly sequential ones.

use std::sync::Arc;

use crate::base::index::{PartCell, Slot};
use crate::base::memory::Array;
use crate::base::parallel;
use crate::base::renumber::{self, Numbered, Repeat};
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
        let shares: Vec<_> = parallel::shares(cells.len()).collect();
        let lengths = || shares.iter().map(|slots| slots.len() * (D + 1));
        let mut corners = Array::zeroed(cells.len() * (D + 1));
        let reached =
            parallel::map(shares.iter().zip(parallel::split(&mut corners, lengths())), |(slots, corners)| {
                Reached::new(meshes, &first_of_part, total, &cells[slots.clone()], corners)
            });
        let numbered = parallel::map(0..reached.len(), |thread| {
            reached[thread].after(&reached[..thread], &first_of_part)
        });
        renumber::join(&numbered, parallel::split(&mut corners, lengths()));

        let counts = || numbered.iter().map(Numbered::fresh_count);
        let mut coordinates = Array::zeroed(counts().sum());
        parallel::map(
            parallel::split(&mut coordinates, counts()).into_iter().enumerate(),
            |(thread, out)| {
                let origins = numbered[thread].fresh().flat_map(|run| &reached[thread].origins[run]);
                for (out, &[part, vertex]) in out.iter_mut().zip(origins) {
                    *out = meshes[part as usize].coordinates()[vertex as usize];
                }
            },
        );
        Self { corners: Arc::new(corners), coordinates }
    }
}

/// The vertices that some consecutive cells reach, numbered from zero.
struct Reached {
    /// For the vertices of all parts, one more than the number, so that zero means none.
    numbers: Array<u32>,
    /// The part and the vertex of each number.
    origins: Array<[u32; 2]>,
}

impl Reached {
    /// Writes the numbers of the `cells`' corners. All parts have `total` vertices.
    fn new<const D: usize>(
        meshes: &[Mesh<D>],
        first_of_part: &[usize],
        total: usize,
        cells: &[PartCell],
        corners: &mut [u32],
    ) -> Self {
        // The origin after the last is scratch, so that no branch is needed.
        let mut reached = Self { numbers: Array::zeroed(total), origins: Array::zeroed(total + 1) };
        let origins = &mut reached.origins[..];
        let mut unfilled = corners.chunks_exact_mut(D + 1);
        let mut count = 0;
        for run in cells.chunk_by(|a, b| a.part == b.part) {
            let part = run[0].part;
            let all = meshes[part.index()].all_cell_vertices();
            let numbers = &mut reached.numbers[first_of_part[part.index()]..];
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
        reached.origins.truncate(count as usize);
        reached
    }

    fn after(&self, earlier: &[Self], first_of_part: &[usize]) -> Numbered {
        let tables: Vec<&[u32]> = earlier.iter().map(|earlier| &earlier.numbers[..]).collect();
        let repeat = |(own, &[part, vertex]): (u32, &[u32; 2])| {
            let vertex = first_of_part[part as usize] + vertex as usize;
            let thread = tables.iter().position(|numbers| numbers[vertex] > 0)?;
            Some(Repeat { own: own..own + 1, thread, there: tables[thread][vertex] - 1 })
        };
        let repeats = if earlier.is_empty() {
            Vec::new()
        } else {
            (0..).zip(&self.origins[..]).filter_map(repeat).collect()
        };
        Numbered { count: self.origins.len() as u32, repeats }
    }
}
