//! The volume terms as a facet sees them: along its normal, and from each of its sides.

use mmfem_element::TRACE_CONSTANT;

use super::arithmetic::average;
use super::cell_values::cell_value;
use super::coefficients::Equation;
use super::motion::Motion;
use super::volume::{Components, Operand, Volume};
use crate::graph::{Field, Graph, Id, Side, Size, Terminal};
use crate::monomials::Monomial;

pub(super) struct Facet<'a> {
    pub graph: &'a mut Graph,
    /// With the conditions that divide space settled for each cell.
    pub volume: &'a Volume,
    pub components: &'a Components,
    /// That of each component.
    pub equations: &'a [Equation],
    pub motion: Motion<'a>,
    pub dimension: usize,
    /// 1 on a wall, and else 2.
    pub sides: usize,
    /// Whether the diffusion depends on the values of the unknown alone. It is then not lagged, and the Jacobian is
    /// exact for it, since a front that runs into a dry region has jumps as large as the solution.
    pub is_quasilinear: bool,
}

impl Facet<'_> {
    /// The same facet with other volume terms.
    pub(super) fn of<'b>(&'b mut self, volume: &'b Volume) -> Facet<'b> {
        Facet { graph: self.graph, volume, ..*self }
    }

    pub(super) fn count(&self) -> usize {
        self.components.count()
    }

    pub(super) fn coefficient(&self, test: Operand, trial: Operand) -> Id {
        self.volume.coefficient(self.components, test, trial)
    }

    /// Whether the equation of the first component has a term with so many derivatives of its test function and of the second.
    pub(super) fn has_term(&self, pair: [usize; 2], orders: [usize; 2]) -> bool {
        self.volume.has_term(self.components, pair, orders)
    }

    pub(super) fn normal(&mut self, axis: usize) -> Id {
        self.graph.terminal(Terminal::Normal(Side::Slot(0), axis))
    }

    /// Σ `entry(axis)` n(axis)
    pub(super) fn along_normal(&mut self, mut entry: impl FnMut(&mut Self, usize) -> Id) -> Id {
        (0..self.dimension).fold(Id::ZERO, |sum, axis| {
            let value = entry(self, axis);
            let normal = self.normal(axis);
            self.graph.mul_add(value, normal, sum)
        })
    }

    /// n·A·n for the matrix with these entries.
    pub(super) fn normal_entry(&mut self, entry: impl Fn(&Self, usize, usize) -> Id) -> Id {
        let first = entry(self, 0, 0);
        let is_isotropic = (0..self.dimension)
            .all(|a| (0..self.dimension).all(|b| entry(self, a, b) == if a == b { first } else { Id::ZERO }));
        if is_isotropic {
            return first;
        }
        self.along_normal(|this, a| this.along_normal(|this, b| entry(this, a, b)))
    }

    pub(super) fn height(&mut self, side: usize) -> Id {
        self.graph.terminal(Terminal::Size(Size::Height, Side::Slot(side)))
    }

    /// What turns a side's diffusion along the normal into the least penalty that its flux alone would need.
    pub(super) fn steepness(&mut self, side: usize) -> Id {
        let trace_constant = cell_value(self.graph, TRACE_CONSTANT, side);
        let height = self.height(side);
        self.graph.div(trace_constant, height)
    }

    /// An expression of side 0, as `side` has it on this facet.
    pub(super) fn seen_from(&mut self, side: usize, id: Id) -> Id {
        self.motion.seen_from_facet(self.graph, &[id], side)[0]
    }

    pub(super) fn mean_of_sides(&mut self, id: Id) -> Id {
        let each: Vec<Id> = (0..self.sides).map(|side| self.seen_from(side, id)).collect();
        average(self.graph, &each)
    }

    /// For each component, what multiplies its gradient on side 0, along the normal. `arguments` gives
    /// the argument of a monomial whose gradient is meant, and the other one.
    pub(super) fn normal_flux(
        &mut self,
        monomials: &[Monomial],
        arguments: impl Fn(&Monomial) -> [Option<Field>; 2],
    ) -> Vec<Id> {
        let mut flux = vec![Id::ZERO; self.count()];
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
}
