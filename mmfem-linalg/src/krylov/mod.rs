//! Preconditioned Krylov iterations, and the rule for when they have converged.

mod cg;
mod gmres;

use rayon::prelude::*;

use crate::inspect::Inspected;
use crate::sparse::ranges;
use crate::vector::{BLOCK, copy_of};
use crate::{Method, SolveError, SolveReport, SolverOptions};

/// The residual with each row divided by its diagonal must meet the tolerance too, within this factor.
/// Otherwise a few rows with a huge penalty would make up all of ‖b‖, and hide the error in the others.
pub const SCALED_SLACK: f64 = 100.0;

/// Solves Ax = b for a nonzero b, from the guess in x.
///
/// The iterations update their residual by recurrence, which drifts from the true one. So each run is
/// followed by the true residual, and by another run if that is not good enough.
pub(crate) fn solve(
    matrix: &Inspected,
    mut preconditioner: impl FnMut(&[f64], &mut [f64]),
    b: &[f64],
    x: &mut [f64],
    options: &SolverOptions,
) -> Result<SolveReport, SolveError> {
    let load = Size::of(matrix, |i| b[i]);
    let goal = Size {
        plain: options.tolerance * load.plain,
        scaled: SCALED_SLACK * options.tolerance * load.scaled,
    };
    let mut r = copy_of(b);
    if x.iter().any(|&x| x != 0.0) {
        matrix.rows.residual(b, x, &mut r);
    }
    let mut size = Size::of(matrix, |i| r[i]);
    if !size.within(load.times(1e3)) {
        // A guess far worse than zero only costs digits.
        x.fill(0.0);
        r.copy_from_slice(b);
        size = load;
    }
    let mut iterations = 0;
    while !(size.within(goal) || (iterations > 0 && size.within(goal.max(rounding_error(matrix, x))))) {
        if iterations == options.max_iterations || !size.plain.is_finite() {
            let (residual, tolerance) = (size.plain / load.plain, options.tolerance);
            return Err(SolveError::NotConverged { iterations, residual, tolerance, indefinite: false });
        }
        let run = Run {
            matrix,
            goal: goal.max(size.times(f64::EPSILON)),
            limit: options.max_iterations - iterations,
        };
        iterations += if matrix.symmetric {
            cg::iterate(&run, &mut preconditioner, &mut r, x)?
        } else {
            gmres::iterate(&run, &mut preconditioner, &mut r, x)
        };
        matrix.rows.residual(b, x, &mut r);
        size = Size::of(matrix, |i| r[i]);
    }
    Ok(SolveReport {
        method: Method::Multigrid,
        iterations,
        residual: size.plain / load.plain,
        indefinite: false,
    })
}

/// One run of an iteration: at least one step and at most `limit`, until the residual is within `goal`.
struct Run<'a> {
    matrix: &'a Inspected<'a>,
    goal: Size,
    limit: usize,
}

/// The norm of a residual, as it is and with each row divided by its diagonal.
#[derive(Clone, Copy)]
struct Size {
    plain: f64,
    scaled: f64,
}

impl Size {
    fn of(matrix: &Inspected, entry: impl Fn(usize) -> f64 + Sync) -> Self {
        let squares = |(plain, scaled): (f64, f64), i: usize| {
            let r = entry(i);
            (plain + r * r, scaled + (r / matrix.diagonal[i]).powi(2))
        };
        let (plain, scaled): (Vec<f64>, Vec<f64>) =
            ranges(matrix.rows.len(), BLOCK).map(|rows| rows.fold((0.0, 0.0), squares)).unzip();
        Self { plain: plain.iter().sum::<f64>().sqrt(), scaled: scaled.iter().sum::<f64>().sqrt() }
    }

    fn within(self, goal: Self) -> bool {
        self.plain.is_finite() && self.plain <= goal.plain && self.scaled <= goal.scaled
    }

    fn times(self, factor: f64) -> Self {
        Self { plain: factor * self.plain, scaled: factor * self.scaled }
    }

    fn max(self, other: Self) -> Self {
        Self { plain: self.plain.max(other.plain), scaled: self.scaled.max(other.scaled) }
    }
}

/// The residual that rounding x and the product Ax leaves, below which no iteration can go.
/// On ten million triangles it is about 1e-10 ‖b‖.
fn rounding_error(matrix: &Inspected, x: &[f64]) -> Size {
    Size::of(matrix, |i| matrix.rows.row(i).map(|(j, a)| (a * x[j]).abs()).sum()).times(2.0 * f64::EPSILON)
}
