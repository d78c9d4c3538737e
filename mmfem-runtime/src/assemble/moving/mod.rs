//! Assembles one form again after a move, but only the rows that the move has changed.

mod renumbering;
mod splice;
mod stale;

use std::fmt;

use mmfem_element::Measures;

use super::binding::Binding;
use super::integrate::measures_of;
use super::matrix::bind;
use super::pattern::coupled_measures;
use super::term::Term;
use super::vector::{add_by_dof, complete};
use super::{BilinearForm, Form, LinearForm, Matrix, Vector, cell_table};
use crate::Result;
use crate::base::precompile::precompiled;
use crate::base::{memory, parallel};
use crate::conditions::{Constraints, Dirichlet};
use crate::cut::Difference;
use crate::glue::{CellTable, StoredTable};
use crate::kernel::Variant;
use crate::space::Space;
use renumbering::Renumbering;

/// Assembles one form on one placement of the parts after another. Rows far from the parts that have moved are copied
/// from the last system, which pays when those parts are small.
///
/// It borrows the form, so its coefficients stay the same, and a closure among them must keep giving the same values.
/// A form that changes with each step belongs in a [`SolverSequence`](crate::SolverSequence).
///
/// ```
/// # use mmfem_runtime::*;
/// /// The solution for each of the `places` of part 1.
/// fn sweep(form: &impl LinearProblem<2>, space: &Space<2>, places: Vec<Mesh<2>>) -> Result<Vec<Function<2>>> {
///     let mut systems = SystemSequence::new(form);
///     let solve = |place| {
///         let moved = space.on(&space.multimesh().with_part(1, place)?)?;
///         let (matrix, load) = systems.assemble(&moved, &[Dirichlet::outer_boundary(0.0)])?;
///         Ok(Solver::new(&matrix, &SolverOptions::default())?.solve(&load)?.0)
///     };
///     places.into_iter().map(solve).collect()
/// }
/// ```
pub struct SystemSequence<'a, const D: usize> {
    form: &'a dyn Form<D>,
    last: Option<Last<D>>,
}

/// What one step leaves to the next.
struct Last<const D: usize> {
    system: System<D>,
    table: Option<StoredTable>,
}

struct System<const D: usize> {
    /// It is constrained later, and then remembers what it was.
    matrix: Matrix<D>,
    /// Of the integrals alone.
    load: Vec<f64>,
}

impl<'a, const D: usize> SystemSequence<'a, D> {
    /// One that has assembled nothing yet.
    pub fn new(form: &'a (impl BilinearForm<D> + LinearForm<D>)) -> Self {
        Self { form, last: None }
    }

    /// The form's matrix and load on `space`, with the `conditions` [applied](Constraints::apply).
    ///
    /// Any space is right. All rows are assembled if much has moved, on MPI ranks, and with periodic sides or global fields.
    pub fn assemble(
        &mut self,
        space: &Space<D>,
        conditions: &[Dirichlet<'_, D>],
    ) -> Result<(Matrix<D>, Vector<D>)> {
        let constraints = Constraints::new(space, conditions)?;
        let advance = precompiled!(
            advance as fn(&dyn Form<D>, &Space<D>, Option<Last<D>>) -> Result<(Last<D>, Vector<D>)>
        );
        let (next, mut load) = advance(self.form, space, self.last.take())?;
        let matrix = &mut self.last.insert(next).system.matrix;
        constraints.apply(matrix, &mut load)?;
        Ok((matrix.clone(), load))
    }
}

/// Also returns the whole load.
fn advance<const D: usize>(
    form: &dyn Form<D>,
    space: &Space<D>,
    last: Option<Last<D>>,
) -> Result<(Last<D>, Vector<D>)> {
    let (mut binding, variant) = bind(form, [space; 2], None)?;
    cell_table::set_states(&mut binding, variant, space)?;
    let assembly = Assembly {
        space,
        binding: &binding,
        variant,
        matrix_terms: binding.terms(variant.matrix)?,
        load_terms: binding.terms(variant.vector)?,
    };
    let updated = last.and_then(|last| parallel::on_pool(|| assembly.after(last)));
    let system = updated.unwrap_or_else(|| assembly.afresh())?;
    let load = complete(form, space, binding.cell_table.as_ref(), 1.0, system.load.clone())?;
    Ok((Last { system, table: binding.cell_table.map(CellTable::store) }, load))
}

/// The form, bound to the new space.
struct Assembly<'a, const D: usize> {
    space: &'a Space<D>,
    binding: &'a Binding<'a, D>,
    variant: &'static Variant,
    matrix_terms: Vec<Term<'a, D>>,
    load_terms: Vec<Term<'a, D>>,
}

impl<const D: usize> Assembly<'_, D> {
    fn coupled(&self) -> Measures {
        coupled_measures(self.variant.matrix_measures())
    }

    fn measures(&self) -> Measures {
        self.coupled().union(measures_of(self.variant.matrix)).union(measures_of(self.variant.vector))
    }

    fn afresh(&self) -> Result<System<D>> {
        let mut matrix = Matrix::zero(self.space, self.space, self.coupled())?;
        matrix.fill(self.binding, self.variant, &self.matrix_terms)?;
        let mut load = memory::zeroed_vec(self.space.local_dof_count());
        add_by_dof(self.binding, &self.load_terms, self.space, &|sink, fill| fill(sink), &mut load)?;
        Ok(System { matrix, load })
    }

    /// `None` if too little of the `last` system can be kept.
    fn after(&self, last: Last<D>) -> Option<Result<System<D>>> {
        let old = last.system.matrix.test_space();
        let new = self.space;
        // Else a row depends on cells far from its node, or on other processes.
        let has_local_rows = new.sharing().is_none()
            && old.sharing().is_none()
            && new.periodicity().is_none()
            && !new.has_globals();
        if !has_local_rows || !new.has_elements_of(old) {
            return None;
        }
        let mut difference = Difference::between(old.multimesh(), new.multimesh())?;
        if let (Some(before), Some(after)) = (last.table, &self.binding.cell_table) {
            stale::add_reglued([old, new], [&before.restore(old), after], &mut difference);
        }
        let [old_cells, new_cells] = [old, new]
            .map(|space| stale::cells_with_stale_rows(space.multimesh(), &difference, self.measures()));
        if !stale::are_few(new_cells.len(), new.dofs()) {
            return None;
        }
        let mut renumbering = Renumbering::new(old, new, &difference.is_kept);
        renumbering.drop_old_rows(old.dofs(), &old_cells);
        renumbering.drop_new_rows(new.dofs(), &new_cells);
        let ranges = stale::ranges(new.dofs(), &renumbering)?;
        Some(splice::splice(self, &last.system, &renumbering, ranges))
    }
}

impl<const D: usize> fmt::Debug for SystemSequence<'_, D> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("SystemSequence").field("form", &self.form.spec().name).finish_non_exhaustive()
    }
}
