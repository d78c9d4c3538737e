//! Where element tensors go.

use crate::Result;
use crate::base::index::Slot;
use crate::base::vectorised::vectorised;
use crate::kernel::{BATCH, Measure, Pack};

/// The items in the lanes of a batch.
#[derive(Default)]
pub(super) struct Items {
    pub count: usize,
    /// `[side][lane]`
    pub slots: [[Slot; BATCH]; 2],
    /// Each item's position among its block's cells, or among its block's links of the measure. They never fall.
    pub positions: [u32; BATCH],
}

pub(super) trait Sink {
    /// The number of entries of a tensor for items with this many sides.
    fn tensor_size(&self, sides: usize) -> usize;

    /// Adds the tensors in the lanes, one lane after the other.
    fn add(&mut self, measure: Measure, items: &Items, tensor: &[Pack]);

    /// The same for a full batch of consecutive whole cells, as nearly all are.
    fn add_consecutive(&mut self, items: &Items, tensor: &[Pack]) {
        self.add(Measure::Visible, items, tensor);
    }

    /// Completes the sums, with zeros where nothing was added, and tells whether all are finite.
    fn finish(&mut self) -> bool;
}

/// Lends the closure that fills it a sink for the kernels' tensors, which passes other tensors on to the given one.
pub(super) type Adapter<'a> =
    dyn Fn(&mut dyn Sink, &dyn Fn(&mut dyn Sink) -> Result<()>) -> Result<()> + Sync + 'a;

/// [`all_finite`], on the widest vector instructions.
pub(super) fn are_finite(sums: &[f64]) -> bool {
    vectorised(
        #[inline(always)]
        || all_finite(sums),
    )
}

#[inline(always)]
pub(super) fn all_finite(values: &[f64]) -> bool {
    // A sum is finite only if all its terms are, and it takes one vector addition for each few of them.
    let (chunks, rest) = values.as_chunks::<BATCH>();
    let mut sums = [0.0; BATCH];
    for &chunk in chunks {
        sums = crate::geometry::add(sums, chunk);
    }
    sums.iter().chain(rest).sum::<f64>().is_finite() || values.iter().all(|value| value.is_finite())
}
