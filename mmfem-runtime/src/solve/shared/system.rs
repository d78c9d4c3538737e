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

    /// b − Ax.
    pub(super) fn residual(&self, load: &[f64], values: &[f64]) -> Vec<f64> {
        let product = self.matrix.product(values);
        load.iter().zip(product).map(|(load, product)| load - product).collect()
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
