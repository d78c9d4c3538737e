//! The means of a form's coefficients over the visible share of each cell of the band.

use super::binding::Binding;
use super::gather::Gatherer;
use super::integrate::LANE_POINTS;
use crate::Result;
use crate::base::index::PartCell;
use crate::cut::{MultiMesh, QuadraturePoint};
use crate::geometry::resize;
use crate::glue::{CellShape, Shapes};
use crate::kernel::Integral;
use crate::space::Source;

/// The cells of one task.
const CHUNK: usize = 512;

/// A row of means for each cell, unless they are all zero.
pub(super) fn find<const D: usize>(binding: &Binding<'_, D>) -> Result<Option<Vec<f64>>> {
    let Some(table) = &binding.cell_table else { return Ok(None) };
    binding.terms(table.glue.means)?;
    let [integral] = table.glue.means else { return Ok(None) };
    let width = table.glue.mean_count;
    let mut means = vec![0.0; table.shapes.cells.len() * width];
    binding.multimesh.team().try_map(means.chunks_mut(CHUNK * width).enumerate(), |(chunk, rows)| {
        Averager { binding, integral, shapes: table.shapes, width, varies_itself: table.glue.means_vary }
            .fill(chunk * CHUNK, rows)
    })?;
    table.shapes.band.copy_from_owners(&mut means, width);
    Ok(Some(means))
}

struct Averager<'a, const D: usize> {
    binding: &'a Binding<'a, D>,
    integral: &'a Integral,
    shapes: &'a Shapes,
    width: usize,
    varies_itself: bool,
}

impl<const D: usize> Averager<'_, D> {
    /// `rows` are those of the cells from position `first` on.
    fn fill(&self, first: usize, rows: &mut [f64]) -> Result<()> {
        let multimesh = self.binding.multimesh;
        let varies = self.may_vary();
        let mut gatherer =
            Gatherer::new(self.binding, self.integral, (self.integral.piece.run, None), (1, self.width));
        let mut points = Vec::new();
        for row in 0..rows.len() / self.width {
            let slot = self.shapes.band.slots[first + row];
            let at = multimesh.active().cells[slot.index()];
            if !multimesh.is_own(at) {
                continue;
            }
            place_points(multimesh, at, &self.shapes.cells[first + row], varies, &mut points);
            for points in points.chunks(LANE_POINTS) {
                gatherer.push_piece([slot; 2], row, [0.0; D], points);
                if gatherer.is_full() {
                    self.flush(&mut gatherer, rows)?;
                }
            }
        }
        if gatherer.items.count > 0 { self.flush(&mut gatherer, rows) } else { Ok(()) }
    }

    /// Whether the integrand may differ within a cell. It is compiled for any kind of `given`.
    fn may_vary(&self) -> bool {
        let varies =
            |given: usize| matches!(self.binding.givens[given].1, Source::Closure(_) | Source::Function(_));
        self.varies_itself || self.integral.samples.iter().any(|sample| varies(sample.given))
    }

    fn flush(&self, gatherer: &mut Gatherer<'_, D>, rows: &mut [f64]) -> Result<()> {
        gatherer.run()?;
        gatherer.check()?;
        for lane in 0..std::mem::take(&mut gatherer.items.count) {
            let row = &mut rows[gatherer.items.positions[lane] as usize * self.width..];
            row.iter_mut().zip(&gatherer.tensor).for_each(|(mean, term)| *mean += term.0[lane]);
        }
        Ok(())
    }
}

/// Sets `points` to a few in the visible share, whose weights add up to one. Only magnitudes matter.
fn place_points<const D: usize>(
    multimesh: &MultiMesh<D>,
    at: PartCell,
    shape: &CellShape,
    varies: bool,
    points: &mut Vec<QuadraturePoint<D>>,
) {
    points.clear();
    if varies && !shape.hides_its_points(multimesh) {
        // A share has several simplices, and so several points even at the lowest degree.
        multimesh.visible_points(at, if shape.fraction < 1.0 { 1 } else { 2 }, points);
        let total: f64 = points.iter().map(|point| point.weight).sum();
        points.iter_mut().for_each(|point| point.weight /= total);
    }
    if points.is_empty() {
        points.push(QuadraturePoint { reference: [resize(shape.anchor); 2], weight: 1.0 });
    }
}
