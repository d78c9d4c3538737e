//! The action on a whole cell whose coefficients are constant, without a loop over points.
//!
//! In Bernstein's basis a derivative is a difference of two coefficients, and the change from Lagrange's basis is
//! sparse. Only the mass matrix of the derivatives' lower degree is dense.

use std::collections::BTreeMap;

use mmfem_element::{Lagrange, ReferencePoint, Rule};

use super::basis::tidy;
use super::blocks::combination;
use super::inputs::Run;
use super::reference::PullBack;
use super::{Blocks, Step};
use crate::graph::{BasisRow, Graph, Id, Terminal};

/// The exponents of the barycentric coordinates in one of Bernstein's polynomials. They are those of Lagrange's nodes.
type Exponents = [u8; 4];
/// A number for each of Bernstein's polynomials of one degree: coefficients, or integrals against them.
type Numbers = BTreeMap<Exponents, Id>;

/// What multiplies one derivative of the test functions of one run.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Flux {
    row: Run,
    test: BasisRow,
    degree: usize,
}

impl Blocks {
    /// The steps that store the product with the nodal values from `start` on, under the rule of this `degree`.
    pub(super) fn action_without_points(&self, graph: &mut Graph, degree: usize, start: usize) -> Vec<Step> {
        let rule = Rule::of(self.dimension, degree);
        let mut moments = BTreeMap::<Run, Numbers>::new();
        for (flux, coefficients) in self.fluxes(graph, start) {
            let mut own = Numbers::new();
            for &test in Lagrange::of(self.dimension, degree_left(flux.test)).nodes() {
                let terms =
                    coefficients.iter().map(|(&trial, &value)| (mean_product(test, trial, rule), value));
                own.insert(test, combination(graph, terms));
            }
            for axis in flux.test.derivative.axes() {
                own = transposed_differences(graph, &own, axis);
            }
            add(graph, moments.entry(flux.row).or_default(), Id::ONE, &own);
        }
        let mut steps = Vec::new();
        for row in &self.rows {
            let moments = moments.remove(row).unwrap_or_default();
            for (node, function) in self.lagrange_basis(row).into_iter().enumerate() {
                let terms = moments
                    .iter()
                    .filter_map(|(exponents, &moment)| Some((*function.get(exponents)?, moment)));
                steps.push(Step::Store {
                    index: row.start + node * row.step,
                    value: combination(graph, terms),
                });
            }
        }
        steps
    }

    fn fluxes(&self, graph: &mut Graph, start: usize) -> BTreeMap<Flux, Numbers> {
        let mut pull_back = PullBack::new(graph, &self.cells, true);
        let mut fluxes = BTreeMap::new();
        for (&(row, column), physical) in &self.factors {
            let coefficients = self.coefficients(graph, &column, start);
            for ((alpha, beta), factor) in pull_back.block(graph, (row, column), physical).integrated {
                let test = row.row(alpha);
                let trial = column.row(beta);
                let derivative = beta
                    .axes()
                    .into_iter()
                    .fold(coefficients.clone(), |numbers, axis| differences(graph, &numbers, axis));
                let factor = graph.scale(slope_of_differences(test) * slope_of_differences(trial), factor);
                let flux = Flux { row, test, degree: degree_left(trial) };
                add(graph, fluxes.entry(flux).or_default(), factor, &derivative);
            }
        }
        fluxes
    }

    /// Those of one run of the trial function.
    fn coefficients(&self, graph: &mut Graph, run: &Run, start: usize) -> Numbers {
        let mut terms = BTreeMap::<Exponents, Vec<(f64, Id)>>::new();
        for (node, function) in self.lagrange_basis(run).into_iter().enumerate() {
            let value = graph.terminal(Terminal::Nodal(start + run.start + node * run.step));
            for (exponents, weight) in function {
                terms.entry(exponents).or_default().push((weight, value));
            }
        }
        terms
            .into_iter()
            .map(|(exponents, terms)| (exponents, combination(graph, terms.into_iter())))
            .collect()
    }

    /// The coefficients of each of a run's basis functions.
    fn lagrange_basis(&self, run: &Run) -> Vec<BTreeMap<Exponents, f64>> {
        let degree = run.element.map_or(0, |element| element.degree);
        let function = |node: &Exponents| {
            // The product of the (pλ − m) / (m + 1), in which m stands for m Σλ, is homogeneous.
            let mut monomials = BTreeMap::from([([0; 4], 1.0)]);
            for (corner, m) in
                (0..4).flat_map(|corner| (0..node[corner]).map(move |m| (corner, f64::from(m))))
            {
                let mut product = BTreeMap::new();
                for (&exponents, weight) in &monomials {
                    for other in 0..=self.dimension {
                        let slope = if other == corner { degree as f64 - m } else { -m };
                        *product.entry(raised(exponents, other)).or_default() += weight * slope / (m + 1.0);
                    }
                }
                monomials = product;
            }
            monomials
                .into_iter()
                .map(|(exponents, weight)| (exponents, tidy(weight / multinomial(exponents))))
                .collect()
        };
        Lagrange::of(self.dimension, degree).nodes().iter().map(function).collect()
    }
}

fn degree_left(row: BasisRow) -> usize {
    row.degree - row.derivative.order()
}

/// A derivative is this multiple of the differences.
fn slope_of_differences(row: BasisRow) -> f64 {
    factorial(row.degree) / factorial(degree_left(row))
}

fn factorial(n: usize) -> f64 {
    (1..=n).product::<usize>() as f64
}

fn multinomial(exponents: Exponents) -> f64 {
    let exponents = exponents.map(usize::from);
    factorial(exponents.iter().sum()) / exponents.into_iter().map(factorial).product::<f64>()
}

fn raised(mut exponents: Exponents, corner: usize) -> Exponents {
    exponents[corner] += 1;
    exponents
}

fn mean_product(test: Exponents, trial: Exponents, rule: &Rule) -> f64 {
    let at = |&[x, y, z]: &ReferencePoint| -> f64 {
        let barycentric = [1.0 - x - y - z, x, y, z];
        (0..4).map(|corner| barycentric[corner].powi((test[corner] + trial[corner]).into())).product()
    };
    let mean: f64 = rule.points.iter().zip(&rule.weights).map(|(point, weight)| weight * at(point)).sum();
    tidy(multinomial(test) * multinomial(trial) * mean)
}

fn add(graph: &mut Graph, sums: &mut Numbers, factor: Id, terms: &Numbers) {
    for (&exponents, &term) in terms {
        let sum = sums.entry(exponents).or_insert(Id::ZERO);
        *sum = graph.mul_add(factor, term, *sum);
    }
}

/// The coefficients of the derivative along a reference axis, but for a factor.
fn differences(graph: &mut Graph, coefficients: &Numbers, axis: usize) -> Numbers {
    let mut differences = Numbers::new();
    for (&exponents, &behind) in coefficients.iter().filter(|(exponents, _)| exponents[0] > 0) {
        let mut lower = exponents;
        lower[0] -= 1;
        differences.insert(lower, graph.add(coefficients[&raised(lower, axis + 1)], -behind));
    }
    differences
}

fn transposed_differences(graph: &mut Graph, moments: &Numbers, axis: usize) -> Numbers {
    let mut sums = Numbers::new();
    for (corner, sign) in [(axis + 1, Id::ONE), (0, -Id::ONE)] {
        let terms = moments.iter().map(|(&exponents, &moment)| (raised(exponents, corner), moment));
        add(graph, &mut sums, sign, &terms.collect());
    }
    sums
}
