//! Lets a solver outside this crate read the same options and give the same reports and errors.

use crate::{Csr, Method, SolveError, SolveReport, SolverOptions};

/// The method, the tolerance and the most iterations, if they are valid.
pub fn settings(options: &SolverOptions) -> Result<(Method, f64, usize), SolveError> {
    options.validate().map(|()| (options.method, options.tolerance, options.max_iterations))
}

/// Whether a matrix is symmetric to within rounding. An empty one is.
pub fn is_symmetric(matrix: &Csr) -> bool {
    let rows = crate::sparse::Rows::from(matrix);
    crate::inspect::is_symmetric(rows, &(0..matrix.rows()).map(|row| rows.get(row, row)).collect::<Vec<_>>())
}

/// The report of a successful solve.
pub fn report(method: Method, iterations: usize, residual: f64) -> SolveReport {
    SolveReport { method, iterations, residual, indefinite: false }
}

/// The error of an iteration that ended above its tolerance.
pub fn not_converged(iterations: usize, residual: f64, tolerance: f64) -> SolveError {
    SolveError::NotConverged { iterations, residual, tolerance, indefinite: false }
}
