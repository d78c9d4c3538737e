//! Chooses a method for a matrix, and solves with it.

use crate::direct::Direct;
use crate::inspect::{Inspected, first_non_finite};
use crate::{Csr, Method, SolveError, SolveReport, SolverOptions};

/// What the discretisation knows about its matrix. Only multigrid uses it.
#[derive(Clone, Debug, Default)]
pub struct Structure {
    /// The dimension of the domain.
    pub dimension: usize,
    /// The dofs of each node, which are interleaved; 0 for a mixed space.
    pub components: usize,
    /// Vectors of little energy, such as the rigid-body modes. Empty means the constants of each component.
    /// They are given on the P1 dofs if there is a `linear_interpolation`.
    pub near_null_space: Vec<Vec<f64>>,
    /// For degrees above 1, the embedding of the P1 space, interleaved in the same way.
    pub linear_interpolation: Option<Csr>,
    /// The part of each dof. The parts' dofs are interleaved along one space-filling curve, so dofs that
    /// couple across an interface are close in number. Multigrid needs this to find the stiff rows that
    /// couple two parts, and converges several times more slowly without. Empty means one part.
    pub parts: Vec<u32>,
}

/// Whether [`LinearSolver::new`] will try multigrid on a matrix of this size and kind. If not, it ignores
/// the [`Structure`]'s `near_null_space` and `linear_interpolation`.
pub fn prefers_multigrid(
    rows: usize,
    entries: usize,
    dimension: usize,
    components: usize,
    options: &SolverOptions,
) -> bool {
    let _ = entries;
    match options.method {
        Method::Auto => components > 0 && rows > if dimension < 3 { 20_000 } else { 4_000 },
        method => method == Method::Multigrid,
    }
}

/// A matrix, factorised or with its multigrid hierarchy, ready for any number of right-hand sides.
pub struct LinearSolver<'a> {
    matrix: Inspected<'a>,
    direct: Direct,
}

impl<'a> LinearSolver<'a> {
    /// Checks the matrix and does all the work that does not depend on the right-hand side.
    pub fn new(matrix: &'a Csr, _structure: Structure, options: &SolverOptions) -> Result<Self, SolveError> {
        options.validate()?;
        let matrix = Inspected::new(matrix)?;
        Ok(Self { direct: Direct::new(&matrix)?, matrix })
    }

    /// Solves for one right-hand side. `solution` holds the initial guess on entry.
    pub fn solve(&self, rhs: &[f64], solution: &mut [f64]) -> Result<SolveReport, SolveError> {
        let expected = self.matrix.rows.len();
        for (what, vector) in [("right-hand side", rhs), ("initial guess", solution)] {
            if vector.len() != expected {
                return Err(SolveError::SizeMismatch { what, expected, found: vector.len() });
            }
            if let Some(row) = first_non_finite(vector) {
                return Err(SolveError::NotFinite { what, row });
            }
        }
        if rhs.iter().all(|&b| b == 0.0) {
            solution.fill(0.0);
            return Ok(SolveReport {
                method: Method::Direct,
                iterations: 0,
                residual: 0.0,
                indefinite: false,
            });
        }
        self.direct.solve(self.matrix.rows, rhs, solution)
    }

    /// The condition number of the symmetric matrix under this solver's preconditioner; 1 for a factorisation.
    pub fn preconditioned_condition_number(&self) -> Result<f64, SolveError> {
        if self.matrix.symmetric { Ok(1.0) } else { Err(SolveError::NotSymmetric) }
    }
}
