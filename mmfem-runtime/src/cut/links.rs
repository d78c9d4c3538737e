//! The pieces of boundary, interface and overlap, in the order of the active cells.
//!
//! Assembly then meets them where it has just been, and a stretch of cells has a stretch of them.

use std::sync::Arc;

use bytemuck::Zeroable;

use super::{ActiveCells, FacetPiece, MultiMesh, Overlap, Slot};
use crate::PartId;
use crate::index::PartCell;
use crate::memory::Array;
use crate::parallel;
use crate::precompile::precompiled;

/// The cells whose links make one task.
const CELLS: usize = 1024;

/// How many of a cell's overlaps are searched for that of an interface.
const SEARCHED: usize = 64;

pub(crate) const NO_OVERLAP: u32 = u32::MAX;

/// A piece of boundary, interface or overlap.
#[derive(Debug, Clone, Copy, Zeroable)]
pub(crate) struct Link {
    /// The part that lists the piece, and its position in that list.
    pub part: PartId,
    pub position: u32,
    /// The cell on each side. A piece of boundary has the same on both.
    pub slots: [Slot; 2],
    /// For an interface, the position among the overlaps of one with the same two cells, or [`NO_OVERLAP`].
    /// They share their places in a matrix, which nearly halves the pattern's work on links.
    pub overlap: u32,
}

/// Each list is sorted by the cell on side 0.
pub(crate) struct Links {
    pub boundary: Arc<Array<Link>>,
    pub interfaces: Arc<Array<Link>>,
    pub overlaps: Arc<Array<Link>>,
}

impl<const D: usize> MultiMesh<D> {
    /// The links, ordered on first use.
    pub(crate) fn links(&self) -> &Links {
        crate::lazy::get_or_compute(&self.0.links, || {
            precompiled!(gather as fn(&MultiMesh<D>) -> Links)(self)
        })
    }
}

fn gather<const D: usize>(multimesh: &MultiMesh<D>) -> Links {
    let (cut, active) = (&multimesh.0, multimesh.active());
    let facets = |is_interface: bool| {
        in_order(active, &cut.pieces, FacetPiece::cells, |piece| piece.beyond.is_some() == is_interface)
    };
    let overlaps =
        || in_order(active, &cut.overlaps, |overlap: &Overlap| [overlap.lower, overlap.upper], |_| true);
    let (overlaps, (boundary, mut interfaces)) = parallel::join(overlaps, || (facets(false), facets(true)));
    if !interfaces.is_empty() {
        match_overlaps(&mut interfaces, &overlaps, active.cells.len());
    }
    Links { boundary: Arc::new(boundary), interfaces: Arc::new(interfaces), overlaps: Arc::new(overlaps) }
}

fn match_overlaps(interfaces: &mut [Link], overlaps: &[Link], cells: usize) {
    let first_of_cell = &mut Array::<u32>::zeroed(cells)[..];
    for (position, link) in overlaps.iter().enumerate().take(NO_OVERLAP as usize).rev() {
        first_of_cell[link.slots[0] as usize] = position as u32;
    }
    parallel::fill(interfaces, 1, |_, link| {
        let [upper, lower] = link[0].slots;
        let first = first_of_cell[lower as usize];
        let own = (first..NO_OVERLAP).zip(&overlaps[first as usize..]).take(SEARCHED);
        let twin =
            own.take_while(|(_, other)| other.slots[0] == lower).find(|(_, other)| other.slots[1] == upper);
        link[0].overlap = twin.map_or(NO_OVERLAP, |(position, _)| position);
    });
}

/// The links of the `wanted` pieces. In each part's list, those of one cell on side 0 stand together.
fn in_order<T: Send + Sync>(
    active: &ActiveCells,
    lists: &[Arc<Vec<T>>],
    cells: impl Fn(&T) -> [PartCell; 2] + Sync,
    wanted: impl Fn(&T) -> bool + Sync,
) -> Array<Link> {
    // For each such cell: its slot above its number of links, its part, and the position of its first piece.
    let mut runs = parallel::concat(parallel::map((0..).zip(lists), |(part, list)| {
        let (mut runs, mut position) = (Vec::new(), 0);
        for run in list.chunk_by(|a, b| cells(a)[0] == cells(b)[0]) {
            let count = run.iter().filter(|piece| wanted(piece)).count() as u64;
            if count > 0 {
                runs.push((u64::from(active.slot(cells(&run[0])[0])) << 32 | count, [part, position]));
            }
            position += run.len() as u32;
        }
        runs
    }));
    parallel::sort(&mut runs);
    let count = |key: u64| key as u32 as usize;
    let lengths = || runs.chunks(CELLS).map(|runs| runs.iter().map(|run| count(run.0)).sum());
    let mut links = Array::zeroed(lengths().sum());
    parallel::map(runs.chunks(CELLS).zip(parallel::split(&mut links, lengths())), |(runs, links)| {
        let mut links = links.iter_mut();
        for &(key, [part, first]) in runs {
            let pieces =
                (first..).zip(&lists[part as usize][first as usize..]).filter(|(_, piece)| wanted(piece));
            for ((position, piece), link) in pieces.take(count(key)).zip(&mut links) {
                let slots = [(key >> 32) as Slot, active.slot(cells(piece)[1])];
                *link = Link { part: PartId(part), position, slots, overlap: NO_OVERLAP };
            }
        }
    });
    links
}
