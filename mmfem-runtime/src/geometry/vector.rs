//! Arithmetic on plain coordinate arrays.

use std::array::from_fn;

/// A point or vector.
pub(crate) type Coords<const D: usize> = [f64; D];

#[inline(always)]
pub(crate) fn add<const D: usize>(a: Coords<D>, b: Coords<D>) -> Coords<D> {
    from_fn(|k| a[k] + b[k])
}

#[inline(always)]
pub(crate) fn sub<const D: usize>(a: Coords<D>, b: Coords<D>) -> Coords<D> {
    from_fn(|k| a[k] - b[k])
}

#[inline(always)]
pub(crate) fn scale<const D: usize>(a: Coords<D>, factor: f64) -> Coords<D> {
    from_fn(|k| a[k] * factor)
}

#[inline(always)]
pub(crate) fn dot<const D: usize>(a: Coords<D>, b: Coords<D>) -> f64 {
    (1..D).fold(a[0] * b[0], |sum, k| sum + a[k] * b[k])
}

#[inline(always)]
pub(crate) fn norm<const D: usize>(a: Coords<D>) -> f64 {
    dot(a, a).sqrt()
}

/// The vector n with n · x = det(`edges[0]`, …, `edges[D − 2]`, x). The last of `edges` is not read.
#[inline(always)]
pub(crate) fn cross<const D: usize>(edges: &[Coords<D>; D]) -> Coords<D> {
    let (a, b) = (edges[0], edges[1]);
    from_fn(|k| match (D, k) {
        (2, 0) => -a[1],
        (2, _) => a[0],
        _ => a[(k + 1) % D] * b[(k + 2) % D] - a[(k + 2) % D] * b[(k + 1) % D],
    })
}

/// The sum of `points`, each times its weight.
#[inline(always)]
pub(crate) fn combine<const D: usize>(weights: &[f64], points: &[Coords<D>]) -> Coords<D> {
    weights.iter().zip(points).fold([0.0; D], |sum, (&weight, &point)| add(sum, scale(point, weight)))
}

/// The mean of some points, of which there must be at least one.
#[inline]
pub(crate) fn mean<const D: usize>(points: impl ExactSizeIterator<Item = Coords<D>>) -> Coords<D> {
    let share = 1.0 / points.len() as f64;
    scale(points.fold([0.0; D], add), share)
}

/// The first `M` coordinates, with zeros past the `N` that there are.
#[inline(always)]
pub(crate) fn resize<const N: usize, const M: usize>(a: Coords<N>) -> Coords<M> {
    from_fn(|k| if k < N { a[k] } else { 0.0 })
}

/// −1, 0 or 1.
#[inline(always)]
pub(crate) fn sign(value: f64) -> i8 {
    i8::from(value > 0.0) - i8::from(value < 0.0)
}

/// A compensated sum, whose error does not grow with the number of terms.
pub(crate) fn accurate_sum(terms: impl Iterator<Item = f64>) -> f64 {
    let (sum, lost) = terms.fold((0.0f64, 0.0), |(sum, lost), term| {
        let next = sum + term;
        let taken = next - sum;
        (next, lost + (sum - (next - taken)) + (term - taken))
    });
    sum + lost
}
