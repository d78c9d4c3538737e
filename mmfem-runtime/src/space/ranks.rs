//! What lists of dof values need on MPI ranks. For one process, the methods that change a list do nothing.

use mmfem_linalg::Distribution;

use super::Space;
use super::sharing::Sharing;
use crate::geometry::accurate_sum;

impl<const D: usize> Space<D> {
    /// The number of degrees of freedom, constrained ones included.
    pub fn dof_count(&self) -> usize {
        self.sharing().map_or(self.local_dof_count(), |sharing| sharing.total)
    }

    pub(crate) fn sharing(&self) -> Option<&Sharing> {
        self.0.sharing.as_ref()
    }

    /// Whether a local dof counts in this process. Each counts in one.
    pub(crate) fn owns(&self, dof: usize) -> bool {
        self.sharing().is_none_or(|sharing| sharing.owns(dof))
    }

    pub(crate) fn owned_dofs(&self) -> impl Iterator<Item = usize> {
        (0..self.local_dof_count()).filter(|&dof| self.owns(dof))
    }

    /// Makes full values of terms that each rank has summed for itself.
    pub(crate) fn sum_over_ranks(&self, terms: &mut [f64]) {
        if let Some(sharing) = self.sharing() {
            sharing.sum_terms(terms);
        }
    }

    /// Gives each copy of a dof its owner's value.
    pub(crate) fn copy_from_owners(&self, values: &mut [f64]) {
        if let Some(sharing) = self.sharing() {
            sharing.copy_from_owners(values);
        }
    }

    /// Lets each rank `add` its own terms to full values, which are then full again.
    pub(crate) fn add_terms(&self, values: &mut [f64], add: impl FnOnce(&mut [f64])) {
        let borrowed = self.sharing().into_iter().flat_map(|sharing| sharing.borrowed.iter().flatten());
        borrowed.for_each(|&dof| values[dof as usize] = 0.0);
        add(values);
        self.sum_over_ranks(values);
    }

    /// Adds to some dofs, each with its value, those that other ranks list. A rank may have a node without
    /// having the facet that fixes it.
    pub(crate) fn complete(&self, listed: Vec<(usize, f64)>) -> Vec<(usize, f64)> {
        let Some(sharing) = self.sharing() else { return listed };
        let mut values = vec![f64::NAN; self.local_dof_count()];
        listed.iter().for_each(|&(dof, value)| values[dof] = value);
        sharing.merge(&mut values, |ours, theirs| if ours.is_nan() { theirs } else { ours });
        values.into_iter().enumerate().filter(|(_, value)| !value.is_nan()).collect()
    }

    /// The Euclidean product of two lists with one number for each local dof.
    pub(crate) fn dot(&self, a: &[f64], b: &[f64]) -> f64 {
        self.multimesh().team().sum(accurate_sum(self.owned_dofs().map(|dof| a[dof] * b[dof])))
    }

    /// Random numbers between −1 and 1, one for each local dof. They are the same on every call with this `seed`.
    pub(crate) fn noise(&self, seed: u64) -> Vec<f64> {
        let team = self.multimesh().team();
        let mut random = fastrand::Rng::with_seed(seed * team.size() as u64 + team.rank() as u64);
        let mut noise: Vec<f64> = (0..self.local_dof_count()).map(|_| 2.0 * random.f64() - 1.0).collect();
        self.copy_from_owners(&mut noise);
        noise
    }

    /// The largest magnitude in the lists of all ranks.
    pub(crate) fn largest(&self, own: impl Iterator<Item = f64>) -> f64 {
        self.multimesh().team().max_each(&[own.fold(0.0, |largest, entry| entry.abs().max(largest))])[0]
    }

    /// The Euclidean norm of such a list, also where the squares would leave the range of `f64`.
    pub(crate) fn norm(&self, list: &[f64]) -> f64 {
        let unit = self.largest(list.iter().copied()).max(f64::MIN_POSITIVE);
        let scaled: Vec<f64> = list.iter().map(|entry| entry / unit).collect();
        unit * self.dot(&scaled, &scaled).sqrt()
    }
}
