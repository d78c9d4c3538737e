//! The means of the form's coefficients over a cell: for the weights of the sides, and for the runtime.

use mmfem_element::TermKind;

use super::arithmetic::{average, quotient_or};
use super::cell_values::CellValues;
use super::derived::MeanCoefficient;
use super::volume::{Components, Operand, Volume};
use crate::graph::{Graph, Id, Unary};
use crate::tensor::Tensor;

/// The terms of one component's equation with a derivative of both arguments.
pub(super) struct Diffusion {
    /// The component that they differentiate: itself, unless it has only others', as in a split biharmonic.
    pub partner: usize,
    /// The mean of the symmetric matrix between the two gradients, over the cell on side 0.
    pub mean: Tensor,
}

/// What the terms on facets know of one component's equation.
pub(super) struct Equation {
    pub diffusion: Option<Diffusion>,
    /// The equation that diffuses its component: this one, unless only another does.
    pub diffused_by: usize,
    /// If it carries waves with other components and has no diffusion, its impedance in the cell on side 0.
    pub impedance: Option<Id>,
    /// If a multiplier constrains its component, the mean of its own reaction over the cell on side 0.
    pub drag: Option<Id>,
    /// If it transports its own component, the column that has −1 where it is written negated, and else 1.
    pub sign: Option<usize>,
}

pub(super) struct Coefficients<'a> {
    pub graph: &'a mut Graph,
    pub volume: &'a Volume,
    pub components: &'a Components,
    pub cell_values: &'a mut CellValues,
    /// Those of the components.
    pub names: &'a [String],
    pub dimension: usize,
}

impl Coefficients<'_> {
    /// That of each component.
    pub(super) fn equations(&mut self) -> Vec<Equation> {
        let mut equations = Vec::new();
        for own in 0..self.components.count() {
            let diffusion = self.partner(own).map(|partner| self.diffusion(own, partner));
            let is_transported = (0..self.dimension).any(|axis| {
                let speed = self.of_kind(own, own, TermKind::Transport(axis));
                self.graph.fingerprint(speed) != 0
            });
            let sign = is_transported.then(|| self.cell_values.reserve(format!("sign_{}", self.names[own])));
            let drag = self.is_constrained(own).then(|| {
                let reaction = self.of_kind(own, own, TermKind::Reaction);
                self.cell_values.mean(self.graph, format!("reaction_{}", self.names[own]), reaction)
            });
            let mut candidates = [own].into_iter().chain(0..self.components.count());
            let diffuses_it = |&other: &usize| self.volume.has_term(self.components, [other, own], [1, 1]);
            let diffused_by = candidates.find(diffuses_it).unwrap_or(own);
            equations.push(Equation { diffusion, diffused_by, impedance: self.impedance(own), drag, sign });
        }
        equations
    }

    /// Those of all terms of all equations.
    pub(super) fn means(&mut self) -> Vec<MeanCoefficient> {
        let along_axes =
            (0..self.dimension).flat_map(|axis| [TermKind::Transport(axis), TermKind::Diffusion(axis)]);
        let kinds: Vec<TermKind> = along_axes.chain([TermKind::Reaction]).collect();
        let mut means = Vec::new();
        for test in 0..self.components.count() {
            for trial in 0..self.components.count() {
                for &kind in &kinds {
                    let coefficient = self.of_kind(test, trial, kind);
                    if self.graph.fingerprint(coefficient) != 0 {
                        let column = self.cell_values.column_of_mean(self.graph, String::new(), coefficient);
                        means.push(MeanCoefficient { test, trial, kind, column });
                    }
                }
            }
        }
        means
    }

    fn coefficient(&self, test: Operand, trial: Operand) -> Id {
        self.volume.coefficient(self.components, test, trial)
    }

    fn of_kind(&mut self, test: usize, trial: usize, kind: TermKind) -> Id {
        match kind {
            TermKind::Reaction => self.coefficient(Operand::value(test), Operand::value(trial)),
            TermKind::Transport(axis) => {
                let as_written = self.coefficient(Operand::value(test), Operand::slope(trial, axis));
                let by_parts = self.coefficient(Operand::slope(test, axis), Operand::value(trial));
                self.graph.add(as_written, -by_parts)
            }
            TermKind::Diffusion(axis) => {
                self.coefficient(Operand::slope(test, axis), Operand::slope(trial, axis))
            }
        }
    }

    fn partner(&self, own: usize) -> Option<usize> {
        let mut candidates = [own].into_iter().chain(0..self.components.count());
        candidates.find(|&other| self.volume.has_term(self.components, [own, other], [1, 1]))
    }

    /// Whether a component diffuses, and its equation has one that does not in a term of first order.
    fn is_constrained(&self, own: usize) -> bool {
        let has = |other| {
            [[1, 0], [0, 1]]
                .into_iter()
                .any(|orders| self.volume.has_term(self.components, [own, other], orders))
        };
        self.partner(own).is_some()
            && (0..self.components.count()).any(|other| self.partner(other).is_none() && has(other))
    }

    /// The size of the other components in a plane wave, over its own. Factors of the equations do not change it.
    fn impedance(&mut self, own: usize) -> Option<Id> {
        self.partner(own).is_none().then_some(())?;
        let mut square = Id::ZERO;
        for other in 0..self.components.count() {
            if other != own && self.partner(other).is_none() {
                let [ours, theirs] = [[own, other], [other, own]].map(|pair| self.slowness(pair));
                let ratio = quotient_or(self.graph, ours, theirs, Id::ZERO);
                square = self.graph.add(square, ratio);
            }
        }
        let impedance = self.graph.unary(Unary::Sqrt, square);
        let name = format!("impedance_{}", self.names[own]);
        (impedance != Id::ZERO).then(|| self.cell_values.mean(self.graph, name, impedance))
    }

    /// The size of an equation's own reaction, over that of its term of first order in the other component.
    fn slowness(&mut self, [own, other]: [usize; 2]) -> Id {
        let coupling: Vec<Id> =
            (0..self.dimension).map(|axis| self.of_kind(own, other, TermKind::Transport(axis))).collect();
        let square = self.graph.dot(coupling.iter().map(|&entry| (entry, entry)));
        let coupling = self.graph.unary(Unary::Sqrt, square);
        let reaction = self.of_kind(own, own, TermKind::Reaction);
        let reaction = self.graph.unary(Unary::Abs, reaction);
        quotient_or(self.graph, reaction, coupling, Id::ZERO)
    }

    fn diffusion(&mut self, own: usize, partner: usize) -> Diffusion {
        let mean = Tensor::matrix(self.dimension, self.dimension, |a, b| {
            let both = [(a, b), (b, a)]
                .map(|(a, b)| self.coefficient(Operand::slope(own, a), Operand::slope(partner, b)));
            let symmetric = average(self.graph, &both);
            self.cell_values.mean(self.graph, format!("diffusion_{}_{a}{b}", self.names[own]), symmetric)
        });
        Diffusion { partner, mean }
    }
}
