//! Sums, norms and searches over the rows of a matrix that ranks share.
//!
//! A list has a number for each local dof, and the same one on all ranks that have the dof.

use bytemuck::Pod;

use crate::assemble::Matrix;
use crate::base::team::Team;
use crate::space::{Sharing, Space};

/// This rank's term of a square matrix, with the way that its dofs are shared.
#[derive(Clone, Copy)]
pub(super) struct System<'a, const D: usize> {
    pub matrix: &'a Matrix<D>,
    pub sharing: &'a Sharing,
}

impl<'a, const D: usize> System<'a, D> {
    /// `matrix` is on ranks.
    pub(super) fn of(matrix: &'a Matrix<D>) -> Self {
        Self {
            matrix,
            sharing: matrix.trial_space().sharing().expect("the engines for ranks are chosen on ranks"),
        }
    }

    pub(super) fn space(&self) -> &Space<D> {
        self.matrix.trial_space()
    }

    pub(super) fn team(&self) -> &Team {
        self.space().multimesh().team()
    }

    /// For each row, the sum of `term(column, entry)` over the entries of all ranks.
    pub(super) fn row_sums(&self, term: impl Fn(usize, f64) -> f64) -> Vec<f64> {
        let rows = self.matrix.csr().outer_iterator();
        let mut sums: Vec<f64> =
            rows.map(|row| row.iter().map(|(column, &entry)| term(column, entry)).sum()).collect();
        self.space().sum_over_ranks(&mut sums);
        sums
    }

    pub(super) fn diagonal(&self) -> Vec<f64> {
        let csr = self.matrix.csr();
        let mut diagonal: Vec<f64> = (0..csr.rows()).map(|row| *csr.get(row, row).unwrap_or(&0.0)).collect();
        self.space().sum_over_ranks(&mut diagonal);
        diagonal
    }

    /// b − Ax.
    pub(super) fn residual(&self, load: &[f64], values: &[f64]) -> Vec<f64> {
        let product = self.row_sums(|column, entry| entry * values[column]);
        load.iter().zip(product).map(|(load, product)| load - product).collect()
    }

    /// The Euclidean norm, also where the squares would leave the range of `f64`.
    pub(super) fn norm(&self, list: &[f64]) -> f64 {
        let own = list.iter().fold(f64::MIN_POSITIVE, |largest, entry| entry.abs().max(largest));
        let unit = self.team().max_each(&[own])[0];
        let scaled: Vec<f64> = list.iter().map(|entry| entry / unit).collect();
        unit * self.space().dot(&scaled, &scaled).sqrt()
    }

    /// What the lowest rank that has found anything has found.
    pub(super) fn first<T: Pod>(&self, found: Option<T>) -> Option<T> {
        self.team().gather(found.as_slice()).into_iter().flatten().next()
    }

    /// The lowest number, among those of all ranks, of a dof whose local number is `wanted`.
    pub(super) fn find_dof(&self, wanted: impl Fn(usize) -> bool) -> Option<usize> {
        let position = self.sharing.owned.iter().position(|&dof| wanted(dof as usize));
        self.first(position.map(|position| self.sharing.range.start + position))
    }
}
