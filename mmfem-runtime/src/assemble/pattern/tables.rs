//! The tables of one block. A *table* holds the place in the matrix of each pair of a test node of one cell
//! and a trial node of the same or another cell.
//!
//! First comes a table for each of the block's cells with itself, by position. Then come two for each pair
//! of cells that a link couples, one for either direction.

use std::ops::Range;

use mmfem_element::{Measure, Measures, PerMeasure};

use crate::assemble::schedule::{RowBlock, Task};
use crate::base::index::Slot;
use crate::cut::Role;

/// How many pairs of one cell are searched for that of a link.
const SEARCHED: usize = 64;

/// Which two tables couple the cells of a link.
#[derive(Clone, Copy)]
pub(crate) struct Coupling(u32);

impl Coupling {
    fn new(pair: usize, is_reversed: bool) -> Self {
        Self((2 * pair) as u32 + u32::from(is_reversed))
    }

    /// The table whose rows are on `side` of the link, and whose columns are on the other.
    #[inline(always)]
    pub(crate) fn table(self, block: &RowBlock, side: usize) -> usize {
        block.cell_count() + (self.0 as usize ^ side)
    }
}

/// The coupling of each of a block's links, for the measures with two sides.
pub(crate) type Couplings = PerMeasure<Vec<Coupling>>;

/// One table that has rows in its block.
#[derive(Clone, Copy)]
pub(super) struct Table {
    pub number: usize,
    /// The cell of its rows.
    pub test: Slot,
    /// The cell of its columns.
    pub trial: Slot,
}

pub(super) struct Tables<'a> {
    pub block: &'a RowBlock,
    pub couplings: Couplings,
    pairs: Vec<[Slot; 2]>,
    /// By position, whether a cell is a guest that nothing couples. Empty if there are no guests.
    is_idle: Vec<bool>,
}

impl<'a> Tables<'a> {
    /// The cells that are guests by `roles` have a table only if they are coupled.
    pub(super) fn new(task: Task<'a>, coupled: Measures, roles: Option<&[Role]>) -> Self {
        let mut tables = Self {
            block: task.block,
            couplings: Couplings::default(),
            pairs: Vec::new(),
            is_idle: Vec::new(),
        };
        let mut pairs_of = PerMeasure::<Range<usize>>::default();
        for measure in coupled.iter() {
            let first = tables.pairs.len();
            let earlier: Vec<&Range<usize>> =
                coupled.iter().map(|other| &pairs_of[other]).filter(|pairs| !pairs.is_empty()).collect();
            let links = task.links[measure].into_iter().flat_map(|links| links.iter());
            let mut couplings = Vec::with_capacity(task.links[measure].map_or(0, |links| links.len()));
            links.for_each(|link| couplings.push(tables.couple(link.slots, measure, &earlier)));
            tables.couplings[measure] = couplings;
            pairs_of[measure] = first..tables.pairs.len();
        }
        if let Some(roles) = roles {
            tables.find_idle(roles);
        }
        tables
    }

    pub(super) fn count(&self) -> usize {
        self.block.cell_count() + 2 * self.pairs.len()
    }

    #[inline(always)]
    pub(super) fn for_each(&self, mut visit: impl FnMut(Table)) {
        let block = self.block;
        let is_used = |position: usize| self.is_idle.get(position) != Some(&true);
        for (number, slot) in block.slots.clone().map(Slot::at).enumerate() {
            if is_used(number) {
                visit(Table { number, test: slot, trial: slot });
            }
        }
        for (number, &slot) in (block.slots.len()..).zip(&block.halo) {
            if is_used(number) {
                visit(Table { number, test: slot, trial: slot });
            }
        }
        for (pair, cells) in self.pairs.iter().enumerate() {
            for side in (0..2).filter(|&side| block.position_of(cells[side]).is_some()) {
                let number = Coupling::new(pair, false).table(block, side);
                visit(Table { number, test: cells[side], trial: cells[1 - side] });
            }
        }
    }

    /// Finds or adds the pair of `cells`. An interface mostly has the cells of an overlap, and sharing
    /// their tables nearly halves the work on links. Each of the `earlier` ranges of pairs is sorted by its first cell.
    #[inline]
    fn couple(&mut self, cells: [Slot; 2], measure: Measure, earlier: &[&Range<usize>]) -> Coupling {
        let is_reversed = measure.facts().sides == mmfem_element::Sides::UpperLower;
        let wanted = if is_reversed { [cells[1], cells[0]] } else { cells };
        for &range in earlier {
            let pairs = &self.pairs[range.clone()];
            let first = pairs.partition_point(|pair| pair[0] < wanted[0]);
            let mut candidates = pairs[first..].iter().take(SEARCHED).take_while(|pair| pair[0] == wanted[0]);
            if let Some(offset) = candidates.position(|&pair| pair == wanted) {
                return Coupling::new(range.start + first + offset, is_reversed);
            }
        }
        self.pairs.push(cells);
        Coupling::new(self.pairs.len() - 1, false)
    }

    fn find_idle(&mut self, roles: &[Role]) {
        let is_guest = |position| roles[self.block.slot_at(position).index()] == Role::Guest;
        self.is_idle = (0..self.block.cell_count()).map(is_guest).collect();
        for position in self.pairs.as_flattened().iter().filter_map(|&slot| self.block.position_of(slot)) {
            self.is_idle[position] = false;
        }
    }
}
