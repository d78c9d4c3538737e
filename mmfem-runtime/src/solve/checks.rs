//! Warns of systems that can be solved, but are probably not what was meant.

use std::collections::BTreeSet;

use crate::Warning;
use crate::assemble::Matrix;
use crate::base::index::Slot;
use crate::cut::{CellStatus, Link, MultiMesh, View};
use crate::kernel::Measure;
use crate::space::Space;

/// Warns if a matrix with derivatives misses a part, or the coupling of two.
pub(super) fn warn_of_lost_parts<const D: usize>(matrix: &Matrix<D>) {
    let multimesh = matrix.test_space().multimesh();
    if let Some(form) = matrix.differential_form().filter(|_| multimesh.parts().len() > 1) {
        warn_of_hidden_part(multimesh);
        warn_of_uncoupled_parts(matrix, form);
    }
}

fn warn_of_hidden_part<const D: usize>(multimesh: &MultiMesh<D>) {
    // A void never shows.
    let is_hidden = |&part: &_| {
        !multimesh.mesh(part).is_all_void()
            && multimesh.statuses(part).iter().all(|&status| status == CellStatus::Hidden)
    };
    if let Some(part) = multimesh.part_ids().find(is_hidden) {
        multimesh.team().warn(Warning::HiddenPart { part });
    }
}

/// Warns if the matrix couples nothing across the interface of some two parts.
fn warn_of_uncoupled_parts<const D: usize>(matrix: &Matrix<D>, form: &'static str) {
    let multimesh = matrix.test_space().multimesh();
    let mut coupled = BTreeSet::new();
    let mut uncoupled = BTreeSet::new();
    for link in multimesh.links_in(View::Exact, Measure::Interface) {
        let parts = link.slots.map(|slot| multimesh.active().cells[slot.index()].part.0);
        let [upper, lower] = link.slots;
        if coupled.contains(&parts) {
            continue;
        }
        if couples(matrix, upper, lower) || couples(matrix, lower, upper) {
            coupled.insert(parts);
        } else if !uncoupled.contains(&parts) && should_couple(matrix, link) {
            uncoupled.insert(parts);
        }
    }
    let team = multimesh.team();
    let [coupled, uncoupled] = [coupled, uncoupled].map(|own| team.gather(&Vec::from_iter(own)).concat());
    let coupled = BTreeSet::from_iter(coupled);
    if uncoupled.iter().any(|parts| !coupled.contains(parts)) {
        team.warn(Warning::Uncoupled { form });
    }
}

fn couples<const D: usize>(matrix: &Matrix<D>, rows: Slot, columns: Slot) -> bool {
    matrix.test_space().dofs().expanded(rows).any(|row| {
        let mut entries =
            matrix.trial_space().dofs().expanded(columns).filter_map(|column| matrix.csr().get(row, column));
        entries.any(|&entry| entry != 0.0)
    })
}

/// Constraints clear couplings, and those of a piece of no measure may be zero.
fn should_couple<const D: usize>(matrix: &Matrix<D>, link: &Link) -> bool {
    let space = matrix.test_space();
    let has_free_dof =
        |slot: Slot| space.dofs().expanded(slot).filter(|&dof| !matrix.is_fixed(dof)).count() > 1;
    !space.multimesh().piece(link.part, link.position).is_negligible()
        && link.slots.into_iter().all(has_free_dof)
}

/// Warns of an indefinite matrix of `form`, if too small a penalty is the likely cause.
pub(super) fn warn_of_indefinite<const D: usize>(form: &'static str, space: &Space<D>) {
    let multimesh = space.multimesh();
    let has_one_field = space.without_globals().is_some_and(|local| local.fields().len() == 1);
    if has_one_field && multimesh.team().any(!multimesh.links(Measure::Interface).is_empty()) {
        multimesh.team().warn(Warning::Indefinite { form });
    }
}
