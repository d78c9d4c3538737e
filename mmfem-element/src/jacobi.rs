//! Gauss–Jacobi rules on the unit interval.

use std::f64::consts::PI;

/// The `count` points and weights for the weight function (1 − t)^`alpha` on [0, 1], scaled to sum to one.
pub(crate) fn gauss_jacobi(count: usize, alpha: usize) -> Vec<(f64, f64)> {
    let alpha = alpha as f64;
    let mut roots: Vec<f64> = Vec::with_capacity(count);
    for k in 0..count {
        let chebyshev = -((2 * k + 1) as f64 * PI / (2 * count) as f64).cos();
        let mut x = roots.last().map_or(chebyshev, |last| (last + chebyshev) / 2.0);
        for _ in 0..100 {
            // Dividing out the known roots keeps Newton's method from finding one twice.
            let deflation: f64 = roots.iter().map(|root| 1.0 / (x - root)).sum();
            let (value, slope) = jacobi(count, alpha, x);
            let step = value / (slope - deflation * value);
            x -= step;
            if step.abs() <= f64::EPSILON {
                break;
            }
        }
        roots.push(x);
    }
    let weight = |x: f64| 1.0 / ((1.0 - x * x) * jacobi(count, alpha, x).1.powi(2));
    let total: f64 = roots.iter().map(|&x| weight(x)).sum();
    roots.iter().map(|&x| ((x + 1.0) / 2.0, weight(x) / total)).collect()
}

/// The Jacobi polynomial of degree `n` ≥ 1 with parameters (`alpha`, 0) and its derivative at `x`.
fn jacobi(n: usize, alpha: f64, x: f64) -> (f64, f64) {
    let mut previous = (1.0, 0.0);
    let mut current = (((alpha + 2.0) * x + alpha) / 2.0, (alpha + 2.0) / 2.0);
    for k in (2..=n).map(|k| k as f64) {
        let s = 2.0 * k + alpha;
        let scale = 2.0 * k * (k + alpha) * (s - 2.0);
        let slope = (s - 1.0) * s * (s - 2.0) / scale;
        let linear = slope * x + (s - 1.0) * alpha * alpha / scale;
        let memory = 2.0 * (k + alpha - 1.0) * (k - 1.0) * s / scale;
        let next = (
            linear * current.0 - memory * previous.0,
            linear * current.1 + slope * current.0 - memory * previous.1,
        );
        (previous, current) = (current, next);
    }
    current
}
