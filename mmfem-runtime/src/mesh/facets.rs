//! Facets, and the search for those on the boundary.

use std::ops::Range;

use crate::base::memory::Array;
use crate::base::parallel;
use crate::{CellId, MeshError};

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

    /// Its corners in its cell, which has D + 1.
    pub(crate) fn corners<const D: usize>(self) -> crate::geometry::Corners {
        ((2 << D) - 1) & !(1 << self.opposite())
    }

    /// The entries on the facet, of one entry for each corner of the cell.
    #[inline(always)]
    pub(crate) fn pick<T: Copy, const D: usize>(self, corners: &[T]) -> [T; D] {
        std::array::from_fn(|k| corners[k + usize::from(k >= self.opposite())])
    }
}

/// The sorted facets that have one cell.
///
/// Each facet adds a hash of its vertices to a sum at the lowest of them, with the sign of its cell's
/// side. Two cells that meet properly cancel, so only the few vertices whose sums are not zero need
/// their facets matched. A sum vanishes by chance once in 2⁶⁴.
pub(super) fn find_boundary<const D: usize>(
    cells: &[u32],
    vertex_count: usize,
    positive: &[bool],
) -> Result<Vec<Facet>, MeshError> {
    let side = |facet: Facet| positive[facet.cell().index()] ^ (facet.opposite() % 2 == 1);
    let key = |vertices: [u32; D]| u64::from(vertices[1]) << 32 | u64::from(vertices[D - 1]);
    let corners_of =
        |range: &Range<usize>| cells[range.start * (D + 1)..range.end * (D + 1)].chunks_exact(D + 1);
    let terms = parallel::map(parallel::shares(positive.len()), |share| {
        let mut own = Array::<u64>::zeroed(vertex_count);
        let sums = &mut own[..];
        for (corners, &positive) in corners_of(&share).zip(&positive[share]) {
            let term = |opposite: usize| {
                let hash = scramble(key(Facet::new(CellId(0), opposite).pick(corners)));
                if positive ^ (opposite % 2 == 1) { hash } else { hash.wrapping_neg() }
            };
            sums[corners[0] as usize] =
                (1..D + 1).map(term).fold(sums[corners[0] as usize], u64::wrapping_add);
            sums[corners[1] as usize] = sums[corners[1] as usize].wrapping_add(term(0));
        }
        own
    });
    let terms: Vec<&[u64]> = terms.iter().map(|own| &own[..]).collect();
    let mut is_open = vec![false; vertex_count];
    parallel::fill(&mut is_open, 1, |vertex, is_open| {
        is_open[0] = terms.iter().map(|own| own[vertex]).fold(0, u64::wrapping_add) != 0;
    });

    let mut unsettled = parallel::concat(parallel::map(parallel::shares(positive.len()), |share| {
        let mut unsettled = Vec::new();
        for (cell, corners) in (share.start as u32..).zip(corners_of(&share)) {
            if is_open[corners[0] as usize] | is_open[corners[1] as usize] {
                let facets = (0..=D)
                    .map(|opposite| Facet::new(CellId(cell), opposite))
                    .map(|facet| (facet.pick::<u32, D>(corners), facet));
                let open = facets.filter(|(vertices, _)| is_open[vertices[0] as usize]);
                unsettled.extend(open.map(|(vertices, facet)| {
                    u128::from(vertices[0]) << 96 | u128::from(key(vertices)) << 32 | u128::from(facet.0)
                }));
            }
        }
        unsettled
    }));
    unsettled.sort_unstable();
    let mut boundary = Vec::new();
    for same in unsettled.chunk_by(|a, b| a >> 32 == b >> 32) {
        let facet = |position: usize| Facet(same[position] as u32);
        match same.len() {
            1 => boundary.push(facet(0)),
            2 if side(facet(0)) != side(facet(1)) => {}
            2 => return Err(MeshError::Folded { cells: [0, 1].map(|k| facet(k).cell()) }),
            _ => return Err(MeshError::CrowdedFacet { cells: [0, 1, 2].map(|k| facet(k).cell()) }),
        }
    }
    boundary.sort_unstable();
    Ok(boundary)
}

/// A bijection that spreads every bit over the whole word: the finaliser of SplitMix64.
#[inline(always)]
fn scramble(key: u64) -> u64 {
    let key = (key ^ key >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    let key = (key ^ key >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
    key ^ key >> 31
}
