//! Finds the cells whose rows must be assembled again.

use std::collections::HashSet;
use std::ops::Range;

use mmfem_element::Measures;

use super::renumbering::Renumbering;
use crate::base::index::{PartCell, Slot};
use crate::base::parallel;
use crate::cut::{Difference, Link, MultiMesh};
use crate::glue::CellTable;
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

/// Adds the cells that are glued otherwise than before. Chains pass from cell to cell, so they may lie anywhere.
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

    let old_terms: HashSet<_> = before.ghost_penalty.described(old).collect();
    let new_terms: HashSet<_> = after.ghost_penalty.described(new).collect();
    let changed = old_terms.symmetric_difference(&new_terms).flat_map(|&(cells, _)| cells);
    difference.cells.extend(changed.filter(is_kept));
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
