//! The affine map from the reference simplex to one side's cell.

use std::collections::BTreeMap;

use crate::graph::{Derivative, Graph, Id, Terminal, Unary};
use crate::tensor::Tensor;

pub(super) struct Cell {
    dimension: usize,
    side: usize,
    /// A row for each vertex.
    vertices: Tensor,
    jacobian: Tensor,
    inverse: Tensor,
}

impl Cell {
    pub(super) fn new(graph: &mut Graph, dimension: usize, side: usize) -> Cell {
        let first = side * (dimension + 1) * dimension;
        let vertices =
            Tensor::from_fn(vec![dimension + 1, dimension], |k| graph.terminal(Terminal::Vertex(first + k)));
        let jacobian = Tensor::matrix(dimension, dimension, |axis, edge| {
            graph.add(vertices.at(edge + 1, axis), -vertices.at(0, axis))
        });
        Cell { dimension, side, inverse: jacobian.inverse(graph), vertices, jacobian }
    }

    pub(super) fn volume(&self, graph: &mut Graph) -> Id {
        let determinant = self.jacobian.determinant(graph);
        let parallelepiped = graph.unary(Unary::Abs, determinant);
        graph.scale(1.0 / (1..=self.dimension).product::<usize>() as f64, parallelepiped)
    }

    /// A physical coordinate of the current point.
    pub(super) fn position(&self, graph: &mut Graph, axis: usize) -> Id {
        (0..self.dimension).fold(self.vertices.at(0, axis), |sum, edge| {
            let coordinate = graph.terminal(Terminal::Point { side: self.side, axis: edge });
            graph.mul_add(self.jacobian.at(axis, edge), coordinate, sum)
        })
    }

    /// The length of the longest edge.
    pub(super) fn diameter(&self, graph: &mut Graph) -> Id {
        let mut longest = None;
        for (a, b) in (0..=self.dimension).flat_map(|a| (0..a).map(move |b| (a, b))) {
            let edge = self.vertices.component(a).zip(&self.vertices.component(b), |a, b| graph.add(a, -b));
            let square = edge.contract(&edge, 1, graph).entries[0];
            longest = Some(longest.map_or(square, |longest| graph.max(longest, square)));
        }
        graph.unary(Unary::Sqrt, longest.unwrap_or(Id::ZERO))
    }

    /// A physical derivative as a combination of reference derivatives.
    pub(super) fn pull_back(&self, graph: &mut Graph, physical: Derivative) -> BTreeMap<Derivative, Id> {
        let mut combination = BTreeMap::from([(Derivative::default(), Id::ONE)]);
        for axis in physical.axes() {
            for (lower, weight) in std::mem::take(&mut combination) {
                for reference in 0..self.dimension {
                    let sum = combination.entry(lower.along(reference)).or_insert(Id::ZERO);
                    *sum = graph.mul_add(weight, self.inverse.at(reference, axis), *sum);
                }
            }
        }
        combination
    }
}
