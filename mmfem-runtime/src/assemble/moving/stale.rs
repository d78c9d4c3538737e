//! Finds the cells whose rows must be assembled again.

use std::ops::Range;

use mmfem_element::{Measure, Measures};

use super::renumbering::Renumbering;
use crate::assemble::band::{CellTable, TieWeights};
use crate::base::index::{PartCell, Slot};
use crate::base::parallel;
use crate::cut::{Difference, Link, MultiMesh};
use crate::space::{DofMap, Space};

/// The rows that so many cells are the first to reach are copied or assembled together.
const GRAIN: usize = 64;
/// The most cells of a block that is copied, and of one that is assembled.
const COPIED_CELLS: usize = 1 << 15;
const ASSEMBLED_CELLS: usize = 1 << 11;
/// With a larger share of stale cells, assembling all rows is quicker.
const MOST_STALE: f64 = 0.4;
/// The links of one task.
const LINKS: usize = 1 << 15;

/// The cells of either `multimesh` that differ, or that one of `measures` links to such a cell.
pub(super) fn cells_with_stale_rows<const D: usize>(
    multimesh: &MultiMesh<D>,
    difference: &Difference,
    measures: Measures,
) -> Vec<Slot> {
    let mut differs = vec![false; multimesh.active().cells.len()];
    let mut cells = difference.slots_in(multimesh);
    cells.retain(|slot| !std::mem::replace(&mut differs[slot.index()], true));
    let two_sided = measures.iter().filter(|measure| measure.sides() == 2);
    let chunks = two_sided.flat_map(|measure| multimesh.links(measure).chunks(LINKS));
    let neighbours = parallel::map(chunks, |links| {
        let is_on_border = |link: &&Link| differs[link.slots[0].index()] != differs[link.slots[1].index()];
        links.iter().filter(is_on_border).flat_map(|link| link.slots).collect::<Vec<_>>()
    });
    cells.extend(
        neighbours.into_iter().flatten().filter(|slot| !std::mem::replace(&mut differs[slot.index()], true)),
    );
    cells
}

/// Whether so many stale cells of all that `dofs` has leave enough to copy.
pub(super) fn are_few(stale_count: usize, dofs: &DofMap) -> bool {
    stale_count as f64 <= MOST_STALE * dofs.cell_count() as f64
}

/// Adds the cells that are glued otherwise than before. Support passes from cell to cell, so they may lie anywhere.
pub(super) fn add_reglued<const D: usize>(
    [old, new]: [&Space<D>; 2],
    [before, after]: [&CellTable<'_>; 2],
    difference: &mut Difference,
) {
    let is_kept = |at: &PartCell| difference.is_kept[at.part.index()];
    let old_cells = old.multimesh().active();
    let new_cells = new.multimesh().active();
    let agrees = |position: usize, at: PartCell| {
        let there = old_cells.find(at).and_then(|slot| before.shapes.band.find(slot));
        there.is_some_and(|there| after.agrees(position, before, there))
    };
    let band = after.shapes.band.slots.iter().map(|slot| new_cells.cells[slot.index()]).enumerate();
    let reglued = band.filter(|&(position, at)| is_kept(&at) && !agrees(position, at));
    difference.cells.extend(reglued.map(|(_, at)| at));

    let is_weighed =
        |&measure: &Measure| before.tie_weights[measure].is_some() || after.tie_weights[measure].is_some();
    for measure in Measure::ALL.into_iter().filter(is_weighed) {
        let old_ties = Ties::new(old.multimesh(), before, measure);
        let new_ties = Ties::new(new.multimesh(), after, measure);
        for links in new_ties.links.chunk_by(|a, b| a.slots[0] == b.slots[0]) {
            let slot = links[0].slots[0];
            let at = new_cells.cells[slot.index()];
            let old_slot = is_kept(&at).then(|| old_cells.find(at)).flatten();
            if old_slot.is_some_and(|old_slot| !old_ties.of(old_slot).eq(new_ties.of(slot))) {
                difference.cells.push(at);
            }
        }
    }
}

/// The links of one measure, with their weights.
struct Ties<'a> {
    cells: &'a [PartCell],
    links: &'a [Link],
    weights: Option<&'a [TieWeights]>,
}

#[derive(PartialEq)]
struct Tie {
    other: PartCell,
    weights: Option<TieWeights>,
}

impl<'a> Ties<'a> {
    fn new<const D: usize>(multimesh: &'a MultiMesh<D>, table: &'a CellTable<'_>, measure: Measure) -> Self {
        Self {
            cells: &multimesh.active().cells,
            links: multimesh.links(measure),
            weights: table.tie_weights[measure].as_deref(),
        }
    }

    /// Those that have `slot` on side 0.
    fn of(&self, slot: Slot) -> impl Iterator<Item = Tie> {
        let first = self.links.partition_point(|link| link.slots[0] < slot);
        let own = (first..).zip(&self.links[first..]).take_while(move |(_, link)| link.slots[0] == slot);
        own.map(|(number, link)| Tie {
            other: self.cells[link.slots[1].index()],
            weights: self.weights.map(|weights| weights[number]),
        })
    }
}

/// Divides the cells into ranges that have few stale rows or many. `None` if too many are stale.
pub(super) fn ranges(dofs: &DofMap, renumbering: &Renumbering) -> Option<Vec<Range<usize>>> {
    let count = dofs.cell_count();
    let mut ranges: Vec<Range<usize>> = Vec::new();
    let mut reached = 0;
    let mut was_copied = false;
    let mut stale_count = 0;
    for (first, end) in (0..).step_by(GRAIN).zip(dofs.ends(0..count, GRAIN)) {
        let slots = first..count.min(first + GRAIN);
        let is_copied = renumbering.are_copies(reached..end.max(reached));
        let longest = if is_copied { COPIED_CELLS } else { ASSEMBLED_CELLS };
        stale_count += if is_copied { 0 } else { slots.len() };
        match ranges.last_mut() {
            Some(last) if is_copied == was_copied && last.len() < longest => last.end = slots.end,
            _ => ranges.push(slots),
        }
        reached = reached.max(end);
        was_copied = is_copied;
    }
    are_few(stale_count, dofs).then_some(ranges)
}
