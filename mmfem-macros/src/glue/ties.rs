//! The terms that tie a barely visible cell to another: the form's own energy of their difference.
//! A cell that has nothing to be tied to is damped by the same energy of its own function.
//!
//! The runtime weighs each of them, and leaves out those that are not needed or would be wrong.

use mmfem_element::{CellFact, Measure};

use super::cell_values::fact;
use super::derived::Derived;
use super::motion::Motion;
use super::scales::Scale;
use super::volume::{Components, difference, on_side};
use crate::graph::{Field, Graph, Id, Side, Size, Source, Terminal};
use crate::lower::{Domain, Origin};

pub(super) struct Ties<'a> {
    pub graph: &'a mut Graph,
    pub components: &'a Components,
    pub scales: &'a [Scale],
    pub dimension: usize,
    pub is_nonlinear: bool,
    pub motion: Motion<'a>,
    /// `Ghost` or `Overlap`, or `Cut` for the damping.
    pub measure: Measure,
}

impl Ties<'_> {
    pub(super) fn terms(&mut self, strength: Id) -> Derived {
        let matrix = self.energy(Source::Trial);
        let own = if self.is_nonlinear { self.energy(Source::Unknown) } else { Id::ZERO };
        let history = self.history();
        let vector = self.graph.add(own, history);
        let [matrix, vector] = [matrix, vector].map(|integrand| self.graph.mul(strength, integrand));
        Derived {
            domain: Domain { origin: Origin::Tie, ..Domain::derived(self.measure) },
            matrix,
            vector,
            noise: vector,
        }
    }

    fn energy(&mut self, source: Source) -> Id {
        let mut sum = Id::ZERO;
        for (field, scale) in self.scales.iter().enumerate() {
            let reaction = self.of_pair(scale.reaction);
            for (position, number) in self.components.fields[field].clone().enumerate() {
                let test = self.components.field(number);
                sum = self.add_product(sum, reaction, [test, Field { source, ..test }]);
                let Some(diffusion) = &scale.diffusion else { continue };
                let partner = self.components.fields[diffusion.partner].start + position;
                let trial = Field { source, ..self.components.field(partner) };
                let of_values = self.diffusion_of_values(diffusion.size, test);
                sum = self.add_product(sum, of_values, [test, trial]);
                for a in 0..self.dimension {
                    for b in 0..self.dimension {
                        let Some((test, trial)) = test.along(a).zip(trial.along(b)) else { continue };
                        let factor = self.of_pair(diffusion.means[position].at(a, b));
                        sum = self.add_product(sum, factor, [test, trial]);
                    }
                }
            }
        }
        sum
    }

    fn history(&mut self) -> Id {
        let mut sum = Id::ZERO;
        for memory in self.scales.iter().flat_map(|scale| &scale.history) {
            let mut factor = self.of_pair(memory.factor);
            if self.measure == Measure::Overlap {
                factor = self.motion.unless_sliding(self.graph, self.dimension, factor);
            }
            sum = self.add_product(sum, factor, [memory.test, memory.given]);
        }
        sum
    }

    /// Gradients alone would leave a constant free, unless the cell shares dofs with what holds it.
    fn diffusion_of_values(&mut self, diffusion: Id, test: Field) -> Id {
        if self.measure != Measure::Overlap && test.element.is_continuous() {
            return Id::ZERO;
        }
        let diameter = self.graph.terminal(Terminal::Size(Size::Diameter, Side::Slot(0)));
        let area = self.graph.mul(diameter, diameter);
        let diffusion = self.of_pair(diffusion);
        self.graph.div(diffusion, area)
    }

    /// The coefficient of an item, from a `value` of each cell. That of a barely visible cell is the less reliable.
    fn of_pair(&mut self, value: Id) -> Id {
        let other = on_side(self.graph, value, self.measure.sides() - 1);
        if other == value || self.measure == Measure::Overlap {
            return other;
        }
        let fractions = [0, 1].map(|side| fact(self.graph, CellFact::VisibleFraction, side));
        let weighted = self.graph.dot(fractions.into_iter().zip([value, other]));
        let both = self.graph.sum(fractions);
        self.graph.div(weighted, both)
    }

    /// `sum` plus `factor` times the differences of both `arguments`.
    fn add_product(&mut self, sum: Id, factor: Id, arguments: [Field; 2]) -> Id {
        let [test, trial] = arguments.map(|field| difference(self.graph, field, self.measure.sides()));
        let pull = self.graph.mul(factor, trial);
        self.graph.mul_add(pull, test, sum)
    }
}
