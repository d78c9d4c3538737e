//! Nitsche's terms on interfaces, inner facets and walls: flux, adjoint flux and penalty.

use super::cell_values::{cell_value, is_set};
use super::derived::Derived;
use super::facet::Facet;
use super::jumps::Jumps;
use super::notation::Labels;
use super::penalty::Weights;
use super::states::State;
use super::volume::{all_on_side, difference};
use crate::graph::{Field, Id, Side, Source, Terminal};
use crate::lower::Domain;
use crate::monomials::differentiate;
use crate::tensor::Tensor;

/// The penalty, relative to the least that keeps the form definite.
const SAFETY: f64 = 4.0;

/// A set of facets that gets a flux and a penalty.
#[derive(Clone)]
pub(super) struct Seam {
    pub domain: Domain,
    pub jumps: Jumps,
    pub strength: Id,
}

/// The factors of Nitsche's terms, for each component.
#[derive(Clone, Copy)]
struct Factors<'a> {
    flux: &'a [Id],
    adjoint: &'a [Id],
    penalty: &'a Tensor,
}

impl Facet<'_> {
    /// `is_nonlinear` tells a residual from a load.
    pub(super) fn terms(
        &mut self,
        seam: &Seam,
        states: &[State],
        is_nonlinear: bool,
        labels: &mut Labels,
    ) -> Derived {
        let Seam { domain, jumps, strength } = seam;
        let weights = self.weights(&jumps.data);
        let factor = self.graph.scale(SAFETY, *strength);
        let penalty_factors = self.penalty_factors(factor, &jumps.data);
        let diffusive = self.diffusive_penalty(&weights, &penalty_factors, &jumps.data);
        let parts = [diffusive, self.centring(&weights), self.upwinding()];
        let penalty = self.sum_of(parts);

        let volume = self.volume;
        let own_flux = self.normal_flux(&volume.matrix, |monomial| [monomial.test, monomial.trial]);
        let own_load = self.normal_flux(&volume.vector, |monomial| [monomial.test, None]);
        let [flux, load] = [(&own_flux, &jumps.trial), (&own_load, &jumps.data)].map(|(flux, values)| {
            let mean = self.weighted_mean(flux, &weights);
            let changes = self.upwinding_of_flux(&weights, flux, [values, &jumps.data]);
            mean.into_iter()
                .zip(changes)
                .map(|(mean, change)| self.graph.add(mean, -change))
                .collect::<Vec<_>>()
        });
        let adjoint = self.adjoint_flux(&weights);
        labels.each("weight", &weights[0]);
        labels.each("flux", &flux);
        labels.each("adjoint_flux", &adjoint);
        labels.each(if is_nonlinear { "residual_flux" } else { "load_flux" }, &load);
        labels.pairs("penalty", &penalty);

        let factors = Factors { flux: &flux, adjoint: &adjoint, penalty: &penalty };
        let matrix = [
            self.nitsche(factors, &jumps.test, &jumps.trial),
            self.swept(&own_flux),
            self.centring_of_skew(&weights, |test| Field { source: Source::Trial, ..test }),
        ];
        let mut vector = vec![
            self.nitsche(Factors { flux: &load, ..factors }, &jumps.test, &jumps.data),
            self.swept(&own_load),
        ];
        vector.extend(
            is_nonlinear
                .then(|| self.centring_of_skew(&weights, |test| Field { source: Source::Unknown, ..test })),
        );
        vector
            .extend(states.iter().map(|state| self.terms_of_state(state, seam, &weights, &penalty_factors)));

        let no_adjoint = vec![Id::ZERO; self.count()];
        let rough =
            Factors { flux: &load, adjoint: &no_adjoint, penalty: &self.rough_penalty(&weights, factor) };
        let noise = self.nitsche(rough, &jumps.test, &jumps.data);
        let vector = self.graph.sum(vector);
        let matrix = if self.is_quasilinear {
            differentiate(self.graph, &[vector], Source::Trial)[0]
        } else {
            self.graph.sum(matrix)
        };
        Derived { domain: *domain, matrix, vector, noise }
    }

    /// −flux·[v] − adjoint·[u] + [v]·penalty·[u], for the jumps of the `test` function and of the `trial` one.
    fn nitsche(&mut self, factors: Factors<'_>, test: &[Id], trial: &[Id]) -> Id {
        let Factors { flux, adjoint, penalty } = factors;
        let mut sum = Id::ZERO;
        for (row, &test) in test.iter().enumerate() {
            let pull = self.graph.dot(penalty.component(row).entries.into_iter().zip(trial.iter().copied()));
            let total = self.graph.add(pull, -flux[row]);
            sum = self.graph.mul_add(total, test, sum);
            sum = self.graph.mul_add(-adjoint[row], trial[row], sum);
        }
        sum
    }

    fn terms_of_state(&mut self, state: &State, seam: &Seam, weights: &Weights, factors: &[[Id; 2]]) -> Id {
        let is_broken = seam.domain.measure == mmfem_element::Measure::Interface
            || (self.sides == 2 && !state.given.element.is_continuous());
        if !is_broken {
            return Id::ZERO;
        }
        let mut jump = vec![Id::ZERO; self.count()];
        jump[state.like] = difference(self.graph, state.given, 2);
        let couplings: Vec<Id> = state
            .couplings
            .iter()
            .map(|own| self.coupling(own, jump[state.like], weights, &seam.jumps))
            .collect();
        let mut facet = self.of(&state.terms);
        let parts = [facet.diffusive_penalty(weights, factors, &seam.jumps.data), facet.centring(weights)];
        let penalty = facet.sum_of(parts);
        let adjoint = facet.adjoint_flux(weights);
        let no_flux = vec![Id::ZERO; adjoint.len()];
        let terms = [
            facet.nitsche(
                Factors { flux: &no_flux, adjoint: &adjoint, penalty: &penalty },
                &seam.jumps.test,
                &jump,
            ),
            facet.centring_of_skew(weights, |_| state.given),
        ];
        let terms = self.graph.sum(terms.into_iter().chain(couplings));
        let is_glued = cell_value(self.graph, state.column, 0);
        let is_glued = is_set(self.graph, is_glued);
        self.graph.select(is_glued, terms, Id::ZERO)
    }

    fn adjoint_flux(&mut self, weights: &Weights) -> Vec<Id> {
        let own = self.normal_flux(&self.volume.matrix, |monomial| [monomial.trial, monomial.test]);
        self.weighted_mean(&own, &self.adjoint_weights(weights))
    }

    fn sum_of(&mut self, penalties: impl IntoIterator<Item = Tensor>) -> Tensor {
        let zero = Tensor::matrix(self.count(), self.count(), |_, _| Id::ZERO);
        penalties.into_iter().fold(zero, |sum, penalty| sum.zip(&penalty, |a, b| self.graph.add(a, b)))
    }

    /// The term that makes up for taking the `flux` of the last side relative to the facet, not to its own mesh.
    fn swept(&mut self, flux: &[Id]) -> Id {
        let last = self.sides - 1;
        let own = all_on_side(self.graph, flux, last);
        let seen = self.motion.seen_from_facet(self.graph, flux, last);
        let mut sum = Id::ZERO;
        for number in (0..flux.len()).filter(|&number| own[number] != seen[number]) {
            let test = Field { side: Side::Slot(last), ..self.components.field(number) };
            let test = self.graph.terminal(Terminal::Field(test));
            let excess = self.graph.add(own[number], -seen[number]);
            sum = self.graph.mul_add(excess, test, sum);
        }
        sum
    }

    fn weighted_mean(&mut self, flux: &[Id], weights: &Weights) -> Vec<Id> {
        let mut mean = vec![Id::ZERO; flux.len()];
        for (side, weights) in weights.iter().enumerate() {
            for (number, own) in self.motion.seen_from_facet(self.graph, flux, side).into_iter().enumerate() {
                mean[number] = self.graph.mul_add(weights[number], own, mean[number]);
            }
        }
        mean
    }
}
