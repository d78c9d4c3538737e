//! Matrices in the Matrix Market exchange format.

use std::path::Path;

use sprs::CsMatI;

use super::file::write_whole;
use crate::{Matrix, Result};

impl<const D: usize> Matrix<D> {
    /// Writes every stored entry in Matrix Market's coordinate format, with digits enough to read it back exactly.
    pub fn write_matrix_market(&self, path: impl AsRef<Path>) -> Result<()> {
        self.test_space().multimesh().team().require_alone("a Matrix Market file")?;
        write(self.csr(), path.as_ref())
    }
}

/// The writer in `sprs` only takes a path, so it could not share the way in which all output is replaced.
fn write(matrix: &CsMatI<f64, u32, usize>, path: &Path) -> Result<()> {
    write_whole(path, &|out| {
        writeln!(out, "%%MatrixMarket matrix coordinate real general")?;
        writeln!(out, "{} {} {}", matrix.rows(), matrix.cols(), matrix.nnz())?;
        matrix
            .iter()
            .try_for_each(|(value, (row, column))| writeln!(out, "{} {} {value:e}", row + 1, column + 1))
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn another_reader_gets_the_same_matrix_to_the_last_bit() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("a.mtx");
        let matrix = CsMatI::new((2, 3), vec![0, 2, 3], vec![0, 2, 1], vec![1.0 / 3.0, -1e-300, 0.1 + 0.2]);
        write(&matrix, &path).unwrap();
        assert_eq!(sprs::io::read_matrix_market::<f64, u32, _>(&path).unwrap().to_csr::<usize>(), matrix);
    }
}
