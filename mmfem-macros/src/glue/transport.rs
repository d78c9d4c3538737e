//! What keeps terms of first order, and skew ones, from making or amplifying energy on a facet.
//!
//! A flux is continuous only as a whole, so all its terms have the weights of the diffusion. The terms here multiply
//! jumps, and take those that need equal weights to the middle, and transport from there upwind.

use super::arithmetic::{common_part, product, share_or};
use super::cell_values::cell_value;
use super::facet::Facet;
use super::penalty::Weights;
use super::volume::{Operand, difference, on_side};
use crate::graph::{Binary, Field, Id, Source, Terminal, Unary};
use crate::tensor::Tensor;

/// The orders of the test and the trial function in a term of first order that is integrated by parts, and in one that is not.
const BY_PARTS: [usize; 2] = [1, 0];
const AS_WRITTEN: [usize; 2] = [0, 1];

impl Facet<'_> {
    /// The factor of a term of first order, along the normal.
    fn normal_factor(&mut self, [test, trial]: [usize; 2], orders: [usize; 2]) -> Id {
        let factor = self.along_normal(|this, axis| match orders {
            BY_PARTS => this.coefficient(Operand::slope(test, axis), Operand::value(trial)),
            _ => this.coefficient(Operand::value(test), Operand::slope(trial, axis)),
        });
        if orders != BY_PARTS || !self.is_quasilinear {
            return factor;
        }
        // What a diffusion that depends on the unknown puts into its Jacobian is no transport.
        self.graph.substitute(&[factor], |graph, terminal| match terminal {
            Terminal::Field(Field { source: Source::Lagged, derivative, .. }) if derivative.order() > 0 => {
                Id::ZERO
            }
            _ => graph.terminal(terminal),
        })[0]
    }

    /// That of a component's own transport, along the normal.
    fn speed(&mut self, own: usize) -> Id {
        let [as_written, by_parts] =
            [AS_WRITTEN, BY_PARTS].map(|orders| self.normal_factor([own; 2], orders));
        self.graph.add(as_written, -by_parts)
    }

    /// The penalty that takes terms of first order to the middle. Two components need that only if each has the
    /// other in a term of the same kind. A multiplier has its weights for that purpose, and may truly jump.
    pub(super) fn centring(&mut self, weights: &Weights) -> Tensor {
        let adjoint = self.adjoint_weights(weights);
        Tensor::matrix(self.count(), self.count(), |test, trial| {
            if test != trial && (self.is_multiplier(test) || self.is_multiplier(trial)) {
                return Id::ZERO;
            }
            let mut sum = Id::ZERO;
            for (orders, weights) in [(AS_WRITTEN, &adjoint[0]), (BY_PARTS, &weights[0])] {
                if self.has_term([trial, test], orders) {
                    let excess = self.graph.sum([weights[test], weights[trial], -Id::ONE]);
                    let factor = self.normal_factor([test, trial], orders);
                    let factor = self.mean_of_sides(factor);
                    sum = self.graph.mul_add(excess, factor, sum);
                }
            }
            self.graph.scale(0.5, sum)
        })
    }

    /// The penalty that takes each component's own transport from the middle upwind.
    pub(super) fn upwinding(&mut self) -> Tensor {
        Tensor::matrix(self.count(), self.count(), |test, trial| {
            let Some(sign) = self.equations[test].sign.filter(|_| test == trial) else { return Id::ZERO };
            let speed = self.speed(test);
            let size = self.graph.unary(Unary::Abs, speed);
            let sign = cell_value(self.graph, sign, 0);
            let signed = self.graph.mul(sign, size);
            let mean = self.mean_of_sides(signed);
            self.graph.scale(0.5, mean)
        })
    }

    /// Without diffusion, a conserved quantity jumps where its speed does. So the penalties above must act on the
    /// jump of the `flux`, not on that of the value, which is `jumps`. Returns what makes that change for each
    /// component, as far as transport outweighs diffusion. `states` are the jumps of the unknown.
    pub(super) fn upwinding_of_flux(
        &mut self,
        weights: &Weights,
        flux: &[Id],
        [jumps, states]: [&[Id]; 2],
    ) -> Vec<Id> {
        let mut changes = vec![Id::ZERO; self.count()];
        for (own, change) in changes.iter_mut().enumerate() {
            let is_conserved = self.sides == 2 && self.has_term([own; 2], BY_PARTS);
            let Some(sign) = self.equations[own].sign.filter(|_| is_conserved) else { continue };
            let Some(is_alone) = self.has_only_own_value(own) else { continue };
            let speed = self.speed(own);
            let speed = self.mean_of_sides(speed);
            let [first, second] = [0, 1].map(|side| self.stiffness(own, side, states));
            let sizes = [self.graph.unary(Unary::Abs, speed), self.graph.add(first, second)];
            let dominance = share_or(self.graph, sizes, Id::ZERO);
            let dominance = self.graph.select(is_alone, dominance, Id::ZERO);

            let sign = cell_value(self.graph, sign, 0);
            let forwards = self.graph.mul(sign, speed);
            let first_is_upwind = self.graph.binary(Binary::Less, Id::ZERO, forwards);
            let upwind_weight = self.graph.select(first_is_upwind, Id::ONE, Id::ZERO);
            let shift = self.graph.add(upwind_weight, -weights[0][own]);

            let factor = self.normal_factor([own; 2], BY_PARTS);
            let factor = self.mean_of_sides(factor);
            let beyond = self.seen_from(1, flux[own]);
            let jump_of_flux = self.graph.add(beyond, -flux[own]);
            let difference = self.graph.mul_add(factor, jumps[own], jump_of_flux);
            *change = product(self.graph, [dominance, shift, difference]);
        }
        changes
    }

    /// The condition that no other component's value stands in a component's flux, or `None` if one always does.
    fn has_only_own_value(&mut self, own: usize) -> Option<Id> {
        let mut all = Id::TRUE;
        for other in (0..self.count()).filter(|&other| other != own) {
            if self.is_multiplier(other) && self.has_term([own, other], BY_PARTS) {
                return None;
            }
            let factor = self.normal_factor([own, other], BY_PARTS);
            for side in 0..self.sides {
                let factor = self.seen_from(side, factor);
                let vanishes = self.graph.binary(Binary::Equal, factor, Id::ZERO);
                all = self.graph.binary(Binary::And, all, vanishes);
            }
        }
        Some(all)
    }

    /// The terms that take the skew diffusion which both sides have to the middle, for the function whose
    /// component `trial` gives for each of the test function.
    /// Where it is constant, its integrals over the cells cancel against those with equal weights, however large it is.
    pub(super) fn centring_of_skew(&mut self, weights: &Weights, trial: impl Fn(Field) -> Field) -> Id {
        if self.sides == 1 {
            return Id::ZERO;
        }
        let half = self.graph.number(0.5);
        let mut sum = Id::ZERO;
        for (own, &weight) in weights[0].iter().enumerate() {
            let test = self.components.field(own);
            let fields = [test, trial(test)];
            let values = fields.map(|field| difference(self.graph, field, 2));
            let offset = self.graph.add(weight, -half);
            for axis in 0..self.dimension {
                let Some(slopes) = fields[0].along(axis).zip(fields[1].along(axis)) else { continue };
                let skew = self.along_normal(|this, normal| {
                    let [there, back] = [(normal, axis), (axis, normal)]
                        .map(|(a, b)| this.coefficient(Operand::slope(own, a), Operand::slope(own, b)));
                    let twice = this.graph.add(there, -back);
                    if this.graph.fingerprint(twice) == 0 {
                        return Id::ZERO;
                    }
                    let first = this.graph.mul(half, twice);
                    let second = on_side(this.graph, first, 1);
                    common_part(this.graph, [first, second])
                });
                let slopes = [slopes.0, slopes.1].map(|field| difference(self.graph, field, 2));
                let turn = self.graph.dot([(slopes[1], values[0]), (-slopes[0], values[1])]);
                let term = product(self.graph, [offset, skew, turn]);
                sum = self.graph.add(sum, term);
            }
        }
        sum
    }
}
