//! Where element tensors go.

use crate::base::index::Slot;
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

    /// Completes the sums, with zeros where nothing was added, and returns them.
    fn finish(&mut self) -> &[f64];
}
