//! The product of a bilinear form or a Jacobian with a function, without its matrix.

mod halves;
mod reduced;

use std::fmt;

use mmfem_linalg::Rows;

use super::binding::Binding;
use super::gather::NodalValues;
use super::matrix::bind;
use super::term::Term;
use super::vector::add_by_dof;
use super::{Form, Vector};
use crate::base::precompile::precompiled;
use crate::base::{memory, parallel};
use crate::kernel::{Integral, Measure, Variant};
use crate::space::{Function, Space};
use crate::{Result, Warning};
use halves::Halves;

/// A bilinear form or a Jacobian as a linear map that has no matrix. [`MatrixFreeForm`](crate::MatrixFreeForm) makes it.
pub struct Operator<'a, const D: usize> {
    binding: Binding<'a, D>,
    variant: &'static Variant,
    space: &'a Space<D>,
    /// Present once it is prepared.
    halves: Option<Halves>,
}

impl<'a, const D: usize> Operator<'a, D> {
    pub(crate) fn new(
        form: &'a dyn Form<D>,
        space: &'a Space<D>,
        unknown: Option<&'a Function<D>>,
    ) -> Result<Self> {
        let new = precompiled!(
            new as for<'b> fn(
                &'b dyn Form<D>,
                &'b Space<D>,
                Option<&'b Function<D>>,
            ) -> Result<Operator<'b, D>>
        );
        new(form, space, unknown)
    }

    /// The space of its test and trial functions.
    pub fn space(&self) -> &'a Space<D> {
        self.space
    }

    /// The same operator, for many products. It stores a matrix of the cells at cuts, walls and curves, whose
    /// quadrature is dear, and computes only the others each time. With global fields it stores nothing.
    pub fn prepared(mut self) -> Result<Self> {
        if self.halves.is_none() && !self.space.has_globals() {
            self.halves = Some(precompiled!(divide as fn(&Operator<'_, D>) -> Result<Halves>)(&self)?);
        }
        Ok(self)
    }

    /// What [`Matrix::multiply`](super::Matrix::multiply) gives for the matrix without constraints.
    pub fn multiply(&self, function: &Function<D>) -> Result<Vector<D>> {
        function.space().check_matches("the function", self.space, "the operator")?;
        let mut product = memory::zeroed_vec(self.space.local_dof_count());
        self.multiply_into(function.values(), &mut product)?;
        Vector::from_values(self.space, product)
    }

    pub(crate) fn is_glued(&self) -> bool {
        self.variant.glue.is_some()
    }

    /// Warns if it has derivatives, and nothing that couples the parts of a stack.
    pub(crate) fn warn_if_uncoupled(&self) {
        let has = |wanted: fn(&Integral) -> bool| self.variant.matrix.iter().any(wanted);
        let multimesh = self.space.multimesh();
        if !self.is_glued()
            && has(Integral::is_differential)
            && !has(|integral| matches!(integral.measure, Measure::Interface | Measure::Overlap))
            && multimesh.team().any(!multimesh.links(Measure::Interface).is_empty())
        {
            multimesh.team().warn(Warning::Uncoupled { form: self.binding.form });
        }
    }

    pub(crate) fn multiply_into(&self, values: &[f64], product: &mut [f64]) -> Result<()> {
        precompiled!(multiply as fn(&Operator<'_, D>, &[f64], &mut [f64]) -> Result<()>)(
            self, values, product,
        )
    }
}

fn new<'a, const D: usize>(
    form: &'a dyn Form<D>,
    space: &'a Space<D>,
    unknown: Option<&'a Function<D>>,
) -> Result<Operator<'a, D>> {
    let (binding, variant) = bind(form, [space; 2], unknown)?;
    Ok(Operator { binding, variant, space, halves: None })
}

fn divide<const D: usize>(operator: &Operator<'_, D>) -> Result<Halves> {
    Halves::new(&operator.binding, operator.variant, operator.space)
}

fn multiply<const D: usize>(operator: &Operator<'_, D>, values: &[f64], product: &mut [f64]) -> Result<()> {
    let Operator { binding, variant, space, halves } = operator;
    let mut terms: Vec<Term<'_, D>> = match halves {
        Some(halves) => halves.computed_terms(variant.action, binding.multimesh),
        None => binding.terms(variant.action)?,
    };
    terms.iter_mut().for_each(|term| term.trial = Some(NodalValues { dofs: space.dofs(), values }));
    match halves.as_ref().filter(|halves| halves.stored.nnz() > 0) {
        Some(halves) => parallel::on_pool(|| Rows::from(&*halves.stored).multiply_long_rows(values, product)),
        None => parallel::fill(product, 1, |_, entry| entry[0] = 0.0),
    }
    add_by_dof(binding, &terms, space, &|sink, fill| fill(sink), product)?;
    if let Some(penalty) = binding.ghost_penalty().filter(|_| halves.is_none()) {
        penalty.add_product(space, values, product);
    }
    space.sum_over_ranks(product);
    Ok(())
}

impl<const D: usize> fmt::Debug for Operator<'_, D> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Operator")
            .field("form", &self.binding.form)
            .field("stored_entries", &self.halves.as_ref().map_or(0, |halves| halves.stored.nnz()))
            .finish_non_exhaustive()
    }
}
