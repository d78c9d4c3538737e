//! Terms of first order between a given and the test function of another quantity, as in a scheme that solves for
//! velocity and pressure in turns.
//!
//! Such a scheme is stable only if the gradient of one step is the adjoint of the divergence of the next. Each is in a
//! form of its own, so the weights must follow from what both know: the geometry, and which quantity is the velocity.

use std::cmp::Ordering;

use super::arithmetic::{product, quotient_or, share_or};
use super::cell_values::CellValues;
use super::facet::Facet;
use super::jumps::Jumps;
use super::penalty::Weights;
use super::volume::{Components, Operand, Volume, lagged, on_side, order_of};
use crate::graph::{Binary, Field, Graph, Id, Side, Size, Source, Terminal, Unary};
use crate::monomials::Monomial;

/// The power of the visible fraction in a side's weight. A half hidden cell can need twice the penalty that it gets
/// for the pressure, and so must have less than a fifth of the weight. From 6 on it does.
const POWER: f64 = 8.0;

/// One such term.
pub(super) struct Coupling {
    equation: usize,
    /// That of the derivative, which is the test function's if the term `is_by_parts`, and else the given's.
    pub axis: usize,
    is_by_parts: bool,
    factor: Id,
    /// Greater if the given is the velocity: it has the higher rank, or else the higher degree.
    given_to_test: Ordering,
    /// The equation's own, and its mean over the cell on side 0.
    reaction_at_point: Id,
    reaction: Id,
}

impl Coupling {
    /// If the given drives a velocity, its component and the column of the acceleration that a unit gradient causes.
    pub(super) fn mobility(&self, graph: &mut Graph, cell_values: &mut CellValues) -> Option<(usize, usize)> {
        self.given_to_test.is_lt().then_some(())?;
        let is_solution = |terminal| match terminal {
            Terminal::Field(field) => {
                !matches!(field.source, Source::Given(_)) || field.derivative.order() > 0
            }
            _ => false,
        };
        // A factor that is a solution is no material.
        let is_material = !graph.terminals(&[self.factor]).into_iter().any(is_solution);
        let factor = if is_material { self.factor } else { Id::ONE };
        let mobility = quotient_or(graph, factor, self.reaction_at_point, Id::ZERO);
        let mobility = graph.unary(Unary::Abs, mobility);
        let varies = graph.as_number(mobility).is_none();
        varies.then(|| (self.equation, cell_values.column_of_mean(graph, String::new(), mobility)))
    }
}

/// Tells them among the terms of a load.
pub(super) struct Couplings<'a> {
    pub graph: &'a mut Graph,
    pub volume: &'a Volume,
    pub components: &'a Components,
    /// Those of the components.
    pub names: &'a [String],
}

impl Couplings<'_> {
    /// `None` unless `term` is one. The given's terms are most `like` those of this component.
    pub(super) fn coupling(
        &mut self,
        term: &Monomial,
        like: usize,
        cell_values: &mut CellValues,
    ) -> Option<Coupling> {
        let (test, given) = term.test.zip(term.trial)?;
        let equation = self.components.number_of(&test)?;
        let [axis] = [test.derivative.axes(), given.derivative.axes()].concat()[..] else { return None };
        let is_by_parts = order_of(term.test) == 1;
        // A plain `given` has no degree of its own.
        let degree =
            if matches!(given.source, Source::Given(_)) { test.element.degree } else { given.element.degree };
        let given_to_test = (given.element.rank, degree).cmp(&(test.element.rank, test.element.degree));

        // An earlier step must have the weights of its unknown.
        let has_term = |other, orders| self.volume.has_term(self.components, [equation, other], orders);
        let has_counterpart = match is_by_parts {
            true => (0..self.components.count()).any(|other| other != equation && has_term(other, [1, 0])),
            false => has_term(like, [0, 1]),
        };
        let is_own_quantity = given_to_test.is_eq() && (is_by_parts || test.component == given.component);
        if has_counterpart || is_own_quantity || (is_by_parts && self.reads_a_function(term.factor)) {
            return None;
        }
        let reaction =
            self.volume.coefficient(self.components, Operand::value(equation), Operand::value(equation));
        Some(Coupling {
            equation,
            axis,
            is_by_parts,
            factor: lagged(self.graph, &[term.factor])[0],
            given_to_test,
            reaction_at_point: reaction,
            reaction: cell_values.mean(self.graph, format!("reaction_{}", self.names[equation]), reaction),
        })
    }

    /// Whether a factor has the unknown or a gradient. A given that it multiplies is then a coefficient.
    fn reads_a_function(&self, factor: Id) -> bool {
        let is_gradient = |terminal| matches!(terminal, Terminal::Field(Field { derivative, .. }) if derivative.order() > 0);
        self.graph.reads_the_unknown(factor) || self.graph.terminals(&[factor]).into_iter().any(is_gradient)
    }
}

impl Facet<'_> {
    /// What a coupling needs on the facet, where the given has this `jump`.
    pub(super) fn coupling(&mut self, coupling: &Coupling, jump: Id, weights: &Weights, jumps: &Jumps) -> Id {
        let &Coupling { equation, axis, factor, .. } = coupling;
        let weight = self.weight_of_given(coupling, weights[0][equation], &jumps.data);
        let normal = self.normal(axis);
        if coupling.is_by_parts {
            // Its flux has been taken with the equation's weights.
            let shift = self.graph.add(weights[0][equation], -weight);
            let factor = self.mean_of_sides(factor);
            return product(self.graph, [shift, factor, normal, jump, jumps.test[equation]]);
        }
        let test = self.graph.terminal(Terminal::Field(self.components.field(equation)));
        let term = self.graph.mul(factor, test);
        let sides = [(self.graph.add(Id::ONE, -weight), term), (weight, self.seen_from(1, term))];
        let mean = self.graph.dot(sides);
        product(self.graph, [-mean, normal, jump])
    }

    /// That of the first side in the mean of the given. The test function takes the opposite one.
    ///
    /// The velocity is taken from the side whose cell is more nearly whole, so that its mass bounds the term. As far as
    /// diffusion outweighs the reaction, that bounds the term instead, with the weight that the `equation` has.
    fn weight_of_given(&mut self, coupling: &Coupling, of_equation: Id, jumps: &[Id]) -> Id {
        let half = self.graph.number(0.5);
        let [first, second] = [0, 1].map(|side| self.wholeness(side));
        let by_geometry = match coupling.given_to_test {
            Ordering::Greater => share_or(self.graph, [first, second], half),
            Ordering::Less => share_or(self.graph, [second, first], half),
            Ordering::Equal => half,
        };
        // The softer side bounds the penalty, and the heavier one the mass.
        let [first, second] = [0, 1].map(|side| self.stiffness(coupling.equation, side, jumps));
        let diffusion = self.graph.min(first, second);
        let [first, second] = [0, 1].map(|side| {
            let reaction = on_side(self.graph, coupling.reaction, side);
            let (size, steepness) = (self.graph.unary(Unary::Abs, reaction), self.steepness(side));
            self.graph.div(size, steepness)
        });
        let reaction = self.graph.max(first, second);
        let dominance = share_or(self.graph, [diffusion, reaction], Id::ZERO);
        let change = self.graph.add(of_equation, -by_geometry);
        self.graph.mul_add(dominance, change, by_geometry)
    }

    /// How nearly whole the cell on `side` is.
    fn wholeness(&mut self, side: usize) -> Id {
        let [visible, whole] = [Size::Visible, Size::Measure]
            .map(|size| self.graph.terminal(Terminal::Size(size, Side::Slot(side))));
        let fraction = self.graph.div(visible, whole);
        let power = self.graph.number(POWER);
        self.graph.binary(Binary::Pow, fraction, power)
    }
}
