//! Assembles a bound on the rounding error of a residual.

use mmfem_element::MAX_DEGREE;

use super::Form;
use super::binding::{Binding, Spaces};
use super::gather::Lanes;
use super::integrate::{Sink, integrate};
use crate::cut::Slot;
use crate::geometry::norm;
use crate::kernel::{Measure, Pack};
use crate::space::{Function, Space};
use crate::{Error, Result, parallel};

/// The orders of derivatives that a test function can have.
const ORDERS: usize = MAX_DEGREE + 1;

/// For each entry of the residual at `u`, the error of evaluating it, in units of the machine epsilon.
pub(crate) fn rounding_of_residual<const D: usize>(form: &dyn Form<D>, u: &Function<D>) -> Result<Vec<f64>> {
    let space = u.space();
    let spaces =
        Spaces { multimesh: space.multimesh(), test: Some(space), trial: Some(space), unknown: Some(u) };
    let (binding, variant) = Binding::new(form.spec(), form.inputs(), spaces)?;
    let terms = binding.terms(variant.rounding)?;
    let mut bounds = vec![0.0; space.local_dof_count()];
    let outcome = parallel::try_map(space.schedule().with_rows(&mut bounds), |(block, values)| {
        integrate(&binding, &terms, block, &mut Bounds { space, first_row: block.rows.start, values })
    });
    match space.multimesh().team().agree(outcome) {
        Ok(_) => space.sum_over_ranks(&mut bounds),
        // The bound has points of its own, at which a coefficient may be singular.
        Err(Error::NotFinite { .. }) => bounds.fill(0.0),
        Err(other) => return Err(other),
    }
    Ok(bounds)
}

/// The bounds of one block's rows.
struct Bounds<'a, const D: usize> {
    space: &'a Space<D>,
    first_row: usize,
    values: &'a mut [f64],
}

impl<const D: usize> Bounds<'_, D> {
    /// Adds one lane of `errors`, by `[field][order]`, to all dofs of a cell.
    fn add_cell(&mut self, slot: Slot, errors: &[Pack], lane: usize) {
        let chart = self.space.multimesh().active_vertices().simplex(slot).chart();
        let steepness = chart.rows.into_iter().map(norm).fold(0.0, f64::max);
        for (field, errors) in self.space.fields().iter().zip(errors.chunks_exact(ORDERS)) {
            // The basis functions are about 1, and each derivative multiplies them by about this.
            let slope = field.element.degree() as f64 * steepness;
            let bound = errors.iter().rev().fold(0.0, |higher, error| higher * slope + error.0[lane].abs());
            for &dof in &self.space.node_dofs(slot)[field.nodes.clone()] {
                let row = (dof as usize).wrapping_sub(self.first_row);
                self.values.iter_mut().skip(row).take(field.components).for_each(|value| *value += bound);
            }
        }
    }
}

impl<const D: usize> Sink for Bounds<'_, D> {
    fn tensor_size(&self, sides: usize) -> usize {
        sides * self.space.fields().len() * ORDERS
    }

    fn add(&mut self, _: Measure, lanes: &Lanes, tensor: &[Pack]) {
        for lane in 0..lanes.count {
            for (slots, errors) in lanes.slots.iter().zip(tensor.chunks_exact(self.tensor_size(1))) {
                self.add_cell(slots[lane], errors, lane);
            }
        }
    }

    fn finish(&mut self) -> &[f64] {
        self.values
    }
}
