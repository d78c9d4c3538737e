//! The given functions whose gradients stand in the load, such as an earlier step in time.
//!
//! Like the unknown, such a *state* has small jumps between the parts, and its gradient is not whole without them.
//! So it gets the same adjoint flux and penalty. Else those of the unknown would not cancel in a rate.

use std::collections::BTreeMap;

use super::cell_values::CellValues;
use super::motion::Motion;
use super::notation::Vocabulary;
use super::volume::{Components, Volume};
use crate::graph::{Derivative, Field, Graph, Id, Source, Terminal};
use crate::monomials::Monomial;

/// One component of a given function.
pub(super) struct State {
    /// Its value on side 0.
    pub given: Field,
    /// The component of the unknown that has the most terms in common with it, and whose weights it takes.
    pub like: usize,
    /// The terms of the load with its gradient, as if that were the gradient of this component of the trial function.
    pub terms: Volume,
    /// The column that has 1 if the function is glued, and 0 if it truly jumps.
    pub column: usize,
}

pub(super) struct States<'a> {
    pub graph: &'a mut Graph,
    pub volume: &'a Volume,
    pub components: &'a Components,
    pub motion: Motion<'a>,
}

impl States<'_> {
    pub(super) fn find(&mut self, cell_values: &mut CellValues, vocabulary: &Vocabulary) -> Vec<State> {
        let mut columns = BTreeMap::new();
        let mut states = Vec::new();
        for (given, slopes) in self.gradients() {
            let mut terms = self.terms_with(&slopes);
            let Some(like) = self.most_alike(given, &terms) else { continue };
            let model = Field { source: Source::Trial, ..self.components.field(like) };
            for term in &mut terms {
                term.trial = term.trial.map(|slope| Field { derivative: slope.derivative, ..model });
            }
            let name = || format!("is_glued_{}", vocabulary.name_of(&given));
            let column = *columns.entry(given.source).or_insert_with(|| cell_values.reserve(name()));
            let terms = Volume { matrix: terms, vector: Vec::new() }.lagged(self.graph, |_| false);
            states.push(State { given, like, terms, column });
        }
        states
    }

    /// The first derivatives of each given component that the load has.
    fn gradients(&self) -> BTreeMap<Field, Vec<Field>> {
        let factors: Vec<Id> = self.volume.vector.iter().map(|monomial| monomial.factor).collect();
        let mut gradients = BTreeMap::<Field, Vec<Field>>::new();
        for terminal in self.graph.terminals(&factors) {
            if let Terminal::Field(slope @ Field { source: Source::Function(_) | Source::Given(_), .. }) =
                terminal
                && slope.derivative.order() == 1
                && !self.motion.is_velocity(&terminal)
            {
                gradients
                    .entry(Field { derivative: Derivative::default(), ..slope })
                    .or_default()
                    .push(slope);
            }
        }
        gradients
    }

    /// The derivative of the load with respect to `slopes`, each of which stands as the trial function.
    fn terms_with(&mut self, slopes: &[Field]) -> Vec<Monomial> {
        let factors: Vec<Id> = self.volume.vector.iter().map(|monomial| monomial.factor).collect();
        let mut terms = Vec::new();
        for &slope in slopes {
            let seed = |_: &mut Graph, own| if own == Terminal::Field(slope) { Id::ONE } else { Id::ZERO };
            for (load, factor) in self.volume.vector.iter().zip(self.graph.differentiate(&factors, seed)) {
                if self.graph.fingerprint(factor) != 0 {
                    terms.push(Monomial { trial: Some(slope), factor, ..*load });
                }
            }
        }
        terms
    }

    /// Any choice is consistent. But a rate cancels only if an earlier step has the weights of its own unknown, whose
    /// terms are then a multiple of the state's.
    fn most_alike(&mut self, given: Field, terms: &[Monomial]) -> Option<usize> {
        let numbers = (0..self.components.count()).filter(|_| !terms.is_empty());
        numbers.max_by_key(|&number| {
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
        })
    }
}
