//! Where an integral's data lie in a batch, and its factors in terms of them.

use std::collections::BTreeSet;

use mmfem_element::{Element, Shape};

use super::basis;
use super::cell_map::CellMap;
use crate::graph::{BasisRow, Derivative, Field, Graph, Id, Side, Size, Source, Terminal};
use crate::lower::Elements;

/// Evenly spaced entries along one index of an element tensor: the dofs of one component of one field on one side.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Run {
    pub start: usize,
    pub step: usize,
    pub count: usize,
    pub side: usize,
    /// `None` where the form has no such argument.
    pub element: Option<Element>,
}

impl Run {
    /// The single entry that stands for an absent argument, or for one component of a functional.
    pub(super) fn single(start: usize) -> Run {
        Run { start, step: 1, count: 1, side: 0, element: None }
    }

    /// The dofs of `field`, counted from the first of its side.
    pub(super) fn of(field: &Field, elements: &[Element], shape: Shape) -> Run {
        Run::component(elements, field.index, field.component, field.side.slot(), shape)
    }

    pub(super) fn component(
        elements: &[Element],
        index: usize,
        component: usize,
        side: usize,
        shape: Shape,
    ) -> Run {
        let element = elements[index];
        Run {
            start: dof_count(&elements[..index], shape) + component,
            step: element.components(shape),
            count: element.basis(shape).nodes().len(),
            side,
            element: Some(element),
        }
    }

    pub(super) fn shifted(self, offset: usize) -> Run {
        Run { start: self.start + offset, ..self }
    }

    /// A derivative of its basis. An absent argument is the constant 1.
    pub(super) fn row(&self, derivative: Derivative) -> BasisRow {
        BasisRow { side: self.side, degree: self.element.map_or(0, |element| element.degree), derivative }
    }
}

pub(super) fn dof_count(elements: &[Element], shape: Shape) -> usize {
    elements.iter().map(|element| element.dof_count(shape)).sum()
}

/// Whose nodal values a kernel reads. Those of the trial function come last, so they move no others.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Owner {
    Unknown,
    Lagged,
    Function(usize),
    Trial,
}

/// A request for nodal values.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Nodal {
    pub owner: Owner,
    pub side: usize,
}

/// A request for a coefficient's derivatives of one order.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Sample {
    pub given: usize,
    pub side: usize,
    pub order: usize,
    /// The numbers at each point.
    pub width: usize,
}

/// What an integral asks of the runtime.
pub(crate) struct Requests {
    pub nodal: BTreeSet<Nodal>,
    pub samples: BTreeSet<Sample>,
    pub mesh_size: bool,
    pub visible_measure: bool,
    pub bending: bool,
}

impl Nodal {
    fn fields(self, elements: &Elements) -> &[Element] {
        match self.owner {
            Owner::Function(function) => &elements.functions[function..=function],
            Owner::Unknown | Owner::Lagged | Owner::Trial => &elements.trial,
        }
    }
}

impl Requests {
    /// Where the values of `request` start among the nodal values of a batch.
    pub(super) fn start_of(&self, request: Nodal, elements: &Elements) -> usize {
        self.nodal.range(..request).map(|earlier| dof_count(earlier.fields(elements), elements.shape)).sum()
    }
}

pub(super) struct Inputs<'a> {
    pub elements: &'a Elements,
    pub given_ranks: &'a [usize],
    pub cells: &'a [CellMap],
    pub has_normal: bool,
}

impl Inputs<'_> {
    /// The requests that `factors` make, and the factors in terms of what the batch then holds.
    pub(super) fn resolve(&self, graph: &mut Graph, factors: &[Id]) -> (Requests, Vec<Id>) {
        let mut requests = Requests {
            nodal: BTreeSet::new(),
            samples: BTreeSet::new(),
            mesh_size: false,
            visible_measure: false,
            bending: false,
        };
        for terminal in graph.terminals(factors) {
            requests.mesh_size |= matches!(terminal, Terminal::Size(Size::Mesh, _));
            requests.visible_measure |= matches!(terminal, Terminal::Size(Size::Visible, _));
            requests.bending |= matches!(terminal, Terminal::Bending(..));
            let Terminal::Field(field) = terminal else { continue };
            match field.source {
                Source::Given(given) => requests.samples.insert(self.sample(given, &field)),
                _ => requests.nodal.insert(nodal(&field)),
            };
        }
        let factors = graph.substitute(factors, |graph, terminal| match terminal {
            Terminal::Field(field @ Field { source: Source::Given(given), .. }) => {
                let (sample, dimension) = (self.sample(given, &field), self.elements.dimension());
                let index = field
                    .derivative
                    .axes()
                    .iter()
                    .fold(field.component, |index, axis| index * dimension + axis);
                graph.terminal(Terminal::Sample { request: requests.samples.range(..sample).count(), index })
            }
            Terminal::Field(field) => self.interpolate(graph, &field, &requests),
            Terminal::Position(axis) => self.cells[0].position(graph, axis),
            Terminal::Size(size, side) => self.cells[side.slot()].size(graph, size, self.has_normal),
            Terminal::Normal(Side::Slot(1), axis) => -graph.terminal(Terminal::Normal(Side::Slot(0), axis)),
            other => graph.terminal(other),
        });
        (requests, factors)
    }

    fn sample(&self, given: usize, field: &Field) -> Sample {
        let order = field.derivative.order();
        let width = self.elements.dimension().pow((self.given_ranks[given] + order) as u32);
        Sample { given, side: field.side.slot(), order, width }
    }

    fn interpolate(&self, graph: &mut Graph, field: &Field, requests: &Requests) -> Id {
        let request = nodal(field);
        let shape = self.elements.shape;
        let offset = requests.start_of(request, self.elements);
        let run @ Run { start, step, side, .. } =
            Run::of(field, request.fields(self.elements), shape).shifted(offset);
        let mut sum = Id::ZERO;
        for (derivative, weight) in self.cells[side].pull_back(graph, run.element, field.derivative) {
            let row = run.row(derivative);
            let reference = if basis::is_constant(row) {
                basis::entries(graph, shape.dimension(), row).into_iter().enumerate().fold(
                    Id::ZERO,
                    |sum, (node, entry)| {
                        let value = graph.terminal(Terminal::Nodal(start + node * step));
                        graph.mul_add(entry, value, sum)
                    },
                )
            } else {
                graph.terminal(Terminal::Interpolated { row, start, step })
            };
            sum = graph.mul_add(weight, reference, sum);
        }
        sum
    }
}

fn nodal(field: &Field) -> Nodal {
    let owner = match field.source {
        Source::Function(function) => Owner::Function(function),
        Source::Trial => Owner::Trial,
        Source::Lagged => Owner::Lagged,
        _ => Owner::Unknown,
    };
    Nodal { owner, side: field.side.slot() }
}
