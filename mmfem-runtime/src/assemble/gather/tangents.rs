//! Fills the lanes of a batch with points of one curved item, each in its tangent cells.

use super::Gatherer;
use crate::Result;
use crate::base::index::Slot;
use crate::cut::{QuadraturePoint, TangentPoint};
use crate::kernel::BATCH;

impl<const D: usize> Gatherer<'_, D> {
    /// Computes the tensors of from one to [`BATCH`] `points`. Spare lanes get zeros.
    pub(crate) fn run_tangents(&mut self, slots: [Slot; 2], points: &[TangentPoint<D>]) -> Result<()> {
        self.is_tangent = true;
        self.items.slots = slots.map(|slot| [slot; BATCH]);
        for lane in 0..BATCH {
            let TangentPoint { point, cells, normal } = points.get(lane).unwrap_or(&points[0]);
            let weight = if lane < points.len() { point.weight } else { 0.0 };
            self.lane_points[lane].clear();
            self.lane_points[lane].push(QuadraturePoint { weight, ..*point });
            self.normal.iter_mut().zip(normal).for_each(|(pack, &x)| pack.0[lane] = x);
            for (vertices, cell) in self.vertices.chunks_exact_mut((D + 1) * D).zip(cells) {
                vertices.iter_mut().zip(cell.0.as_flattened()).for_each(|(pack, &x)| pack.0[lane] = x);
            }
            for (side, packs) in self.bending.chunks_exact_mut(D * D * D).enumerate() {
                let bending = self.binding.multimesh.cell_map_of(slots[side]).bending(point.reference[side]);
                packs
                    .iter_mut()
                    .zip(bending.as_flattened().as_flattened())
                    .for_each(|(pack, &x)| pack.0[lane] = x);
            }
        }
        self.gather_points();
        self.run_on_vertices()
    }
}
