//! Load vectors and residuals, and their assembly.

use super::Form;
use super::binding::{Binding, Spaces};
use super::elimination::Lifting;
use super::gather::Lanes;
use super::integrate::{Sink, integrate, sides_of};
use crate::Result;
use crate::kernel::{BATCH, Measure, Pack};
use crate::memory;
use crate::parallel;
use crate::precompile::precompiled;
use crate::space::{Function, Space};

/// An assembled linear form: one number for each test function of a space.
#[derive(Debug, Clone)]
pub struct Vector<const D: usize> {
    space: Space<D>,
    values: Vec<f64>,
    /// Set when constraints are applied, which must happen just once.
    pub(super) lifting: Option<Lifting>,
}

impl<const D: usize> Vector<D> {
    /// The vector of zeros.
    pub fn zero(space: &Space<D>) -> Self {
        Self { space: space.clone(), values: vec![0.0; space.local_dof_count()], lifting: None }
    }

    /// The vector with the given entry for each dof.
    pub fn from_values(space: &Space<D>, values: Vec<f64>) -> Result<Self> {
        space.check_length("the vector", &values)?;
        Ok(Self { space: space.clone(), values, lifting: None })
    }

    /// The space of the test functions.
    pub fn space(&self) -> &Space<D> {
        &self.space
    }

    /// The entry of each dof.
    pub fn values(&self) -> &[f64] {
        &self.values
    }

    /// The entries, to change them.
    pub fn values_mut(&mut self) -> &mut [f64] {
        &mut self.values
    }

    /// The linear form's value for a function of its space.
    pub fn dot(&self, function: &Function<D>) -> Result<f64> {
        function.space().check_matches("the function", &self.space, "the vector")?;
        Ok(self.space.dot(&self.values, function.values()))
    }

    pub(crate) fn assemble(
        form: &dyn Form<D>,
        space: &Space<D>,
        unknown: Option<&Function<D>>,
    ) -> Result<Self> {
        precompiled!(assemble as fn(&dyn Form<D>, &Space<D>, Option<&Function<D>>) -> Result<Vector<D>>)(
            form, space, unknown,
        )
    }
}

fn assemble<const D: usize>(
    form: &dyn Form<D>,
    space: &Space<D>,
    unknown: Option<&Function<D>>,
) -> Result<Vector<D>> {
    let spaces = Spaces {
        multimesh: space.multimesh(),
        test: Some(space),
        trial: unknown.map(Function::space),
        unknown,
    };
    let (binding, variant) = Binding::new(form.spec(), form.inputs(), spaces)?;
    let (terms, schedule) = (binding.terms(variant.vector)?, space.schedule());
    let mut values = memory::zeroed_vec(space.local_dof_count());
    let tasks = schedule.with_rows(&mut values);
    space.multimesh().team().agree(parallel::try_map(tasks, |(block, values)| {
        integrate(&binding, &terms, block, &mut Entries { space, first_row: block.rows.start, values })
    }))?;
    space.sum_over_ranks(&mut values);
    Vector::from_values(space, values)
}

/// The entries of one block's rows.
struct Entries<'a, const D: usize> {
    space: &'a Space<D>,
    first_row: usize,
    values: &'a mut [f64],
}

impl<const D: usize> Sink for Entries<'_, D> {
    fn finish(&mut self) -> &[f64] {
        self.values
    }

    fn tensor_size(&self, sides: usize) -> usize {
        sides * self.space.local_size()
    }

    fn add(&mut self, measure: Measure, lanes: &Lanes, tensor: &[Pack]) {
        let (space, size) = (self.space, tensor.len() / sides_of(measure));
        if size == D + 1 && size == tensor.len() && size == space.widths().len() {
            return add_linear::<D>(self.values, self.first_row, space.all_node_dofs(), lanes, tensor);
        }
        for lane in 0..lanes.count.min(BATCH) {
            for (slots, entries) in lanes.slots.iter().zip(tensor.chunks_exact(size)) {
                let mut add = |dof: usize, entry: &Pack| {
                    if let Some(value) = self.values.get_mut(dof.wrapping_sub(self.first_row)) {
                        *value += entry.0[lane];
                    }
                };
                if size == space.widths().len() {
                    space
                        .node_dofs(slots[lane])
                        .iter()
                        .zip(entries)
                        .for_each(|(&dof, entry)| add(dof as usize, entry));
                } else {
                    space.expanded_dofs(slots[lane]).enumerate().for_each(|(k, dof)| add(dof, &entries[k]));
                }
            }
        }
    }
}

/// The case of scalar linear elements on one side, whose kernels are too cheap to hide a general loop.
#[inline(never)]
fn add_linear<const D: usize>(
    values: &mut [f64],
    first_row: usize,
    dofs: &[u32],
    lanes: &Lanes,
    tensor: &[Pack],
) {
    for (lane, &slot) in lanes.slots[0].iter().enumerate().take(lanes.count) {
        for (&dof, entry) in dofs[slot as usize * (D + 1)..][..D + 1].iter().zip(&tensor[..D + 1]) {
            if let Some(value) = values.get_mut((dof as usize).wrapping_sub(first_row)) {
                *value += entry.0[lane];
            }
        }
    }
}
