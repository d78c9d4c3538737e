//! The given functions whose gradients stand in the load, such as an earlier step in time.
//!
//! Like the unknown, such a *state* has small jumps between the parts, and its gradient is not whole without them.
//! So it gets the same adjoint flux and penalty. Else those of the unknown would not cancel in a rate.

use std::collections::BTreeMap;

use mmfem_element::JumpPart;

use super::cell_values::CellValues;
use super::couplings::{Coupling, Couplings};
use super::motion::Motion;
use super::notation::Vocabulary;
use super::volume::{Components, Volume, order_of};
use crate::graph::{Binary, Derivative, Field, Graph, Id, Source, Terminal, Unary};
use crate::monomials::Monomial;

/// One component of a given function.
pub(super) struct State {
    /// Its value on side 0.
    pub given: Field,
    /// The component of the unknown that has the most terms in common with it, and whose weights it takes.
    pub like: usize,
    /// The terms of the load with its gradient, as if that were the gradient of this component of the trial function.
    pub terms: Volume,
    /// Its terms of first order in the equations of other quantities, which are not among those.
    pub couplings: Vec<Coupling>,
    /// The column that has 1 if the function is glued, and 0 if it truly jumps.
    pub column: usize,
}

/// Each given among the `states`, with its column and the part of its jump that its terms read.
pub(super) fn by_given(states: &[State]) -> Vec<(Source, usize, JumpPart)> {
    let of_given = |components: &[State]| {
        let are_along_axis = || {
            components.iter().flat_map(|state| {
                let of_terms = state.terms.matrix.iter().filter_map(|term| term.trial);
                let axes = of_terms.flat_map(|slope| slope.derivative.axes());
                let axes = axes.chain(state.couplings.iter().map(|coupling| coupling.axis));
                axes.map(|axis| axis == state.given.component)
            })
        };
        let State { given, column, .. } = components[0];
        let part = match given.element.rank {
            1 if are_along_axis().all(|is_along| is_along) => JumpPart::Normal,
            1 if are_along_axis().all(|is_along| !is_along) => JumpPart::Tangential,
            _ => JumpPart::Whole,
        };
        (given.source, column, part)
    };
    states.chunk_by(|a, b| a.given.source == b.given.source).map(of_given).collect()
}

pub(super) struct States<'a> {
    pub graph: &'a mut Graph,
    pub volume: &'a Volume,
    pub components: &'a Components,
    /// Those of the components.
    pub names: &'a [String],
    pub motion: Motion<'a>,
}

impl States<'_> {
    pub(super) fn find(&mut self, cell_values: &mut CellValues, vocabulary: &Vocabulary) -> Vec<State> {
        let mut columns = BTreeMap::new();
        let mut states = Vec::new();
        for (given, derivatives) in self.derivatives() {
            let all = self.terms_with(&derivatives);
            let by_gradient: Vec<Monomial> =
                all.iter().filter(|term| order_of(term.trial) == 1).copied().collect();
            let like = self.most_alike(given, &by_gradient);
            let (mut terms, mut couplings) = (Vec::new(), Vec::new());
            for term in all {
                let term = Monomial { factor: self.finite(term.factor, given), ..term };
                let mut finder = Couplings {
                    graph: self.graph,
                    volume: self.volume,
                    components: self.components,
                    names: self.names,
                };
                match finder.coupling(&term, like, cell_values) {
                    Some(coupling) => couplings.push(coupling),
                    None => terms.extend((order_of(term.trial) == 1).then_some(term)),
                }
            }
            if terms.is_empty() && couplings.is_empty() {
                continue;
            }
            let model = Field { source: Source::Trial, ..self.components.field(like) };
            for term in &mut terms {
                term.trial = term.trial.map(|slope| Field { derivative: slope.derivative, ..model });
            }
            let name = || format!("is_glued_{}", vocabulary.name_of(&given));
            let column = *columns.entry(given.source).or_insert_with(|| cell_values.reserve(name()));
            let terms = Volume { matrix: terms, vector: Vec::new() }.lagged(self.graph, |_| false);
            states.push(State { given, like, terms, couplings, column });
        }
        states
    }

    /// The first derivatives of each given component that the load has, and its value if that may be in a [`Coupling`].
    fn derivatives(&self) -> BTreeMap<Field, Vec<Field>> {
        let terminals = |monomials: &[Monomial], is_meant: fn(&Monomial) -> bool| {
            let factors: Vec<Id> =
                monomials.iter().filter(|own| is_meant(own)).map(|own| own.factor).collect();
            self.graph.terminals(&factors)
        };
        let in_matrix = terminals(&self.volume.matrix, |_| true);
        let in_flux = terminals(&self.volume.vector, Monomial::differentiates);
        let mut derivatives = BTreeMap::<Field, Vec<Field>>::new();
        for terminal in terminals(&self.volume.vector, |_| true) {
            let Terminal::Field(field @ Field { source: Source::Function(_) | Source::Given(_), .. }) =
                terminal
            else {
                continue;
            };
            let may_be_coupled = field.derivative.order() == 0
                && field.element.rank <= 1
                && field.element.is_continuous()
                && in_flux.contains(&terminal)
                && !in_matrix.contains(&terminal);
            if (field.derivative.order() == 1 || may_be_coupled) && !self.motion.is_velocity(&terminal) {
                let given = Field { derivative: Derivative::default(), ..field };
                derivatives.entry(given).or_default().push(field);
            }
        }
        derivatives
    }

    /// The derivative of the load with respect to `derivatives` of a given, each of which stands as the trial function.
    fn terms_with(&mut self, derivatives: &[Field]) -> Vec<Monomial> {
        let factors: Vec<Id> = self.volume.vector.iter().map(|monomial| monomial.factor).collect();
        let mut terms = Vec::new();
        for &field in derivatives {
            let seed = |_: &mut Graph, own| if own == Terminal::Field(field) { Id::ONE } else { Id::ZERO };
            for (load, factor) in self.volume.vector.iter().zip(self.graph.differentiate(&factors, seed)) {
                if self.graph.fingerprint(factor) != 0 {
                    terms.push(Monomial { trial: Some(field), factor, ..*load });
                }
            }
        }
        terms
    }

    /// The `factor`, or zero where it is not finite. A load such as `norm(grad(u0))` needs no derivative on one mesh.
    fn finite(&mut self, factor: Id, given: Field) -> Id {
        let is_given = |terminal| matches!(terminal, Terminal::Field(field) if field.source == given.source);
        if !self.graph.terminals(&[factor]).into_iter().any(is_given) {
            return factor;
        }
        let (size, largest) = (self.graph.unary(Unary::Abs, factor), self.graph.number(f64::MAX));
        let is_finite = self.graph.binary(Binary::Less, size, largest);
        self.graph.select(is_finite, factor, Id::ZERO)
    }

    /// Any choice is consistent. But a rate cancels only if an earlier step has the weights of its own unknown, whose
    /// terms are then a multiple of the state's.
    fn most_alike(&mut self, given: Field, terms: &[Monomial]) -> usize {
        let best = (0..self.components.count()).max_by_key(|&number| {
            let own = Field { source: Source::Trial, ..self.components.field(number) };
            let with_counterpart = |term: &Monomial| {
                let trial = term.trial.map(|slope| Field { derivative: slope.derivative, ..own });
                let other = self
                    .volume
                    .matrix
                    .iter()
                    .find(|other| (other.test, other.trial) == (term.test, trial))?;
                Some([term.factor, other.factor])
            };
            let factors: Vec<[Id; 2]> = terms.iter().filter_map(with_counterpart).collect();
            let in_proportion = factors.windows(2).filter(|pair| {
                let determinant = self.graph.dot([(pair[0][0], pair[1][1]), (-pair[0][1], pair[1][0])]);
                self.graph.fingerprint(determinant) == 0
            });
            let in_proportion = in_proportion.count();
            let is_tested = |term: &&Monomial| {
                term.test.is_some_and(|test| self.components.number_of(&test) == Some(number))
            };
            (
                factors.len(),
                (own.element, own.component) == (given.element, given.component),
                in_proportion,
                terms.iter().filter(is_tested).count(),
            )
        });
        best.unwrap_or(0)
    }
}
