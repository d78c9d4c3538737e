//! Evaluates a finite element function and its derivatives at reference points.

use super::{Field, Function, Space};
use crate::cut::Slot;
use crate::geometry::{Chart, Coords, resize};

/// One order of reference derivatives of a space's basis functions at some points:
/// `[point][derivative][node]`.
#[derive(Default)]
pub(crate) struct Tabulation {
    order: usize,
    values: Vec<f64>,
}

impl Tabulation {
    /// Tabulates anew, reusing the memory. `order` is at most two.
    pub(crate) fn fill<const D: usize>(
        &mut self,
        space: &Space<D>,
        order: usize,
        points: impl Iterator<Item = Coords<D>>,
    ) {
        self.order = order;
        self.values.clear();
        for point in points {
            for derivative in 0..D.pow(order as u32) {
                let (axes, start) = ([derivative % D, derivative / D], self.values.len());
                self.values.resize(start + space.widths().len(), 0.0);
                for field in space.fields() {
                    field.basis.evaluate_into(
                        &resize(point),
                        &axes[..order],
                        &mut self.values[start + field.nodes.start..],
                    );
                }
            }
        }
    }

    /// Passes each physical derivative of `function` in an active cell to `put`, with its position in
    /// `[point][component][derivative]`.
    pub(crate) fn evaluate<const D: usize>(
        &self,
        function: &Function<D>,
        slot: Slot,
        mut put: impl FnMut(usize, f64),
    ) {
        let space = function.space();
        let (dofs, values, components) = (space.node_dofs(slot), function.values(), space.components());
        let multimesh = space.multimesh();
        let chart =
            (self.order > 0).then(|| multimesh.simplex(multimesh.active().cells[slot as usize]).chart());
        let derivatives = D.pow(self.order as u32);
        for Field { nodes, first_component, components: width, .. } in space.fields() {
            for component in 0..*width {
                let mut nodal = [0.0; mmfem_element::MAX_NODES];
                nodal
                    .iter_mut()
                    .zip(&dofs[nodes.clone()])
                    .for_each(|(nodal, &dof)| *nodal = values[dof as usize + component]);
                for (point, table) in self.values.chunks_exact(derivatives * dofs.len()).enumerate() {
                    let mut result = [0.0; 9];
                    for (result, row) in result.iter_mut().zip(table.chunks_exact(dofs.len())) {
                        *result =
                            row[nodes.clone()].iter().zip(&nodal).map(|(basis, nodal)| basis * nodal).sum();
                    }
                    if let Some(chart) = &chart {
                        result = push_forward(chart, self.order, &result);
                    }
                    let start = (point * components + first_component + component) * derivatives;
                    result[..derivatives].iter().enumerate().for_each(|(k, &value)| put(start + k, value));
                }
            }
        }
    }
}

/// Turns reference derivatives of order one or two into physical ones.
#[inline]
fn push_forward<const D: usize>(chart: &Chart<D>, order: usize, reference: &[f64; 9]) -> [f64; 9] {
    let mut physical = [0.0; 9];
    if order == 1 {
        physical[..D].copy_from_slice(&crate::geometry::combine(reference, &chart.rows));
        return physical;
    }
    for (to, physical) in physical.iter_mut().enumerate().take(D * D) {
        let term =
            |from: usize| reference[from] * chart.rows[from / D][to / D] * chart.rows[from % D][to % D];
        *physical = (0..D * D).map(term).sum();
    }
    physical
}
