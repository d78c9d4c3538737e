//! Lagrange bases for kernels: as numbers at known points, and as expressions at unknown ones.

use mmfem_element::{Lagrange, ReferencePoint, Rule};

use crate::graph::{BasisRow, Derivative, Graph, Id, Terminal};

/// A point at which no basis function or derivative vanishes unless it does everywhere.
const GENERIC_POINT: ReferencePoint = [0.137_035_999, 0.291_547_594, 0.223_606_797];

pub(crate) fn node_count(dimension: usize, degree: usize) -> usize {
    Lagrange::of(dimension, degree).nodes().len()
}

pub(crate) fn values(dimension: usize, row: BasisRow, point: &ReferencePoint) -> Vec<f64> {
    Lagrange::of(dimension, row.degree).evaluate(point, &row.derivative.axes())
}

pub(super) fn is_constant(row: BasisRow) -> bool {
    row.derivative.order() == row.degree
}

/// The entries of `row` at the current point: numbers where they are constant.
pub(super) fn entries(graph: &mut Graph, dimension: usize, row: BasisRow) -> Vec<Id> {
    let mut point = GENERIC_POINT;
    point[dimension..].fill(0.0);
    let values = values(dimension, row, &point).into_iter().map(tidy).enumerate();
    values
        .map(|(node, value)| match value == 0.0 || is_constant(row) {
            true => graph.number(value),
            false => graph.terminal(Terminal::Basis { row, node }),
        })
        .collect()
}

/// The means of test\[a\] · trial\[b\] under `rule`, row by row.
pub(super) fn mean_products(dimension: usize, test: BasisRow, trial: BasisRow, rule: &Rule) -> Vec<f64> {
    let columns = node_count(dimension, trial.degree);
    let mut means = vec![0.0; node_count(dimension, test.degree) * columns];
    for (point, weight) in rule.points.iter().zip(&rule.weights) {
        let trial = values(dimension, trial, point);
        for (row, test) in means.chunks_mut(columns).zip(values(dimension, test, point)) {
            for column in 0..columns {
                row[column] += weight * test * trial[column];
            }
        }
    }
    means
}

/// The simple fraction that `value` is up to rounding, if there is one. That makes zeros exact, and
/// equal entries of a table identical.
pub(super) fn tidy(value: f64) -> f64 {
    const MAX_DENOMINATOR: f64 = 1e4;
    let tolerance = 1e-14 * value.abs().max(0.25);
    // The convergents of the continued fraction, as (numerator, denominator).
    let (mut previous, mut current) = ((1.0, 0.0), (value.round(), 1.0f64));
    let mut remainder = value - value.round();
    while current.1.abs() <= MAX_DENOMINATOR {
        if (current.0 / current.1 - value).abs() <= tolerance {
            return current.0 / current.1;
        }
        let term = remainder.recip().round();
        remainder = remainder.recip() - term;
        (previous, current) = (current, (term * current.0 + previous.0, term * current.1 + previous.1));
    }
    value
}

/// The basis as polynomials in the coordinates of side 0's point: a row for each derivative of `order`.
pub(crate) fn polynomials(graph: &mut Graph, dimension: usize, degree: usize, order: usize) -> Vec<Vec<Id>> {
    let coordinate = |axis| Terminal::Point { side: 0, axis };
    let mut barycentric: Vec<Id> = (0..dimension).map(|axis| graph.terminal(coordinate(axis))).collect();
    let rest = graph.sum(barycentric.iter().copied());
    barycentric.insert(0, graph.add(Id::ONE, -rest));
    let mut functions = Vec::new();
    for node in Lagrange::of(dimension, degree).nodes() {
        let mut function = Id::ONE;
        for (&count, &lambda) in node.iter().zip(&barycentric) {
            let mut factor = Id::ONE;
            for m in (0..count).map(f64::from) {
                let (slope, shift) = (graph.number(degree as f64 / (m + 1.0)), graph.number(-m / (m + 1.0)));
                let linear = graph.mul_add(slope, lambda, shift);
                factor = graph.mul(factor, linear);
            }
            function = graph.mul(function, factor);
        }
        functions.push(function);
    }
    let differentiate = |derivative: Derivative| {
        derivative.axes().into_iter().fold(functions.clone(), |row, axis| {
            graph.differentiate(
                &row,
                |_, terminal| if terminal == coordinate(axis) { Id::ONE } else { Id::ZERO },
            )
        })
    };
    Derivative::all(dimension, order).into_iter().map(differentiate).collect()
}
