//! Preconditioned Krylov iterations, and the rule for when they have converged.

mod balanced;
mod cg;
mod gauges;
mod gmres;
mod run;

pub use balanced::{Balanced, LARGEST_EXCUSED, Limits, ROUNDING, USELESS_GUESS, Unconverged};
pub(crate) use gmres::Gmres;
use run::{Run, Size, rounding_error};

use crate::distribution::Alone;
use crate::operator::Operator;
use crate::vector::copy_of;
use crate::{Method, SolveError, SolveReport, SolverOptions};

/// The residual with each row divided by its diagonal must meet the tolerance too, within this factor.
/// Otherwise a few rows with a huge penalty would make up all of ‖b‖, and hide the error in the others.
pub const SCALED_SLACK: f64 = 100.0;

/// The steps of one run of GMRES on one field.
const RESTART: usize = 30;

/// Solves Ax = b for a nonzero b, from the guess in x.
///
/// The iterations update their residual by recurrence, which drifts from the true one. So each run is
/// followed by the true residual, and by another run if that is not good enough.
pub(crate) fn solve(
    operator: &dyn Operator,
    mut preconditioner: impl FnMut(&[f64], &mut [f64]),
    b: &[f64],
    x: &mut [f64],
    options: &SolverOptions,
) -> Result<SolveReport, SolveError> {
    let load = Size::of(operator, b);
    let goal = Size {
        plain: options.tolerance * load.plain,
        scaled: SCALED_SLACK * options.tolerance * load.scaled,
    };
    let mut r = copy_of(b);
    if x.iter().any(|&x| x != 0.0) {
        operator.residual(b, x, &mut r);
    }
    let mut size = Size::of(operator, &r);
    if !size.within(load.times(1e3)) {
        // A guess far worse than zero only costs digits.
        x.fill(0.0);
        r.copy_from_slice(b);
        size = load;
    }
    let mut iterations = 0;
    while !(size.within(goal) || (iterations > 0 && size.within(goal.max(rounding_error(operator, x))))) {
        if iterations == options.max_iterations || !size.plain.is_finite() {
            return Err(SolveError::not_converged(iterations, size.plain / load.plain, options.tolerance));
        }
        let run = Run {
            operator,
            goal: goal.max(size.times(f64::EPSILON)),
            limit: options.max_iterations - iterations,
        };
        iterations += if operator.is_symmetric() {
            cg::iterate(&run, &mut preconditioner, &mut r, x)?
        } else {
            // Only the plain norm is known along the way, so it must fall by as much as either has to.
            let reduction = (run.goal.plain / size.plain).min(run.goal.scaled / size.scaled);
            let apply = &mut |x: &[f64], y: &mut [f64]| operator.apply(x, y);
            let mut gmres = Gmres { apply, preconditioner: &mut preconditioner, distribution: &Alone };
            gmres.run(&r, x, &|steps, left| left <= reduction || steps == run.limit.min(RESTART))
        };
        operator.residual(b, x, &mut r);
        size = Size::of(operator, &r);
    }
    Ok(SolveReport {
        method: Method::Multigrid,
        iterations,
        residual: size.plain / load.plain,
        indefinite: false,
    })
}
