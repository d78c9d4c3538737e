//! Quadrature rules with positive weights on segments, triangles and tetrahedra.

use std::sync::OnceLock;

use fenris_quadrature::polyquad;

use crate::ReferencePoint;
use crate::jacobi::gauss_jacobi;

/// The highest polynomial degree for which there is a rule.
pub const MAX_RULE_DEGREE: usize = 30;

/// A quadrature rule on a reference simplex.
#[derive(Debug, Clone)]
pub struct Rule {
    /// The points, all inside the simplex.
    pub points: Vec<ReferencePoint>,
    /// Each point's share of the simplex's measure. They sum to one.
    pub weights: Vec<f64>,
}

impl Rule {
    /// The smallest known rule that is exact for polynomials of `degree`.
    ///
    /// # Panics
    /// Unless `dimension` is 1, 2 or 3 and `degree` is at most [`MAX_RULE_DEGREE`].
    pub fn of(dimension: usize, degree: usize) -> &'static Rule {
        static RULES: [[OnceLock<Rule>; MAX_RULE_DEGREE + 1]; 3] =
            [const { [const { OnceLock::new() }; MAX_RULE_DEGREE + 1] }; 3];
        RULES[dimension - 1][degree].get_or_init(|| {
            let collapsed = Rule::collapsed(dimension, degree);
            Rule::symmetric(dimension, degree)
                .filter(|rule| rule.points.len() <= collapsed.points.len())
                .unwrap_or(collapsed)
        })
    }

    fn symmetric(dimension: usize, degree: usize) -> Option<Rule> {
        match dimension {
            2 => polyquad::triangle(degree).ok().map(Rule::from_biunit),
            3 => polyquad::tetrahedron(degree).ok().map(Rule::from_biunit),
            _ => None,
        }
    }

    /// The tabulated rules live on the simplex whose coordinates run from −1 to 1.
    fn from_biunit<const D: usize>((weights, points): fenris_quadrature::Rule<D>) -> Rule {
        let total: f64 = weights.iter().sum();
        let unit = |x: &[f64; D]| std::array::from_fn(|k| x.get(k).map_or(0.0, |x| (x + 1.0) / 2.0));
        Rule {
            points: points.iter().map(unit).collect(),
            weights: weights.iter().map(|weight| weight / total).collect(),
        }
    }

    /// A product of Gauss–Jacobi rules, collapsed from the cube onto the simplex.
    fn collapsed(dimension: usize, degree: usize) -> Rule {
        let mut nodes = vec![([0.0; 3], 1.0)];
        for axis in 0..dimension {
            let line = gauss_jacobi(degree / 2 + 1, axis);
            let extrude = |&(point, weight): &(ReferencePoint, f64)| {
                line.iter().map(move |&(t, share)| {
                    let mut point = point.map(|x| x * (1.0 - t));
                    point[axis] = t;
                    (point, weight * share)
                })
            };
            nodes = nodes.iter().flat_map(extrude).collect();
        }
        let (points, weights) = nodes.into_iter().unzip();
        Rule { points, weights }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn factorial(n: usize) -> f64 {
        (1..=n).map(|k| k as f64).product()
    }

    #[test]
    fn rules_give_dirichlets_formula_for_monomials() {
        for dimension in 1..=3 {
            for degree in 0..=MAX_RULE_DEGREE {
                let rule = Rule::of(dimension, degree);
                assert!(rule.weights.iter().all(|&weight| weight > 0.0));
                for first in 0..=degree {
                    let mut powers = [first, 0, 0];
                    powers[dimension / 2] += (degree - first) / 2;
                    powers[dimension - 1] += (degree - first).div_ceil(2);
                    let monomial =
                        |x: &ReferencePoint| (0..3).map(|k| x[k].powi(powers[k] as i32)).product::<f64>();
                    let mean: f64 = rule.points.iter().zip(&rule.weights).map(|(x, w)| w * monomial(x)).sum();
                    let exact = powers.map(factorial).iter().product::<f64>() * factorial(dimension)
                        / factorial(degree + dimension);
                    assert!((mean / exact - 1.0).abs() < 1e-12, "{dimension}D, {powers:?}");
                }
            }
        }
    }
}
