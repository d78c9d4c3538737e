//! The glued volume terms as one list of coefficients, each of a pair of derivatives of the arguments.

use std::collections::BTreeMap;
use std::ops::Range;

use super::cell_values::CellValues;
use crate::graph::{Derivative, Field, Graph, Id, Side, Source, Terminal};
use crate::lower::{Elements, Integrand};
use crate::monomials::{Monomial, differentiate, expand};
use crate::parse::Role;

/// The scalar components of the fields, numbered in one sequence. Global ones never jump, and are left out.
pub(super) struct Components {
    /// The value of each, as a test function on side 0.
    tests: Vec<Field>,
    /// Those of each field.
    fields: Vec<Range<usize>>,
}

impl Components {
    pub(super) fn new(elements: &Elements) -> Self {
        let mut all = Self { tests: Vec::new(), fields: Vec::new() };
        for (index, &element) in elements.test.iter().enumerate().filter(|(_, element)| !element.is_global())
        {
            let first = all.tests.len();
            all.tests.extend((0..element.components(elements.shape)).map(|component| Field {
                source: Source::Test,
                side: Side::Slot(0),
                index,
                component,
                element,
                derivative: Derivative::default(),
            }));
            all.fields.push(first..all.tests.len());
        }
        all
    }

    pub(super) fn count(&self) -> usize {
        self.tests.len()
    }

    /// `None` for a global field.
    pub(super) fn number_of(&self, field: &Field) -> Option<usize> {
        Some(self.fields.get(field.index)?.start + field.component)
    }

    /// A component as a test function on side 0.
    pub(super) fn field(&self, number: usize) -> Field {
        self.tests[number]
    }
}

/// One component of an argument, or its derivative along an axis.
#[derive(Clone, Copy)]
pub(super) struct Operand {
    pub component: usize,
    pub axis: Option<usize>,
}

impl Operand {
    pub(super) fn value(component: usize) -> Self {
        Self { component, axis: None }
    }

    pub(super) fn slope(component: usize, axis: usize) -> Self {
        Self { component, axis: Some(axis) }
    }
}

/// Everything is on side 0.
#[derive(Clone)]
pub(super) struct Volume {
    /// The bilinear form, or the Jacobian.
    pub matrix: Vec<Monomial>,
    /// The linear form, or the residual.
    pub vector: Vec<Monomial>,
}

impl Volume {
    /// Each coefficient is the sum of those of the terms whose region the cell lies in.
    pub(super) fn new(graph: &mut Graph, cell_values: &CellValues, terms: &[(Role, &Integrand)]) -> Self {
        let mut volume = Volume { matrix: Vec::new(), vector: Vec::new() };
        for &(role, Integrand { domain, components }) in terms {
            let applies = cell_values.lies_in(graph, domain);
            let mut roots = components.clone();
            if role == Role::Energy {
                roots = differentiate(graph, &roots, Source::Test);
            }
            if role != Role::Bilinear {
                add_where(graph, &mut volume.vector, applies, &roots);
            }
            if role.is_nonlinear() {
                roots = differentiate(graph, &roots, Source::Trial);
            }
            if role != Role::Linear {
                add_where(graph, &mut volume.matrix, applies, &roots);
            }
        }
        volume
    }

    /// The same with the lagged unknown in the factors of the matrix, but for those of the monomials that are `kept`.
    pub(super) fn lagged(&self, graph: &mut Graph, kept: impl Fn(&Monomial) -> bool) -> Self {
        let mut volume = self.clone();
        let factors: Vec<Id> = self.matrix.iter().map(|monomial| monomial.factor).collect();
        for (monomial, factor) in volume.matrix.iter_mut().zip(lagged(graph, &factors)) {
            monomial.factor = if kept(monomial) { monomial.factor } else { factor };
        }
        volume
    }

    /// The factors of the monomials with a derivative, which are those that reach the facets.
    pub(super) fn flux_factors(&mut self) -> impl Iterator<Item = &mut Id> {
        let all = self.matrix.iter_mut().chain(&mut self.vector);
        all.filter(|monomial| monomial.differentiates()).map(|monomial| &mut monomial.factor)
    }

    /// The factor of `test` and `trial` in the matrix.
    pub(super) fn coefficient(&self, components: &Components, test: Operand, trial: Operand) -> Id {
        let is = |field: Option<Field>, operand: Operand| {
            field.is_some_and(|field| {
                components.number_of(&field) == Some(operand.component)
                    && field.derivative.axes() == operand.axis.as_slice()
            })
        };
        let found = self.matrix.iter().find(|monomial| is(monomial.test, test) && is(monomial.trial, trial));
        found.map_or(Id::ZERO, |monomial| monomial.factor)
    }

    /// Whether the matrix has a term with so many derivatives of a test and a trial component.
    pub(super) fn has_term(&self, components: &Components, pair: [usize; 2], orders: [usize; 2]) -> bool {
        let mut terms = self.matrix.iter().filter_map(|monomial| Some([monomial.test?, monomial.trial?]));
        terms.any(|fields| {
            fields.map(|field| components.number_of(&field)) == pair.map(Some)
                && fields.map(|field| field.derivative.order()) == orders
        })
    }

    /// Whether the diffusion depends on the values of the unknown, and not on its gradient.
    pub(super) fn is_quasilinear(&self, graph: &Graph) -> bool {
        let diffusions = self.matrix.iter().filter(|monomial| is_diffusion(monomial));
        let factors: Vec<Id> = diffusions.map(|monomial| monomial.factor).collect();
        let order = |terminal| match terminal {
            Terminal::Field(field @ Field { source: Source::Unknown | Source::Lagged, .. }) => {
                Some(field.derivative.order())
            }
            _ => None,
        };
        graph.terminals(&factors).into_iter().filter_map(order).max() == Some(0)
    }
}

/// That of the derivative of an argument, or zero without one.
pub(super) fn order_of(argument: Option<Field>) -> usize {
    argument.map_or(0, |field| field.derivative.order())
}

/// Whether it has a derivative of both arguments.
pub(super) fn is_diffusion(monomial: &Monomial) -> bool {
    [monomial.test, monomial.trial]
        .iter()
        .all(|field| field.is_some_and(|field| field.derivative.order() > 0))
}

/// Adds the monomials of `roots` to `sum`, with factors that are zero unless the condition `applies`.
fn add_where(graph: &mut Graph, sum: &mut Vec<Monomial>, applies: Id, roots: &[Id]) {
    let mut by_arguments: BTreeMap<_, Monomial> =
        sum.drain(..).map(|monomial| ((monomial.test, monomial.trial), monomial)).collect();
    for monomial in expand(graph, roots) {
        let term = graph.select(applies, monomial.factor, Id::ZERO);
        let arguments = (monomial.test, monomial.trial);
        let known = by_arguments.entry(arguments).or_insert(Monomial { factor: Id::ZERO, ..monomial });
        known.factor = graph.add(known.factor, term);
    }
    sum.extend(by_arguments.into_values());
}

/// Puts the lagged unknown in the place of the unknown.
pub(super) fn lagged(graph: &mut Graph, ids: &[Id]) -> Vec<Id> {
    if !ids.iter().any(|&id| graph.reads_the_unknown(id)) {
        return ids.to_vec();
    }
    graph.substitute(ids, |graph, terminal| match terminal {
        Terminal::Field(field @ Field { source: Source::Unknown, .. }) => {
            graph.terminal(Terminal::Field(Field { source: Source::Lagged, ..field }))
        }
        _ => graph.terminal(terminal),
    })
}

/// An expression of side 0, taken to `side`. The normal stays that of side 0.
pub(super) fn on_side(graph: &mut Graph, id: Id, side: usize) -> Id {
    all_on_side(graph, &[id], side)[0]
}

pub(super) fn all_on_side(graph: &mut Graph, ids: &[Id], side: usize) -> Vec<Id> {
    if side == 0 {
        return ids.to_vec();
    }
    graph.substitute(ids, |graph, mut terminal| {
        if !matches!(terminal, Terminal::Normal(..))
            && let Some(own) = terminal.side_mut()
        {
            *own = Side::Slot(side);
        }
        graph.terminal(terminal)
    })
}

/// The jump of `field` if there are two `sides`, and else its value.
pub(super) fn difference(graph: &mut Graph, field: Field, sides: usize) -> Id {
    let [first, second] =
        [0, sides - 1].map(|side| graph.terminal(Terminal::Field(Field { side: Side::Slot(side), ..field })));
    if sides == 1 { first } else { graph.add(first, -second) }
}
