//! Conjugate gradients, for symmetric definite matrices of either sign.

use super::run::{Run, Size, rounding_error};
use crate::SolveError;
use crate::memory::zeroed_vec;
use crate::threads;
use crate::vector::{BLOCK, block_dot, dot, update};

/// After so many steps, which most problems do not need, x is known well enough to tell its rounding error.
const SETTLED: usize = 20;

/// Improves x, whose residual is r, and returns the number of steps.
pub(super) fn iterate(
    run: &Run,
    preconditioner: &mut impl FnMut(&[f64], &mut [f64]),
    r: &mut [f64],
    x: &mut [f64],
) -> Result<usize, SolveError> {
    let sign = run.operator.diagonal()[0].signum();
    // `work` holds the preconditioned residual, and then the image of the direction.
    let (mut direction, mut work) = (zeroed_vec(r.len()), zeroed_vec(r.len()));
    let mut previous = f64::INFINITY;
    let mut goal = run.goal;
    for step in 1..=run.limit {
        preconditioner(r, &mut work);
        let rho = dot(r, &work);
        let beta = rho / std::mem::replace(&mut previous, rho);
        update(&mut direction, &work, |p, z| z + beta * p);

        let curvature = run.operator.apply_and_dot(&direction, &mut work);
        // The multigrid cycle of a definite matrix is definite, so either sign convicts the matrix.
        if !(sign * rho > 0.0 && sign * curvature > 0.0) {
            return Err(SolveError::Indefinite);
        }

        let alpha = rho / curvature;
        let targets = x.chunks_mut(BLOCK).zip(r.chunks_mut(BLOCK));
        let sources = direction.chunks(BLOCK).zip(work.chunks(BLOCK));
        let square = threads::sum(targets.zip(sources), |((x, r), (direction, image))| {
            x.iter_mut().zip(direction).for_each(|(x, p)| *x += alpha * p);
            r.iter_mut().zip(image).for_each(|(r, q)| *r -= alpha * q);
            block_dot(r, r)
        });
        if step % SETTLED == 0 {
            // With a high contrast the true residual stops far above the goal, though the recurrence goes on.
            goal = run.goal.max(rounding_error(run.operator, x).times(0.1));
        }
        if square.sqrt() <= goal.plain && Size::of(run.operator, r).within(goal) {
            return Ok(step);
        }
    }
    Ok(run.limit)
}
