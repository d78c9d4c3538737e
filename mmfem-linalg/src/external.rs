//! Lets a solver outside this crate read the same options and give the same reports and errors.

use crate::direct::Direct;
use crate::inspect::{Inspected, first_non_finite};
use crate::multigrid::upwind::upwinded_terms;
use crate::solver::{PATIENCE, can_factorise};
use crate::threads::on_pool;
use crate::{Csr, Distribution, Method, Rows, SolveError, SolveReport, SolverOptions, Unconverged};

pub use crate::krylov::{LARGEST_EXCUSED, ROUNDING, SCALED_SLACK, USELESS_GUESS};

/// The method, the tolerance and the most iterations, if they are valid.
pub fn settings(options: &SolverOptions) -> Result<(Method, f64, usize), SolveError> {
    let method = if options.method == Method::Preconditioned { Method::Multigrid } else { options.method };
    options.validate().map(|()| (method, options.tolerance, options.max_iterations))
}

/// The iterations that multigrid gets before a factorisation takes over, if one may.
pub fn patience(options: &SolverOptions, rows: usize, dimension: usize) -> Option<usize> {
    let may_fall_back = options.method == Method::Auto && can_factorise(rows, dimension);
    may_fall_back.then_some(options.max_iterations.min(PATIENCE))
}

/// Whether a matrix is symmetric to within rounding. An empty one is.
pub fn is_symmetric(matrix: &Csr) -> bool {
    let rows = Rows::from(matrix);
    crate::inspect::is_symmetric(rows, &(0..matrix.rows()).map(|row| rows.get(row, row)).collect::<Vec<_>>())
}

/// This process's `terms` of a matrix with the diffusion that a multigrid needs, unless convection asks for none.
pub fn upwinded(terms: Rows<'_>, distribution: &dyn Distribution) -> Option<Csr> {
    let mut diagonal = Inspected::derived(terms, false).diagonal.into_owned();
    distribution.sum_terms(&mut diagonal);
    upwinded_terms(terms, &diagonal, distribution).map(|terms| terms.rows().to_square_csr())
}

/// Refuses a matrix that is not square or not finite, or has a zero row. Returns whether it is symmetric.
pub fn inspect(matrix: &Csr) -> Result<bool, SolveError> {
    Ok(Inspected::new(matrix)?.symmetric)
}

/// Refuses a right-hand side that is not finite.
pub fn check_load(load: &[f64]) -> Result<(), SolveError> {
    first_non_finite(load).map_or(Ok(()), |row| Err(SolveError::NotFinite { what: "right-hand side", row }))
}

/// The report of a successful solve.
pub fn report(method: Method, iterations: usize, residual: f64) -> SolveReport {
    SolveReport { method, iterations, residual, indefinite: false }
}

/// A `report` that credits multigrid, and says whether the matrix is symmetric and `indefinite`.
pub fn by_multigrid(report: SolveReport, indefinite: bool) -> SolveReport {
    SolveReport { method: Method::Multigrid, indefinite, ..report }
}

/// The same for a preconditioner that was built for an earlier matrix, and `is_exact` if that was factorised.
pub fn inherited(report: SolveReport, is_exact: bool, indefinite: bool) -> SolveReport {
    if is_exact { SolveReport { indefinite, ..report } } else { by_multigrid(report, indefinite) }
}

/// The `last` report of several solves that together took these `iterations`, and left this `residual`.
pub fn in_all(last: SolveReport, iterations: usize, residual: f64) -> SolveReport {
    SolveReport { iterations, residual, ..last }
}

/// The report of a successful solve with [`Factors`].
pub fn direct_report(residual: f64, indefinite: bool) -> SolveReport {
    SolveReport { indefinite, ..report(Method::Direct, 0, residual) }
}

/// The error of an iteration that ended above its tolerance.
pub fn not_converged(iterations: usize, residual: f64, tolerance: f64) -> SolveError {
    SolveError::not_converged(iterations, residual, tolerance)
}

/// The same for a system that is solved field by field. It names the `field`, if there are several.
pub fn unconverged(
    how: Unconverged,
    tolerance: f64,
    field: Option<String>,
    remedy: &'static str,
) -> SolveError {
    let Unconverged { iterations, residual, .. } = how;
    SolveError::NotConverged { iterations, residual, tolerance, indefinite: false, field, remedy }
}

/// The error of a matrix that does not determine `dof`.
pub fn singular(dof: usize) -> SolveError {
    SolveError::Singular { dof }
}

/// The error of a matrix with a NaN or an infinity in `row`.
pub fn matrix_not_finite(row: usize) -> SolveError {
    SolveError::NotFinite { what: "matrix", row }
}

/// The error of a matrix that multigrid cannot solve, for a `reason` that completes "because".
pub fn unsuitable(reason: &'static str) -> SolveError {
    SolveError::unsuitable(reason)
}

/// A square matrix with its factorisation. Unlike a `LinearSolver`, it fails with plain numbers.
pub struct Factors {
    matrix: Csr,
    direct: Direct,
}

impl Factors {
    /// Checks and factorises a matrix that has at least one row.
    pub fn new(matrix: Csr) -> Result<Self, Failure> {
        let direct = on_pool(|| Direct::new(&Inspected::new(&matrix)?))?;
        Ok(Self { matrix, direct })
    }

    /// Whether the matrix is symmetric, but not definite.
    pub fn is_indefinite(&self) -> bool {
        self.direct.is_indefinite()
    }

    /// The solution for a finite, nonzero right-hand side.
    pub fn solve(&self, rhs: &[f64]) -> Result<Vec<f64>, Failure> {
        let mut solution = vec![0.0; rhs.len()];
        self.direct.solve((&self.matrix).into(), rhs, &mut solution)?;
        Ok(solution)
    }
}

/// An error of [`Factors`] as plain numbers, so that it keeps its kind on its way to another process.
#[derive(Clone, Copy, Default, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub struct Failure {
    kind: u32,
    indefinite: u32,
    /// The row at fault, or the iterations taken.
    count: u64,
    residual: f64,
    tolerance: f64,
}

impl Failure {
    const SINGULAR: u32 = 0;
    const NOT_FINITE: u32 = 1;
    const NOT_CONVERGED: u32 = 2;
    const OUT_OF_MEMORY: u32 = 3;
}

impl From<SolveError> for Failure {
    fn from(error: SolveError) -> Self {
        let plain = |kind, count: usize| Self { kind, count: count as u64, ..Self::default() };
        match error {
            SolveError::Singular { dof } => plain(Self::SINGULAR, dof),
            SolveError::NotFinite { row, .. } => plain(Self::NOT_FINITE, row),
            SolveError::NotConverged { iterations, residual, tolerance, indefinite, .. } => Self {
                indefinite: indefinite.into(),
                residual,
                tolerance,
                ..plain(Self::NOT_CONVERGED, iterations)
            },
            SolveError::OutOfMemory => plain(Self::OUT_OF_MEMORY, 0),
            other => unreachable!("a factorisation of a square matrix cannot fail so: {other}"),
        }
    }
}

impl From<Failure> for SolveError {
    fn from(failure: Failure) -> Self {
        let count = failure.count as usize;
        match failure.kind {
            Failure::SINGULAR => singular(count),
            Failure::NOT_FINITE => matrix_not_finite(count),
            Failure::NOT_CONVERGED => {
                Self::not_refined(count, failure.residual, failure.tolerance, failure.indefinite != 0)
            }
            _ => Self::OutOfMemory,
        }
    }
}
