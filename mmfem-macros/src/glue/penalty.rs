//! How much each side of a facet counts in a mean, and the penalty that its flux then needs.

use super::arithmetic::{average, product, quotient_or, share_or};
use super::coefficients::Equation;
use super::facet::Facet;
use super::volume::{Operand, all_on_side, lagged, on_side};
use crate::graph::{Field, Id, Side, Source, Terminal, Unary};
use crate::tensor::Tensor;

/// The most that the penalty is raised where the diffusion on a facet exceeds its mean in the cell.
const MOST_EXCESS: f64 = 100.0;

/// `[side][component]`. Those of the sides add up to one.
pub(super) type Weights = Vec<Vec<Id>>;

impl Facet<'_> {
    /// `jumps` are those of the unknown, if the form has one.
    pub(super) fn weights(&mut self, jumps: &[Id]) -> Weights {
        if self.sides == 1 {
            return vec![vec![Id::ONE; self.count()]];
        }
        let first: Vec<Id> = (0..self.count()).map(|own| self.weight_of_first_side(own, jumps)).collect();
        let second = first.iter().map(|&weight| self.graph.add(Id::ONE, -weight)).collect();
        vec![first, second]
    }

    /// Those for the jumps of the trial function. Each component has those of the equation that diffuses it.
    pub(super) fn adjoint_weights(&self, weights: &Weights) -> Weights {
        weights.iter().map(|side| self.equations.iter().map(|own| side[own.diffused_by]).collect()).collect()
    }

    /// Whether a component has no diffusion, but stands in the flux of one that has, as a pressure does.
    pub(super) fn is_multiplier(&self, own: usize) -> bool {
        self.equations[own].diffusion.is_none() && !self.constrained_by(own).is_empty()
    }

    fn constrained_by(&self, own: usize) -> Vec<usize> {
        let diffuses = |&other: &usize| self.equations[other].diffusion.is_some();
        (0..self.count()).filter(diffuses).filter(|&other| self.has_first_order_term([other, own])).collect()
    }

    fn has_first_order_term(&self, pair: [usize; 2]) -> bool {
        self.has_term(pair, [1, 0]) || self.has_term(pair, [0, 1])
    }

    fn weight_of_first_side(&mut self, own: usize, jumps: &[Id]) -> Id {
        let Equation { diffusion, diffused_by, impedance, .. } = &self.equations[own];
        if diffusion.is_none() && *diffused_by != own {
            // As a displacement in the equation of its velocity. That stiffness is symmetric only with equal weights.
            return self.weight_of_first_side(*diffused_by, jumps);
        }
        if self.is_multiplier(own) {
            // The jump of a product splits only with opposite weights for its factors.
            let others = self.constrained_by(own).into_iter();
            let theirs: Vec<Id> = others.map(|other| self.weight_of_first_side(other, jumps)).collect();
            let theirs = average(self.graph, &theirs);
            return self.graph.add(Id::ONE, -theirs);
        }
        let half = self.graph.number(0.5);
        if let Some(impedance) = *impedance {
            // Those of the Riemann problem: water gives the velocity, and air the pressure.
            let impedances = [on_side(self.graph, impedance, 1), impedance];
            return share_or(self.graph, impedances, half);
        }
        let is_of_first_order = (0..self.count())
            .any(|other| self.has_first_order_term([own, other]) || self.has_first_order_term([other, own]));
        let without_diffusion = if is_of_first_order {
            half
        } else {
            let steepness = [1, 0].map(|side| self.steepness(side));
            let both = self.graph.sum(steepness);
            self.graph.div(steepness[0], both)
        };
        // The softer side's flux counts for more, which makes the penalty least.
        let stiffness = [1, 0].map(|side| {
            let parts = [self.stiffness(own, side, jumps), self.resistance(own, side)];
            self.graph.sum(parts)
        });
        share_or(self.graph, stiffness, without_diffusion)
    }

    /// What drag or a short time step adds to the stiffness of a velocity. Where it rules, the pressure diffuses in
    /// effect, with its reciprocal for a stiffness.
    fn resistance(&mut self, own: usize, side: usize) -> Id {
        let Some(drag) = self.equations[own].drag else { return Id::ZERO };
        let drag = on_side(self.graph, drag, side);
        let size = self.graph.unary(Unary::Abs, drag);
        let steepness = self.steepness(side);
        self.graph.div(size, steepness)
    }

    /// The size of the least penalty that the flux of one `side` would need, if it alone counted.
    pub(super) fn stiffness(&mut self, own: usize, side: usize, jumps: &[Id]) -> Id {
        let Some(diffusion) = &self.equations[own].diffusion else { return Id::ZERO };
        let diffusion = if self.is_quasilinear {
            // In one material that is the same on both sides, so the weights do not depend on the unknown.
            let diffusion = self.normal_diffusion([own, diffusion.partner], side, jumps);
            lagged(self.graph, &[diffusion])[0]
        } else {
            self.mean_diffusion(own, side)
        };
        let size = self.graph.unary(Unary::Abs, diffusion);
        let steepness = self.steepness(side);
        self.graph.mul(size, steepness)
    }

    /// The mean of a component's diffusion along the normal, over the cell on `side`.
    fn mean_diffusion(&mut self, own: usize, side: usize) -> Id {
        let Some(diffusion) = &self.equations[own].diffusion else { return Id::ZERO };
        let mean = self.normal_entry(|_, a, b| diffusion.mean.at(a, b));
        on_side(self.graph, mean, side)
    }

    /// n·G·n on `side`, for a test and a trial component. A diffusion that depends on the unknown is averaged with
    /// that at the other side's state, by its `jumps`. Else a dry cell would never take anything in.
    fn normal_diffusion(&mut self, [test, trial]: [usize; 2], side: usize, jumps: &[Id]) -> Id {
        let first = self
            .normal_entry(|this, a, b| this.coefficient(Operand::slope(test, a), Operand::slope(trial, b)));
        let own = all_on_side(self.graph, &[first], side);
        let height = self.height(side);
        let beyond = self.graph.substitute(&own, |graph, terminal| {
            let value = graph.terminal(terminal);
            let Terminal::Field(field @ Field { source: Source::Unknown | Source::Lagged, .. }) = terminal
            else {
                return value;
            };
            let Some(number) = self.components.number_of(&field) else { return value };
            let jump = if field.source == Source::Lagged {
                lagged(graph, &jumps[number..=number])[0]
            } else {
                jumps[number]
            };
            match field.derivative.axes()[..] {
                [] => graph.add(value, if side == 0 { -jump } else { jump }),
                // Such a gradient could turn a solid inside out.
                [axis] if field.element.rank == 0 => {
                    let slope = graph.div(jump, height);
                    let normal = graph.terminal(Terminal::Normal(Side::Slot(0), axis));
                    graph.mul_add(-slope, normal, value)
                }
                _ => value,
            }
        });
        average(self.graph, &[own[0], beyond[0]])
    }

    /// For each side, `factor` times its steepness, and times the most by which a diffusion on the facet exceeds
    /// what the cell's energy controls.
    pub(super) fn penalty_factors(&mut self, factor: Id, jumps: &[Id]) -> Vec<[Id; 2]> {
        let most = self.graph.number(MOST_EXCESS);
        let mut factors = Vec::new();
        for side in 0..self.sides {
            let mut excess = Id::ONE;
            for (own, equation) in self.equations.iter().enumerate() {
                let Some(diffusion) = &equation.diffusion else { continue };
                let here = self.normal_diffusion([own, diffusion.partner], side, jumps);
                if self.graph.varies(here) && !self.is_quasilinear {
                    let mean = self.mean_diffusion(own, side);
                    let ratio = quotient_or(self.graph, here, mean, Id::ONE);
                    excess = self.graph.max(excess, ratio);
                }
            }
            let steepness = self.steepness(side);
            factors.push([self.graph.mul(factor, steepness), self.graph.min(most, excess)]);
        }
        factors
    }

    /// For each pair of components. Given the weights and the `factors`, it is linear in the volume terms.
    pub(super) fn diffusive_penalty(
        &mut self,
        weights: &Weights,
        factors: &[[Id; 2]],
        jumps: &[Id],
    ) -> Tensor {
        let adjoint = self.adjoint_weights(weights);
        Tensor::matrix(self.count(), self.count(), |test, trial| {
            let mut sum = Id::ZERO;
            for (side, &[steepness, excess]) in factors.iter().enumerate() {
                let diffusion = self.normal_diffusion([test, trial], side, jumps);
                let scale =
                    product(self.graph, [weights[side][test], adjoint[side][trial], steepness, excess]);
                sum = self.graph.mul_add(scale, diffusion, sum);
            }
            sum
        })
    }

    /// A diagonal penalty of about the true one's size, from the cells' means alone.
    pub(super) fn rough_penalty(&mut self, weights: &Weights, factor: Id) -> Tensor {
        Tensor::matrix(self.count(), self.count(), |test, trial| {
            let mut sum = Id::ZERO;
            for (side, weights) in weights.iter().enumerate().filter(|_| test == trial) {
                let factors =
                    [weights[test], weights[test], self.mean_diffusion(test, side), self.steepness(side)];
                let term = product(self.graph, factors);
                sum = self.graph.add(sum, term);
            }
            self.graph.mul(factor, sum)
        })
    }
}
