//! Condition numbers of symmetric matrices, by the Lanczos iteration.

use crate::direct::Direct;
use crate::inspect::Inspected;
use crate::vector::{dot, max_norm, noise, scale, update};
use crate::{Csr, SolveError};

const MAX_STEPS: usize = 1000;
/// The iteration ends once the last third of its steps have changed the estimate by less than this.
/// At the edge of a dense spectrum the error falls like steps⁻², so it is then of about this size too.
const SETTLED: f64 = 3e-4;

/// The ratio of the largest to the smallest magnitude of the eigenvalues of a symmetric matrix,
/// to about 0.1%.
///
/// The smallest comes from the inverse, so a large condition number costs no more than a small one:
/// a factorisation and a few dozen solves.
pub fn condition_number(matrix: &Csr) -> Result<f64, SolveError> {
    let matrix = Inspected::new(matrix)?;
    if !matrix.symmetric {
        return Err(SolveError::NotSymmetric);
    }
    let direct = Direct::new(&matrix)?;
    let size = max_norm(matrix.rows.values);
    let radius = |operator: &dyn Fn(&[f64], &mut [f64])| {
        let identity = |x: &[f64], y: &mut [f64]| y.copy_from_slice(x);
        lanczos(matrix.rows.len(), operator, identity, |lowest, highest| highest.max(-lowest))
    };
    let largest = radius(&|x, y| {
        matrix.rows.multiply(x, y);
        scale(y, 1.0 / size);
    })?;
    let inverse_of_smallest = radius(&|x, y| {
        update(y, x, |_, x| x * size);
        direct.solve_in_place(y);
    })?;
    Ok(largest * inverse_of_smallest)
}

/// Estimates `quantity(lowest, highest)` of the extreme eigenvalues of MA, for a symmetric operator A
/// and a positive definite preconditioner M.
///
/// Lost orthogonality only repeats eigenvalues that have converged, so no basis is kept.
pub(crate) fn lanczos(
    n: usize,
    operator: impl Fn(&[f64], &mut [f64]),
    preconditioner: impl FnMut(&[f64], &mut [f64]),
    quantity: impl Fn(f64, f64) -> f64,
) -> Result<f64, SolveError> {
    lanczos_within(usize::MAX, n, operator, preconditioner, quantity)
}

/// The same, but content with the estimate after `enough` steps.
pub(crate) fn lanczos_within(
    enough: usize,
    n: usize,
    operator: impl Fn(&[f64], &mut [f64]),
    mut preconditioner: impl FnMut(&[f64], &mut [f64]),
    quantity: impl Fn(f64, f64) -> f64,
) -> Result<f64, SolveError> {
    let (mut v, mut previous, mut z, mut image) = (noise(n), vec![0.0; n], vec![0.0; n], vec![0.0; n]);
    let mut projection = Tridiagonal::default();
    let mut estimates: Vec<f64> = Vec::new();
    let mut change = f64::INFINITY;
    for step in 0..MAX_STEPS {
        preconditioner(&v, &mut z);
        let square = dot(&v, &z);
        let beta = square.abs().sqrt();
        if step > 0 && beta <= 1e-7 * max_norm(&projection.diagonal) {
            // The Krylov space is invariant, and the estimate exact.
            return Ok(estimates[step - 1]);
        }
        if square.is_nan() || square <= 0.0 {
            return Err(SolveError::Indefinite);
        }
        scale(&mut v, 1.0 / beta);
        scale(&mut z, 1.0 / beta);
        operator(&z, &mut image);
        let alpha = dot(&z, &image);
        update(&mut previous, &image, |previous, image| image - beta * previous);
        update(&mut previous, &v, |next, v| next - alpha * v);
        std::mem::swap(&mut v, &mut previous);

        projection.diagonal.push(alpha);
        projection.off_diagonal.push(if step == 0 { 0.0 } else { beta });
        estimates.push(quantity(projection.eigenvalue(0), projection.eigenvalue(step)));
        change = (estimates[2 * step / 3] / estimates[step] - 1.0).abs();
        if step + 1 == enough || (step >= 30 && change <= SETTLED) {
            return Ok(estimates[step]);
        }
    }
    Err(SolveError::not_converged(MAX_STEPS, change, SETTLED))
}

/// A symmetric tridiagonal matrix. `off_diagonal[k]` couples row k to the row before it.
#[derive(Default)]
struct Tridiagonal {
    diagonal: Vec<f64>,
    off_diagonal: Vec<f64>,
}

impl Tridiagonal {
    /// The eigenvalue with `index` others below it, by bisection.
    fn eigenvalue(&self, index: usize) -> f64 {
        let bound = max_norm(&self.diagonal) + 2.0 * max_norm(&self.off_diagonal);
        let (mut low, mut high) = (-bound, bound);
        for _ in 0..56 {
            let middle = 0.5 * (low + high);
            *(if self.count_below(middle) > index { &mut high } else { &mut low }) = middle;
        }
        0.5 * (low + high)
    }

    /// By Sylvester's law of inertia, the shifted matrix has a negative pivot for each eigenvalue below the shift.
    fn count_below(&self, shift: f64) -> usize {
        let mut pivot = 1.0;
        let pivots = self.diagonal.iter().zip(&self.off_diagonal).map(|(alpha, beta)| {
            pivot = alpha - shift - beta * beta / pivot;
            pivot
        });
        pivots.filter(|&pivot| pivot < 0.0).count()
    }
}
