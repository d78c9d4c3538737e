//! Equispaced Lagrange bases on triangles and tetrahedra.

use std::array::from_fn;
use std::sync::OnceLock;

use crate::ReferencePoint;

/// The highest degree of an element.
pub const MAX_DEGREE: usize = 4;

/// The number of orders, from zero up, at which a basis can have derivatives.
pub const DERIVATIVE_ORDERS: usize = MAX_DEGREE + 1;

/// The most nodes of an element.
pub const MAX_NODES: usize = (MAX_DEGREE + 1) * (MAX_DEGREE + 2) * (MAX_DEGREE + 3) / 6;

/// A node's barycentric coordinates times the element's degree: one entry for each vertex.
pub type Node = [u8; 4];

/// The Lagrange basis of one degree p on one reference simplex.
///
/// The function of node a is Π_k ℓ(a_k, λ_k), where λ are the barycentric coordinates and
/// ℓ(n, λ) = Π_{m < n} (pλ − m) / (m + 1).
#[derive(Debug)]
pub struct Lagrange {
    dimension: usize,
    degree: usize,
    nodes: Vec<Node>,
}

impl Lagrange {
    /// The basis of `degree` on the simplex of `dimension`.
    ///
    /// # Panics
    /// Unless `dimension` is 1, 2 or 3 and `degree` is at most [`MAX_DEGREE`].
    pub fn of(dimension: usize, degree: usize) -> &'static Lagrange {
        static BASES: [[OnceLock<Lagrange>; MAX_DEGREE + 1]; 3] =
            [const { [const { OnceLock::new() }; MAX_DEGREE + 1] }; 3];
        BASES[dimension - 1][degree].get_or_init(|| {
            let base = degree + 1;
            let digits = |code: usize| from_fn(|k| (code / base.pow(k as u32) % base) as u8);
            let mut nodes: Vec<Node> = (0..base.pow(dimension as u32 + 1))
                .map(digits)
                .filter(|node: &Node| usize::from(node.iter().sum::<u8>()) == degree)
                .collect();
            nodes.sort_by_key(|node| {
                let support = (0..4).map(|k| u8::from(node[k] > 0) << k).sum::<u8>();
                (support.count_ones(), support)
            });
            Lagrange { dimension, degree, nodes }
        })
    }

    /// The nodes: vertices in their own order, then those inside edges, faces and the cell.
    /// The nodes inside one edge or face stand together, in an order that depends only on the order
    /// of its vertices.
    pub fn nodes(&self) -> &[Node] {
        &self.nodes
    }

    /// The polynomial degree.
    pub fn degree(&self) -> usize {
        self.degree
    }

    /// The barycentric coordinates of `node`. The one node of degree 0 is the centroid.
    pub fn barycentric(&self, node: &Node) -> [f64; 4] {
        match self.degree {
            0 => from_fn(|corner| f64::from(corner <= self.dimension) / (self.dimension + 1) as f64),
            degree => node.map(|weight| f64::from(weight) / degree as f64),
        }
    }

    /// Where `node` lies in the reference simplex.
    pub fn position(&self, node: &Node) -> ReferencePoint {
        let [_, position @ ..] = self.barycentric(node);
        position
    }

    /// Writes every basis function at `point`, differentiated once along each of `axes`, to `out`.
    pub fn evaluate_into(&self, point: &ReferencePoint, axes: &[usize], out: &mut [f64]) {
        let mut factors = Factors::<1>::default();
        factors.set(self, &point.as_chunks().0[..self.dimension], axes.len());
        factors.multiply_into(self, axes, out.as_chunks_mut().0);
    }

    /// Like [`evaluate_into`](Self::evaluate_into), into a new vector.
    pub fn evaluate(&self, point: &ReferencePoint, axes: &[usize]) -> Vec<f64> {
        let mut values = vec![0.0; self.nodes.len()];
        self.evaluate_into(point, axes, &mut values);
        values
    }
}

/// The factors of a basis at `L` points at once: entry `[k][n][r]` is the r-th derivative of ℓ(n, ·) at λ_k.
#[derive(Debug)]
pub struct Factors<const L: usize>([[[[f64; L]; MAX_DEGREE + 1]; MAX_DEGREE + 1]; 4]);

impl<const L: usize> Default for Factors<L> {
    fn default() -> Self {
        Self([[[[0.0; L]; MAX_DEGREE + 1]; MAX_DEGREE + 1]; 4])
    }
}

impl<const L: usize> Factors<L> {
    /// Computes the derivatives up to `order` at the points with these reference `coordinates`.
    pub fn set(&mut self, basis: &Lagrange, coordinates: &[[f64; L]], order: usize) {
        let p = basis.degree as f64;
        let first = coordinates.iter().fold([1.0; L], |rest, x| from_fn(|lane| rest[lane] - x[lane]));
        for (table, lambda) in self.0.iter_mut().zip([&first].into_iter().chain(coordinates)) {
            table[0][0] = [1.0; L];
            for m in 0..basis.degree {
                let (shift, divisor) = (m as f64, (m + 1) as f64);
                for r in 0..=order.min(basis.degree) {
                    let (same, lower) = (table[m][r], table[m][r.saturating_sub(1)]);
                    table[m + 1][r] = from_fn(|lane| {
                        ((p * lambda[lane] - shift) * same[lane] + r as f64 * p * lower[lane]) / divisor
                    });
                }
            }
        }
    }

    /// Writes every basis function, differentiated once along each of `axes`, to `out`.
    pub fn multiply_into(&self, basis: &Lagrange, axes: &[usize], out: &mut [[f64; L]]) {
        let out = &mut out[..basis.nodes.len()];
        out.fill([0.0; L]);
        if axes.len() > basis.degree {
            return;
        }
        // Each derivative falls either on its own coordinate or, with a minus, on λ₀.
        for on_first in 0..1u32 << axes.len() {
            let mut orders = [0; 4];
            for (k, axis) in axes.iter().enumerate() {
                orders[if on_first >> k & 1 == 1 { 0 } else { axis + 1 }] += 1;
            }
            let sign = [if orders[0] % 2 == 0 { 1.0 } else { -1.0 }; L];
            for (value, node) in out.iter_mut().zip(&basis.nodes) {
                let factors = (0..=basis.dimension).map(|k| &self.0[k][usize::from(node[k])][orders[k]]);
                let term = factors.fold(sign, |term, factor| from_fn(|lane| term[lane] * factor[lane]));
                *value = from_fn(|lane| value[lane] + term[lane]);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn all_bases() -> impl Iterator<Item = &'static Lagrange> {
        (2..=3).flat_map(|dimension| (0..=MAX_DEGREE).map(move |degree| Lagrange::of(dimension, degree)))
    }

    #[test]
    fn each_function_is_one_at_its_node_and_zero_at_the_others() {
        for basis in all_bases() {
            for (a, node) in basis.nodes().iter().enumerate() {
                for (b, value) in basis.evaluate(&basis.position(node), &[]).into_iter().enumerate() {
                    assert!((value - f64::from(a == b)).abs() < 1e-14);
                }
            }
        }
    }

    #[test]
    fn interpolating_a_power_of_a_linear_function_keeps_its_derivatives() {
        let slope = [2.0, -3.0, 0.5];
        let linear = |x: &ReferencePoint| 1.0 + (0..3).map(|k| slope[k] * x[k]).sum::<f64>();
        for basis in all_bases() {
            let p = basis.degree as i32;
            let point = [0.2, 0.1, if basis.dimension == 3 { 0.4 } else { 0.0 }];
            for axes in [&[0][..], &[basis.dimension - 1], &[0, 1], &[1, 1], &[0, 1, 1]] {
                let nodal = basis.nodes().iter().map(|node| linear(&basis.position(node)).powi(p));
                let found: f64 = nodal.zip(basis.evaluate(&point, axes)).map(|(a, b)| a * b).sum();
                let chain: f64 = (0..).zip(axes).map(|(k, &axis)| f64::from(p - k) * slope[axis]).product();
                let exact = chain * linear(&point).powi(p - axes.len() as i32);
                assert!((found - exact).abs() < 1e-10, "{basis:?} along {axes:?}");
            }
        }
    }
}
