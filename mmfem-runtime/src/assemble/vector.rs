//! Load vectors and residuals, and their assembly.

use super::Form;
use super::binding::{Binding, Spaces};
use super::elimination::Lifting;
use super::glue;
use super::integrate::{integrate, measures_of};
use super::schedule::Schedule;
use super::sink::{Items, Sink};
use crate::Result;
use crate::base::memory;
use crate::base::precompile::precompiled;
use crate::kernel::{BATCH, Integral, Measure, Pack};
use crate::space::{DofMap, Function, Space};

/// A form that defines `linear`.
pub trait LinearForm<const D: usize>: Form<D> + Sized {
    /// The load vector, with test functions from `space`.
    fn vector(&self, space: &Space<D>) -> Result<Vector<D>> {
        Vector::assemble(self, space, None)
    }
}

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
    let (mut binding, variant) = Binding::new(form.spec(), form.inputs(), spaces)?;
    glue::prepare(&mut binding, variant, variant.vector, space)?;
    let values = sum_by_dof(&binding, variant.vector, space, &|rows, fill| {
        fill(&mut Entries { dofs: space.dofs(), rows })
    })?;
    Vector::from_values(space, values)
}

/// One block's entries of a list with a number for each dof.
pub(super) struct BlockEntries<'a> {
    first_row: usize,
    pub values: &'a mut [f64],
}

impl BlockEntries<'_> {
    /// Adds `term` to the entry of `dof`, unless that is another block's.
    #[inline(always)]
    pub(super) fn add(&mut self, dof: usize, term: f64) {
        if let Some(value) = self.values.get_mut(dof.wrapping_sub(self.first_row)) {
            *value += term;
        }
    }
}

/// Makes a sink of a block's entries, and lends it to the closure that fills it.
pub(super) type WithSink<'a> =
    dyn Fn(BlockEntries<'_>, &dyn Fn(&mut dyn Sink) -> Result<()>) -> Result<()> + Sync + 'a;

/// Sums `integrals` into a number for each dof of `space`.
pub(super) fn sum_by_dof<const D: usize>(
    binding: &Binding<'_, D>,
    integrals: &[Integral],
    space: &Space<D>,
    with_sink: &WithSink<'_>,
) -> Result<Vec<f64>> {
    let terms = binding.terms(integrals)?;
    let schedule = Schedule::of(space);
    let mut values = memory::zeroed_vec(space.local_dof_count());
    let tasks = schedule
        .tasks(space.multimesh(), measures_of(integrals))
        .into_iter()
        .zip(schedule.split_rows(&mut values));
    space.multimesh().team().try_map(tasks, |(task, values)| {
        with_sink(BlockEntries { first_row: task.block.rows.start, values }, &|sink| {
            integrate(binding, &terms, task, sink)
        })
    })?;
    space.sum_over_ranks(&mut values);
    Ok(values)
}

struct Entries<'a> {
    dofs: &'a DofMap,
    rows: BlockEntries<'a>,
}

impl Sink for Entries<'_> {
    fn finish(&mut self) -> &[f64] {
        self.rows.values
    }

    fn tensor_size(&self, sides: usize) -> usize {
        sides * self.dofs.dofs_per_cell()
    }

    fn add(&mut self, measure: Measure, items: &Items, tensor: &[Pack]) {
        let size = tensor.len() / measure.sides();
        let is_scalar = size == self.dofs.nodes_per_cell();
        match (measure.sides(), size) {
            (1, 3) if is_scalar => return self.add_unrolled::<3>(items, tensor),
            (1, 4) if is_scalar => return self.add_unrolled::<4>(items, tensor),
            _ => {}
        }
        for lane in 0..items.count.min(BATCH) {
            for (slots, entries) in items.slots.iter().zip(tensor.chunks_exact(size)) {
                if is_scalar {
                    let terms = self.dofs.of(slots[lane]).iter().zip(entries);
                    terms.for_each(|(&dof, entry)| self.rows.add(dof as usize, entry.0[lane]));
                } else {
                    let dofs = self.dofs.expanded(slots[lane]).enumerate();
                    dofs.for_each(|(k, dof)| self.rows.add(dof, entries[k].0[lane]));
                }
            }
        }
    }
}

impl Entries<'_> {
    /// The case of `N` scalar nodes on one side, whose kernels are too cheap to hide a general loop.
    #[inline(never)]
    fn add_unrolled<const N: usize>(&mut self, items: &Items, tensor: &[Pack]) {
        let cells = self.dofs.of_all().as_chunks::<N>().0;
        let mut rows = BlockEntries { first_row: self.rows.first_row, values: &mut *self.rows.values };
        for (lane, &slot) in items.slots[0].iter().enumerate().take(items.count) {
            for (&dof, entry) in cells[slot.index()].iter().zip(&tensor[..N]) {
                rows.add(dof as usize, entry.0[lane]);
            }
        }
    }
}
