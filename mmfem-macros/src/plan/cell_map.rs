//! The map from the reference cell to one side's cell, as expressions. It is affine: for a curved
//! cell, the runtime gives the tangent one at each point.

use std::collections::BTreeMap;

use mmfem_element::{Element, Mapping, Shape};

use crate::graph::{Derivative, Graph, Id, Side, Size, Terminal, Unary};
use crate::tensor::Tensor;

pub(super) struct CellMap {
    shape: Shape,
    side: usize,
    /// A row for each vertex.
    vertices: Tensor,
    jacobian: Tensor,
    inverse: Tensor,
}

impl CellMap {
    pub(super) fn new(graph: &mut Graph, shape: Shape, side: usize) -> CellMap {
        let dimension = shape.dimension();
        let first = side * shape.corner_count() * dimension;
        let vertices = Tensor::from_fn(vec![shape.corner_count(), dimension], |k| {
            graph.terminal(Terminal::Vertex(first + k))
        });
        let jacobian = Tensor::matrix(dimension, dimension, |axis, edge| {
            graph.add(vertices.at(edge + 1, axis), -vertices.at(0, axis))
        });
        CellMap { shape, side, inverse: jacobian.inverse(graph), vertices, jacobian }
    }

    pub(super) fn volume(&self, graph: &mut Graph) -> Id {
        let determinant = self.jacobian.determinant(graph);
        let parallelepiped = graph.unary(Unary::Abs, determinant);
        graph.scale(self.shape.reference_measure(), parallelepiped)
    }

    /// A physical coordinate of the current point.
    pub(super) fn position(&self, graph: &mut Graph, axis: usize) -> Id {
        (0..self.shape.dimension()).fold(self.vertices.at(0, axis), |sum, edge| {
            let coordinate = graph.terminal(Terminal::Point { side: self.side, axis: edge });
            graph.mul_add(self.jacobian.at(axis, edge), coordinate, sum)
        })
    }

    pub(super) fn size(&self, graph: &mut Graph, size: Size, has_normal: bool) -> Id {
        match size {
            Size::Mesh | Size::Visible => graph.terminal(Terminal::Size(size, Side::Slot(self.side))),
            Size::Diameter => self.diameter(graph),
            Size::Measure => self.volume(graph),
            Size::Height if has_normal => self.extent_along_normal(graph),
            Size::Height => self.least_height(graph),
        }
    }

    fn extent_along_normal(&self, graph: &mut Graph) -> Id {
        let normal = Tensor::from_fn(vec![self.shape.dimension()], |axis| {
            graph.terminal(Terminal::Normal(Side::Slot(0), axis))
        });
        let levels = normal.contract(&self.jacobian, 1, graph).entries;
        let highest = levels.iter().fold(Id::ZERO, |highest, &level| graph.max(highest, level));
        let lowest = levels.iter().fold(Id::ZERO, |lowest, &level| graph.min(lowest, level));
        graph.add(highest, -lowest)
    }

    /// The height over a facet is the reciprocal of the slope of the opposite corner's barycentric coordinate.
    fn least_height(&self, graph: &mut Graph) -> Id {
        let mut slopes: Vec<Tensor> =
            (0..self.shape.dimension()).map(|corner| self.inverse.component(corner)).collect();
        let of_first =
            slopes[1..].iter().fold(slopes[0].clone(), |sum, slope| sum.zip(slope, |a, b| graph.add(a, b)));
        slopes.push(of_first);
        let steepest = slopes.iter().fold(Id::ZERO, |steepest, slope| {
            let square = slope.contract(slope, 1, graph).entries[0];
            graph.max(steepest, square)
        });
        let slope = graph.unary(Unary::Sqrt, steepest);
        graph.unary(Unary::Recip, slope)
    }

    /// The length of the longest edge.
    fn diameter(&self, graph: &mut Graph) -> Id {
        let mut longest = None;
        for (a, b) in (0..self.shape.corner_count()).flat_map(|a| (0..a).map(move |b| (a, b))) {
            let edge = self.vertices.component(a).zip(&self.vertices.component(b), |a, b| graph.add(a, -b));
            let square = edge.contract(&edge, 1, graph).entries[0];
            longest = Some(longest.map_or(square, |longest| graph.max(longest, square)));
        }
        graph.unary(Unary::Sqrt, longest.unwrap_or(Id::ZERO))
    }

    /// A physical derivative of one component of `element`, as a combination of its reference derivatives.
    /// What is no function of an element has no derivatives.
    pub(super) fn pull_back(
        &self,
        graph: &mut Graph,
        element: Option<Element>,
        physical: Derivative,
    ) -> BTreeMap<Derivative, Id> {
        let (Some(Mapping::Identity) | None) = element.map(Element::mapping);
        let mut combination = BTreeMap::from([(Derivative::default(), Id::ONE)]);
        for axis in physical.axes() {
            for (lower, weight) in std::mem::take(&mut combination) {
                for reference in 0..self.shape.dimension() {
                    let sum = combination.entry(lower.along(reference)).or_insert(Id::ZERO);
                    *sum = graph.mul_add(weight, self.inverse.at(reference, axis), *sum);
                }
            }
        }
        combination
    }
}
