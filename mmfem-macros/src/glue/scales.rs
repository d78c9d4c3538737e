//! The size of each field's terms on a cell, from which its weights and its stabilisation follow.

use super::cell_values::CellValues;
use super::motion::Motion;
use super::volume::{Components, Operand, Volume};
use crate::graph::{Binary, Field, Graph, Id, Side, Size, Source, Terminal, Unary};
use crate::tensor::Tensor;

/// The terms of one field's equation with a derivative of both arguments.
pub(super) struct Diffusion {
    /// The field that they differentiate: itself, unless it has only another's, as in a split biharmonic.
    pub partner: usize,
    /// For each component, the mean of the symmetric matrix of its own two gradients.
    pub means: Vec<Tensor>,
    /// The mean of their diagonals.
    pub size: Id,
}

/// All are values of the cell on side 0.
pub(super) struct Scale {
    pub diffusion: Option<Diffusion>,
    /// What multiplies `u * v` in a term as strong as the field's terms of lower order.
    pub reaction: Id,
    pub history: Vec<Memory>,
}

/// A given that the vector weighs against a field's own reaction, as it does an earlier step in time.
///
/// What steadies the field's mass must act on it too. Else each step would damp the solution anew, and
/// the error would grow as the step shrinks.
pub(super) struct Memory {
    pub test: Field,
    pub given: Field,
    /// The mean of the factor of both in the vector.
    pub factor: Id,
}

pub(super) struct Analysis<'a> {
    pub graph: &'a mut Graph,
    pub volume: &'a Volume,
    pub components: &'a Components,
    pub dimension: usize,
    pub motion: Motion<'a>,
    /// Those of the trial fields.
    pub names: &'a [String],
}

impl Analysis<'_> {
    /// The first means that this adds are the sizes of the diffusions, and then the reactions of the other fields.
    pub(super) fn scales(&mut self, cell_values: &mut CellValues) -> Vec<Scale> {
        let mut scales = Vec::new();
        for field in 0..self.components.fields.len() {
            let diffusion = self.partner(field).map(|partner| {
                let size = self.size_of_diffusion(field);
                let size = cell_values.push(self.graph, format!("diffusion_{}", self.names[field]), size);
                Diffusion { partner, means: Vec::new(), size }
            });
            let own = self.lower_order(field);
            let implied = self.schur_complement(field);
            scales.push(Scale { diffusion, reaction: self.graph.add(own, implied), history: Vec::new() });
        }
        let name = |field: usize| format!("reaction_{}", self.names[field]);
        for (field, scale) in scales.iter_mut().enumerate().filter(|(_, scale)| scale.diffusion.is_none()) {
            scale.reaction = cell_values.push(self.graph, name(field), scale.reaction);
        }
        for (field, scale) in scales.iter_mut().enumerate() {
            if let Some(diffusion) = &mut scale.diffusion {
                diffusion.means = self.diffusion_means(field, diffusion.partner, cell_values);
                scale.reaction =
                    cell_values.mean(self.graph, format!("reaction_{}", self.names[field]), scale.reaction);
            }
            scale.history = self.history(field, cell_values);
        }
        scales
    }

    fn history(&mut self, field: usize, cell_values: &mut CellValues) -> Vec<Memory> {
        let mut history = Vec::new();
        for number in self.components.fields[field].clone() {
            let test = self.components.field(number);
            let reaction = self.coefficient(Operand::value(number), Operand::value(number));
            let Some(load) =
                self.volume.vector.iter().find(|load| load.test == Some(test) && reaction != Id::ZERO)
            else {
                continue;
            };
            // A density stands in both, and is no history. Nor is the meshes' velocity, which jumps between parts.
            let coefficients = self.graph.terminals(&[reaction]);
            let mut candidates = self.graph.terminals(&[load.factor]);
            candidates.retain(|own| !coefficients.contains(own) && !self.motion.is_velocity(own));
            for terminal in candidates {
                let Terminal::Field(given @ Field { source: Source::Function(_) | Source::Given(_), .. }) =
                    terminal
                else {
                    continue;
                };
                if (given.element.rank, given.component, given.derivative.order())
                    == (test.element.rank, test.component, 0)
                {
                    let slope = self.graph.differentiate(&[load.factor], |_, own| {
                        if own == terminal { Id::ONE } else { Id::ZERO }
                    });
                    // The square root of a source has no slope where that vanishes.
                    let size = self.graph.unary(Unary::Abs, slope[0]);
                    let largest = self.graph.number(f64::MAX);
                    let is_finite = self.graph.binary(Binary::LessOrEqual, size, largest);
                    let slope = self.graph.select(is_finite, slope[0], Id::ZERO);
                    let name = format!("history_{}", cell_values.means.len());
                    history.push(Memory { test, given, factor: cell_values.mean(self.graph, name, slope) });
                }
            }
        }
        history
    }

    fn partner(&self, field: usize) -> Option<usize> {
        let fields = &self.components.fields;
        [field].into_iter().chain(0..fields.len()).find(|&other| {
            fields[other].len() == fields[field].len()
                && self.volume.couples([field, other], |orders| orders == [1, 1])
        })
    }

    fn coefficient(&self, test: Operand, trial: Operand) -> Id {
        self.volume.coefficient(self.components, test, trial)
    }

    /// Each component of `test`, with the same one of `trial`.
    fn pairs(&self, test: usize, trial: usize) -> Vec<(usize, usize)> {
        self.components.fields[test].clone().zip(self.components.fields[trial].clone()).collect()
    }

    fn diffusion_means(&mut self, field: usize, partner: usize, cell_values: &mut CellValues) -> Vec<Tensor> {
        let mut means = Vec::new();
        for (component, (test, trial)) in self.pairs(field, partner).into_iter().enumerate() {
            means.push(Tensor::matrix(self.dimension, self.dimension, |a, b| {
                let both = [(a, b), (b, a)]
                    .map(|(a, b)| self.coefficient(Operand::slope(test, a), Operand::slope(trial, b)));
                let symmetric = average(self.graph, &both);
                let name = format!("diffusion_{}_{component}_{a}{b}", self.names[field]);
                cell_values.mean(self.graph, name, symmetric)
            }));
        }
        means
    }

    fn size_of_diffusion(&mut self, field: usize) -> Id {
        let Some(partner) = self.partner(field) else { return Id::ZERO };
        let mut diagonal = Vec::new();
        for (test, trial) in self.pairs(field, partner) {
            let along = |axis| self.coefficient(Operand::slope(test, axis), Operand::slope(trial, axis));
            diagonal.extend((0..self.dimension).map(along));
        }
        average(self.graph, &diagonal)
    }

    /// The factor of a derivative of `trial` in the strong equation of `test`.
    fn first_order(&mut self, test: usize, trial: usize, axis: usize) -> Id {
        let as_written = self.coefficient(Operand::value(test), Operand::slope(trial, axis));
        let by_parts = self.coefficient(Operand::slope(test, axis), Operand::value(trial));
        self.graph.add(as_written, -by_parts)
    }

    /// A field's own reaction and transport, with the sign that its equation is written with.
    fn lower_order(&mut self, field: usize) -> Id {
        let own = self.components.fields[field].clone();
        let diagonal: Vec<Id> =
            own.clone().map(|own| self.coefficient(Operand::value(own), Operand::value(own))).collect();
        let reaction = average(self.graph, &diagonal);
        let mut squared_speed = Id::ZERO;
        for axis in 0..self.dimension {
            let diagonal: Vec<Id> = own.clone().map(|own| self.first_order(own, own, axis)).collect();
            let velocity = average(self.graph, &diagonal);
            squared_speed = self.graph.mul_add(velocity, velocity, squared_speed);
        }
        let diffuses = self.partner(field) == Some(field);
        if squared_speed == Id::ZERO && !diffuses {
            return reaction;
        }
        let speed = self.graph.unary(Unary::Sqrt, squared_speed);
        let diameter = self.diameter();
        let transport = self.graph.div(speed, diameter);
        let reaction = self.graph.unary(Unary::Abs, reaction);
        let size = self.graph.add(reaction, transport);
        let diffusion = if diffuses { self.size_of_diffusion(field) } else { Id::ONE };
        with_sign_of(self.graph, size, diffusion)
    }

    /// What eliminating the fields that `field` constrains would leave in its equation, for the shortest waves.
    fn schur_complement(&mut self, field: usize) -> Id {
        let fields = &self.components.fields;
        let mut sum = Id::ZERO;
        for other in (0..fields.len()).filter(|&other| other != field) {
            // A pressure keeps its role though it diffuses a little, as in a porous solid.
            if self.partner(field).is_some() && fields[field].len() >= fields[other].len() {
                continue;
            }
            let mut coupling = Id::ZERO;
            for own in fields[field].clone() {
                for theirs in fields[other].clone() {
                    for axis in 0..self.dimension {
                        let there = self.first_order(own, theirs, axis);
                        let back = self.first_order(theirs, own, axis);
                        coupling = self.graph.mul_add(there, back, coupling);
                    }
                }
            }
            let coupling = self.graph.scale(1.0 / (self.dimension * fields[field].len()) as f64, coupling);
            let diameter = self.diameter();
            let area = self.graph.mul(diameter, diameter);
            let diffusion = self.size_of_diffusion(other);
            let lower_order = self.lower_order(other);
            let stiffness = self.graph.mul_add(area, lower_order, diffusion);
            let term = quotient_or(self.graph, coupling, stiffness, Id::ZERO);
            sum = self.graph.add(sum, term);
        }
        sum
    }

    fn diameter(&mut self) -> Id {
        self.graph.terminal(Terminal::Size(Size::Diameter, Side::Slot(0)))
    }
}

pub(super) fn average(graph: &mut Graph, terms: &[Id]) -> Id {
    if terms.iter().all(|&term| term == terms[0]) {
        return terms[0];
    }
    let sum = graph.sum(terms.iter().copied());
    graph.scale(1.0 / terms.len() as f64, sum)
}

/// `size`, negated where `model` is negative.
pub(super) fn with_sign_of(graph: &mut Graph, size: Id, model: Id) -> Id {
    let is_negative = graph.binary(Binary::Less, model, Id::ZERO);
    graph.select(is_negative, -size, size)
}

/// `a / b`, or `otherwise` where `b` is too small to have a reciprocal.
pub(super) fn quotient_or(graph: &mut Graph, a: Id, b: Id, otherwise: Id) -> Id {
    let size = graph.unary(Unary::Abs, b);
    let least = graph.number(f64::MIN_POSITIVE);
    let vanishes = graph.binary(Binary::Less, size, least);
    if vanishes == Id::TRUE || a == Id::ZERO {
        return otherwise;
    }
    let quotient = graph.div(a, b);
    graph.select(vanishes, otherwise, quotient)
}
