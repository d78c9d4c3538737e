//! Integrates over items with curved cells, by the kernels of straight ones.
//!
//! Each point is an item of its own in its tangent cells, where values and first derivatives are those of the
//! curved ones. Their tensors are summed here, so that a sink gets one for each item.

use super::gather::Gatherer;
use super::sink::{Items, Sink};
use crate::Result;
use crate::base::index::Slot;
use crate::base::vectorised::vectorised;
use crate::cut::TangentPoint;
use crate::geometry::add;
use crate::kernel::{BATCH, Measure, Pack};

/// A batch of finished tensors.
#[derive(Default)]
pub(super) struct CurvedBatch<const D: usize> {
    /// Of the item at hand.
    pub points: Vec<TangentPoint<D>>,
    sums: Vec<Pack>,
    items: Items,
    tensor: Vec<Pack>,
}

impl<const D: usize> CurvedBatch<D> {
    pub(super) fn is_full(&self) -> bool {
        self.items.count == BATCH
    }

    /// Integrates over `self.points`. `checks` looks for values that are not finite.
    pub(super) fn push(
        &mut self,
        gatherer: &mut Gatherer<'_, D>,
        slots: [Slot; 2],
        position: usize,
        checks: bool,
    ) -> Result<()> {
        self.sums.clear();
        self.sums.resize(gatherer.tensor.len(), Pack::default());
        self.tensor.resize(gatherer.tensor.len(), Pack::default());
        for points in self.points.chunks(BATCH) {
            gatherer.run_tangents(slots, points)?;
            if checks {
                gatherer.check()?;
            }
            vectorised(
                #[inline(always)]
                || {
                    self.sums
                        .iter_mut()
                        .zip(&gatherer.tensor)
                        .for_each(|(sum, term)| sum.0 = add(sum.0, term.0))
                },
            );
        }
        let lane = self.items.count;
        self.tensor.iter_mut().zip(&self.sums).for_each(|(entry, sum)| entry.0[lane] = sum.0.iter().sum());
        for (own, slot) in self.items.slots.iter_mut().zip(slots) {
            own[lane..].fill(slot);
        }
        self.items.positions[lane] = position as u32;
        self.items.count += 1;
        Ok(())
    }

    pub(super) fn flush(&mut self, measure: Measure, sink: &mut dyn Sink) {
        if self.items.count > 0 {
            sink.add(measure, &self.items, &self.tensor);
            self.items.count = 0;
        }
    }
}
