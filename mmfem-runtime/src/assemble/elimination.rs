//! What constraints take out of a matrix, and put into a load instead.

use std::collections::HashMap;
use std::sync::Arc;

use mmfem_linalg::Csr;

/// The relative difference between two assemblies of one matrix that rounding can explain.
const ROUNDING: f64 = 1e-12;

/// What was taken out of a matrix, which each right-hand side needs.
#[derive(Debug)]
pub(super) struct Elimination {
    /// Sorted.
    pub dofs: Vec<usize>,
    /// The diagonal entry of each of `dofs`.
    diagonal: Vec<f64>,
    removed: Vec<Removed>,
}

/// An entry in a free row and a fixed column.
#[derive(Debug)]
struct Removed {
    row: u32,
    /// The position of the column among the fixed dofs.
    fixed: u32,
    entry: f64,
}

impl Elimination {
    /// Clears the rows and columns of `dofs`, but for the diagonal.
    ///
    /// The pattern is symmetric, so a fixed dof's row tells which other rows have its column.
    pub(super) fn new(csr: &mut Csr, dofs: &[usize]) -> Self {
        let mut is_fixed = vec![false; csr.rows()];
        dofs.iter().for_each(|&dof| is_fixed[dof] = true);
        let mut diagonal = Vec::with_capacity(dofs.len());
        let mut removed = Vec::new();
        for (position, &dof) in (0..).zip(dofs) {
            let range = csr.indptr().outer_inds_sz(dof);
            // Keeping the diagonal keeps the scale of the row. A saddle point has none to keep.
            let largest =
                csr.data()[range.clone()].iter().fold(0.0, |largest, entry| entry.abs().max(largest));
            let own = csr.get(dof, dof).copied().unwrap_or(0.0);
            let kept = if own.abs() > 1e-8 * largest {
                own
            } else if largest > 0.0 {
                largest
            } else {
                1.0
            };
            diagonal.push(kept);
            for place in range {
                let other = csr.indices()[place];
                csr.data_mut()[place] = if other as usize == dof { kept } else { 0.0 };
                if !is_fixed[other as usize]
                    && let Some(entry) = csr.get_mut(other as usize, dof)
                {
                    removed.push(Removed { row: other, fixed: position, entry: std::mem::take(entry) });
                }
            }
        }
        Self { dofs: dofs.to_vec(), diagonal, removed }
    }

    /// The terms that make up for it in a load, each with its row, if the fixed dofs have these `values`.
    fn terms(&self, values: &[f64]) -> impl Iterator<Item = (usize, f64)> {
        let free = self
            .removed
            .iter()
            .map(|removed| (removed.row as usize, -removed.entry * values[removed.fixed as usize]));
        let fixed = self.diagonal.iter().zip(values).map(|(diagonal, value)| diagonal * value);
        free.chain(self.dofs.iter().copied().zip(fixed))
    }
}

/// What was put into a load.
#[derive(Debug, Clone)]
pub(super) struct Lifting {
    pub elimination: Arc<Elimination>,
    /// Of the fixed dofs.
    pub values: Vec<f64>,
}

impl Lifting {
    /// Each term, with its row.
    pub(super) fn terms(&self) -> impl Iterator<Item = (usize, f64)> {
        self.elimination.terms(&self.values)
    }

    /// Whether `other` would have put the same into the load, as any does if all values are zero.
    pub(super) fn suits(&self, other: &Arc<Elimination>) -> bool {
        if Arc::ptr_eq(&self.elimination, other) {
            return true;
        }
        if self.elimination.dofs != other.dofs {
            return false;
        }
        let mut differences: HashMap<usize, f64> = HashMap::new();
        for (row, term) in self.terms().chain(other.terms(&self.values).map(|(row, term)| (row, -term))) {
            *differences.entry(row).or_default() += term;
        }
        // An entry may be the small remainder of large terms, so it is judged by its column's diagonal too.
        let mut sizes: HashMap<usize, f64> = HashMap::new();
        for elimination in [&self.elimination, other] {
            for &Removed { row, fixed, entry } in &elimination.removed {
                let size = entry.abs().max(elimination.diagonal[fixed as usize].abs());
                *sizes.entry(row as usize).or_default() += size * self.values[fixed as usize].abs();
            }
        }
        for ((&dof, diagonal), value) in other.dofs.iter().zip(&other.diagonal).zip(&self.values) {
            sizes.insert(dof, (diagonal * value).abs());
        }
        differences.iter().all(|(row, difference)| difference.abs() <= ROUNDING * sizes[row])
    }
}
