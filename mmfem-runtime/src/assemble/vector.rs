//! Load vectors and residuals, and their assembly.

use super::binding::{Binding, Spaces};
use super::cell_table;
use super::global_rows::GlobalRows;
use super::integrate::integrate;
use super::schedule::{RowBlock, Schedule};
use super::sink::{Adapter, Items, Sink, are_finite};
use super::term::Term;
use super::{Form, PointSource, WithSources};
use crate::base::memory;
use crate::base::precompile::precompiled;
use crate::conditions::Lifting;
use crate::glue::{CellTable, Purpose};
use crate::kernel::{BATCH, Integral, Measure, Pack};
use crate::space::{DofMap, Function, Space, combination};
use crate::{Error, Result};

/// A form that defines `linear`.
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not a linear form",
    label = "the form must define `linear`, and have the `cell` of this dimension"
)]
pub trait LinearForm<const D: usize>: Form<D> + Sized {
    /// The load vector, with test functions from `space`.
    fn vector(&self, space: &Space<D>) -> Result<Vector<D>> {
        Vector::assemble(self, space, None)
    }

    /// This form with `sources` added to its load.
    fn with_sources(&self, sources: impl IntoIterator<Item = PointSource<D>>) -> WithSources<'_, Self, D> {
        WithSources { form: self, sources: sources.into_iter().collect() }
    }
}

#[diagnostic::do_not_recommend]
impl<F: LinearForm<D>, const D: usize> LinearForm<D> for WithSources<'_, F, D> {}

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

    /// This vector plus `factor` times `other`, which must be of the same space. Neither may be constrained yet.
    pub fn plus(&self, factor: f64, other: &Self) -> Result<Self> {
        other.space.check_matches("the second vector", &self.space, "the first")?;
        if self.lifting.is_some() || other.lifting.is_some() {
            return Err(Error::invalid("add and multiply vectors before constraining them"));
        }
        let values = combination(&self.values, factor, &other.values);
        self.space.check_finite("the vector", &values)?;
        Self::from_values(&self.space, values)
    }

    /// This vector less `other`, as for [`plus`](Self::plus).
    pub fn minus(&self, other: &Self) -> Result<Self> {
        self.plus(-1.0, other)
    }

    /// This vector times `factor`. It may not be constrained yet.
    pub fn times(&self, factor: f64) -> Result<Self> {
        Self::zero(&self.space).plus(factor, self)
    }

    /// The Euclidean norm of the entries.
    pub fn norm(&self) -> Result<f64> {
        self.space.check_finite("the vector", &self.values)?;
        Ok(self.space.norm(&self.values))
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
    let (mut binding, variant) = Binding::new(form, spaces)?;
    if unknown.is_some()
        || !form.point_sources().is_empty()
        || variant.vector.iter().any(|integral| integral.is_derived)
    {
        let purpose = if unknown.is_some() { Purpose::Operator } else { Purpose::Load };
        cell_table::prepare(&mut binding, variant, space, purpose)?;
        cell_table::set_states(&mut binding, variant, space)?;
    }
    let mut values = sum_by_dof(&binding, variant.vector, space, &|sink, fill| fill(sink))?;
    if let Some((penalty, unknown)) = binding.ghost_penalty().zip(unknown) {
        penalty.add_product(space, unknown.values(), &mut values);
    }
    complete(form, space, binding.cell_table.as_ref(), if unknown.is_some() { -1.0 } else { 1.0 }, values)
}

/// The vector that has the `values` of this process's integrals, and the form's point sources times `sign`.
pub(super) fn complete<const D: usize>(
    form: &dyn Form<D>,
    space: &Space<D>,
    table: Option<&CellTable<'_>>,
    sign: f64,
    mut values: Vec<f64>,
) -> Result<Vector<D>> {
    form.point_sources()
        .into_iter()
        .try_for_each(|source| source.add_to(form.spec(), space, table, sign, &mut values))?;
    space.sum_over_ranks(&mut values);
    Vector::from_values(space, values)
}

/// One block's entries of a list with a number for each dof.
struct BlockEntries<'a> {
    first_row: usize,
    values: &'a mut [f64],
}

impl BlockEntries<'_> {
    /// A copy that the compiler can keep in registers.
    #[inline(always)]
    fn borrowed(&mut self) -> BlockEntries<'_> {
        BlockEntries { first_row: self.first_row, values: self.values }
    }

    /// Adds `term` to the entry of `dof`, unless that is another block's.
    #[inline(always)]
    fn add(&mut self, dof: usize, term: f64) {
        if let Some(value) = self.values.get_mut(dof.wrapping_sub(self.first_row)) {
            *value += term;
        }
    }
}

/// Sums `integrals` into this process's term for each dof of `space`.
pub(super) fn sum_by_dof<const D: usize>(
    binding: &Binding<'_, D>,
    integrals: &[Integral],
    space: &Space<D>,
    adapter: &Adapter<'_>,
) -> Result<Vec<f64>> {
    let mut values = memory::zeroed_vec(space.local_dof_count());
    add_by_dof(binding, &binding.terms(integrals)?, space, adapter, &mut values)?;
    Ok(values)
}

/// Adds `terms` to `values`, whose global entries are overwritten.
pub(super) fn add_by_dof<const D: usize>(
    binding: &Binding<'_, D>,
    terms: &[Term<'_, D>],
    space: &Space<D>,
    adapter: &Adapter<'_>,
    values: &mut [f64],
) -> Result<()> {
    let schedule = Schedule::of(space);
    let mut global_rows = GlobalRows::new(space.dofs(), None);
    let tasks = schedule.tasks(space.multimesh(), terms.iter().map(|term| term.integral.measure).collect());
    let outputs = schedule.split_rows(values).into_iter().zip(global_rows.split(schedule));
    space.multimesh().team().try_map(tasks.into_iter().zip(outputs), |(task, (values, sums))| {
        sums.beside(&mut entries_of(space.dofs(), task.block, values), |sink| {
            adapter(sink, &|sink| integrate(binding, terms, task, sink))
        })
    })?;
    global_rows.finish_vector(&mut values[space.dofs().globals()]);
    Ok(())
}

/// The sink that adds to the `values` of the rows of a `block`.
pub(super) fn entries_of<'a>(dofs: &'a DofMap, block: &RowBlock, values: &'a mut [f64]) -> impl Sink {
    Entries { dofs, rows: BlockEntries { first_row: block.rows.start, values } }
}

struct Entries<'a> {
    dofs: &'a DofMap,
    rows: BlockEntries<'a>,
}

impl Sink for Entries<'_> {
    fn finish(&mut self) -> bool {
        are_finite(self.rows.values)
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
        let mut rows = self.rows.borrowed();
        for lane in 0..items.count.min(BATCH) {
            for (slots, entries) in items.slots.iter().zip(tensor.chunks_exact(size)) {
                let dofs = self.dofs.of(slots[lane]);
                if is_scalar {
                    dofs.iter().zip(entries).for_each(|(&dof, entry)| rows.add(dof as usize, entry.0[lane]));
                    continue;
                }
                let mut entries = entries.iter();
                for (&first, &width) in dofs.iter().zip(self.dofs.widths()) {
                    for (dof, entry) in (first as usize..first as usize + width).zip(&mut entries) {
                        rows.add(dof, entry.0[lane]);
                    }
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
        let mut rows = self.rows.borrowed();
        for (lane, &slot) in items.slots[0].iter().enumerate().take(items.count) {
            for (&dof, entry) in cells[slot.index()].iter().zip(&tensor[..N]) {
                rows.add(dof as usize, entry.0[lane]);
            }
        }
    }
}
