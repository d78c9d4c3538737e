//! Lists the items of a measure in the order of the active cells.
//!
//! Assembly then meets them where it has just been, and a range of cells has a range of them.

use std::sync::Arc;

use bytemuck::Zeroable;

use super::active::ActiveCells;
use super::interface::FacetPiece;
use super::overlap::Overlap;
use super::result::Cut;
use crate::PartId;
use crate::base::index::{PartCell, Slot};
use crate::base::memory::Array;
use crate::base::parallel::{self, Keyed};

/// The cells whose links make one task.
const CELLS: usize = 1024;

/// An item that is not just a cell, such as a piece of interface, with the cells that it lies in.
#[derive(Debug, Clone, Copy, Zeroable)]
pub(crate) struct Link {
    /// The part that has its shape. That is the part of the cell on side 0, but where a void cuts that cell.
    pub part: PartId,
    /// Its position in the list that holds its shape.
    pub position: u32,
    /// The cell on each side. A link with one side has the same on both.
    pub slots: [Slot; 2],
}

impl Keyed for Link {
    fn key(&self) -> u64 {
        self.slots[0].0.into()
    }
}

/// The links of one measure.
pub(super) struct LinkList<const D: usize> {
    pub links: Arc<Array<Link>>,
    /// The shapes that only this measure has.
    pub pieces: Vec<FacetPiece<D>>,
}

impl<const D: usize> LinkList<D> {
    pub(super) fn new(links: Array<Link>, pieces: Vec<FacetPiece<D>>) -> Self {
        Self { links: Arc::new(links), pieces }
    }

    /// The pieces of the parts' boundaries that are interfaces, or the others.
    pub(super) fn of_pieces(cut: &Cut<D>, active: &ActiveCells, are_interfaces: bool) -> Self {
        let both_views =
            (0..cut.films.pieces.len()).map(|part| Arc::new(cut.all_pieces(part.into()).cloned().collect()));
        let both_views: Vec<_> = both_views.collect();
        let lists = if both_views.is_empty() { &cut.pieces } else { &both_views };
        Self::new(
            in_order(active, lists, FacetPiece::cells, |piece| piece.is_interface() == are_interfaces),
            Vec::new(),
        )
    }

    pub(super) fn of_overlaps(cut: &Cut<D>, active: &ActiveCells) -> Self {
        Self::new(
            in_order(active, &cut.overlaps, |overlap: &Overlap| [overlap.lower, overlap.upper], |_| true),
            Vec::new(),
        )
    }
}

/// The shapes in a part's list that have one cell on side 0.
#[derive(Clone, Copy)]
struct CellShapes {
    slot: Slot,
    part: PartId,
    first: u32,
    /// How many of them are wanted.
    count: u32,
}

impl Keyed for CellShapes {
    fn key(&self) -> u64 {
        self.slot.0.into()
    }
}

/// The links of the wanted shapes. In each part's list, those of one cell on side 0 stand together.
fn in_order<T: Send + Sync>(
    active: &ActiveCells,
    lists: &[Arc<Vec<T>>],
    cells: impl Fn(&T) -> [PartCell; 2] + Sync,
    is_wanted: impl Fn(&T) -> bool + Sync,
) -> Array<Link> {
    let mut groups = parallel::concat(parallel::map((0..).map(PartId).zip(lists), |(part, list)| {
        let mut groups = Vec::new();
        let mut first = 0;
        for shapes in list.chunk_by(|a, b| cells(a)[0] == cells(b)[0]) {
            let count = shapes.iter().filter(|shape| is_wanted(shape)).count() as u32;
            if count > 0 {
                groups.push(CellShapes { slot: active.slot(cells(&shapes[0])[0]), part, first, count });
            }
            first += shapes.len() as u32;
        }
        groups
    }));
    parallel::sort(&mut groups);

    let lengths = || groups.chunks(CELLS).map(|groups| groups.iter().map(|group| group.count as usize).sum());
    let mut links = Array::zeroed(lengths().sum());
    parallel::map(groups.chunks(CELLS).zip(parallel::split(&mut links, lengths())), |(groups, links)| {
        let mut unfilled = links.iter_mut();
        for &CellShapes { slot, part, first, count } in groups {
            let shapes = (first..).zip(&lists[part.index()][first as usize..]);
            let wanted = shapes.filter(|(_, shape)| is_wanted(shape)).take(count as usize);
            for ((position, shape), link) in wanted.zip(&mut unfilled) {
                *link = Link { part, position, slots: [slot, active.slot(cells(shape)[1])] };
            }
        }
    });
    links
}
