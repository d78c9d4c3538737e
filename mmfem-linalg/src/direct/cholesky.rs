//! Sparse Cholesky factors, computed by faer in approximate minimum degree order.

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::sparse::linalg::cholesky::{LltRef, SymbolicCholesky, factorize_symbolic_cholesky};
use faer::sparse::{SparseColMatRef, SymbolicSparseColMatRef};
use faer::{Conj, MatMut, Par, Side};

use crate::SolveError;
use crate::sparse::Rows;

pub(super) struct Cholesky {
    symbolic: SymbolicCholesky<usize>,
    values: Vec<f64>,
}

impl Cholesky {
    /// Factorises the symmetric matrix whose entries are `scaled(i, j, aᵢⱼ)`, from its lower triangle.
    /// Gives `None` if it is not positive definite.
    pub(super) fn new(
        a: Rows,
        scaled: impl Fn(usize, usize, f64) -> f64,
    ) -> Result<Option<Self>, SolveError> {
        let n = a.len();
        let (mut starts, mut indices, mut entries) = (vec![0], Vec::new(), Vec::new());
        for i in 0..n {
            for (j, a) in a.row(i).filter(|&(j, a)| j <= i && a != 0.0) {
                indices.push(j);
                entries.push(scaled(i, j, a));
            }
            starts.push(indices.len());
        }
        // The rows of the lower triangle are the columns of the upper one.
        let pattern = SymbolicSparseColMatRef::new_checked(n, n, &starts, None, &indices);
        let symbolic =
            factorize_symbolic_cholesky(pattern, Side::Upper, Default::default(), Default::default())
                .map_err(|_| SolveError::OutOfMemory)?;

        let mut values = Vec::new();
        values.try_reserve_exact(symbolic.len_val()).map_err(|_| SolveError::OutOfMemory)?;
        values.resize(symbolic.len_val(), 0.0);
        let scratch = symbolic.factorize_numeric_llt_scratch::<f64>(Par::Seq, Default::default());
        let mut scratch = MemBuffer::try_new(scratch).map_err(|_| SolveError::OutOfMemory)?;
        let definite = symbolic
            .factorize_numeric_llt(
                &mut values,
                SparseColMatRef::new(pattern, &entries),
                Side::Upper,
                Default::default(),
                Par::Seq,
                MemStack::new(&mut scratch),
                Default::default(),
            )
            .is_ok();
        Ok(definite.then_some(Self { symbolic, values }))
    }

    pub(super) fn solve_in_place(&self, x: &mut [f64]) {
        let mut scratch = MemBuffer::new(self.symbolic.solve_in_place_scratch::<f64>(1, Par::Seq));
        let x = MatMut::from_column_major_slice_mut(x, self.symbolic.nrows(), 1);
        let factors = LltRef::new(&self.symbolic, &self.values);
        factors.solve_in_place_with_conj(Conj::No, x, Par::Seq, MemStack::new(&mut scratch));
    }
}
