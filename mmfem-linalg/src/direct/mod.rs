//! Direct solves: equilibrate, factorise, reject a singular matrix, and refine each solution.

mod cholesky;
mod front;
mod lu;
mod scaling;
mod subtree;

use cholesky::Cholesky;
use lu::Lu;
use scaling::Scaling;

use crate::inspect::Inspected;
use crate::sparse::Rows;
use crate::vector::{largest_entry, max_norm, noise, norm, scale, update};
use crate::{Method, SolveError, SolveReport};

/// An equilibrated matrix with an eigenvalue below this is singular. Rounding in assembly moves a zero
/// eigenvalue by up to a few hundred ulps, and no more than two digits of a solution would be right.
const SINGULAR_EIGENVALUE: f64 = 3e-14;
const MAX_REFINEMENTS: usize = 8;
/// Refinement that stalls above this backward error has failed.
const ACCEPTED_BACKWARD_ERROR: f64 = 1e-11;

enum Factors {
    Cholesky(Box<Cholesky>),
    Lu(Lu),
}

/// The factors of a nonsingular matrix.
pub(crate) struct Direct {
    scaling: Scaling,
    factors: Factors,
    indefinite: bool,
}

impl Direct {
    pub(crate) fn new(matrix: &Inspected) -> Result<Self, SolveError> {
        let direct = Self::factorise(matrix)?;
        direct.reject_singular()?;
        Ok(direct)
    }

    /// Factorises a matrix that may be singular.
    pub(crate) fn factorise(matrix: &Inspected) -> Result<Self, SolveError> {
        let a = matrix.rows;
        if let Some(sign) = matrix.diagonal_sign().filter(|_| matrix.symmetric) {
            let scaling = Scaling::definite(matrix, sign);
            if let Some(cholesky) = Cholesky::new(a, |i, j, a| scaling.entry(i, j, a))? {
                return Ok(Self {
                    scaling,
                    factors: Factors::Cholesky(Box::new(cholesky)),
                    indefinite: false,
                });
            }
        }
        let scaling = Scaling::general(a);
        let lu = Lu::new(a, |i, j, a| scaling.entry(i, j, a))?;
        Ok(Self { scaling, factors: Factors::Lu(lu), indefinite: matrix.symmetric })
    }

    /// Pivots do not reveal singularity: rounding leaves a tiny one, whose size grows with the matrix.
    /// Inverse iteration does, and two steps suffice because a zero eigenvalue lies far below the rest.
    fn reject_singular(&self) -> Result<(), SolveError> {
        let mut x = noise(self.len());
        for _ in 0..2 {
            let length = norm(&x);
            scale(&mut x, 1.0 / length);
            self.solve_equilibrated(&mut x);
            let growth = norm(&x);
            if growth.is_nan() || growth * SINGULAR_EIGENVALUE > 1.0 {
                return Err(SolveError::Singular { dof: largest_entry(&x) });
            }
        }
        Ok(())
    }

    pub(crate) fn len(&self) -> usize {
        self.scaling.rows.len()
    }

    /// Whether the matrix is symmetric, but not definite.
    pub(crate) fn is_indefinite(&self) -> bool {
        self.indefinite
    }

    fn solve_equilibrated(&self, x: &mut [f64]) {
        match &self.factors {
            Factors::Cholesky(cholesky) => cholesky.solve_in_place(x),
            Factors::Lu(lu) => lu.solve_in_place(x),
        }
    }

    /// Replaces x by A⁻¹x, without refinement.
    pub(crate) fn solve_in_place(&self, x: &mut [f64]) {
        update(x, &self.scaling.rows, |x, scale| x * scale);
        self.solve_equilibrated(x);
        update(x, &self.scaling.columns, |x, scale| x * scale);
    }

    /// Solves Ax = b for a nonzero b, and refines x for as long as that pays.
    pub(crate) fn solve(&self, a: Rows, b: &[f64], x: &mut [f64]) -> Result<SolveReport, SolveError> {
        x.fill(0.0);
        let mut r = b.to_vec();
        let (mut error, mut iterations) = (f64::INFINITY, 0);
        while iterations < MAX_REFINEMENTS {
            iterations += 1;
            self.solve_in_place(&mut r);
            update(x, &r, |x, correction| x + correction);
            a.residual(b, x, &mut r);
            let before = std::mem::replace(&mut error, self.backward_error(x, &r));
            if error <= 16.0 * f64::EPSILON || error > 0.5 * before {
                break;
            }
        }
        let (residual, indefinite) = (norm(&r) / norm(b), self.indefinite);
        if error <= ACCEPTED_BACKWARD_ERROR {
            Ok(SolveReport { method: Method::Direct, iterations: 0, residual, indefinite })
        } else {
            Err(SolveError::not_refined(iterations, residual, ACCEPTED_BACKWARD_ERROR, indefinite))
        }
    }

    /// The size of the residual beside the solution in the equilibrated system, whose norm is near 1.
    fn backward_error(&self, x: &[f64], r: &[f64]) -> f64 {
        let (mut x, mut r) = (x.to_vec(), r.to_vec());
        update(&mut x, &self.scaling.columns, |x, scale| x / scale);
        update(&mut r, &self.scaling.rows, |r, scale| r * scale);
        max_norm(&r) / max_norm(&x)
    }
}
