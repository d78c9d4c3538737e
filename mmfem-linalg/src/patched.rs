//! The factors of an earlier matrix as a preconditioner, after some dofs have come, gone or changed their rows.
//!
//! The rows that have changed are factorised anew, and solved before and after the old factors have their turn.

use std::sync::Arc;

use crate::direct::Direct;
use crate::inspect::Inspected;
use crate::inverse::{Inverse, LinearMap};
use crate::sparse::{Rows, Sparse, fill};
use crate::{Csr, SolveError};

/// How the dofs of a matrix descend from those of an earlier one.
pub struct Descent {
    /// The earlier number of each dof, if it had one.
    pub origins: Vec<Option<u32>>,
    /// The number of dofs that there were.
    pub earlier_count: usize,
    /// The dofs that are new or whose rows have changed much, rising.
    pub patch: Vec<usize>,
}

/// Old factors, with new ones for a patch of rows.
pub struct Patched {
    matrix: Arc<Csr>,
    earlier: Arc<dyn Inverse>,
    descent: Descent,
    /// `None` if the patch is empty.
    factors: Option<Direct>,
}

impl Patched {
    /// Fails if the patch by itself is singular.
    pub fn new(matrix: Arc<Csr>, earlier: Arc<dyn Inverse>, descent: Descent) -> Result<Self, SolveError> {
        let patch = &descent.patch;
        let rows = Rows::from(&*matrix);
        let mut positions = vec![None; rows.len()];
        (0u32..).zip(patch).for_each(|(position, &dof)| positions[dof] = Some(position));
        let block = Sparse::build(
            patch.len(),
            || (),
            |(), row, block| {
                let inside =
                    rows.row(patch[row]).filter_map(|(column, entry)| Some((positions[column]?, entry)));
                inside.for_each(|(column, entry)| block.push(column as usize, entry));
            },
        );
        let factors =
            (!patch.is_empty()).then(|| Direct::new(&Inspected::derived(block.rows(), false))).transpose()?;
        Ok(Self { matrix, earlier, descent, factors })
    }

    /// Corrects x on the patch, for the right-hand side b.
    fn correct_patch(&self, b: &[f64], x: &mut [f64]) {
        let Some(factors) = &self.factors else { return };
        let patch = &self.descent.patch;
        let rows = Rows::from(&*self.matrix);
        let mut change = vec![0.0; patch.len()];
        fill(&mut change, |row| b[patch[row]] - rows.row_dot(patch[row], x));
        factors.solve_in_place(&mut change);
        patch.iter().zip(change).for_each(|(&dof, change)| x[dof] += change);
    }
}

impl Inverse for Patched {
    fn map(&self) -> LinearMap<'_> {
        let Descent { origins, earlier_count, .. } = &self.descent;
        let mut earlier = self.earlier.map();
        let mut left = vec![0.0; origins.len()];
        let mut load = vec![0.0; *earlier_count];
        let mut solution = load.clone();
        let kept = || origins.iter().enumerate().filter_map(|(dof, &origin)| Some((dof, origin? as usize)));
        Box::new(move |residual, correction| {
            correction.fill(0.0);
            self.correct_patch(residual, correction);
            Rows::from(&*self.matrix).residual(residual, correction, &mut left);
            kept().for_each(|(dof, origin)| load[origin] = left[dof]);
            earlier(&load, &mut solution);
            kept().for_each(|(dof, origin)| correction[dof] += solution[origin]);
            self.correct_patch(residual, correction);
        })
    }
}
