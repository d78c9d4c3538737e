//! The *band*: the cells that are cut, or that a derived term links to another.

use bytemuck::Pod;
use mmfem_element::Measures;

use crate::base::index::{PartCell, Slot};
use crate::base::memory::Array;
use crate::base::team::Team;
use crate::cut::{Loans, MultiMesh, Role};

/// Lists with an entry for each cell of the band are in its order. Some end after the cut cells.
pub(crate) struct Band {
    /// The cut cells come first.
    pub slots: Vec<Slot>,
    pub cut_count: usize,
    /// By slot, one more than the position. Zero for other cells.
    positions: Array<u32>,
    team: Team,
    /// The positions of the guests that each rank owns, and of the own cells that it has as guests.
    borrowed: Vec<Vec<usize>>,
    lent: Vec<Vec<usize>>,
}

impl Band {
    pub(super) fn new<const D: usize>(multimesh: &MultiMesh<D>, measures: Measures) -> Self {
        let active = multimesh.active();
        let mut band = Self {
            slots: Vec::new(),
            cut_count: 0,
            positions: Array::zeroed(active.cells.len()),
            team: multimesh.team().clone(),
            borrowed: Vec::new(),
            lent: Vec::new(),
        };
        multimesh.cut_slots().iter().for_each(|&slot| _ = band.insert(slot));
        band.cut_count = band.slots.len();
        for measure in measures.iter() {
            for link in multimesh.links(measure).iter() {
                link.slots.into_iter().for_each(|slot| _ = band.insert(slot));
            }
        }
        let guests = band.slots.iter().filter(|slot| active.roles[slot.index()] == Role::Guest);
        let guests: Vec<PartCell> = guests.map(|slot| active.cells[slot.index()]).collect();
        let Loans { borrowed, lent } = multimesh.borrow(&guests);
        let mut place = |lists: Vec<Vec<PartCell>>| -> Vec<Vec<usize>> {
            lists.iter().map(|cells| cells.iter().map(|&at| band.insert(active.slot(at))).collect()).collect()
        };
        let borrowed = place(borrowed);
        let lent = place(lent);
        Self { borrowed, lent, ..band }
    }

    /// Returns the cell's position.
    #[inline]
    fn insert(&mut self, slot: Slot) -> usize {
        if self.positions[slot.index()] == 0 {
            self.slots.push(slot);
            self.positions[slot.index()] = self.slots.len() as u32;
        }
        self.position(slot)
    }

    /// That of a cell which is in the band.
    #[inline]
    pub(crate) fn position(&self, slot: Slot) -> usize {
        self.positions[slot.index()] as usize - 1
    }

    /// The same for any cell.
    #[inline]
    pub(crate) fn find(&self, slot: Slot) -> Option<usize> {
        (self.positions[slot.index()] as usize).checked_sub(1)
    }

    /// Gives each guest's row of `width` entries the values that its owner has.
    pub(crate) fn copy_from_owners<T: Pod>(&self, rows: &mut [T], width: usize) {
        self.send(&self.lent, &self.borrowed, rows, width, &|_, theirs| theirs);
    }

    /// Combines what all ranks have found for each cell, and gives them all the result.
    pub(crate) fn merge<T: Pod>(&self, rows: &mut [T], width: usize, combine: impl Fn(T, T) -> T) {
        self.send(&self.borrowed, &self.lent, rows, width, &combine);
        self.copy_from_owners(rows, width);
    }

    fn send<T: Pod>(
        &self,
        from: &[Vec<usize>],
        to: &[Vec<usize>],
        rows: &mut [T],
        width: usize,
        combine: &dyn Fn(T, T) -> T,
    ) {
        let length = rows.len();
        let entries = |positions: &[usize]| -> Vec<usize> {
            let all = positions.iter().flat_map(|&position| position * width..(position + 1) * width);
            all.filter(|&entry| entry < length).collect()
        };
        let outgoing: Vec<Vec<T>> = from
            .iter()
            .map(|positions| entries(positions).into_iter().map(|entry| rows[entry]).collect())
            .collect();
        for (positions, incoming) in to.iter().zip(self.team.exchange(&outgoing)) {
            for (entry, theirs) in entries(positions).into_iter().zip(incoming) {
                rows[entry] = combine(rows[entry], theirs);
            }
        }
    }
}
