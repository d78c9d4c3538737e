//! Sparse matrices, and their assembly.

use std::fmt;
use std::sync::Arc;

use sprs::CsMatI;

use super::Form;
use super::binding::{Binding, Spaces};
use super::elimination::Elimination;
use super::integrate::{integrate, sides_of};
use super::layout::Layout;
use super::pattern::{self, Pattern};
use super::scatter::overwrite;
use crate::Result;
use crate::kernel::{Integral, Measure};
use crate::memory;
use crate::parallel;
use crate::precompile::precompiled;
use crate::space::{Function, Space};

/// An assembled matrix with its spaces. It keeps what reassembly needs to skip the sparsity pattern.
#[derive(Clone)]
pub struct Matrix<const D: usize> {
    test: Space<D>,
    trial: Space<D>,
    pub(super) csr: CsMatI<f64, u32, usize>,
    /// Shared by clones.
    layout: Arc<Layout>,
    pub(super) elimination: Option<Arc<Elimination>>,
    /// The name of a form that has put derivatives over cells into it.
    differential_form: Option<&'static str>,
}

impl<const D: usize> Matrix<D> {
    /// The entries in compressed rows, with sorted columns. Some stored entries are zero.
    /// On MPI ranks it is this rank's term of the sum that is the matrix, by local dofs.
    pub fn csr(&self) -> &CsMatI<f64, u32, usize> {
        &self.csr
    }

    /// The stored entries, in the order of [`csr`](Self::csr), to change them. Do so before constraining.
    pub fn values_mut(&mut self) -> &mut [f64] {
        self.csr.data_mut()
    }

    /// This matrix plus `factor` times `other`, as in M + Δt K. Neither may be constrained yet.
    pub fn plus(&self, factor: f64, other: &Self) -> Result<Self> {
        other.test.check_matches("the second matrix's rows", &self.test, "the first one's")?;
        other.trial.check_matches("the second matrix's columns", &self.trial, "the first one's")?;
        if self.elimination.is_some() || other.elimination.is_some() {
            return Err(crate::Error::invalid("add matrices before constraining them"));
        }
        // A pattern with couplings has all the entries of one without.
        let [(wide, a), (narrow, b)] =
            if self.layout.coupled { [(self, 1.0), (other, factor)] } else { [(other, factor), (self, 1.0)] };
        let mut sum =
            Self { differential_form: self.differential_form.or(other.differential_form), ..wide.clone() };
        for (mut row, terms) in sum.csr.outer_iterator_mut().zip(narrow.csr.outer_iterator()) {
            let mut terms = terms.iter().peekable();
            for (column, entry) in row.iter_mut() {
                *entry = a * *entry + terms.next_if(|term| term.0 == column).map_or(0.0, |term| b * term.1);
            }
        }
        Ok(sum)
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

    /// Whether the pattern has entries between parts.
    pub(crate) fn may_couple_parts(&self) -> bool {
        self.layout.coupled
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

    fn zero(test: &Space<D>, trial: &Space<D>, coupled: bool) -> Result<Self> {
        let Pattern { row_starts, columns, layout } =
            test.multimesh().team().agree(pattern::build(test, trial, coupled))?;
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
            csr,
            layout: Arc::new(layout),
            elimination: None,
            differential_form: None,
        })
    }

    fn fill(&mut self, binding: &Binding<'_, D>, integrals: &[Integral]) -> Result<()> {
        let (terms, spaces) = (binding.terms(integrals)?, [&self.test, &self.trial]);
        self.elimination = None;
        let is_differential =
            |integral: &Integral| integral.differentiates && integral.measure == Measure::Visible;
        self.differential_form = integrals.iter().any(is_differential).then_some(binding.form);
        let schedule = self.layout.finer.as_ref().unwrap_or(self.test.schedule());
        let tasks = schedule.blocks.iter().zip(self.layout.shares(self.csr.data_mut()));
        let outcome = parallel::try_map(tasks, |(block, share)| {
            overwrite(spaces, block, share, |sink| integrate(binding, &terms, block, sink))
        });
        binding.multimesh.team().agree(outcome).map(drop)
    }
}

fn is_coupled(integrals: &[Integral]) -> bool {
    integrals.iter().any(|integral| sides_of(integral.measure) == 2)
}

fn bind<'a, const D: usize>(
    form: &'a dyn Form<D>,
    [test, trial]: [&'a Space<D>; 2],
    unknown: Option<&'a Function<D>>,
) -> Result<(Binding<'a, D>, &'static [Integral])> {
    let spaces = Spaces { multimesh: test.multimesh(), test: Some(test), trial: Some(trial), unknown };
    Binding::new(form.spec(), form.inputs(), spaces).map(|(binding, variant)| (binding, variant.matrix))
}

fn assemble<const D: usize>(
    form: &dyn Form<D>,
    test: &Space<D>,
    trial: &Space<D>,
    unknown: Option<&Function<D>>,
) -> Result<Matrix<D>> {
    let (binding, integrals) = bind(form, [test, trial], unknown)?;
    let mut matrix = Matrix::zero(test, trial, is_coupled(integrals))?;
    matrix.fill(&binding, integrals)?;
    Ok(matrix)
}

fn refill<const D: usize>(
    matrix: &mut Matrix<D>,
    form: &dyn Form<D>,
    unknown: Option<&Function<D>>,
) -> Result<()> {
    let (test, trial) = (matrix.test.clone(), matrix.trial.clone());
    let (binding, integrals) = bind(form, [&test, &trial], unknown)?;
    if is_coupled(integrals) && !matrix.layout.coupled {
        *matrix = Matrix::zero(&test, &trial, true)?;
    }
    matrix.fill(&binding, integrals)
}

impl<const D: usize> fmt::Debug for Matrix<D> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Matrix")
            .field("shape", &self.csr.shape())
            .field("entries", &self.csr.nnz())
            .finish_non_exhaustive()
    }
}
