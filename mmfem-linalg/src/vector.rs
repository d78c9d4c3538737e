//! Threaded vector operations. Sums run over fixed blocks in a fixed order, so the number of
//! threads never changes a bit.

use crate::threads;

/// The rows of one parallel task.
pub(crate) const BLOCK: usize = 8192;

/// A serial dot product, with independent partial sums that the compiler can keep in vector lanes.
pub(crate) fn block_dot(x: &[f64], y: &[f64]) -> f64 {
    let ((x_lanes, x_rest), (y_lanes, y_rest)) = (x.as_chunks::<8>(), y.as_chunks::<8>());
    let mut sums = [0.0; 8];
    for (x, y) in x_lanes.iter().zip(y_lanes) {
        sums = std::array::from_fn(|k| sums[k] + x[k] * y[k]);
    }
    sums.iter().sum::<f64>() + x_rest.iter().zip(y_rest).map(|(x, y)| x * y).sum::<f64>()
}

/// The same for some dozens of entries, where the last additions must not wait for each other.
#[inline(always)]
pub(crate) fn short_dot(x: &[f64], y: &[f64]) -> f64 {
    let (x_lanes, x_rest) = x.as_chunks::<4>();
    let (y_lanes, y_rest) = y[..x.len()].as_chunks::<4>();
    let mut sums = [0.0; 4];
    for (x, y) in x_lanes.iter().zip(y_lanes) {
        sums = [sums[0] + x[0] * y[0], sums[1] + x[1] * y[1], sums[2] + x[2] * y[2], sums[3] + x[3] * y[3]];
    }
    let rest = x_rest.iter().zip(y_rest).fold(0.0, |sum, (x, y)| sum + x * y);
    (sums[0] + sums[2]) + (sums[1] + sums[3]) + rest
}

pub(crate) fn dot(x: &[f64], y: &[f64]) -> f64 {
    threads::sum(x.chunks(BLOCK).zip(y.chunks(BLOCK)), |(x, y)| block_dot(x, y))
}

pub(crate) fn norm(x: &[f64]) -> f64 {
    dot(x, x).sqrt()
}

/// The largest magnitude. NaNs are passed over.
pub(crate) fn max_norm(x: &[f64]) -> f64 {
    x.iter().fold(0.0, |largest, x| x.abs().max(largest))
}

/// The position of the largest magnitude.
pub(crate) fn largest_entry(x: &[f64]) -> usize {
    (0..x.len()).max_by(|&i, &j| x[i].abs().total_cmp(&x[j].abs())).unwrap_or(0)
}

/// Replaces each `y[i]` by `f(y[i], x[i])`.
pub(crate) fn update<Y: Copy + Send, X: Copy + Sync>(y: &mut [Y], x: &[X], f: impl Fn(Y, X) -> Y + Sync) {
    threads::for_each(y.chunks_mut(BLOCK).zip(x.chunks(BLOCK)), |(y, x)| {
        y.iter_mut().zip(x).for_each(|(y, &x)| *y = f(*y, x));
    });
}

pub(crate) fn copy_of(x: &[f64]) -> Vec<f64> {
    let mut copy = crate::memory::zeroed_vec(x.len());
    update(&mut copy, x, |_: f64, x| x);
    copy
}

pub(crate) fn scale(x: &mut [f64], factor: f64) {
    threads::for_each(x.chunks_mut(BLOCK), |x| x.iter_mut().for_each(|x| *x *= factor));
}

/// The power of two at or below a positive number. Multiplying by it rounds nothing.
pub(crate) fn power_of_two(x: f64) -> f64 {
    f64::from_bits(x.clamp(f64::MIN_POSITIVE, f64::MAX).to_bits() & f64::INFINITY.to_bits())
}

/// The same random-looking vector on every call, to start eigenvalue iterations from.
pub(crate) fn noise(len: usize) -> Vec<f64> {
    let mut generator = fastrand::Rng::with_seed(1);
    (0..len).map(|_| generator.f64() - 0.5).collect()
}
