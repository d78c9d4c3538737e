//! Assembles a bound on the rounding error of a residual.

use mmfem_element::DERIVATIVE_ORDERS;

use super::Form;
use super::binding::{Binding, Spaces};
use super::cell_table;
use super::sink::{Items, Sink};
use super::vector::sum_by_dof;
use crate::base::index::Slot;
use crate::geometry::norm;
use crate::glue::Purpose;
use crate::kernel::{BATCH, Measure, Pack};
use crate::space::{Function, Space};
use crate::{Error, Result};

/// For each entry of the residual at `u`, the error of evaluating it, in units of the machine epsilon.
pub(crate) fn rounding_of_residual<const D: usize>(form: &dyn Form<D>, u: &Function<D>) -> Result<Vec<f64>> {
    let space = u.space();
    let spaces =
        Spaces { multimesh: space.multimesh(), test: Some(space), trial: Some(space), unknown: Some(u) };
    let (mut binding, variant) = Binding::new(form, spaces)?;
    cell_table::prepare(&mut binding, variant, space, Purpose::Operator)?;
    let mut bounds = match sum_by_dof(&binding, variant.rounding, space, &|entries, fill| {
        fill(&mut Bounds { space, entries, vector: Vec::new() })
    }) {
        // The bound has points of its own, at which a coefficient may be singular.
        Err(Error::NotFinite { .. }) => vec![0.0; space.local_dof_count()],
        outcome => outcome?,
    };
    if let Some(penalty) = binding.ghost_penalty() {
        penalty.add_magnitudes(space, u.values(), &mut bounds);
    }
    space.sum_over_ranks(&mut bounds);
    Ok(bounds)
}

/// Turns the errors of each field's factors into an element vector.
struct Bounds<'a, const D: usize> {
    space: &'a Space<D>,
    entries: &'a mut dyn Sink,
    vector: Vec<Pack>,
}

impl<const D: usize> Bounds<'_, D> {
    /// Appends the entries of the cells of one side, from their `errors` by `[field][order]`.
    fn push_side(&mut self, slots: [Slot; BATCH], errors: &[Pack]) {
        let steepness = slots.map(|slot| {
            let simplex = self.space.multimesh().active_vertices().simplex(slot);
            simplex.chart().rows.into_iter().map(norm).fold(0.0, f64::max)
        });
        for (field, errors) in self.space.fields().iter().zip(errors.chunks_exact(DERIVATIVE_ORDERS)) {
            let bound = |lane: usize| {
                // The basis functions are about 1, and each derivative multiplies them by about this.
                let slope = field.element.degree() as f64 * steepness[lane];
                errors.iter().rev().fold(0.0, |higher, error| higher * slope + error.0[lane].abs())
            };
            self.vector.extend(std::iter::repeat_n(
                Pack(std::array::from_fn(bound)),
                field.nodes.len() * field.components,
            ));
        }
    }
}

impl<const D: usize> Sink for Bounds<'_, D> {
    fn tensor_size(&self, sides: usize) -> usize {
        sides * self.space.fields().len() * DERIVATIVE_ORDERS
    }

    fn add(&mut self, measure: Measure, items: &Items, tensor: &[Pack]) {
        self.vector.clear();
        for (&slots, errors) in items.slots.iter().zip(tensor.chunks_exact(self.tensor_size(1))) {
            self.push_side(slots, errors);
        }
        self.entries.add(measure, items, &self.vector);
    }

    fn finish(&mut self) -> bool {
        self.entries.finish()
    }
}
