//! The numbers that derived terms read of each side's cell, and which the runtime finds before assembly.

use mmfem_element::CellFact;

use crate::graph::{Binary, Graph, Id, Side, Terminal};
use crate::lower::Domain;

/// An integrand whose mean over the visible share of a cell is one of its values.
pub(super) struct Mean {
    pub name: String,
    pub integrand: Id,
}

pub(super) struct CellValues {
    pub regions: Vec<Domain>,
    pub means: Vec<Mean>,
}

pub(super) fn fact(graph: &mut Graph, fact: CellFact, side: usize) -> Id {
    graph.terminal(Terminal::CellValue(Side::Slot(side), fact as usize))
}

/// The condition that a value which stands for a truth is nearer to 1 than to 0.
pub(super) fn is_set(graph: &mut Graph, value: Id) -> Id {
    let half = graph.number(0.5);
    graph.binary(Binary::Less, half, value)
}

impl CellValues {
    /// The condition that the cell on side 0 lies in the parts and has the marker of `domain`.
    pub(super) fn lies_in(&self, graph: &mut Graph, domain: &Domain) -> Id {
        let Some(region) = self.regions.iter().position(|region| region.has_cells_of(domain)) else {
            return Id::TRUE;
        };
        let value = graph.terminal(Terminal::CellValue(Side::Slot(0), CellFact::ALL.len() + region));
        is_set(graph, value)
    }

    /// The mean of `integrand` on side 0, which equal integrands share.
    pub(super) fn mean(&mut self, graph: &mut Graph, name: String, integrand: Id) -> Id {
        if graph.as_number(integrand).is_some() {
            return integrand;
        }
        let is_equal = |mean: &Mean| graph.fingerprint(mean.integrand) == graph.fingerprint(integrand);
        match self.means.iter().position(is_equal) {
            Some(position) => self.terminal(graph, position),
            None => self.push(graph, name, integrand),
        }
    }

    /// The same, with a position of its own.
    pub(super) fn push(&mut self, graph: &mut Graph, name: String, integrand: Id) -> Id {
        self.means.push(Mean { name, integrand });
        self.terminal(graph, self.means.len() - 1)
    }

    fn terminal(&self, graph: &mut Graph, mean: usize) -> Id {
        graph.terminal(Terminal::CellValue(Side::Slot(0), CellFact::ALL.len() + self.regions.len() + mean))
    }

    /// The name of each value, in their order.
    pub(super) fn names(&self) -> Vec<String> {
        let facts = CellFact::ALL.map(|fact| fact.name().to_owned());
        let regions = (0..self.regions.len()).map(|region| format!("region_{region}"));
        facts.into_iter().chain(regions).chain(self.means.iter().map(|mean| mean.name.clone())).collect()
    }
}
