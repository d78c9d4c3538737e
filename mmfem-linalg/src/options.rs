//! What the user asks of a solver, and what the solver reports back.

use crate::SolveError;

/// How a linear system is solved.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Method {
    /// Multigrid for large systems that suit it, and a factorisation for the rest or if multigrid fails.
    #[default]
    Auto,
    /// Sparse Cholesky if the matrix is symmetric and definite, else sparse LU, with iterative refinement.
    Direct,
    /// Algebraic multigrid, inside conjugate gradients if the matrix is symmetric, else inside GMRES. On a
    /// mixed space it works on each field, inside GMRES.
    Multigrid,
    /// In a report: GMRES, with a preconditioner that was supplied, or with the factors of an earlier matrix. As an option it
    /// means the same as `Multigrid`.
    Preconditioned,
}

/// The settings of a linear solve. Start from `default()` and chain the setters.
#[derive(Clone, Debug, PartialEq)]
pub struct SolverOptions {
    pub(crate) method: Method,
    pub(crate) tolerance: f64,
    pub(crate) max_iterations: usize,
}

impl Default for SolverOptions {
    fn default() -> Self {
        Self { method: Method::Auto, tolerance: 1e-10, max_iterations: 500 }
    }
}

impl SolverOptions {
    /// Chooses the method. The default is [`Method::Auto`].
    #[must_use]
    pub fn method(self, method: Method) -> Self {
        Self { method, ..self }
    }

    /// Sets the relative residual ‖b − Ax‖ / ‖b‖ at which an iteration stops. The default is 1e-10.
    ///
    /// A residual that is down to the rounding error of computing it satisfies any tolerance.
    /// Direct solves always go that far.
    #[must_use]
    pub fn tolerance(self, tolerance: f64) -> Self {
        Self { tolerance, ..self }
    }

    /// Sets the number of iterations after which multigrid gives up. The default is 500.
    #[must_use]
    pub fn max_iterations(self, max_iterations: usize) -> Self {
        Self { max_iterations, ..self }
    }

    pub(crate) fn validate(&self) -> Result<(), SolveError> {
        let invalid = |name, value, requirement| Err(SolveError::InvalidOption { name, value, requirement });
        if !(self.tolerance > 0.0 && self.tolerance < 1.0) {
            return invalid("tolerance", self.tolerance, "above 0 and below 1");
        }
        if self.max_iterations == 0 {
            return invalid("max_iterations", 0.0, "at least 1");
        }
        Ok(())
    }
}

/// How a successful linear solve went.
#[derive(Clone, Debug, PartialEq)]
pub struct SolveReport {
    pub(crate) method: Method,
    pub(crate) iterations: usize,
    pub(crate) residual: f64,
    pub(crate) indefinite: bool,
}

impl SolveReport {
    /// The method that gave the solution; never [`Method::Auto`].
    pub fn method(&self) -> Method {
        self.method
    }

    /// The number of Krylov iterations; 0 for a direct solve.
    pub fn iterations(&self) -> usize {
        self.iterations
    }

    /// The relative residual ‖b − Ax‖ / ‖b‖, computed afresh from the solution; 0 if b is zero.
    pub fn residual(&self) -> f64 {
        self.residual
    }

    /// Whether the matrix was found to be symmetric with eigenvalues of both signs.
    ///
    /// That is normal for Stokes or Helmholtz. For an elliptic problem it means that the Nitsche
    /// penalty is too small, and that the solution may be inaccurate near interfaces.
    pub fn is_indefinite(&self) -> bool {
        self.indefinite
    }
}
