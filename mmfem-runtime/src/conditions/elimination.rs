//! What constraints take out of a matrix, and put into a load instead.

use std::collections::HashMap;
use std::sync::Arc;

use mmfem_linalg::Csr;

use crate::space::Space;

/// The relative difference between two assemblies of one matrix that rounding can explain.
const ROUNDING: f64 = 1e-12;

/// What was taken out of a matrix, which each right-hand side needs.
#[derive(Debug)]
pub(crate) struct Elimination {
    /// Sorted.
    pub dofs: Vec<usize>,
    /// The diagonal entry of each of `dofs`.
    diagonal: Vec<f64>,
    removed: Vec<Removed>,
    /// The nonzero entries that the rows of `dofs` had.
    fixed_rows: Vec<Entry>,
}

#[derive(Debug, Clone, Copy)]
pub(crate) struct Entry {
    pub row: u32,
    pub column: u32,
    pub value: f64,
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
    pub(crate) fn new<const D: usize>(csr: &mut Csr, dofs: &[usize], space: &Space<D>) -> Self {
        let mut is_fixed = vec![false; csr.rows()];
        dofs.iter().for_each(|&dof| is_fixed[dof] = true);
        let diagonal = diagonal_to_keep(csr, dofs, space);
        let mut removed = Vec::new();
        let mut fixed_rows = Vec::new();
        for ((position, &dof), &kept) in (0..).zip(dofs).zip(&diagonal) {
            for place in csr.indptr().outer_inds_sz(dof) {
                let other = csr.indices()[place];
                let left = if other as usize == dof { kept } else { 0.0 };
                let value = std::mem::replace(&mut csr.data_mut()[place], left);
                fixed_rows.extend((value != 0.0).then_some(Entry { row: dof as u32, column: other, value }));
                if !is_fixed[other as usize]
                    && let Some(entry) = csr.get_mut(other as usize, dof)
                {
                    removed.push(Removed { row: other, fixed: position, entry: std::mem::take(entry) });
                }
            }
        }
        Self { dofs: dofs.to_vec(), diagonal, removed, fixed_rows }
    }

    /// Setting these entries in turn undoes it.
    pub(crate) fn originals(&self) -> impl Iterator<Item = Entry> {
        let diagonal = self.dofs.iter().map(|&dof| Entry { row: dof as u32, column: dof as u32, value: 0.0 });
        let columns = self.removed.iter().map(|removed| Entry {
            row: removed.row,
            column: self.dofs[removed.fixed as usize] as u32,
            value: removed.entry,
        });
        diagonal.chain(self.fixed_rows.iter().copied()).chain(columns)
    }

    /// Adds this rank's terms of the product of the fixed rows, as they were, with `values`.
    pub(crate) fn add_fixed_rows_times(&self, values: &[f64], product: &mut [f64]) {
        for &Entry { row, column, value } in &self.fixed_rows {
            product[row as usize] += value * values[column as usize];
        }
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

/// This rank's term of the diagonal entry of each of `dofs`. Keeping the diagonal keeps the scale and
/// the sign of the row. A saddle point has none to keep, so it gets the row's largest entry.
fn diagonal_to_keep<const D: usize>(csr: &Csr, dofs: &[usize], space: &Space<D>) -> Vec<f64> {
    let own = |dof: usize| csr.get(dof, dof).copied().unwrap_or(0.0);
    let mut diagonal = vec![0.0; csr.rows()];
    let mut largest = vec![0.0; csr.rows()];
    for &dof in dofs {
        let row = &csr.data()[csr.indptr().outer_inds_sz(dof)];
        diagonal[dof] = own(dof);
        largest[dof] = row.iter().fold(0.0, |largest, entry| entry.abs().max(largest));
    }
    space.sum_over_ranks(&mut diagonal);
    space.sum_over_ranks(&mut largest);
    let kept = |&dof: &usize| match largest[dof] {
        largest if diagonal[dof].abs() > 1e-8 * largest => own(dof),
        _ if !space.owns(dof) => 0.0,
        0.0 => 1.0,
        largest => largest,
    };
    dofs.iter().map(kept).collect()
}

/// What was put into a load.
#[derive(Debug, Clone)]
pub(crate) struct Lifting {
    pub elimination: Arc<Elimination>,
    /// Of the fixed dofs.
    pub values: Vec<f64>,
    /// The entries that the load had for them.
    pub replaced: Vec<f64>,
}

impl Lifting {
    /// Each term, with its row.
    pub(crate) fn terms(&self) -> impl Iterator<Item = (usize, f64)> {
        self.elimination.terms(&self.values)
    }

    /// Whether `other` would have put the same into the load, as any does if all values are zero.
    pub(crate) fn suits(&self, other: &Arc<Elimination>) -> bool {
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
