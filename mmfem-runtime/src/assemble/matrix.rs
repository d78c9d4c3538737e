//! Sparse matrices, and their assembly.

use std::fmt;
use std::sync::Arc;

use mmfem_element::Measures;
use sprs::CsMatI;

use super::Form;
use super::binding::{Binding, Spaces};
use super::elimination::Elimination;
use super::glue;
use super::integrate::{integrate, measures_of};
use super::pattern::{Layout, Pattern, build_pattern, coupled_measures};
use super::saddle::SaddleTerms;
use super::scatter::overwrite;
use crate::Result;
use crate::base::memory;
use crate::base::precompile::precompiled;
use crate::kernel::{Integral, Measure, Variant};
use crate::space::{Function, Space};

/// A form that defines `bilinear`.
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
        let values = function.values();
        let product = self
            .csr
            .outer_iterator()
            .map(|row| row.iter().map(|(column, entry)| entry * values[column]).sum());
        let mut product: Vec<f64> = product.collect();
        self.test.sum_over_ranks(&mut product);
        super::Vector::from_values(&self.test, product)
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

    pub(crate) fn refill(&mut self, form: &dyn Form<D>, unknown: Option<&Function<D>>) -> Result<()> {
        precompiled!(refill as fn(&mut Matrix<D>, &dyn Form<D>, Option<&Function<D>>) -> Result<()>)(
            self, form, unknown,
        )
    }

    fn zero(test: &Space<D>, trial: &Space<D>, coupled: Measures) -> Result<Self> {
        let Pattern { row_starts, columns, layout } =
            test.multimesh().team().agree(precompiled!(
                build_pattern as fn(&Space<D>, &Space<D>, Measures) -> Result<Pattern>
            )(test, trial, coupled))?;
        let (shape, values) =
            ((test.local_dof_count(), trial.local_dof_count()), memory::zeroed_vec(columns.len()));
        // SAFETY: the pattern has a start for each row, and rising columns that are dofs of the trial space.
        // sprs would check that on one thread, so only debug builds, and with them all tests, have it do so.
        #[allow(unsafe_code)]
        let csr = unsafe { CsMatI::new_unchecked(sprs::CSR, shape, row_starts, columns, values) };
        debug_assert!(csr.check_compressed_structure().is_ok());
        Ok(Self {
            test: test.clone(),
            trial: trial.clone(),
            csr: Arc::new(csr),
            layout: Arc::new(layout),
            elimination: None,
            differential_form: None,
            saddle_terms: None,
        })
    }

    fn fill(&mut self, binding: &Binding<'_, D>, variant: &Variant) -> Result<()> {
        let integrals = variant.matrix;
        let terms = binding.terms(integrals)?;
        self.elimination = None;
        let is_differential =
            |integral: &Integral| integral.differentiates && integral.measure == Measure::Visible;
        let is_glued = integrals.iter().any(|integral| integral.is_derived);
        self.differential_form = (!is_glued && integrals.iter().any(is_differential)).then_some(binding.form);
        let tasks = self.layout.schedule(&self.test).tasks(binding.multimesh, measures_of(integrals));
        let tasks = tasks.into_iter().zip(self.layout.split(Arc::make_mut(&mut self.csr).data_mut()));
        let [test, trial] = [&self.test, &self.trial].map(Space::dofs);
        binding.multimesh.team().try_map(tasks, |(task, rows)| {
            overwrite(test, trial, task.block, rows, &|sink| integrate(binding, &terms, task, sink))
        })?;
        self.saddle_terms = SaddleTerms::assemble(binding, variant.saddle, &self.trial).map(Arc::new);
        Ok(())
    }
}

fn bind<'a, const D: usize>(
    form: &'a dyn Form<D>,
    [test, trial]: [&'a Space<D>; 2],
    unknown: Option<&'a Function<D>>,
) -> Result<(Binding<'a, D>, &'static Variant)> {
    let spaces = Spaces { multimesh: test.multimesh(), test: Some(test), trial: Some(trial), unknown };
    let (mut binding, variant) = Binding::new(form.spec(), form.inputs(), spaces)?;
    glue::prepare(&mut binding, variant, variant.matrix, test)?;
    Ok((binding, variant))
}

fn assemble<const D: usize>(
    form: &dyn Form<D>,
    test: &Space<D>,
    trial: &Space<D>,
    unknown: Option<&Function<D>>,
) -> Result<Matrix<D>> {
    let (binding, variant) = bind(form, [test, trial], unknown)?;
    let mut matrix = Matrix::zero(test, trial, coupled_measures(measures_of(variant.matrix)))?;
    matrix.fill(&binding, variant)?;
    Ok(matrix)
}

fn refill<const D: usize>(
    matrix: &mut Matrix<D>,
    form: &dyn Form<D>,
    unknown: Option<&Function<D>>,
) -> Result<()> {
    let (test, trial) = (matrix.test.clone(), matrix.trial.clone());
    let (binding, variant) = bind(form, [&test, &trial], unknown)?;
    let coupled = coupled_measures(measures_of(variant.matrix)).union(matrix.layout.coupled);
    if coupled != matrix.layout.coupled {
        *matrix = Matrix::zero(&test, &trial, coupled)?;
    }
    matrix.fill(&binding, variant)
}

impl<const D: usize> fmt::Debug for Matrix<D> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Matrix")
            .field("shape", &self.csr.shape())
            .field("entries", &self.csr.nnz())
            .finish_non_exhaustive()
    }
}
