//! A nonlinear problem, its iterates, and whether a residual is as small as rounding allows.

use super::fields::Fields;
use super::options::NewtonOptions;
use crate::Result;
use crate::assemble::{self, Form, Lagging, Matrix, Vector};
use crate::conditions::Constraints;
use crate::kernel::Owner;
use crate::space::{Function, Space};

/// The relative error of a few operations in a row.
const ROUNDING: f64 = 8.0 * f64::EPSILON;

/// What stays the same in all steps.
pub(super) struct Problem<'a, const D: usize> {
    pub form: &'a dyn Form<D>,
    pub space: &'a Space<D>,
    pub constraints: &'a Constraints<D>,
    pub options: &'a NewtonOptions,
    pub fields: Fields<'a, D>,
    /// The norm of each field of the first guess.
    pub initial_sizes: Vec<f64>,
}

/// A function with its residual.
#[derive(Clone)]
pub(super) struct Iterate<const D: usize> {
    pub u: Function<D>,
    /// The function at which gluing has taken its coefficients, unless that is `u`.
    pub lagged: Option<Function<D>>,
    /// Zero on the fixed dofs.
    pub residual: Vector<D>,
    /// By how much `u` misses the Dirichlet values. They enter through the steps, which spread them over
    /// the domain. Setting them at the boundary alone could turn cells inside out.
    pub excess: Constraints<D>,
}

impl<const D: usize> Iterate<D> {
    /// The right-hand side for a correction. Here and below, a Jacobian is constrained.
    pub(super) fn load(&self, jacobian: &Matrix<D>) -> Result<Vector<D>> {
        let mut load = self.residual.clone();
        self.excess.apply_to_load(jacobian, &mut load)?;
        Ok(load)
    }
}

impl<const D: usize> Problem<'_, D> {
    /// Whether gluing has coefficients that depend on the unknown. The Jacobian holds those fixed.
    pub(super) fn lags(&self) -> bool {
        let is_broken = self.space.multimesh().parts().len() > 1
            || self.space.fields().iter().any(|field| !field.element.0.is_continuous());
        let glues = self.form.spec().variants.iter().filter_map(|variant| variant.glue.as_ref());
        let glues = glues.filter(|glue| is_broken || glue.has_walls);
        let mut requests = glues.flat_map(|glue| glue.means).flat_map(|integral| integral.nodal);
        requests.any(|request| matches!(request.owner, Owner::Lagged))
    }

    fn form_with<'b>(&'b self, lagged: Option<&'b Function<D>>) -> Lagging<'b, D> {
        Lagging { form: self.form, lagged }
    }

    pub(super) fn iterate_at(&self, u: Function<D>, lagged: Option<&Function<D>>) -> Result<Iterate<D>> {
        let mut residual = assemble::residual(&self.form_with(lagged), &u)?;
        let mut excess = self.constraints.clone();
        for (&dof, value) in excess.dofs.iter().zip(&mut excess.values) {
            residual.values_mut()[dof] = 0.0;
            *value = u.values()[dof] - *value;
        }
        Ok(Iterate { u, lagged: lagged.cloned(), residual, excess })
    }

    /// The constrained Jacobian, in the pattern of an `earlier` one.
    pub(super) fn jacobian_at(&self, at: &Iterate<D>, earlier: Option<Matrix<D>>) -> Result<Matrix<D>> {
        let mut jacobian = assemble::jacobian(&self.form_with(at.lagged.as_ref()), &at.u, earlier)?;
        self.constraints.apply_to_matrix(&mut jacobian)?;
        Ok(jacobian)
    }

    pub(super) fn residual_norm(&self, at: &Iterate<D>) -> f64 {
        self.fields.norms(at.residual.values()).into_iter().fold(0.0, f64::hypot)
    }

    /// The same, with the first-order effect of imposing the Dirichlet values.
    pub(super) fn lifted_residual_norm(&self, at: &Iterate<D>, jacobian: &Matrix<D>) -> Result<f64> {
        let mut residual = at.load(jacobian)?;
        at.excess.dofs.iter().for_each(|&dof| residual.values_mut()[dof] = 0.0);
        Ok(self.residual_norm(&Iterate { residual, ..at.clone() }))
    }

    pub(super) fn meets_absolute_tolerance(&self, at: &Iterate<D>) -> bool {
        self.meets_conditions(at) && self.residual_norm(at) <= self.options.absolute_tolerance
    }

    /// Whether each entry of the residual is within its [`rounding_errors`](Self::rounding_errors).
    pub(super) fn is_root(
        &self,
        at: &Iterate<D>,
        jacobian: Option<&Matrix<D>>,
        magnitudes: &[f64],
    ) -> Result<bool> {
        let bounds = self.rounding_errors(at, jacobian, magnitudes)?;
        let exceeds = at.residual.values().iter().zip(bounds).any(|(entry, bound)| entry.abs() > bound);
        Ok(self.meets_conditions(at) && !self.space.multimesh().team().any(exceeds))
    }

    /// Bounds the error of each entry of the residual: that of evaluating it and, given a Jacobian from
    /// nearby, that of rounding fields of these `magnitudes`.
    pub(super) fn rounding_errors(
        &self,
        at: &Iterate<D>,
        jacobian: Option<&Matrix<D>>,
        magnitudes: &[f64],
    ) -> Result<Vec<f64>> {
        let mut bounds = assemble::rounding_of_residual(&self.form_with(at.lagged.as_ref()), &at.u)?;
        if let Some(jacobian) = jacobian {
            bounds
                .iter_mut()
                .zip(self.row_sizes(jacobian, magnitudes))
                .for_each(|(bound, size)| *bound += size);
        }
        Ok(bounds.into_iter().map(|bound| if bound.is_finite() { ROUNDING * bound } else { 0.0 }).collect())
    }

    /// The most that each equation can respond to changes of the fields by these `magnitudes`.
    pub(super) fn row_sizes(&self, jacobian: &Matrix<D>, magnitudes: &[f64]) -> Vec<f64> {
        let fields = &self.fields;
        jacobian.row_sums(|column, entry| entry.abs() * magnitudes[fields.of(column)])
    }

    fn meets_conditions(&self, at: &Iterate<D>) -> bool {
        !self.space.multimesh().team().any(at.excess.values.iter().any(|&value| value != 0.0))
    }
}
