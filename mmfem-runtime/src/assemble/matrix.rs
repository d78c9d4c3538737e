//! Sparse matrices, and their assembly.

use std::fmt;
use std::sync::Arc;

use mmfem_element::Measures;
use mmfem_linalg::Rows;
use sprs::CsMatI;

use super::binding::{Binding, Spaces};
use super::cell_table;
use super::global_rows::GlobalRows;
use super::integrate::integrate;
use super::pattern::{Layout, Pattern, build_pattern, coupled_measures};
use super::saddle::SaddleTerms;
use super::scatter::overwrite;
use super::sink::Adapter;
use super::term::Term;
use super::{Form, WithSources};
use crate::Result;
use crate::base::precompile::precompiled;
use crate::base::{memory, parallel};
use crate::conditions::Elimination;
use crate::cut::Role;
use crate::glue::{GhostPenalty, Purpose};
use crate::kernel::{Integral, Variant};
use crate::space::{Function, Space};

/// A form that defines `bilinear`.
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not a bilinear form",
    label = "the form must define `bilinear`, and have the `cell` of this dimension"
)]
pub trait BilinearForm<const D: usize>: Form<D> + Sized {
    /// The matrix, with test and trial functions from `space`.
    fn matrix(&self, space: &Space<D>) -> Result<Matrix<D>> {
        self.matrix_between(space, space)
    }

    /// The matrix with a row for each dof of `test` and a column for each of `trial`.
    fn matrix_between(&self, test: &Space<D>, trial: &Space<D>) -> Result<Matrix<D>> {
        Matrix::assemble(self, test, trial, None)
    }

    /// Overwrites `matrix` with this form's, reusing its spaces and sparsity pattern.
    /// After an error its values mean nothing, until it is reassembled again.
    fn reassemble(&self, matrix: &mut Matrix<D>) -> Result<()> {
        matrix.refill(self, None)
    }
}

#[diagnostic::do_not_recommend]
impl<F: BilinearForm<D>, const D: usize> BilinearForm<D> for WithSources<'_, F, D> {}

/// An assembled matrix with its spaces. It keeps what reassembly needs to skip the sparsity pattern.
#[derive(Clone)]
pub struct Matrix<const D: usize> {
    test: Space<D>,
    trial: Space<D>,
    /// Shared with clones and solvers until it is changed.
    pub(crate) csr: Arc<CsMatI<f64, u32, usize>>,
    /// Shared by clones.
    layout: Arc<Layout>,
    pub(super) elimination: Option<Arc<Elimination>>,
    /// The name of a form that has put derivatives over cells into it, and is not glued.
    differential_form: Option<&'static str>,
    /// Whether a glued form has gone into it.
    is_glued: bool,
    pub(crate) saddle_terms: Option<Arc<SaddleTerms>>,
}

impl<const D: usize> Matrix<D> {
    /// The entries in compressed rows, with sorted columns. Some stored entries are zero.
    /// On MPI ranks it is this rank's term of the sum that is the matrix, by local dofs.
    pub fn csr(&self) -> &CsMatI<f64, u32, usize> {
        &self.csr
    }

    /// The stored entries, in the order of [`csr`](Self::csr), to change them. Do so before constraining.
    pub fn values_mut(&mut self) -> &mut [f64] {
        Arc::make_mut(&mut self.csr).data_mut()
    }

    /// This matrix plus `factor` times `other`, as in M + Δt K. Neither may be constrained yet.
    pub fn plus(&self, factor: f64, other: &Self) -> Result<Self> {
        other.test.check_matches("the second matrix's rows", &self.test, "the first one's")?;
        other.trial.check_matches("the second matrix's columns", &self.trial, "the first one's")?;
        if self.elimination.is_some() || other.elimination.is_some() {
            return Err(crate::Error::invalid("add matrices before constraining them"));
        }
        let coupled = self.layout.coupled.union(other.layout.coupled);
        let mut sum = match [self, other].into_iter().find(|term| term.layout.coupled == coupled) {
            Some(widest) => widest.clone(),
            None => Self::zero(&self.test, &self.trial, coupled)?,
        };
        sum.differential_form = self.differential_form.or(other.differential_form);
        sum.is_glued = self.is_glued || other.is_glued;
        sum.saddle_terms =
            SaddleTerms::of_sum(self.saddle_terms.as_deref(), factor, other.saddle_terms.as_deref())
                .map(Arc::new);
        sum.values_mut().fill(0.0);
        sum.add(1.0, self);
        sum.add(factor, other);
        Ok(sum)
    }

    /// Adds `factor` times a matrix whose pattern lies within this one's.
    fn add(&mut self, factor: f64, other: &Self) {
        for (mut row, terms) in
            Arc::make_mut(&mut self.csr).outer_iterator_mut().zip(other.csr.outer_iterator())
        {
            let mut terms = terms.iter().peekable();
            for (column, entry) in row.iter_mut() {
                *entry += terms.next_if(|term| term.0 == column).map_or(0.0, |term| factor * term.1);
            }
        }
    }

    /// The space of the rows.
    pub fn test_space(&self) -> &Space<D> {
        &self.test
    }

    /// The space of the columns.
    pub fn trial_space(&self) -> &Space<D> {
        &self.trial
    }

    /// The product with the values of a function of the trial space.
    pub fn multiply(&self, function: &Function<D>) -> Result<super::Vector<D>> {
        function.space().check_matches("the function", &self.trial, "the matrix's columns")?;
        super::Vector::from_values(&self.test, self.product(function.values()))
    }

    pub(crate) fn product(&self, values: &[f64]) -> Vec<f64> {
        let mut product = memory::zeroed_vec(self.csr.rows());
        parallel::on_pool(|| Rows::from(self.csr()).multiply(values, &mut product));
        self.test.sum_over_ranks(&mut product);
        product
    }

    /// For each row, the sum of the magnitudes of its terms in the product with `values`.
    pub(crate) fn magnitudes(&self, values: &[f64]) -> Vec<f64> {
        self.row_sums(|column, entry| (entry * values[column]).abs())
    }

    /// That of the sum of all ranks' terms.
    pub(crate) fn diagonal(&self) -> Vec<f64> {
        let mut diagonal: Vec<f64> =
            (0..self.csr.rows()).map(|row| *self.csr.get(row, row).unwrap_or(&0.0)).collect();
        self.test.sum_over_ranks(&mut diagonal);
        diagonal
    }

    /// For each row, the sum of `term(column, entry)` over the entries of all ranks.
    pub(crate) fn row_sums(&self, term: impl Fn(usize, f64) -> f64 + Sync) -> Vec<f64> {
        let rows = Rows::from(self.csr());
        let mut sums = vec![0.0; rows.len()];
        parallel::fill(&mut sums, 1, |row, sum| {
            sum[0] = rows.row(row).map(|(column, entry)| term(column, entry)).sum()
        });
        self.test.sum_over_ranks(&mut sums);
        sums
    }

    /// The rows and columns of the fields that are not global, which make up `space`. Those of the `pins` are cleared
    /// too. It serves a solver, and cannot be assembled into.
    pub(crate) fn interior(&self, space: &Space<D>, pins: &[usize]) -> Self {
        let count = space.local_dof_count();
        let rows = Rows::from(self.csr());
        let mut starts = vec![0];
        let mut columns = memory::with_capacity(self.csr.nnz());
        let mut values = memory::with_capacity(self.csr.nnz());
        for row in 0..count {
            for (column, value) in rows.row(row).take_while(|&(column, _)| column < count) {
                columns.push(column as u32);
                values.push(value);
            }
            starts.push(columns.len());
        }
        let mut csr = CsMatI::new((count, count), starts, columns, values);
        let mut fixed: Vec<usize> =
            self.fixed_dofs().iter().chain(pins).copied().filter(|&dof| dof < count).collect();
        fixed.sort_unstable();
        let elimination = Some(Arc::new(Elimination::new(&mut csr, &fixed, space)));
        Self { test: space.clone(), trial: space.clone(), csr: Arc::new(csr), elimination, ..self.clone() }
    }

    /// The dofs whose rows and columns constraints have cleared, in rising order.
    pub(crate) fn fixed_dofs(&self) -> &[usize] {
        self.elimination.as_ref().map_or(&[], |elimination| &elimination.dofs)
    }

    pub(crate) fn is_glued(&self) -> bool {
        self.is_glued
    }

    pub(crate) fn differential_form(&self) -> Option<&'static str> {
        self.differential_form
    }

    pub(crate) fn assemble(
        form: &dyn Form<D>,
        test: &Space<D>,
        trial: &Space<D>,
        unknown: Option<&Function<D>>,
    ) -> Result<Self> {
        precompiled!(
            assemble as fn(&dyn Form<D>, &Space<D>, &Space<D>, Option<&Function<D>>) -> Result<Matrix<D>>
        )(form, test, trial, unknown)
    }

    pub(crate) fn assemble_without_ghost_penalty(form: &dyn Form<D>, space: &Space<D>) -> Result<Self> {
        precompiled!(assemble_without_ghost_penalty as fn(&dyn Form<D>, &Space<D>) -> Result<Matrix<D>>)(
            form, space,
        )
    }

    pub(crate) fn refill(&mut self, form: &dyn Form<D>, unknown: Option<&Function<D>>) -> Result<()> {
        precompiled!(refill as fn(&mut Matrix<D>, &dyn Form<D>, Option<&Function<D>>) -> Result<()>)(
            self, form, unknown,
        )
    }

    pub(super) fn zero(test: &Space<D>, trial: &Space<D>, coupled: Measures) -> Result<Self> {
        Self::zero_without_guests(test, trial, coupled, None)
    }

    /// The same without room for the cells that are guests by `roles`.
    pub(super) fn zero_without_guests(
        test: &Space<D>,
        trial: &Space<D>,
        coupled: Measures,
        roles: Option<&[Role]>,
    ) -> Result<Self> {
        let pattern = test.multimesh().team().agree(precompiled!(
            build_pattern as fn(&Space<D>, &Space<D>, Measures, Option<&[Role]>) -> Result<Pattern>
        )(test, trial, coupled, roles))?;
        let values = memory::zeroed_vec(pattern.columns.len());
        Ok(Self::new(test, trial, pattern, values))
    }

    pub(super) fn new(test: &Space<D>, trial: &Space<D>, pattern: Pattern, values: Vec<f64>) -> Self {
        let Pattern { row_starts, columns, layout } = pattern;
        let shape = (test.local_dof_count(), trial.local_dof_count());
        // SAFETY: the pattern has a start for each row, and rising columns that are dofs of the trial space.
        // sprs would check that on one thread, so only debug builds, and with them all tests, have it do so.
        #[allow(unsafe_code)]
        let csr = unsafe { CsMatI::new_unchecked(sprs::CSR, shape, row_starts, columns, values) };
        debug_assert!(csr.check_compressed_structure().is_ok());
        Self {
            test: test.clone(),
            trial: trial.clone(),
            csr: Arc::new(csr),
            layout: Arc::new(layout),
            elimination: None,
            differential_form: None,
            is_glued: false,
            saddle_terms: None,
        }
    }

    pub(super) fn fill(
        &mut self,
        binding: &Binding<'_, D>,
        variant: &Variant,
        terms: &[Term<'_, D>],
    ) -> Result<()> {
        self.elimination = None;
        self.set_values(binding, terms, &|sink, fill| fill(sink))?;
        self.add_ghost_penalty(binding, |_| true);
        self.describe(binding, variant);
        Ok(())
    }

    /// Adds that of a glued form to the rows that are wanted.
    pub(super) fn add_ghost_penalty(&mut self, binding: &Binding<'_, D>, is_wanted: impl Fn(usize) -> bool) {
        if let Some(penalty) = binding.ghost_penalty() {
            penalty.add_to_matrix(&self.test, Arc::make_mut(&mut self.csr), is_wanted);
        }
    }

    /// Notes what solvers want to know of the form that it holds.
    pub(super) fn describe(&mut self, binding: &Binding<'_, D>, variant: &Variant) {
        let integrals = variant.matrix;
        self.is_glued = variant.glue.is_some();
        self.differential_form =
            (!self.is_glued && integrals.iter().any(Integral::is_differential)).then_some(binding.form);
        self.saddle_terms = SaddleTerms::assemble(binding, variant.saddle, &self.trial).map(Arc::new);
    }

    /// Overwrites the values with the sum of `terms`.
    pub(super) fn set_values(
        &mut self,
        binding: &Binding<'_, D>,
        terms: &[Term<'_, D>],
        adapter: &Adapter<'_>,
    ) -> Result<()> {
        let [test, trial] = [&self.test, &self.trial].map(Space::dofs);
        let schedule = self.layout.schedule(&self.test);
        let mut global_rows = GlobalRows::new(test, Some(trial));
        let first_global = self.csr.indptr().index(test.globals().start);
        let (values, global_values) = Arc::make_mut(&mut self.csr).data_mut().split_at_mut(first_global);
        let tasks =
            schedule.tasks(binding.multimesh, terms.iter().map(|term| term.integral.measure).collect());
        let outputs = self.layout.split(values).zip(global_rows.split(schedule));
        binding.multimesh.team().try_map(tasks.into_iter().zip(outputs), |(task, (rows, sums))| {
            overwrite(test, trial, task.block, rows, |sink| {
                sums.beside(sink, |sink| adapter(sink, &|sink| integrate(binding, terms, task, sink)))
            })
        })?;
        global_rows.finish_matrix(&self.trial, global_values);
        Ok(())
    }
}

pub(super) fn bind<'a, const D: usize>(
    form: &'a dyn Form<D>,
    [test, trial]: [&'a Space<D>; 2],
    unknown: Option<&'a Function<D>>,
) -> Result<(Binding<'a, D>, &'static Variant)> {
    let spaces = Spaces { multimesh: test.multimesh(), test: Some(test), trial: Some(trial), unknown };
    let (mut binding, variant) = Binding::new(form, spaces)?;
    cell_table::prepare(&mut binding, variant, test, Purpose::Operator)?;
    Ok((binding, variant))
}

fn assemble<const D: usize>(
    form: &dyn Form<D>,
    test: &Space<D>,
    trial: &Space<D>,
    unknown: Option<&Function<D>>,
) -> Result<Matrix<D>> {
    let (binding, variant) = bind(form, [test, trial], unknown)?;
    assemble_bound(&binding, variant, [test, trial])
}

fn assemble_without_ghost_penalty<const D: usize>(form: &dyn Form<D>, space: &Space<D>) -> Result<Matrix<D>> {
    let (mut binding, variant) = bind(form, [space; 2], None)?;
    binding.cell_table.iter_mut().for_each(|table| table.ghost_penalty = GhostPenalty::default());
    assemble_bound(&binding, variant, [space; 2])
}

fn assemble_bound<const D: usize>(
    binding: &Binding<'_, D>,
    variant: &Variant,
    [test, trial]: [&Space<D>; 2],
) -> Result<Matrix<D>> {
    let mut matrix = Matrix::zero(test, trial, coupled_measures(variant.matrix_measures()))?;
    matrix.fill(binding, variant, &binding.terms(variant.matrix)?)?;
    Ok(matrix)
}

fn refill<const D: usize>(
    matrix: &mut Matrix<D>,
    form: &dyn Form<D>,
    unknown: Option<&Function<D>>,
) -> Result<()> {
    let (test, trial) = (matrix.test.clone(), matrix.trial.clone());
    let (binding, variant) = bind(form, [&test, &trial], unknown)?;
    let coupled = coupled_measures(variant.matrix_measures()).union(matrix.layout.coupled);
    if coupled != matrix.layout.coupled || !matrix.layout.has_places() {
        *matrix = Matrix::zero(&test, &trial, coupled)?;
    }
    matrix.fill(&binding, variant, &binding.terms(variant.matrix)?)
}

impl<const D: usize> fmt::Debug for Matrix<D> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Matrix")
            .field("shape", &self.csr.shape())
            .field("entries", &self.csr.nnz())
            .finish_non_exhaustive()
    }
}
