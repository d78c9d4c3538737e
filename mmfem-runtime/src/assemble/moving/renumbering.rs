//! Which dofs and rows of a new space are those of an old one.

use std::ops::Range;

use crate::base::index::{Maybe, Slot};
use crate::base::memory::Array;
use crate::base::parallel;
use crate::space::{DofMap, Space, Stretch};

pub(super) struct Renumbering {
    /// For each new row, the old one that it is a copy of.
    old_rows: Array<Maybe>,
    /// For each old dof, its new number.
    new_dofs: Array<Maybe>,
}

/// One dof in both spaces.
struct Match {
    old: u32,
    new: u32,
}

impl Renumbering {
    /// Matches the dofs of the cells that are active in both spaces, and whose part `is_kept`. All their rows count as copies.
    pub(super) fn new<const D: usize>(old: &Space<D>, new: &Space<D>, is_kept: &[bool]) -> Self {
        let stretches = new.dofs().stretches();
        let mut old_rows = Array::zeroed(new.local_dof_count());
        let slices = parallel::split(&mut old_rows, stretches.iter().map(|stretch| stretch.dofs.len()));
        let borders = parallel::map(stretches.iter().zip(slices), |(stretch, old_rows)| {
            match_stretch([old, new], is_kept, stretch, old_rows)
        });
        for Match { old, new } in borders.into_iter().flatten() {
            old_rows[new as usize] = Maybe::some(old);
        }
        let mut new_dofs = Array::zeroed(old.local_dof_count());
        let inverse = &mut new_dofs[..];
        for (new, old) in (0..).zip(old_rows.iter()) {
            if let Some(old) = old.get() {
                inverse[old as usize] = Maybe::some(new);
            }
        }
        Self { old_rows, new_dofs }
    }

    /// The rows that these cells of the old space had are no longer copied.
    pub(super) fn drop_old_rows(&mut self, dofs: &DofMap, cells: &[Slot]) {
        let old_dofs = cells.iter().flat_map(|&slot| dofs.expanded(slot));
        for row in old_dofs.filter_map(|dof| self.new_dofs[dof].get()) {
            self.old_rows[row as usize] = Maybe::NONE;
        }
    }

    /// The same for cells of the new space.
    pub(super) fn drop_new_rows(&mut self, dofs: &DofMap, cells: &[Slot]) {
        cells.iter().flat_map(|&slot| dofs.expanded(slot)).for_each(|row| self.old_rows[row] = Maybe::NONE);
    }

    pub(super) fn are_copies(&self, rows: Range<usize>) -> bool {
        self.old_rows[rows].iter().fold(true, |are_copies, &old| are_copies & (old != Maybe::NONE))
    }

    /// The old rows that new `rows`, which must be copies, are taken from.
    pub(super) fn sources(&self, rows: Range<usize>) -> Vec<Range<usize>> {
        let runs = self.old_rows[rows].chunk_by(|row, next| row.get().map(|row| row + 1) == next.get());
        runs.filter_map(|run| run[0].get().map(|first| first as usize..first as usize + run.len())).collect()
    }

    /// The new number of an old row, if that is copied.
    pub(super) fn copy_of(&self, old_row: u32) -> Option<usize> {
        let row = self.new_dofs[old_row as usize].get()? as usize;
        self.old_rows[row].get().map(|_| row)
    }

    /// Gives the new number of an old column of a row that is copied.
    pub(super) fn columns(&self) -> impl Fn(u32) -> u32 + '_ {
        let new_dofs = &self.new_dofs[..];
        move |column| new_dofs[column as usize].get().expect("the cells of a copied row are in both spaces")
    }
}

/// Fills in the `old_rows` of the stretch's own dofs, and returns the matches of the earlier ones that its cells have.
fn match_stretch<const D: usize>(
    [old, new]: [&Space<D>; 2],
    is_kept: &[bool],
    stretch: &Stretch,
    old_rows: &mut [Maybe],
) -> Vec<Match> {
    let old_cells = old.multimesh().active();
    let cells = &new.multimesh().active().cells[stretch.slots.clone()];
    let widths = new.dofs().widths();
    let is_scalar = new.dofs().is_scalar();
    let all_old_dofs = old.dofs().of_all();
    let mut earlier = Vec::new();
    let mut set = |old: u32, new: u32| match old_rows.get_mut((new as usize).wrapping_sub(stretch.dofs.start))
    {
        Some(row) => *row = Maybe::some(old),
        None => earlier.push(Match { old, new }),
    };
    for (&at, dofs) in cells.iter().zip(new.dofs().of_range(stretch.slots.clone()).chunks_exact(widths.len()))
    {
        let Some(slot) = is_kept[at.part.index()].then(|| old_cells.find(at)).flatten() else { continue };
        let nodes = all_old_dofs[slot.index() * widths.len()..].iter().zip(dofs);
        if is_scalar {
            nodes.for_each(|(&old, &new)| set(old, new));
            continue;
        }
        for ((&old, &new), &width) in nodes.zip(widths) {
            (0..width as u32).for_each(|component| set(old + component, new + component));
        }
    }
    earlier
}
