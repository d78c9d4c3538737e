//! Facets, and the search for those on the boundary.

use rayon::prelude::*;

use super::MeshError;
use crate::CellId;

/// A facet as seen from one cell: the cell, and its corner that is not on the facet.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Facet(u32);

impl Facet {
    #[inline(always)]
    pub(crate) fn new(cell: CellId, opposite: usize) -> Self {
        Self(cell.0 << 2 | opposite as u32)
    }

    #[inline(always)]
    pub(crate) fn cell(self) -> CellId {
        CellId(self.0 >> 2)
    }

    #[inline(always)]
    pub(crate) fn opposite(self) -> usize {
        (self.0 & 3) as usize
    }

    /// The entries on the facet, of one entry for each corner of the cell.
    #[inline(always)]
    pub(crate) fn pick<T: Copy, const D: usize>(self, corners: &[T]) -> [T; D] {
        std::array::from_fn(|k| corners[k + usize::from(k >= self.opposite())])
    }
}

/// Vertices for one task.
const CHUNK: usize = 2048;

/// The sorted facets that have one cell. Facets are matched in small groups, by their lowest vertex.
pub(super) fn find_boundary<const D: usize>(
    cells: &[u32],
    vertex_count: usize,
    positive: &[bool],
) -> Result<Vec<Facet>, MeshError> {
    // The lowest vertex of a facet is its cell's first, or the second for the facet opposite the first.
    let mut starts = vec![0u32; vertex_count + 2];
    for cell in cells.chunks_exact(D + 1) {
        starts[cell[0] as usize + 2] += 1;
        starts[cell[1] as usize + 2] += 1;
    }
    for k in 2..starts.len() {
        starts[k] += starts[k - 1];
    }
    let mut members = vec![0u32; 2 * positive.len()];
    for (k, cell) in (0..).zip(cells.chunks_exact(D + 1)) {
        for corner in 0..2 {
            let next = &mut starts[cell[corner] as usize + 1];
            members[*next as usize] = 2 * k + corner as u32;
            *next += 1;
        }
    }

    let match_chunk = |chunk: usize| {
        let (mut boundary, mut group) = (Vec::new(), Vec::new());
        for vertex in chunk * CHUNK..vertex_count.min((chunk + 1) * CHUNK) {
            group.clear();
            for &member in &members[starts[vertex] as usize..starts[vertex + 1] as usize] {
                let cell = CellId(member / 2);
                let corners = &cells[cell.index() * (D + 1)..][..=D];
                let entry = |opposite: usize| {
                    let facet = Facet::new(cell, opposite);
                    let vertices: [u32; D] = facet.pick(corners);
                    (u64::from(vertices[1]) << 32 | u64::from(vertices[D - 1]), facet)
                };
                if member % 2 == 0 { group.extend((1..D + 1).map(entry)) } else { group.push(entry(0)) }
            }
            group.sort_unstable_by_key(|entry| entry.0);
            let side = |facet: Facet| positive[facet.cell().index()] ^ (facet.opposite() % 2 == 1);
            for same in group.chunk_by(|a, b| a.0 == b.0) {
                match *same {
                    [(_, facet)] => boundary.push(facet),
                    [(_, a), (_, b)] if side(a) != side(b) => {}
                    [(_, a), (_, b)] => return Err(MeshError::Folded { cells: [a.cell(), b.cell()] }),
                    _ => return Err(MeshError::CrowdedFacet { cells: [0, 1, 2].map(|k| same[k].1.cell()) }),
                }
            }
        }
        Ok(boundary)
    };
    let chunks: Vec<_> = (0..vertex_count.div_ceil(CHUNK)).into_par_iter().map(match_chunk).collect();
    let mut boundary = chunks.into_iter().collect::<Result<Vec<_>, _>>()?.concat();
    boundary.sort_unstable();
    Ok(boundary)
}
