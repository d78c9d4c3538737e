//! A matrix as the blocks of single fields, without the zeros that its pattern holds.

use std::sync::Arc;

use super::cycles::Cycles;
use crate::distribution::Distribution;
use crate::fields::{Field, Fields};
use crate::sparse::{Rows, Sparse, sample};

/// Everything is by the fields' own dofs.
pub(super) struct Split {
    pub fields: Vec<OwnRows>,
}

/// The rows of one field.
pub(super) struct OwnRows {
    pub field: Field,
    pub distribution: Arc<dyn Distribution>,
    pub is_fixed: Vec<bool>,
    /// This process's term of the block with each field's columns.
    blocks: Vec<Sparse>,
}

/// A dof's field, and its number there.
#[derive(Clone, Copy, Default)]
struct Home {
    field: u32,
    dof: u32,
}

impl Split {
    pub(super) fn new(matrix: Rows, fields: &Fields, cycles: &dyn Cycles) -> Self {
        let mut homes = vec![Home::default(); matrix.len()];
        for (field, own) in (0..).zip(&fields.fields) {
            (0..)
                .zip(&own.dofs)
                .for_each(|(dof, &among_all)| homes[among_all as usize] = Home { field, dof });
        }
        let own_rows = |(position, field): (usize, &Field)| {
            let mut is_fixed = vec![false; field.dofs.len()];
            let fixed = fields.fixed.iter().map(|&dof| homes[dof]);
            fixed
                .filter(|home| home.field as usize == position)
                .for_each(|home| is_fixed[home.dof as usize] = true);
            let blocks = blocks(matrix, &field.dofs, fields.fields.len(), &homes);
            OwnRows { field: field.clone(), distribution: cycles.distribution(position), is_fixed, blocks }
        };
        Self { fields: fields.fields.iter().enumerate().map(own_rows).collect() }
    }

    /// Gives the fixed rows of a field the `sign` of the others, as multigrid needs. Those of a pressure are
    /// positive, and those of an inflow may be negative. No correction depends on them.
    pub(super) fn sign_fixed_rows(&mut self, field: usize, sign: f64) {
        let OwnRows { is_fixed, blocks, .. } = &mut self.fields[field];
        for row in (0..is_fixed.len()).filter(|&row| is_fixed[row]) {
            blocks[field].row_values_mut(row).iter_mut().for_each(|entry| *entry = entry.copysign(sign));
        }
    }

    /// That of most of a field's diagonal.
    pub(super) fn diagonal_sign(&self, field: usize) -> f64 {
        let OwnRows { is_fixed, distribution, .. } = &self.fields[field];
        let free = sample(is_fixed.len()).filter(|&row| !is_fixed[row]);
        distribution.sum(free.map(|row| self.block(field, field).get(row, row).signum()).sum()).signum()
    }

    /// Whether a block has any entry.
    pub(super) fn couples(&self, rows: usize, columns: usize) -> bool {
        self.fields[rows].distribution.any(!self.block(rows, columns).values.is_empty())
    }

    pub(super) fn block(&self, rows: usize, columns: usize) -> Rows<'_> {
        self.fields[rows].blocks[columns].rows()
    }

    /// The product with one block, summed over the processes.
    pub(super) fn times(&self, rows: usize, columns: usize, x: &[f64]) -> Vec<f64> {
        times(self.block(rows, columns), x, &*self.fields[rows].distribution)
    }

    /// A vector for each field.
    pub(super) fn zeros(&self) -> Vec<Vec<f64>> {
        self.fields.iter().map(|own| vec![0.0; own.field.dofs.len()]).collect()
    }
}

/// The nonzeros of these `rows`, in a block for each of so many `fields`.
fn blocks(matrix: Rows, rows: &[u32], fields: usize, homes: &[Home]) -> Vec<Sparse> {
    Sparse::build_several(
        fields,
        rows.len(),
        || (),
        |(), row, blocks| {
            for (column, entry) in matrix.row(rows[row] as usize).filter(|&(_, entry)| entry != 0.0) {
                let Home { field, dof } = homes[column];
                blocks[field as usize].push(dof as usize, entry);
            }
        },
    )
}

/// The product with the sum of all processes' terms. `distribution` is that of the rows.
pub(super) fn times(terms: Rows, x: &[f64], distribution: &dyn Distribution) -> Vec<f64> {
    let mut product = vec![0.0; terms.len()];
    terms.multiply(x, &mut product);
    distribution.sum_terms(&mut product);
    product
}
