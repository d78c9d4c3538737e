//! Sparse LU factors with partial pivoting.

use faer::MatMut;
use faer::linalg::solvers::Solve;
use faer::sparse::linalg::LuError;
use faer::sparse::{SparseColMatRef, SymbolicSparseColMatRef};

use crate::SolveError;

pub(super) struct Lu(faer::sparse::linalg::solvers::Lu<usize, f64>);

impl Lu {
    pub(super) fn new<R: Iterator<Item = (usize, f64)>>(
        n: usize,
        row: impl Fn(usize) -> R,
    ) -> Result<Self, SolveError> {
        let (mut starts, mut indices, mut entries) = (vec![0], Vec::new(), Vec::new());
        for i in 0..n {
            for (j, a) in row(i).filter(|&(_, a)| a != 0.0) {
                indices.push(j);
                entries.push(a);
            }
            starts.push(indices.len());
        }
        let pattern = SymbolicSparseColMatRef::new_checked(n, n, &starts, None, &indices);
        SparseColMatRef::new(pattern, &entries).sp_lu().map(Self).map_err(|error| match error {
            LuError::SymbolicSingular { index } => SolveError::Singular { dof: index },
            LuError::Generic(_) => SolveError::OutOfMemory,
        })
    }

    pub(super) fn solve_in_place(&self, x: &mut [f64]) {
        let n = x.len();
        self.0.solve_transpose_in_place(MatMut::from_column_major_slice_mut(x, n, 1));
    }
}
