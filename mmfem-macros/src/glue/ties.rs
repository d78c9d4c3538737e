//! The terms that tie a barely visible cell to another: the form's own energy of their difference.
//!
//! The runtime weighs each pair of cells, and leaves out those that need no tie or must not have one.

use mmfem_element::{CellFact, Measure};

use super::cell_values::{fact, is_set};
use super::derived::Derived;
use super::scales::Scale;
use super::volume::{Components, on_side};
use crate::graph::{Field, Graph, Id, Side, Size, Source, Terminal};
use crate::lower::Domain;

pub(super) struct Ties<'a> {
    pub graph: &'a mut Graph,
    pub components: &'a Components,
    pub scales: &'a [Scale],
    pub dimension: usize,
    pub is_nonlinear: bool,
    /// `Ghost` or `Overlap`.
    pub measure: Measure,
}

impl Ties<'_> {
    pub(super) fn terms(&mut self, strength: Id) -> Derived {
        let is_nonlinear = self.is_nonlinear;
        let mut integrand = |source| {
            let energy = self.energy(source);
            self.graph.mul(strength, energy)
        };
        let matrix = integrand(Source::Trial);
        let vector = if is_nonlinear { integrand(Source::Unknown) } else { Id::ZERO };
        Derived { domain: Domain::derived(self.measure), matrix, vector, noise: vector }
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

    /// Gradients alone would leave a constant free, unless the two cells share dofs.
    fn diffusion_of_values(&mut self, diffusion: Id, test: Field) -> Id {
        if self.measure == Measure::Ghost && test.element.is_continuous() {
            return Id::ZERO;
        }
        let diameter = self.graph.terminal(Terminal::Size(Size::Diameter, Side::Slot(0)));
        let area = self.graph.mul(diameter, diameter);
        let diffusion = self.of_pair(diffusion);
        let reaction = self.graph.div(diffusion, area);
        let follows = self.follows();
        self.graph.mul(follows, reaction)
    }

    /// 1 if the cell on side 0 is tied to that on side 1, and 0 if it is only damped.
    fn follows(&mut self) -> Id {
        if self.measure == Measure::Ghost { Id::ONE } else { fact(self.graph, CellFact::FollowsCover, 0) }
    }

    /// The coefficient of a pair, from a `value` of each cell. That of a barely visible cell is the less reliable.
    fn of_pair(&mut self, value: Id) -> Id {
        let other = on_side(self.graph, value, 1);
        if other == value {
            return value;
        }
        if self.measure == Measure::Overlap {
            let follows = self.follows();
            let follows = is_set(self.graph, follows);
            return self.graph.select(follows, other, value);
        }
        let fractions = [0, 1].map(|side| fact(self.graph, CellFact::VisibleFraction, side));
        let weighted = self.graph.dot(fractions.into_iter().zip([value, other]));
        let both = self.graph.sum(fractions);
        self.graph.div(weighted, both)
    }

    /// `sum` plus `factor` times the differences of both `arguments`.
    fn add_product(&mut self, sum: Id, factor: Id, arguments: [Field; 2]) -> Id {
        let follows = self.follows();
        let [test, trial] = arguments.map(|field| {
            let [first, second] = [0, 1]
                .map(|side| self.graph.terminal(Terminal::Field(Field { side: Side::Slot(side), ..field })));
            self.graph.mul_add(-follows, second, first)
        });
        let pull = self.graph.mul(factor, trial);
        self.graph.mul_add(pull, test, sum)
    }
}
