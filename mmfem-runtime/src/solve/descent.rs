//! Which dofs of a space are those of an earlier one, from before its parts moved.

use mmfem_element::Measure;
use mmfem_linalg::Descent;

use crate::base::index::{PartCell, Slot};
use crate::cut::MultiMesh;
use crate::space::Space;

/// Both spaces have the same elements, and are in one process.
pub(super) fn descent<const D: usize>(earlier: &Space<D>, space: &Space<D>) -> Descent {
    let before = earlier.multimesh();
    let now = space.multimesh();
    let is_followed = now.parts_with_cells_of(before);
    let was_there = |at: PartCell| is_followed[at.part.index()] && before.active().contains(at);

    let mut origins = vec![None; space.local_dof_count()];
    let mut is_changed = vec![false; space.local_dof_count()];
    let mut mark = |slot: Slot| space.dofs().expanded(slot).for_each(|dof| is_changed[dof] = true);
    for (slot, at) in now.active().iter() {
        if was_there(at) {
            let pairs = space.dofs().expanded(slot).zip(earlier.dofs().expanded(before.active().slot(at)));
            pairs.for_each(|(dof, origin)| origins[dof] = Some(origin as u32));
        } else {
            mark(slot);
        }
    }
    seams(now).for_each(&mut mark);
    let old_seams = seams(before).map(|slot| before.active().cells[slot.index()]);
    let still_there =
        old_seams.filter(|at| is_followed.get(at.part.index()) == Some(&true) && now.active().contains(*at));
    still_there.for_each(|at| mark(now.active().slot(at)));

    let patch = (0..is_changed.len()).filter(|&dof| is_changed[dof]).collect();
    Descent { origins, earlier_count: earlier.local_dof_count(), patch }
}

/// The cells whose rows depend on where the other parts are.
fn seams<const D: usize>(multimesh: &MultiMesh<D>) -> impl Iterator<Item = Slot> {
    let linked = multimesh.links(Measure::Interface).iter().flat_map(|link| link.slots);
    linked.chain(multimesh.cut_slots().iter().copied())
}
