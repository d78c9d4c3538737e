//! What can go wrong in a linear solve.

/// Why a linear system was not solved.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum SolveError {
    /// The matrix has different numbers of rows and columns.
    #[error(
        "the matrix is {rows} × {columns}, but a solve needs a square one: use equal test and trial spaces"
    )]
    #[non_exhaustive]
    NotSquare {
        /// The number of rows.
        rows: usize,
        /// The number of columns.
        columns: usize,
    },

    /// The matrix has no rows.
    #[error("the matrix is empty: the space has no degrees of freedom")]
    Empty,

    /// The matrix is in compressed columns.
    #[error("the matrix is stored by columns, but the solvers need it by rows: convert it with `to_csr`")]
    StoredByColumns,

    /// A vector, or a matrix that comes with the system, does not fit the matrix.
    #[error("the {what} has size {found}, but the matrix needs {expected}")]
    #[non_exhaustive]
    SizeMismatch {
        /// The object that does not fit.
        what: &'static str,
        /// The size that would fit.
        expected: usize,
        /// Its size.
        found: usize,
    },

    /// An input holds a NaN or an infinity, or the solution overflows.
    #[error(
        "the {what} is not finite in row {row}: check the coefficients and boundary values for a division \
         by zero, an overflow, or a root or logarithm of a negative number"
    )]
    #[non_exhaustive]
    NotFinite {
        /// The matrix or vector at fault.
        what: &'static str,
        /// The first row at fault.
        row: usize,
    },

    /// A solver option is out of range.
    #[error("the solver option `{name}` is {value}, but must be {requirement}")]
    #[non_exhaustive]
    InvalidOption {
        /// The option's name.
        name: &'static str,
        /// The value given.
        value: f64,
        /// The values allowed.
        requirement: &'static str,
    },

    /// The matrix is singular to working precision, so the solution is not unique or does not exist.
    #[error(
        "the matrix is singular: the equations do not determine degree of freedom {dof}. Likely causes: no \
         Dirichlet condition (pure Neumann problem, free rigid motion), a pressure that is not fixed anywhere, \
         a part that no interface term ties to the rest, or cut cells with no overlap term"
    )]
    #[non_exhaustive]
    Singular {
        /// A degree of freedom on which a null vector of the matrix is large.
        dof: usize,
    },

    /// Multigrid met a symmetric matrix with eigenvalues of both signs.
    #[error(
        "the matrix is symmetric but indefinite, which multigrid cannot solve. If the problem is elliptic, the \
         Nitsche penalty may be too small: raise it. If it is indefinite by nature (Helmholtz), use \
         `Method::Direct`"
    )]
    Indefinite,

    /// The operation is defined for symmetric matrices only.
    #[error("the matrix is not symmetric, and condition numbers are estimated for symmetric matrices only")]
    NotSymmetric,

    /// Multigrid cannot be built for this matrix.
    #[error("multigrid does not suit {}, because {reason}: use `Method::Direct`", subject(field))]
    #[non_exhaustive]
    MultigridUnsuitable {
        /// What stands in the way.
        reason: &'static str,
        /// The field at fault, if there are several.
        field: Option<String>,
    },

    /// The iteration ended above the tolerance.
    #[error(
        "no convergence: the relative residual is {residual:.2e} after {iterations} iterations, and the \
         tolerance is {tolerance:.2e}. {}{remedy}",
        field.as_ref().map_or(String::new(), |name| format!("Most of it is in the field \"{name}\". "))
    )]
    #[non_exhaustive]
    NotConverged {
        /// The iterations taken.
        iterations: usize,
        /// The relative residual reached.
        residual: f64,
        /// The relative residual asked for.
        tolerance: f64,
        /// Whether the matrix was found to be symmetric and indefinite.
        indefinite: bool,
        /// The field that has most of the residual, if there are several.
        field: Option<String>,
        /// What may help.
        remedy: &'static str,
    },

    /// The factors do not fit in memory.
    #[error("not enough memory to factorise the matrix: use `Method::Multigrid` or a coarser mesh")]
    OutOfMemory,
}

impl SolveError {
    /// That of an iteration on one field.
    pub(crate) fn not_converged(iterations: usize, residual: f64, tolerance: f64) -> Self {
        let remedy = "Allow more iterations, loosen the tolerance or use `Method::Direct`";
        Self::NotConverged { iterations, residual, tolerance, indefinite: false, field: None, remedy }
    }

    /// That of the refinement of a direct solution.
    pub(crate) fn not_refined(iterations: usize, residual: f64, tolerance: f64, indefinite: bool) -> Self {
        if !indefinite {
            return Self::not_converged(iterations, residual, tolerance);
        }
        let remedy = "The matrix is symmetric but indefinite: the Nitsche penalty may be too small";
        Self::NotConverged { iterations, residual, tolerance, indefinite, field: None, remedy }
    }

    /// For a `reason` that completes "because".
    pub(crate) fn unsuitable(reason: &'static str) -> Self {
        Self::MultigridUnsuitable { reason, field: None }
    }
}

fn subject(field: &Option<String>) -> String {
    field.as_ref().map_or("this matrix".to_owned(), |name| format!("the field \"{name}\""))
}
