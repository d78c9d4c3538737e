//! The numbers that derived terms read of each side's cell, and which the runtime finds before assembly.

use mmfem_element::TRACE_CONSTANT;

use crate::graph::{Binary, Graph, Id, Side, Terminal};
use crate::lower::Domain;

const FIRST_REGION: usize = TRACE_CONSTANT + 1;

/// One of a cell's values that follow its regions.
pub(super) struct Mean {
    pub name: String,
    /// What it is the mean of, over the cell's visible share. `None` if the runtime decides it otherwise.
    pub integrand: Option<Id>,
}

pub(super) struct CellValues {
    pub regions: Vec<Domain>,
    pub means: Vec<Mean>,
}

/// The value in this `column` of the cell on `side`.
pub(super) fn cell_value(graph: &mut Graph, column: usize, side: usize) -> Id {
    graph.terminal(Terminal::CellValue(Side::Slot(side), column))
}

/// The condition that a value which stands for a truth is nearer to 1 than to 0.
pub(super) fn is_set(graph: &mut Graph, value: Id) -> Id {
    let half = graph.number(0.5);
    graph.binary(Binary::Less, half, value)
}

impl CellValues {
    pub(super) fn count(&self) -> usize {
        FIRST_REGION + self.regions.len() + self.means.len()
    }

    /// The condition that the cell on side 0 lies in the parts and has the marker of `domain`.
    pub(super) fn lies_in(&self, graph: &mut Graph, domain: &Domain) -> Id {
        let Some(region) = self.regions.iter().position(|region| region.has_cells_of(domain)) else {
            return Id::TRUE;
        };
        let value = cell_value(graph, FIRST_REGION + region, 0);
        is_set(graph, value)
    }

    /// The mean of `integrand` on side 0.
    pub(super) fn mean(&mut self, graph: &mut Graph, name: String, integrand: Id) -> Id {
        if graph.as_number(integrand).is_some() {
            return integrand;
        }
        let column = self.column_of_mean(graph, name, integrand);
        cell_value(graph, column, 0)
    }

    /// The column of the mean of `integrand`, which equal integrands share.
    pub(super) fn column_of_mean(&mut self, graph: &Graph, name: String, integrand: Id) -> usize {
        let fingerprint = Some(graph.fingerprint(integrand));
        let is_equal = |mean: &Mean| mean.integrand.map(|own| graph.fingerprint(own)) == fingerprint;
        let position = self.means.iter().position(is_equal).unwrap_or_else(|| {
            self.means.push(Mean { name, integrand: Some(integrand) });
            self.means.len() - 1
        });
        FIRST_REGION + self.regions.len() + position
    }

    /// A column for the runtime to fill.
    pub(super) fn reserve(&mut self, name: String) -> usize {
        self.means.push(Mean { name, integrand: None });
        self.count() - 1
    }

    /// The name of each value, in their order.
    pub(super) fn names(&self) -> Vec<String> {
        let regions = (0..self.regions.len()).map(|region| format!("region_{region}"));
        let means = self.means.iter().map(|mean| mean.name.clone());
        ["trace_constant".to_owned()].into_iter().chain(regions).chain(means).collect()
    }
}
