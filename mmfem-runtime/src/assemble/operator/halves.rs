//! Divides an operator into the cells whose matrix is stored, and the plain ones whose action is computed.

use std::sync::Arc;

use mmfem_element::Measures;
use mmfem_linalg::Csr;

use crate::Result;
use crate::assemble::Matrix;
use crate::assemble::binding::Binding;
use crate::assemble::pattern::coupled_measures;
use crate::assemble::term::Term;
use crate::base::index::Slot;
use crate::base::parallel;
use crate::cut::{MultiMesh, Role};
use crate::kernel::{Integral, Variant};
use crate::space::Space;

pub(super) struct Halves {
    /// All terms of all cells but the plain ones. The rows of stiff dofs are complete.
    pub stored: Arc<Csr>,
    /// Whether each dof is one of a cell that is cut, or coupled to another.
    pub is_stiff: Vec<bool>,
    /// For each integral over whole cells, by slot: whole if the cell is plain and the integral runs on it.
    computed: Vec<Vec<Role>>,
}

impl Halves {
    pub(super) fn new<const D: usize>(
        binding: &Binding<'_, D>,
        variant: &Variant,
        space: &Space<D>,
    ) -> Result<Self> {
        let measures = variant.matrix_measures();
        let coupled = coupled_measures(measures);
        let is_stiff = stiff_dofs(space, coupled);
        let is_plain = plain_cells(space, measures, &is_stiff);
        // A guest is a cell that something else integrates over.
        let keep = |is_kept: &dyn Fn(Slot) -> bool| -> Vec<Role> {
            let roles = space.dofs().slots().zip(&binding.multimesh.active().roles);
            roles.map(|(slot, &role)| if is_kept(slot) { role } else { Role::Guest }).collect()
        };
        let stored_roles = keep(&|slot| !is_plain[slot.index()]);
        let mut terms = binding.terms(variant.matrix)?;
        let computed = terms
            .iter()
            .filter(|term| term.integral.whole.is_some())
            .map(|term| keep(&|slot| is_plain[slot.index()] && term.selects_cell(slot)))
            .collect();
        terms.iter_mut().for_each(|term| term.roles = &stored_roles);
        let mut stored = Matrix::zero_without_guests(space, space, coupled, Some(&stored_roles))?;
        stored.set_values(binding, &terms, &|sink, fill| fill(sink))?;
        stored.add_ghost_penalty(binding, |_| true);
        Ok(Self { stored: stored.csr, is_stiff, computed })
    }

    /// The share of the plain cells in `integrals`, which are those of the matrix or of its action.
    pub(super) fn computed_terms<'a, const D: usize>(
        &'a self,
        integrals: &'a [Integral],
        multimesh: &'a MultiMesh<D>,
    ) -> Vec<Term<'a, D>> {
        let over_whole_cells = integrals.iter().filter(|integral| integral.whole.is_some());
        over_whole_cells
            .zip(&self.computed)
            .map(|(integral, roles)| Term::on_whole_cells(integral, multimesh, roles))
            .collect()
    }
}

/// The cells of the links of `measures`, with repeats.
fn linked_cells<const D: usize>(multimesh: &MultiMesh<D>, measures: Measures) -> impl Iterator<Item = Slot> {
    let linking: Vec<_> = measures.iter().filter(|measure| !measure.is_over_cells()).collect();
    linking.into_iter().flat_map(|measure| multimesh.links(measure).iter().flat_map(|link| link.slots))
}

fn stiff_dofs<const D: usize>(space: &Space<D>, coupled: Measures) -> Vec<bool> {
    let multimesh = space.multimesh();
    let mut is_seen = vec![false; space.dofs().cell_count()];
    let mut is_stiff = vec![false; space.local_dof_count()];
    for slot in linked_cells(multimesh, coupled).chain(multimesh.cut_slots().iter().copied()) {
        if !std::mem::replace(&mut is_seen[slot.index()], true) {
            space.dofs().expanded(slot).for_each(|dof| is_stiff[dof] = true);
        }
    }
    is_stiff
}

/// Whether each cell is whole, and has neither a link nor a stiff dof.
fn plain_cells<const D: usize>(space: &Space<D>, measures: Measures, is_stiff: &[bool]) -> Vec<bool> {
    let roles = &space.multimesh().active().roles;
    let mut is_plain = vec![false; roles.len()];
    parallel::fill(&mut is_plain, 1, |slot, is_plain| {
        let dofs = space.dofs().of(Slot::at(slot));
        is_plain[0] = roles[slot] == Role::Whole && !dofs.iter().any(|&dof| is_stiff[dof as usize]);
    });
    linked_cells(space.multimesh(), measures).for_each(|slot| is_plain[slot.index()] = false);
    is_plain
}
