//! Finds the faults of a shared matrix that hypre would stumble over, or not notice.

use std::collections::BTreeSet;

use mmfem_linalg::{SolveError, external};

use super::system::System;

/// A sum below this, beside the magnitudes of its row, is a zero that assembly has rounded.
const ROUNDED_ZERO: f64 = 1e-13;

/// Refuses a matrix that is not finite, has a zero row, or leaves a constant free.
pub(super) fn check<const D: usize>(system: &System<'_, D>) -> Result<(), SolveError> {
    let magnitudes = system.matrix.row_sums(|_, entry| entry.abs());
    if let Some(row) = system.find_dof(|dof| !magnitudes[dof].is_finite()) {
        return Err(external::matrix_not_finite(row));
    }
    let undetermined = system.find_dof(|dof| magnitudes[dof] == 0.0).or_else(|| find_floating(system));
    undetermined.map_or(Ok(()), |dof| Err(external::singular(dof)))
}

/// ±1 if the whole diagonal has that sign, as a definite matrix's must.
pub(super) fn diagonal_sign<const D: usize>(system: &System<'_, D>, diagonal: &[f64]) -> Option<f64> {
    [1.0, -1.0].into_iter().find(|sign| !system.team().any(diagonal.iter().any(|entry| sign * entry <= 0.0)))
}

/// What a dof is a value of.
#[derive(Clone, Copy, Default)]
struct Label {
    part: usize,
    component: usize,
}

/// A dof of parts on which a constant can be added to one component without changing any equation.
/// An iteration would converge to an arbitrary solution if the load is consistent.
fn find_floating<const D: usize>(system: &System<'_, D>) -> Option<usize> {
    let labels = labels(system);
    let ties = ties(system, &labels);
    (0..system.space().components()).find_map(|component| {
        let in_component = |column: usize| f64::from(labels[column].component == component);
        let sums = system.matrix.row_sums(|column, entry| in_component(column) * entry);
        let mut magnitudes = system.matrix.row_sums(|column, entry| in_component(column) * entry.abs());
        // A row of another component may hold nothing but the dust of entries that should be zero.
        let mut largest = vec![0.0f64; system.space().components()];
        labels
            .iter()
            .zip(&magnitudes)
            .for_each(|(label, size)| largest[label.component] = size.max(largest[label.component]));
        let largest = system.team().max_each(&largest);
        for (label, size) in
            labels.iter().zip(&mut magnitudes).filter(|(label, _)| label.component != component)
        {
            *size = largest[label.component];
        }
        let feeling = (0..sums.len()).filter(|&row| sums[row].abs() > ROUNDED_ZERO * magnitudes[row]);
        let anchored = union_over_ranks(system, feeling.map(|row| labels[row].part));
        let held = with_tied_parts(anchored, &ties);
        system.find_dof(|dof| labels[dof].component == component && !held.contains(&labels[dof].part))
    })
}

fn labels<const D: usize>(system: &System<'_, D>) -> Vec<Label> {
    let mut labels = vec![Label::default(); system.space().local_dof_count()];
    for site in system.space().sites() {
        for offset in 0..site.field.components {
            let component = site.field.first_component + offset;
            labels[site.dof + offset] = Label { part: site.at.part.index(), component };
        }
    }
    labels
}

/// The pairs of parts that an entry couples.
fn ties<const D: usize>(system: &System<'_, D>, labels: &[Label]) -> BTreeSet<[usize; 2]> {
    let entries = system.matrix.csr().iter().filter(|&(&entry, _)| entry != 0.0);
    let pairs = entries.map(|(_, (row, column))| [row, column].map(|dof| labels[dof as usize].part));
    union_over_ranks(system, pairs.filter(|[first, second]| first != second))
}

/// Adds all parts that a chain of ties joins to one of `parts`.
fn with_tied_parts(mut parts: BTreeSet<usize>, ties: &BTreeSet<[usize; 2]>) -> BTreeSet<usize> {
    loop {
        let before = parts.len();
        for tie in ties {
            if tie.iter().any(|part| parts.contains(part)) {
                parts.extend(tie);
            }
        }
        if parts.len() == before {
            return parts;
        }
    }
}

fn union_over_ranks<T: bytemuck::Pod + Ord, const D: usize>(
    system: &System<'_, D>,
    items: impl Iterator<Item = T>,
) -> BTreeSet<T> {
    // `collect` would first store and sort all the repetitions.
    let mut own = BTreeSet::new();
    own.extend(items);
    system.team().gather(&Vec::from_iter(own)).into_iter().flatten().collect()
}
