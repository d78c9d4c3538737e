//! Flexible GMRES with right preconditioning, for matrices that are not symmetric and definite.
//!
//! A preconditioner is linear to seven digits at best, so the solution is combined from the
//! preconditioned vectors themselves.

use crate::distribution::Distribution;
use crate::memory::zeroed_vec;
use crate::sparse::fill;
use crate::vector::{copy_of, scale, update};

/// One run. The caller restarts from the true residual.
pub(crate) struct Gmres<'a> {
    pub apply: &'a mut dyn FnMut(&[f64], &mut [f64]),
    pub preconditioner: &'a mut dyn FnMut(&[f64], &mut [f64]),
    pub distribution: &'a dyn Distribution,
}

impl Gmres<'_> {
    /// Improves x, whose residual r is not zero, and returns the number of steps. It ends when `is_done` says
    /// so of the steps taken and of the share of the residual's norm that is left.
    pub(crate) fn run(&mut self, r: &[f64], x: &mut [f64], is_done: &dyn Fn(usize, f64) -> bool) -> usize {
        let start = self.distribution.norm(r);
        let mut basis = vec![copy_of(r)];
        scale(&mut basis[0], 1.0 / start);
        let mut directions = Vec::new();
        let mut least_squares = LeastSquares { rhs: vec![start], columns: Vec::new(), rotations: Vec::new() };
        loop {
            let mut direction = zeroed_vec(r.len());
            let mut image = zeroed_vec(r.len());
            (self.preconditioner)(&basis[directions.len()], &mut direction);
            (self.apply)(&direction, &mut image);
            directions.push(direction);
            let mut column = Vec::new();
            for v in &basis {
                let projection = self.distribution.dot(&image, v);
                update(&mut image, v, |w, v| w - projection * v);
                column.push(projection);
            }
            let length = self.distribution.norm(&image);
            let residual = least_squares.push(column, length);
            if is_done(directions.len(), residual / start) || residual.is_nan() {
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

    /// The same on the system whose rows are multiplied by the `weights`, as r already is.
    pub(crate) fn run_weighted(
        &mut self,
        r: &[f64],
        weights: &[f64],
        workspace: &mut [f64],
        x: &mut [f64],
        is_done: &dyn Fn(usize, f64) -> bool,
    ) -> usize {
        let mut weighted = Gmres {
            apply: &mut |x, y| {
                (self.apply)(x, y);
                update(y, weights, |y, weight| y * weight);
            },
            preconditioner: &mut |r, z| {
                fill(workspace, |dof| r[dof] / weights[dof]);
                (self.preconditioner)(workspace, z);
            },
            distribution: self.distribution,
        };
        weighted.run(r, x, is_done)
    }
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
