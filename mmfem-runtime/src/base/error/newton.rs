//! The history of Newton's method.

/// The history of a run of Newton's method. Full steps that were tried and given up are not part of it.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct NewtonReport {
    pub(crate) residuals: Vec<f64>,
    pub(crate) step_lengths: Vec<f64>,
    pub(crate) corrections: Vec<f64>,
}

impl NewtonReport {
    /// The number of steps.
    pub fn iterations(&self) -> usize {
        self.step_lengths.len()
    }

    /// The Euclidean norm of the residual on the free dofs, at the start and after each step. The
    /// first includes, to first order, the effect of imposing the Dirichlet values.
    pub fn residuals(&self) -> &[f64] {
        &self.residuals
    }

    /// The share of each Newton correction that was taken.
    pub fn step_lengths(&self) -> &[f64] {
        &self.step_lengths
    }

    /// The norm of each Newton correction relative to the solution, in the field where that is largest.
    /// Unlike the residuals, these do not depend on units.
    pub fn corrections(&self) -> &[f64] {
        &self.corrections
    }
}
