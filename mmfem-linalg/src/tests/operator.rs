//! The Krylov methods on an operator that stores no matrix.

use crate::SolverOptions;
use crate::krylov;
use crate::operator::Operator;

const POINTS: usize = 25;

/// −u″ + drift u′ by central differences, with a step of one and zeros beyond the ends.
struct Stencil {
    drift: f64,
}

impl Stencil {
    fn combine(&self, x: &[f64], y: &mut [f64], term: fn(f64) -> f64) {
        let weights = [-1.0 - self.drift / 2.0, 2.0, -1.0 + self.drift / 2.0];
        let padded = [&[0.0], x, &[0.0]].concat();
        for (y, near) in y.iter_mut().zip(padded.windows(3)) {
            *y = weights.iter().zip(near).map(|(weight, x)| term(weight * x)).sum();
        }
    }
}

impl Operator for Stencil {
    fn diagonal(&self) -> &[f64] {
        &[2.0; POINTS]
    }

    fn is_symmetric(&self) -> bool {
        self.drift == 0.0
    }

    fn apply(&self, x: &[f64], y: &mut [f64]) {
        self.combine(x, y, |term| term);
    }

    fn apply_magnitudes(&self, x: &[f64], y: &mut [f64]) {
        self.combine(x, y, f64::abs);
    }
}

/// Central differences are exact for the parabola u = t (L − t).
#[test]
fn both_methods_solve_with_a_stencil() {
    let length = (POINTS + 1) as f64;
    let places = || (1..=POINTS).map(|point| point as f64);
    for drift in [0.0, 0.5] {
        let load: Vec<f64> = places().map(|t| 2.0 + drift * (length - 2.0 * t)).collect();
        let mut solution = [0.0; POINTS];
        let unchanged = |r: &[f64], z: &mut [f64]| z.copy_from_slice(r);
        krylov::solve(&Stencil { drift }, unchanged, &load, &mut solution, &SolverOptions::default())
            .unwrap();
        assert!(places().zip(solution).all(|(t, u)| (u - t * (length - t)).abs() < 1e-6));
    }
}
