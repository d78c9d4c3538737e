//! A smoother that needs only products: Chebyshev's polynomials of the fourth kind, on Jacobi's method.

use crate::SolveError;
use crate::condition::lanczos_within;
use crate::memory::zeroed_vec;
use crate::operator::Operator;
use crate::sparse::fill;
use crate::threads;
use crate::vector::{BLOCK, scale};

/// Of the polynomial. The next higher and lower ones take about as long, with fewer and more iterations.
const DEGREE: usize = 2;
/// The steps of Lanczos's iteration for the largest eigenvalue, and the most by which they fall short of it.
const ESTIMATING_STEPS: usize = 8;
const SHORTFALL: f64 = 1.15;

pub(super) struct Chebyshev {
    /// Zero for the dofs that it leaves alone.
    inverse_diagonal: Vec<f64>,
    /// A bound on the eigenvalues of the operator under Jacobi's method.
    radius: f64,
}

/// The vectors of a cycle.
pub(super) struct Workspace {
    pub residual: Vec<f64>,
    pub step: Vec<f64>,
    /// The product of the last step, which the residual does not know of yet.
    pub image: Vec<f64>,
}

/// What a step starts from.
#[derive(Clone, Copy)]
pub(super) enum Start<'a> {
    /// Zero, for this right-hand side.
    Zero(&'a [f64]),
    /// A step in the workspace that is yet to be added, with its image.
    Correction,
    /// The step before it, with its image.
    LastStep,
}

impl Chebyshev {
    pub(super) fn new(operator: &dyn Operator, is_left_alone: &[bool]) -> Result<Self, SolveError> {
        let diagonal = operator.diagonal();
        let mut inverse_diagonal = zeroed_vec(diagonal.len());
        fill(&mut inverse_diagonal, |dof| if is_left_alone[dof] { 0.0 } else { 1.0 / diagonal[dof] });
        if !is_left_alone.contains(&false) {
            return Ok(Self { inverse_diagonal, radius: 1.0 });
        }
        let sign = diagonal[0].signum();
        let product = |x: &[f64], y: &mut [f64]| {
            operator.apply(x, y);
            if sign < 0.0 {
                scale(y, sign);
            }
        };
        let jacobi = |r: &[f64], z: &mut [f64]| fill(z, |dof| sign * inverse_diagonal[dof] * r[dof]);
        let largest =
            lanczos_within(ESTIMATING_STEPS, diagonal.len(), product, jacobi, |_, highest| highest)?;
        Ok(Self { inverse_diagonal, radius: SHORTFALL * largest })
    }

    /// Improves x. The last step stays in the workspace, without its image.
    pub(super) fn smooth(&self, operator: &dyn Operator, start: Start, x: &mut [f64], work: &mut Workspace) {
        self.take_step(0, start, x, work);
        for number in 1..DEGREE {
            operator.apply(&work.step, &mut work.image);
            self.take_step(number, Start::LastStep, x, work);
        }
    }

    /// Updates the residual, the step and x in one pass.
    fn take_step(&self, number: usize, start: Start, x: &mut [f64], work: &mut Workspace) {
        let k = number as f64;
        let kept = (2.0 * k - 1.0).max(0.0) / (2.0 * k + 3.0);
        let gain = (8.0 * k + 4.0) / ((2.0 * k + 3.0) * self.radius);
        let Workspace { residual, step, image } = work;
        let targets = x.chunks_mut(BLOCK).zip(residual.chunks_mut(BLOCK)).zip(step.chunks_mut(BLOCK));
        threads::for_each(targets.enumerate(), |(block, ((x, residual), step))| {
            let first = block * BLOCK;
            let entries = x.iter_mut().zip(residual).zip(step).zip(&self.inverse_diagonal[first..]);
            if let Start::Zero(load) = start {
                for ((((x, residual), step), inverse), &load) in entries.zip(&load[first..]) {
                    *residual = load;
                    *step = gain * inverse * load;
                    *x = *step;
                }
                return;
            }
            let pending = f64::from(matches!(start, Start::Correction));
            for ((((x, residual), step), inverse), image) in entries.zip(&image[first..]) {
                *residual -= image;
                let next = kept * *step + gain * inverse * *residual;
                *x += pending * *step + next;
                *step = next;
            }
        });
    }
}
