//! Assembles a bound on the rounding error of a residual.

use mmfem_element::DERIVATIVE_ORDERS;

use super::Form;
use super::binding::{Binding, Spaces};
use super::glue;
use super::sink::{Items, Sink};
use super::vector::{BlockEntries, sum_by_dof};
use crate::base::index::Slot;
use crate::geometry::norm;
use crate::kernel::{Measure, Pack};
use crate::space::{Function, Space};
use crate::{Error, Result};

/// For each entry of the residual at `u`, the error of evaluating it, in units of the machine epsilon.
pub(crate) fn rounding_of_residual<const D: usize>(form: &dyn Form<D>, u: &Function<D>) -> Result<Vec<f64>> {
    let space = u.space();
    let spaces =
        Spaces { multimesh: space.multimesh(), test: Some(space), trial: Some(space), unknown: Some(u) };
    let (mut binding, variant) = Binding::new(form.spec(), form.inputs(), spaces)?;
    glue::prepare(&mut binding, variant, variant.rounding, space)?;
    match sum_by_dof(&binding, variant.rounding, space, &|rows, fill| fill(&mut Bounds { space, rows })) {
        // The bound has points of its own, at which a coefficient may be singular.
        Err(Error::NotFinite { .. }) => Ok(vec![0.0; space.local_dof_count()]),
        outcome => outcome,
    }
}

struct Bounds<'a, const D: usize> {
    space: &'a Space<D>,
    rows: BlockEntries<'a>,
}

impl<const D: usize> Bounds<'_, D> {
    /// Adds one lane of `errors`, by `[field][order]`, to all dofs of a cell.
    fn add_cell(&mut self, slot: Slot, errors: &[Pack], lane: usize) {
        let simplex = self.space.multimesh().active_vertices().simplex(slot);
        let steepness = simplex.chart().rows.into_iter().map(norm).fold(0.0, f64::max);
        for (field, errors) in self.space.fields().iter().zip(errors.chunks_exact(DERIVATIVE_ORDERS)) {
            // The basis functions are about 1, and each derivative multiplies them by about this.
            let slope = field.element.degree() as f64 * steepness;
            let bound = errors.iter().rev().fold(0.0, |higher, error| higher * slope + error.0[lane].abs());
            for &dof in &self.space.dofs().of(slot)[field.nodes.clone()] {
                (0..field.components).for_each(|component| self.rows.add(dof as usize + component, bound));
            }
        }
    }
}

impl<const D: usize> Sink for Bounds<'_, D> {
    fn tensor_size(&self, sides: usize) -> usize {
        sides * self.space.fields().len() * DERIVATIVE_ORDERS
    }

    fn add(&mut self, _: Measure, items: &Items, tensor: &[Pack]) {
        for lane in 0..items.count {
            for (slots, errors) in items.slots.iter().zip(tensor.chunks_exact(self.tensor_size(1))) {
                self.add_cell(slots[lane], errors, lane);
            }
        }
    }

    fn finish(&mut self) -> &[f64] {
        self.rows.values
    }
}
