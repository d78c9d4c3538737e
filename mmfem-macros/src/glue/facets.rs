//! The terms on interfaces, inner facets and walls: flux, adjoint flux, penalty and upwinding.

use mmfem_element::{CellFact, Measure};

use super::cell_values::fact;
use super::derived::Derived;
use super::jumps::Jumps;
use super::motion::Motion;
use super::notation::Labels;
use super::scales::{Scale, average, quotient_or, with_sign_of};
use super::volume::{Components, Operand, Volume, all_on_side, difference, on_side};
use crate::graph::{Binary, Field, Graph, Id, Side, Size, Source, Terminal, Unary};
use crate::lower::Domain;
use crate::monomials::Monomial;
use crate::tensor::Tensor;

/// The penalty, relative to the least that keeps the form definite.
const SAFETY: f64 = 4.0;
/// The most that the penalty is raised where the diffusion on a facet exceeds its mean in the cell.
const MOST_EXCESS: f64 = 100.0;

pub(super) struct Facets<'a> {
    pub graph: &'a mut Graph,
    /// With the conditions that divide space settled for each cell.
    pub volume: &'a Volume,
    pub components: &'a Components,
    pub scales: &'a [Scale],
    pub dimension: usize,
    pub is_nonlinear: bool,
    pub motion: Motion<'a>,
    pub labels: &'a mut Labels,
}

/// How one side counts for one field.
#[derive(Clone, Copy)]
struct Weight {
    /// The weights of the two sides add up to one.
    in_mean: Id,
    /// The same, but zero if the side has no flux.
    of_flux: Id,
}

/// `[side][field]`
type Weights = Vec<Vec<Weight>>;

impl Facets<'_> {
    pub(super) fn terms(&mut self, domain: Domain, jumps: &Jumps, strength: Id) -> Derived {
        let sides = domain.measure.sides();
        let weights = self.weights(sides);
        let factor = self.graph.scale(SAFETY, strength);
        let diffusive = self.diffusive_penalty(&weights, jumps, factor);
        let convective = self.convective_penalty(&weights);
        let mut penalty = diffusive.zip(&convective, |a, b| self.graph.add(a, b));
        let history = if domain.measure == Measure::Interface {
            self.add_reactive_penalty(&mut penalty, factor)
        } else {
            Id::ZERO
        };

        let volume = self.volume;
        let flux = self.normal_flux(&volume.matrix, |monomial| [monomial.test, monomial.trial]);
        let adjoint = self.normal_flux(&volume.matrix, |monomial| [monomial.trial, monomial.test]);
        let load = self.normal_flux(&volume.vector, |monomial| [monomial.test, None]);
        let [swept_flux, swept_load] = [&flux, &load].map(|flux| self.swept(flux, sides));
        let [flux, adjoint, load] = [flux, adjoint, load].map(|flux| self.weighted_mean(&flux, &weights));
        self.labels.each("flux", &flux);
        self.labels.each("adjoint_flux", &adjoint);
        self.labels.each(if self.is_nonlinear { "residual_flux" } else { "load_flux" }, &load);
        self.labels.pairs("penalty", &penalty);

        let rough_penalty = self.rough_penalty(&weights, factor);
        let no_adjoint = vec![Id::ZERO; adjoint.len()];
        let mut integrand = |flux: &[Id], adjoint: &[Id], penalty: &Tensor, jump: &[Id]| {
            let mut sum = Id::ZERO;
            for (row, &test) in jumps.test.iter().enumerate() {
                let pull =
                    self.graph.dot(penalty.component(row).entries.into_iter().zip(jump.iter().copied()));
                let total = self.graph.add(pull, -flux[row]);
                sum = self.graph.mul_add(total, test, sum);
                sum = self.graph.mul_add(-adjoint[row], jump[row], sum);
            }
            sum
        };
        let matrix = integrand(&flux, &adjoint, &penalty, &jumps.trial);
        let vector = integrand(&load, &adjoint, &penalty, &jumps.data);
        let noise = integrand(&load, &no_adjoint, &rough_penalty, &jumps.data);
        let matrix = self.graph.add(matrix, swept_flux);
        let vector = self.graph.sum([vector, history, swept_load]);
        Derived { domain, matrix, vector, noise }
    }

    fn normal(&mut self, axis: usize) -> Id {
        self.graph.terminal(Terminal::Normal(Side::Slot(0), axis))
    }

    /// Σ `entry(axis)` n(axis)
    fn along_normal(&mut self, mut entry: impl FnMut(&mut Self, usize) -> Id) -> Id {
        (0..self.dimension).fold(Id::ZERO, |sum, axis| {
            let value = entry(self, axis);
            let normal = self.normal(axis);
            self.graph.mul_add(value, normal, sum)
        })
    }

    /// n·A·n for the matrix with these entries.
    fn normal_entry(&mut self, entry: impl Fn(&Self, usize, usize) -> Id) -> Id {
        let first = entry(self, 0, 0);
        let is_isotropic = (0..self.dimension)
            .all(|a| (0..self.dimension).all(|b| entry(self, a, b) == if a == b { first } else { Id::ZERO }));
        if is_isotropic {
            return first;
        }
        self.along_normal(|this, a| this.along_normal(|this, b| entry(this, a, b)))
    }

    fn height(&mut self, side: usize) -> Id {
        self.graph.terminal(Terminal::Size(Size::Height, Side::Slot(side)))
    }

    /// What turns a side's diffusion along the normal into the least penalty that its flux alone would need.
    fn steepness(&mut self, side: usize) -> Id {
        let trace_constant = fact(self.graph, CellFact::TraceConstant, side);
        let height = self.height(side);
        self.graph.div(trace_constant, height)
    }

    /// The mean of a field's diffusion along the normal, over its components and the cell on side 0.
    fn mean_diffusion(&mut self, field: usize) -> Id {
        let scales = self.scales;
        let Some(diffusion) = &scales[field].diffusion else { return Id::ZERO };
        let each: Vec<Id> =
            diffusion.means.iter().map(|mean| self.normal_entry(|_, a, b| mean.at(a, b))).collect();
        average(self.graph, &each)
    }

    fn stiffness(&mut self, field: usize, side: usize) -> Id {
        let diffusion = self.mean_diffusion(field);
        let diffusion = on_side(self.graph, diffusion, side);
        let steepness = self.steepness(side);
        self.graph.mul(diffusion, steepness)
    }

    /// The softer side's flux counts for more, which makes the penalty least.
    fn weight_of_first_side(&mut self, field: usize) -> Id {
        let [first, second] = [0, 1].map(|side| {
            let stiffness = self.stiffness(field, side);
            self.graph.unary(Unary::Abs, stiffness)
        });
        let both = self.graph.add(first, second);
        let half = self.graph.number(0.5);
        let balanced = quotient_or(self.graph, second, both, half);
        let has_flux = [0, 1].map(|side| fact(self.graph, CellFact::HasFlux, side));
        let are_alike = self.graph.binary(Binary::Equal, has_flux[0], has_flux[1]);
        self.graph.select(are_alike, balanced, has_flux[0])
    }

    fn weights(&mut self, sides: usize) -> Weights {
        let fields = 0..self.scales.len();
        let scales = self.scales;
        let diffuses = |field: usize| scales[field].diffusion.is_some();
        let mut weights = vec![Vec::new(); sides];
        for field in fields.clone() {
            let is_coupled = |&other: &usize| self.volume.couples([other, field], |[a, b]| a + b == 1);
            let first = match fields.clone().filter(|&other| diffuses(other)).find(is_coupled) {
                _ if sides == 1 => Id::ONE,
                _ if diffuses(field) => self.weight_of_first_side(field),
                // The jump of a product splits only with opposite weights for its factors.
                Some(other) => {
                    let theirs = self.weight_of_first_side(other);
                    self.graph.add(Id::ONE, -theirs)
                }
                None => self.graph.number(0.5),
            };
            self.labels.of_field("weight", field, first);
            let second = self.graph.add(Id::ONE, -first);
            for (side, in_mean) in [first, second].into_iter().enumerate().take(sides) {
                let has_flux =
                    if diffuses(field) { fact(self.graph, CellFact::HasFlux, side) } else { Id::ONE };
                weights[side].push(Weight { in_mean, of_flux: self.graph.mul(in_mean, has_flux) });
            }
        }
        weights
    }

    /// For each component, what multiplies its gradient on side 0, along the normal. `arguments` gives
    /// the argument of a monomial whose gradient is meant, and the other one.
    fn normal_flux(
        &mut self,
        monomials: &[Monomial],
        arguments: impl Fn(&Monomial) -> [Option<Field>; 2],
    ) -> Vec<Id> {
        let mut flux = vec![Id::ZERO; self.components.count()];
        for monomial in monomials {
            let [Some(differentiated), other] = arguments(monomial) else { continue };
            let &[axis] = &differentiated.derivative.axes()[..] else { continue };
            let Some(number) = self.components.number_of(&differentiated) else { continue };
            let other = other.map_or(Id::ONE, |other| self.graph.terminal(Terminal::Field(other)));
            let normal = self.normal(axis);
            let factor = self.graph.mul(monomial.factor, normal);
            let entry = &mut flux[number];
            *entry = self.graph.mul_add(factor, other, *entry);
        }
        flux
    }

    /// The term that makes up for taking the `flux` of the last side relative to the facet, not to its own mesh.
    fn swept(&mut self, flux: &[Id], sides: usize) -> Id {
        let own = all_on_side(self.graph, flux, sides - 1);
        let seen = self.motion.seen_from_facet(self.graph, flux, sides - 1);
        let mut sum = Id::ZERO;
        for number in (0..flux.len()).filter(|&number| own[number] != seen[number]) {
            let test = Field { side: Side::Slot(sides - 1), ..self.components.field(number) };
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
                let weight = weights[self.components.field(number).index].of_flux;
                mean[number] = self.graph.mul_add(weight, own, mean[number]);
            }
        }
        mean
    }

    /// n·G·n on `side`, for each pair of components. A diffusion that depends on the unknown is averaged with
    /// that at the other side's state. Else a dry cell would never take anything in.
    fn normal_diffusion(&mut self, side: usize, jumps: &Jumps) -> Tensor {
        let count = self.components.count();
        let first = Tensor::matrix(count, count, |test, trial| {
            self.normal_entry(|this, a, b| {
                this.volume.coefficient(this.components, Operand::slope(test, a), Operand::slope(trial, b))
            })
        });
        let own = first.with_entries(all_on_side(self.graph, &first.entries, side));
        let height = self.height(side);
        let beyond = self.graph.substitute(&own.entries, |graph, terminal| {
            let value = graph.terminal(terminal);
            let Terminal::Field(field @ Field { source: Source::Unknown, .. }) = terminal else {
                return value;
            };
            let Some(number) = self.components.number_of(&field) else { return value };
            let jump = jumps.data[number];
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
        own.zip(&own.with_entries(beyond), |own, beyond| average(self.graph, &[own, beyond]))
    }

    /// The factor by which `diffusion` on a side of the facet exceeds what the cell's energy controls.
    fn excess(&mut self, diffusion: &Tensor, side: usize) -> Id {
        let most = self.graph.number(MOST_EXCESS);
        let mut excess = Id::ONE;
        for (field, scale) in self.scales.iter().enumerate() {
            let Some(own) = &scale.diffusion else { continue };
            let pairs =
                self.components.fields[field].clone().zip(self.components.fields[own.partner].clone());
            let diagonal: Vec<Id> = pairs.map(|(test, trial)| diffusion.at(test, trial)).collect();
            let here = average(self.graph, &diagonal);
            if self.graph.varies(here) {
                let mean = self.mean_diffusion(field);
                let mean = on_side(self.graph, mean, side);
                let ratio = quotient_or(self.graph, here, mean, Id::ONE);
                excess = self.graph.max(excess, ratio);
            }
        }
        self.graph.min(most, excess)
    }

    fn diffusive_penalty(&mut self, weights: &Weights, jumps: &Jumps, factor: Id) -> Tensor {
        let count = self.components.count();
        let mut penalty = Tensor::matrix(count, count, |_, _| Id::ZERO);
        for (side, weights) in weights.iter().enumerate() {
            let diffusion = self.normal_diffusion(side, jumps);
            let excess = self.excess(&diffusion, side);
            let steepness = self.steepness(side);
            let steepness = self.graph.mul(factor, steepness);
            penalty = Tensor::matrix(count, count, |test, trial| {
                let [first, second] =
                    [test, trial].map(|number| weights[self.components.field(number).index]);
                let weight = self.graph.mul(first.in_mean, second.in_mean);
                let constant = self.graph.mul(weight, steepness);
                let scale = self.graph.mul(constant, excess);
                self.graph.mul_add(scale, diffusion.at(test, trial), penalty.at(test, trial))
            });
        }
        penalty
    }

    /// The flux of each field's own first-order terms has the weights of the whole flux, which alone is
    /// continuous. This moves it to the middle, and from there upwind.
    fn convective_penalty(&mut self, weights: &Weights) -> Tensor {
        let count = self.components.count();
        let mut penalty = Tensor::matrix(count, count, |_, _| Id::ZERO);
        for (field, own) in self.components.fields.iter().enumerate() {
            let half = self.graph.number(0.5);
            let offset = self.graph.add(weights[0][field].in_mean, -half);
            let mut speeds = Vec::new();
            for test in own.clone() {
                for trial in own.clone() {
                    let as_written = self.along_normal(|this, axis| {
                        this.volume.coefficient(
                            this.components,
                            Operand::value(test),
                            Operand::slope(trial, axis),
                        )
                    });
                    let by_parts = self.along_normal(|this, axis| {
                        this.volume.coefficient(
                            this.components,
                            Operand::slope(test, axis),
                            Operand::value(trial),
                        )
                    });
                    let both = self.graph.add(as_written, by_parts);
                    let mean = self.mean_of_sides(both, weights.len());
                    penalty.entries[test * count + trial] = self.graph.mul(offset, mean);
                    speeds.extend((test == trial).then(|| self.graph.add(as_written, -by_parts)));
                }
            }
            let upwinding = self.upwinding(field, &speeds, weights.len());
            for number in own.clone() {
                penalty.entries[number * (count + 1)] = self.graph.add(penalty.at(number, number), upwinding);
            }
        }
        penalty
    }

    /// Where drag or a short time step outweighs viscosity, the error of the pressure's gradient would else
    /// go into jumps of the velocity. Only a field that diffuses is sure to have none. Returns the
    /// same term of the earlier steps.
    fn add_reactive_penalty(&mut self, penalty: &mut Tensor, factor: Id) -> Id {
        let mut history = Id::ZERO;
        let fields = &self.components.fields;
        for (field, scale) in self.scales.iter().enumerate().filter(|(_, scale)| scale.diffusion.is_some()) {
            let constrains = |other: usize| {
                fields[other].len() < fields[field].len()
                    && self.volume.couples([other, field], |[a, b]| a + b == 1)
            };
            if scale.reaction == Id::ZERO || !(0..fields.len()).any(constrains) {
                continue;
            }
            let height = self.height(0);
            let first = self.graph.mul(scale.reaction, height);
            let second = on_side(self.graph, first, 1);
            let product = self.graph.mul(first, second);
            let mean = average(self.graph, &[first, second]);
            let harmonic = quotient_or(self.graph, product, mean, Id::ZERO);
            // Without the earlier steps' term it would lock the interface as the step shrinks.
            let harmonic = self.motion.unless_sliding(self.graph, self.dimension, harmonic);
            for number in fields[field].clone() {
                let entry = &mut penalty.entries[number * (self.components.count() + 1)];
                *entry = self.graph.mul_add(factor, harmonic, *entry);
            }
            for memory in &scale.history {
                let share = quotient_or(self.graph, memory.factor, scale.reaction, Id::ZERO);
                let shares = [0, 1].map(|side| on_side(self.graph, share, side));
                let [test, given] = [memory.test, memory.given].map(|field| difference(self.graph, field, 2));
                let factors = [factor, harmonic, average(self.graph, &shares), given];
                let pull =
                    factors.into_iter().fold(Id::ONE, |product, factor| self.graph.mul(product, factor));
                history = self.graph.mul_add(pull, test, history);
            }
        }
        history
    }

    /// Half the size of the mean of the components' `speeds`, with the sign of the field's diffusion.
    fn upwinding(&mut self, field: usize, speeds: &[Id], sides: usize) -> Id {
        let speed = average(self.graph, speeds);
        if self.graph.fingerprint(speed) == 0 {
            return Id::ZERO;
        }
        let size = self.graph.unary(Unary::Abs, speed);
        let diffusion = self.scales[field].diffusion.as_ref().filter(|diffusion| diffusion.partner == field);
        let signed = with_sign_of(self.graph, size, diffusion.map_or(Id::ONE, |diffusion| diffusion.size));
        let mean = self.mean_of_sides(signed, sides);
        self.graph.scale(0.5, mean)
    }

    fn mean_of_sides(&mut self, speed: Id, sides: usize) -> Id {
        let each: Vec<Id> =
            (0..sides).flat_map(|side| self.motion.seen_from_facet(self.graph, &[speed], side)).collect();
        average(self.graph, &each)
    }

    /// A diagonal penalty of about the true one's size, from the cells' means alone.
    fn rough_penalty(&mut self, weights: &Weights, factor: Id) -> Tensor {
        let count = self.components.count();
        Tensor::matrix(count, count, |test, trial| {
            let field = self.components.field(test).index;
            let mut sum = Id::ZERO;
            for (side, weights) in weights.iter().enumerate().filter(|_| test == trial) {
                let square = self.graph.mul(weights[field].in_mean, weights[field].in_mean);
                let stiffness = self.stiffness(field, side);
                sum = self.graph.mul_add(square, stiffness, sum);
            }
            self.graph.mul(factor, sum)
        })
    }
}
