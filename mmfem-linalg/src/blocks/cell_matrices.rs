//! A matrix as the sum of small dense ones.

use crate::sparse::{Rows, Sparse};

/// One square matrix for each cell.
pub struct CellMatrices {
    /// The dofs of a cell.
    pub size: usize,
    /// `[cell][row]`
    pub dofs: Vec<u32>,
    /// `[cell][row][column]`
    pub entries: Vec<f64>,
}

impl CellMatrices {
    /// Their sum with `other`, but for their rows and columns of fixed dofs.
    pub(super) fn added_to(&self, other: Rows, is_fixed: &[bool]) -> Sparse {
        // With the dof of each row of each cell as its column, the transpose lists the rows that each dof has.
        let starts: Vec<usize> = (0..=self.dofs.len()).collect();
        let incidence = Rows { starts: &starts, columns: &self.dofs, values: &vec![(); self.dofs.len()] };
        let rows_of = Sparse::transpose(incidence, other.len());
        Sparse::summed(other.len(), |sums, dof| {
            sums.add(1.0, other.row(dof));
            for (row, ()) in rows_of.rows().row(dof).filter(|_| !is_fixed[dof]) {
                let columns = self.dofs[row - row % self.size..][..self.size].iter().map(|&dof| dof as usize);
                let entries = columns.zip(self.entries[row * self.size..].iter().copied());
                sums.add(1.0, entries.filter(|&(column, _)| !is_fixed[column]));
            }
        })
    }
}
