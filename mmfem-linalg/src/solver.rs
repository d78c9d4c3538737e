//! Chooses a method for a matrix, and solves with it.

use std::sync::{Arc, OnceLock};

use crate::condition::lanczos;
use crate::direct::Direct;
use crate::inspect::{Inspected, first_non_finite};
use crate::inverse::Inverse;
use crate::krylov;
use crate::multigrid::Multigrid;
use crate::threads::on_pool;
use crate::vector::{max_norm, power_of_two, scale};
use crate::{Csr, Method, SolveError, SolveReport, SolverOptions, Structure};

/// `Auto` gives multigrid this many iterations where it can fall back on a factorisation.
pub(crate) const PATIENCE: usize = 150;

/// Whether [`LinearSolver::new`] may try multigrid on a matrix of this size and kind. If not, it reads
/// no more of the [`Structure`] than `dimension` and `components`.
pub fn prefers_multigrid(
    rows: usize,
    entries: usize,
    dimension: usize,
    components: usize,
    options: &SolverOptions,
) -> bool {
    match options.method {
        Method::Auto => components > 0 && relative_size(rows, entries, dimension) > 1.0,
        method => method != Method::Direct,
    }
}

/// The size of a matrix, as a multiple of the size at which multigrid overtakes Cholesky. In 2D that comes
/// later for the long rows of high degrees and vector problems, which suit dense kernels.
fn relative_size(rows: usize, entries: usize, dimension: usize) -> f64 {
    let row_length = entries as f64 / rows as f64;
    rows as f64 / if dimension < 3 { 20_000.0 * (row_length / 7.5).clamp(1.0, 5.0).powi(2) } else { 5_000.0 }
}

/// Whether a factorisation can be expected to fit in a few gigabytes.
pub(crate) fn can_factorise(rows: usize, dimension: usize) -> bool {
    rows <= if dimension < 3 { 2_000_000 } else { 200_000 }
}

/// A matrix, factorised or with its multigrid hierarchy, ready for any number of right-hand sides.
pub struct LinearSolver {
    matrix: Arc<Csr>,
    diagonal: Vec<f64>,
    symmetric: bool,
    options: SolverOptions,
    multigrid: Option<Arc<Multigrid>>,
    /// Set from the start if there is no multigrid, else when it first fails.
    direct: OnceLock<Result<Arc<Direct>, SolveError>>,
    may_fall_back: bool,
}

impl LinearSolver {
    /// Checks the matrix and does all the work that does not depend on the right-hand side.
    pub fn new(matrix: Arc<Csr>, structure: Structure, options: &SolverOptions) -> Result<Self, SolveError> {
        on_pool(|| Self::prepare(matrix, structure, options))
    }

    fn prepare(csr: Arc<Csr>, structure: Structure, options: &SolverOptions) -> Result<Self, SolveError> {
        options.validate()?;
        let (rows, entries, dimension) = (csr.rows(), csr.nnz(), structure.dimension);
        let matrix = Inspected::new(&csr)?;
        let auto = options.method == Method::Auto;
        let may_fall_back = auto && can_factorise(rows, dimension);
        // Multigrid is less sure without symmetry, so it has to promise a larger gain.
        let try_multigrid = prefers_multigrid(rows, entries, dimension, structure.components, options)
            && (!auto || matrix.symmetric || relative_size(rows, entries, dimension) > 3.0);
        let multigrid = match try_multigrid.then(|| Multigrid::new(&matrix, structure)).transpose() {
            Err(SolveError::Indefinite | SolveError::MultigridUnsuitable { .. }) if may_fall_back => None,
            multigrid => multigrid?.map(Arc::new),
        };
        let solver = Self {
            symmetric: matrix.symmetric,
            diagonal: matrix.diagonal.into_owned(),
            matrix: csr,
            options: options.clone(),
            multigrid,
            direct: OnceLock::new(),
            may_fall_back,
        };
        if solver.multigrid.is_none() {
            solver.direct()?;
        }
        Ok(solver)
    }

    fn inspected(&self) -> Inspected<'_> {
        Inspected {
            rows: (&*self.matrix).into(),
            diagonal: (&self.diagonal).into(),
            symmetric: self.symmetric,
        }
    }

    /// The factors, if there are any yet.
    pub fn factors(&self) -> Option<Arc<dyn Inverse>> {
        Some(self.direct.get()?.clone().ok()?)
    }

    /// The multigrid cycle, if there is one.
    pub fn cycle(&self) -> Option<Arc<dyn Inverse>> {
        Some(self.multigrid.clone()?)
    }

    /// Solves for one right-hand side. `solution` holds the initial guess on entry.
    pub fn solve(&self, rhs: &[f64], solution: &mut [f64]) -> Result<SolveReport, SolveError> {
        self.estimate(rhs, solution, 0.0)
    }

    /// Like [`solve`](Self::solve), but an iteration also stops at the looser `tolerance`.
    pub fn estimate(
        &self,
        rhs: &[f64],
        solution: &mut [f64],
        tolerance: f64,
    ) -> Result<SolveReport, SolveError> {
        let expected = self.matrix.rows();
        for (what, vector) in [("right-hand side", rhs), ("initial guess", solution)] {
            if vector.len() != expected {
                return Err(SolveError::SizeMismatch { what, expected, found: vector.len() });
            }
            if let Some(row) = first_non_finite(vector) {
                return Err(SolveError::NotFinite { what, row });
            }
        }
        let size = max_norm(rhs);
        let report = if size == 0.0 {
            solution.fill(0.0);
            let method = if self.multigrid.is_some() { Method::Multigrid } else { Method::Direct };
            let indefinite = self.multigrid.is_none() && self.direct()?.is_indefinite();
            SolveReport { method, iterations: 0, residual: 0.0, indefinite }
        } else if (1e-50..1e50).contains(&size) {
            self.solve_nonzero(rhs, solution, tolerance)?
        } else {
            // The squares in the norms would leave the range of f64.
            let (mut rhs, unit) = (rhs.to_vec(), power_of_two(size));
            scale(&mut rhs, 1.0 / unit);
            solution.fill(0.0);
            let report = self.solve_nonzero(&rhs, solution, tolerance)?;
            scale(solution, unit);
            report
        };
        first_non_finite(solution)
            .map_or(Ok(report), |row| Err(SolveError::NotFinite { what: "solution", row }))
    }

    fn solve_nonzero(
        &self,
        rhs: &[f64],
        solution: &mut [f64],
        tolerance: f64,
    ) -> Result<SolveReport, SolveError> {
        if let Some(multigrid) = self.multigrid.as_ref().filter(|_| self.direct.get().is_none()) {
            let mut options = self.options.clone().tolerance(tolerance.max(self.options.tolerance));
            if self.may_fall_back {
                options.max_iterations = options.max_iterations.min(PATIENCE);
            }
            let result = on_pool(|| {
                krylov::solve(&self.inspected(), multigrid.preconditioner(), rhs, solution, &options)
            });
            if result.is_ok() || !self.may_fall_back {
                return result;
            }
        }
        self.direct()?.solve(self.inspected().rows, rhs, solution)
    }

    fn direct(&self) -> Result<&Direct, SolveError> {
        // Not `get_or_init`: a rayon thread that waits inside it may pick up another solve and deadlock.
        let direct = self.direct.get().unwrap_or_else(|| {
            let direct = Direct::new(&self.inspected()).map(Arc::new);
            self.direct.get_or_init(|| direct)
        });
        direct.as_deref().map_err(Clone::clone)
    }

    /// The condition number of the symmetric matrix under this solver's preconditioner, which is 1 if
    /// that is a factorisation.
    pub fn preconditioned_condition_number(&self) -> Result<f64, SolveError> {
        if !self.symmetric {
            return Err(SolveError::NotSymmetric);
        }
        let Some(multigrid) = &self.multigrid else { return Ok(1.0) };
        let (a, sign) = (self.inspected().rows, self.diagonal[0].signum());
        let mut cycle = multigrid.preconditioner();
        let operator = |x: &[f64], y: &mut [f64]| {
            a.multiply(x, y);
            scale(y, sign);
        };
        let preconditioner = |r: &[f64], z: &mut [f64]| {
            cycle(r, z);
            scale(z, sign);
        };
        let ratio = lanczos(a.len(), operator, preconditioner, |lowest, highest| highest / lowest)?;
        if ratio > 0.0 { Ok(ratio) } else { Err(SolveError::Indefinite) }
    }
}
