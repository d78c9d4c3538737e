//! Bounds a polynomial's square on some facets by its square on the visible share of a cell.

use mmfem_element::{Lagrange, MAX_NODES, ReferencePoint, Rule};

/// So much of the whole cell counts as visible, since the matrices of thinner shares could not be inverted. The
/// ghost penalty gives a cell that much control.
pub(super) const LEAST_FRACTION: f64 = 1e-12;

/// The products of the basis functions of one degree, as full matrices row by row.
pub(super) struct GramMatrices {
    basis: &'static Lagrange,
    order: usize,
    /// That of [`LEAST_FRACTION`] of the cell.
    least: Vec<f64>,
}

impl GramMatrices {
    pub(super) fn new(dimension: usize, degree: usize) -> Self {
        let basis = Lagrange::of(dimension, degree);
        let mut grams = Self { basis, order: basis.nodes().len(), least: Vec::new() };
        let mut least = vec![0.0; grams.size()];
        let rule = Rule::of(dimension, 2 * degree);
        for (&point, weight) in rule.points.iter().zip(&rule.weights) {
            grams.add_point(&mut least, point, LEAST_FRACTION * weight);
        }
        grams.least = least;
        grams
    }

    pub(super) fn size(&self) -> usize {
        self.order * self.order
    }

    pub(super) fn add_point(&self, matrix: &mut [f64], point: ReferencePoint, weight: f64) {
        let mut values = [0.0; MAX_NODES];
        self.basis.evaluate_into(&point, &[], &mut values);
        for (row, value) in matrix.chunks_exact_mut(self.order).zip(values) {
            row.iter_mut().zip(values).for_each(|(entry, other)| *entry += weight * value * other);
        }
    }

    /// A little more than the largest eigenvalue of `on_facets` relative to the matrix of the `share`'s points.
    pub(super) fn bound(
        &self,
        on_facets: &[f64],
        share: impl Iterator<Item = (ReferencePoint, f64)>,
        workspace: &mut Vec<f64>,
    ) -> f64 {
        workspace.clear();
        workspace.extend(self.least.iter().chain(on_facets));
        let (on_share, quotient) = workspace.split_at_mut(self.size());
        share.for_each(|(point, weight)| self.add_point(on_share, point, weight));
        if !self.whiten(on_share, quotient) {
            return LEAST_FRACTION.recip();
        }
        // The fourth root of the sum of the eigenvalues' fourth powers.
        let rows = || quotient.chunks_exact(self.order);
        let product = |a: &[f64], b: &[f64]| a.iter().zip(b).map(|(a, b)| a * b).sum::<f64>();
        rows().flat_map(|a| rows().map(move |b| product(a, b).powi(2))).sum::<f64>().sqrt().sqrt()
    }

    /// Changes the basis of both matrices to one in which `metric` is the identity. False if it is not definite.
    fn whiten(&self, metric: &mut [f64], other: &mut [f64]) -> bool {
        let order = self.order;
        for pivot in 0..order {
            let square = metric[pivot * (order + 1)];
            if square <= 0.0 {
                return false;
            }
            for later in pivot + 1..order {
                let factor = metric[later * order + pivot] / square;
                for matrix in [&mut *metric, &mut *other] {
                    (0..order).for_each(|k| matrix[later * order + k] -= factor * matrix[pivot * order + k]);
                    (0..order).for_each(|k| matrix[k * order + later] -= factor * matrix[k * order + pivot]);
                }
            }
            let unit = square.sqrt().recip();
            (0..order).for_each(|k| other[pivot * order + k] *= unit);
            (0..order).for_each(|k| other[k * order + pivot] *= unit);
        }
        true
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Warburton and Hesthaven's constant for one facet of a whole triangle is (k + 1)(k + 2).
    #[test]
    fn the_bound_for_a_whole_cell_is_close_above_the_known_constant() {
        for degree in 1..=3 {
            let grams = GramMatrices::new(2, degree);
            let mut on_facet = vec![0.0; grams.size()];
            let edge = Rule::of(1, 2 * degree);
            for (point, weight) in edge.points.iter().zip(&edge.weights) {
                grams.add_point(&mut on_facet, [point[0], 0.0, 0.0], 2.0 * weight);
            }
            let cell = Rule::of(2, 2 * degree);
            let share = cell.points.iter().copied().zip(cell.weights.iter().copied());
            let ratio = grams.bound(&on_facet, share, &mut Vec::new()) / ((degree + 1) * (degree + 2)) as f64;
            assert!((1.0..1.3).contains(&ratio), "degree {degree}: {ratio}");
        }
    }
}
