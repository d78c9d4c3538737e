//! Flexible GMRES with right preconditioning, for matrices that are not symmetric.
//!
//! The single-precision multigrid cycle is linear to only seven digits, so the solution is combined
//! from the preconditioned vectors themselves.

use super::run::{Run, Size};
use crate::memory::zeroed_vec;
use crate::vector::{dot, norm, scale, update};

/// The steps of one run. The caller restarts from the true residual.
const RESTART: usize = 30;

/// Improves x, whose residual is r, and returns the number of steps.
pub(super) fn iterate(
    run: &Run,
    preconditioner: &mut impl FnMut(&[f64], &mut [f64]),
    r: &mut [f64],
    x: &mut [f64],
) -> usize {
    let size = Size::of(run.operator, r);
    // Only the plain norm is known along the way, so it must fall by as much as either has to.
    let goal = run.goal.plain.min(size.plain * run.goal.scaled / size.scaled);
    scale(r, 1.0 / size.plain);
    let (mut basis, mut directions) = (vec![r.to_vec()], Vec::new());
    let mut least_squares =
        LeastSquares { rhs: vec![size.plain], columns: Vec::new(), rotations: Vec::new() };
    for step in 0..run.limit.min(RESTART) {
        let (mut direction, mut image) = (zeroed_vec(r.len()), zeroed_vec(r.len()));
        preconditioner(&basis[step], &mut direction);
        run.operator.apply(&direction, &mut image);
        directions.push(direction);
        let mut column = Vec::new();
        for v in &basis {
            let projection = dot(&image, v);
            update(&mut image, v, |w, v| w - projection * v);
            column.push(projection);
        }
        let length = norm(&image);
        let residual = least_squares.push(column, length);
        if residual <= goal || residual.is_nan() {
            break;
        }
        scale(&mut image, 1.0 / length);
        basis.push(image);
    }
    // A breakdown leaves x as it was, so that the caller reports a residual that means something.
    let weights = least_squares.solve();
    if weights.iter().all(|weight| weight.is_finite()) {
        directions.iter().zip(weights).for_each(|(z, weight)| update(x, z, |x, z| x + weight * z));
    }
    directions.len()
}

/// The Hessenberg least-squares problem, kept triangular by Givens rotations.
struct LeastSquares {
    columns: Vec<Vec<f64>>,
    rotations: Vec<(f64, f64)>,
    rhs: Vec<f64>,
}

impl LeastSquares {
    /// Appends a column and the entry below its diagonal, and returns the new least residual.
    fn push(&mut self, mut column: Vec<f64>, below: f64) -> f64 {
        for (k, &(cos, sin)) in self.rotations.iter().enumerate() {
            (column[k], column[k + 1]) =
                (cos * column[k] + sin * column[k + 1], cos * column[k + 1] - sin * column[k]);
        }
        let last = self.columns.len();
        let length = column[last].hypot(below);
        let (cos, sin) = (column[last] / length, below / length);
        column[last] = length;
        self.rhs.push(-sin * self.rhs[last]);
        self.rhs[last] *= cos;
        self.rotations.push((cos, sin));
        self.columns.push(column);
        self.rhs[last + 1].abs()
    }

    fn solve(mut self) -> Vec<f64> {
        self.rhs.pop();
        for (k, column) in self.columns.iter().enumerate().rev() {
            self.rhs[k] /= column[k];
            (0..k).for_each(|i| self.rhs[i] -= column[i] * self.rhs[k]);
        }
        self.rhs
    }
}
