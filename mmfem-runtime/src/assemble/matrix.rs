//! Sparse matrices, and their assembly.

use std::fmt;
use std::sync::Arc;

use rayon::prelude::*;
use sprs::CsMatI;

use super::Form;
use super::binding::{Binding, Spaces};
use super::constraints::Elimination;
use super::gather::Lanes;
use super::integrate::{Sink, integrate, sides_of};
use super::pattern::{self, FOREIGN, Places};
use crate::Result;
use crate::kernel::{BATCH, Integral, Measure, Pack};
use crate::precompile::precompiled;
use crate::space::{Block, Function, Space};

/// An assembled matrix with its spaces. It keeps what reassembly needs to skip the sparsity pattern.
#[derive(Clone)]
pub struct Matrix<const D: usize> {
    test: Space<D>,
    trial: Space<D>,
    pub(super) csr: CsMatI<f64, u32, usize>,
    /// Shared by clones; one entry for each block of the test space.
    places: Arc<Vec<Places>>,
    /// Whether the pattern has room for interface and overlap terms.
    coupled: bool,
    /// Kept beside the matrix, which does not lend them while its values are borrowed.
    row_starts: Arc<Vec<usize>>,
    pub(super) elimination: Option<Elimination>,
}

impl<const D: usize> Matrix<D> {
    /// The entries in compressed rows, with sorted columns. Some stored entries are zero.
    /// On MPI ranks it is this rank's term of the sum that is the matrix, by local dofs.
    pub fn csr(&self) -> &CsMatI<f64, u32, usize> {
        &self.csr
    }

    /// The space of the rows.
    pub fn test_space(&self) -> &Space<D> {
        &self.test
    }

    /// The space of the columns.
    pub fn trial_space(&self) -> &Space<D> {
        &self.trial
    }

    /// The product with the values of a function of the trial space.
    pub fn multiply(&self, function: &Function<D>) -> Result<super::Vector<D>> {
        function.space().check_matches("the function", &self.trial, "the matrix's columns")?;
        let values = function.values();
        let product = self
            .csr
            .outer_iterator()
            .map(|row| row.iter().map(|(column, entry)| entry * values[column]).sum());
        let mut product: Vec<f64> = product.collect();
        self.test.sum_over_ranks(&mut product);
        super::Vector::from_values(&self.test, product)
    }

    pub(crate) fn assemble(
        form: &dyn Form<D>,
        test: &Space<D>,
        trial: &Space<D>,
        unknown: Option<&Function<D>>,
    ) -> Result<Self> {
        precompiled!(
            assemble as fn(&dyn Form<D>, &Space<D>, &Space<D>, Option<&Function<D>>) -> Result<Matrix<D>>
        )(form, test, trial, unknown)
    }

    pub(crate) fn refill(&mut self, form: &dyn Form<D>, unknown: Option<&Function<D>>) -> Result<()> {
        precompiled!(refill as fn(&mut Matrix<D>, &dyn Form<D>, Option<&Function<D>>) -> Result<()>)(
            self, form, unknown,
        )
    }

    fn zero(test: &Space<D>, trial: &Space<D>, coupled: bool) -> Result<Self> {
        let pattern::Pattern { row_starts, columns, places } =
            test.multimesh().team().agree(pattern::build(test, trial, coupled))?;
        let (shape, values) = ((test.local_dof_count(), trial.local_dof_count()), vec![0.0; columns.len()]);
        Ok(Self {
            test: test.clone(),
            trial: trial.clone(),
            csr: CsMatI::new(shape, row_starts.clone(), columns, values),
            places: Arc::new(places),
            coupled,
            row_starts: Arc::new(row_starts),
            elimination: None,
        })
    }

    fn fill(&mut self, binding: &Binding<'_, D>, integrals: &[Integral]) -> Result<()> {
        let terms = binding.terms(integrals)?;
        let (test, trial, row_starts, schedule) =
            (&self.test, &self.trial, &self.row_starts[..], self.test.schedule());
        self.elimination = None;
        let slices = schedule.split(self.csr.data_mut(), |row| row_starts[row]);
        let tasks = schedule.blocks.par_iter().zip(&self.places[..]).zip(slices).with_max_len(1);
        let outcomes: Vec<Result<()>> = tasks
            .map(|((block, places), values)| {
                values.fill(0.0);
                let (test_size, trial_size) = (test.local_size(), trial.local_size());
                let mut sink = Rows { test, trial, test_size, trial_size, row_starts, block, places, values };
                integrate(binding, &terms, block, &mut sink)
            })
            .collect();
        binding.multimesh.team().agree(outcomes.into_iter().collect())
    }
}

fn is_coupled(integrals: &[Integral]) -> bool {
    integrals.iter().any(|integral| sides_of(integral.measure) == 2)
}

fn bind<'a, const D: usize>(
    form: &'a dyn Form<D>,
    [test, trial]: [&'a Space<D>; 2],
    unknown: Option<&'a Function<D>>,
) -> Result<(Binding<'a, D>, &'static [Integral])> {
    let spaces = Spaces { multimesh: test.multimesh(), test: Some(test), trial: Some(trial), unknown };
    Binding::new(form.spec(), form.inputs(), spaces).map(|(binding, variant)| (binding, variant.matrix))
}

fn assemble<const D: usize>(
    form: &dyn Form<D>,
    test: &Space<D>,
    trial: &Space<D>,
    unknown: Option<&Function<D>>,
) -> Result<Matrix<D>> {
    let (binding, integrals) = bind(form, [test, trial], unknown)?;
    let mut matrix = Matrix::zero(test, trial, is_coupled(integrals))?;
    matrix.fill(&binding, integrals)?;
    Ok(matrix)
}

fn refill<const D: usize>(
    matrix: &mut Matrix<D>,
    form: &dyn Form<D>,
    unknown: Option<&Function<D>>,
) -> Result<()> {
    let (test, trial) = (matrix.test.clone(), matrix.trial.clone());
    let (binding, integrals) = bind(form, [&test, &trial], unknown)?;
    if is_coupled(integrals) && !matrix.coupled {
        *matrix = Matrix::zero(&test, &trial, true)?;
    }
    matrix.fill(&binding, integrals)
}

/// The values of one block's rows.
struct Rows<'a, const D: usize> {
    test: &'a Space<D>,
    trial: &'a Space<D>,
    test_size: usize,
    trial_size: usize,
    row_starts: &'a [usize],
    block: &'a Block,
    places: &'a Places,
    values: &'a mut [f64],
}

impl<const D: usize> Rows<'_, D> {
    /// Adds whole element matrices of scalar fields. A constant `N` lets the small ones unroll; zero means any size.
    #[inline(always)]
    fn add_scalar_cells<const N: usize>(&mut self, lanes: &Lanes, tensor: &[Pack]) {
        let size = if N == 0 { tensor.len() } else { N };
        for (lane, &position) in lanes.positions.iter().enumerate().take(lanes.count) {
            add_at(self.values, &self.places.cells[position * size..][..size], &tensor[..size], lane);
        }
    }

    /// Adds the part of a lane's matrix that starts at `tensor[0]` and has rows `stride` apart. Its
    /// rows are those of the cell `slot`.
    #[inline]
    fn add_table(&mut self, places: &[u32], slot: u32, tensor: &[Pack], stride: usize, lane: usize) {
        let (test_widths, trial_widths) = (self.test.widths(), self.trial.widths());
        let tables = places.chunks_exact(trial_widths.len());
        if places.len() == self.test_size * self.trial_size {
            tables
                .zip(tensor.chunks(stride))
                .for_each(|(places, row)| add_at(self.values, places, row, lane));
            return;
        }
        let mut local_row = 0;
        for ((places, &width), &dof) in tables.zip(test_widths).zip(self.test.node_dofs(slot)) {
            if places[0] != FOREIGN {
                let length = self.row_starts[dof as usize + 1] - self.row_starts[dof as usize];
                for component in 0..width {
                    let (values, row) =
                        (&mut self.values[component * length..], &tensor[(local_row + component) * stride..]);
                    add_row::<D>(values, places, trial_widths, row, lane);
                }
            }
            local_row += width;
        }
    }
}

/// Adds one lane of `entries` at `places`. The bounds check also skips the foreign ones.
#[inline(always)]
fn add_at(values: &mut [f64], places: &[u32], entries: &[Pack], lane: usize) {
    for (&place, entry) in places.iter().zip(entries) {
        if let Some(value) = values.get_mut(place as usize) {
            *value += entry.0[lane % BATCH];
        }
    }
}

/// Adds one row of an element matrix whose nodes have one component or `D`.
#[inline(always)]
fn add_row<const D: usize>(
    values: &mut [f64],
    places: &[u32],
    widths: &[usize],
    mut entries: &[Pack],
    lane: usize,
) {
    for (&place, &width) in places.iter().zip(widths) {
        if width == D {
            let targets = &mut values[place as usize..][..D];
            targets.iter_mut().zip(&entries[..D]).for_each(|(value, entry)| *value += entry.0[lane % BATCH]);
        } else {
            values[place as usize] += entries[0].0[lane % BATCH];
        }
        entries = &entries[width..];
    }
}

impl<const D: usize> Sink for Rows<'_, D> {
    fn tensor_size(&self, sides: usize) -> usize {
        sides * self.test_size * sides * self.trial_size
    }

    fn add(&mut self, measure: Measure, lanes: &Lanes, tensor: &[Pack]) {
        let size = self.test.widths().len() * self.trial.widths().len();
        if matches!(measure, Measure::Visible | Measure::Cut) && size == tensor.len() {
            return match size {
                9 => self.add_scalar_cells::<9>(lanes, tensor),
                16 => self.add_scalar_cells::<16>(lanes, tensor),
                36 => self.add_scalar_cells::<36>(lanes, tensor),
                _ => self.add_scalar_cells::<0>(lanes, tensor),
            };
        }
        let (sides, places) = (sides_of(measure), self.places);
        let stride = sides * self.trial_size;
        let first_link = if measure == Measure::Overlap { self.block.interfaces.len() } else { 0 };
        for lane in 0..lanes.count {
            for side in 0..sides {
                let slot = lanes.slots[side][lane];
                let Some(position) = self.block.position_of(slot) else { continue };
                let rows = &tensor[side * self.test_size * stride..];
                self.add_table(
                    &places.cells[position * size..][..size],
                    slot,
                    &rows[side * self.trial_size..],
                    stride,
                    lane,
                );
                if sides == 2 {
                    let table = 2 * (first_link + lanes.positions[lane]) + side;
                    let across = &rows[(1 - side) * self.trial_size..];
                    self.add_table(&places.couplings[table * size..][..size], slot, across, stride, lane);
                }
            }
        }
    }
}

impl<const D: usize> fmt::Debug for Matrix<D> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Matrix")
            .field("shape", &self.csr.shape())
            .field("entries", &self.csr.nnz())
            .finish_non_exhaustive()
    }
}
