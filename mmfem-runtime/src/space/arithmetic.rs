//! Sums and multiples of functions.

use super::Function;
use crate::Result;

impl<const D: usize> Function<D> {
    /// This function plus `factor` times `other`, which must be of the same space.
    ///
    /// ```
    /// # use mmfem_runtime::{Function, Mesh, MultiMesh, Result, Space};
    /// # fn main() -> Result<()> {
    /// let space = Space::lagrange(&MultiMesh::new([Mesh::rectangle([0.0, 0.0], [2.0, 2.0], [2, 2])?])?, 1)?;
    /// let old = Function::interpolate(&space, 1.0)?;
    /// let new = Function::interpolate(&space, 5.0)?;
    /// let relaxed = old.times(0.25)?.plus(0.75, &new)?;
    /// assert!((relaxed.minus(&old)?.l2_norm()? - 6.0).abs() < 1e-12);
    /// # Ok(()) }
    /// ```
    pub fn plus(&self, factor: f64, other: &Self) -> Result<Self> {
        other.space().check_matches("the second function", self.space(), "the first")?;
        Self::from_values(self.space(), combination(self.values(), factor, other.values()))
    }

    /// This function less `other`, which must be of the same space.
    pub fn minus(&self, other: &Self) -> Result<Self> {
        self.plus(-1.0, other)
    }

    /// This function times `factor`.
    pub fn times(&self, factor: f64) -> Result<Self> {
        Self::zero(self.space()).plus(factor, self)
    }
}

/// `first` plus `factor` times `second`, entry by entry.
pub(crate) fn combination(first: &[f64], factor: f64, second: &[f64]) -> Vec<f64> {
    first.iter().zip(second).map(|(first, second)| first + factor * second).collect()
}
