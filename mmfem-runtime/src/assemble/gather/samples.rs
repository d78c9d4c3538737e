//! Samples coefficients at the points of a batch.

use super::{Gatherer, first_not_finite};
use crate::Result;
use crate::geometry::{place_points, simplex_of_lane};
use crate::glue::sample_from_inside;
use crate::kernel::{BATCH, Pack};
use crate::space::{Source, Tabulation};

impl<const D: usize> Gatherer<'_, D> {
    /// The physical points, which closures need.
    fn gather_positions(&mut self, count: usize) {
        self.positions.resize(count * D, Pack::default());
        let (vertices, positions) = (&self.vertices, &mut self.positions);
        match self.rule {
            Some(rule) => {
                let points = &rule.points[..count];
                place_points::<D>(vertices, |point, k| Pack([points[point][k]; BATCH]), positions)
            }
            None => {
                place_points::<D>(vertices, |point, k| self.points[point * self.sides * D + k], positions)
            }
        }
    }

    #[inline(never)]
    pub(super) fn gather_samples(&mut self) -> Result<()> {
        let (binding, rule) = (self.binding, self.rule);
        let counts: [usize; BATCH] =
            std::array::from_fn(|lane| rule.map_or(self.lane_points[lane].len(), |rule| rule.points.len()));
        let count = counts.into_iter().max().unwrap_or(0);
        if self
            .integral
            .samples
            .iter()
            .any(|sample| matches!(binding.givens[sample.given].1, Source::Closure(_)))
        {
            self.gather_positions(count);
        }
        let mut start = 0;
        for (k, sample) in self.integral.samples.iter().enumerate() {
            let (name, source) = &binding.givens[sample.given];
            let width = source.components() * D.pow(sample.order as u32);
            let range = start..start + count * width;
            self.samples.resize(self.samples.len().max(range.end), Pack::default());
            let sided =
                self.cell_table().filter(|table| table.has_two_values(self.integral.measure, sample.given));
            let (out, slots) = (&mut self.samples[range.clone()], &self.items.slots[sample.side]);
            match source {
                Source::Closure(closure) => match sided {
                    Some(table) => {
                        let anchors = slots.map(|slot| table.anchor(binding.multimesh, slot));
                        sample_from_inside(*closure, &anchors, &self.positions, &counts, out);
                    }
                    None => closure.sample_into(&self.positions, &counts, out),
                },
                Source::Function(function) => {
                    if rule.is_none() {
                        let points = self.points.chunks_exact(self.sides * D);
                        let points =
                            points.map(|point| std::array::from_fn(|axis| point[sample.side * D + axis].0));
                        self.tables[k].fill(function.space(), sample.order, points);
                    }
                    let vertices = &self.vertices[sample.side * (D + 1) * D..];
                    let simplex = |lane| simplex_of_lane(vertices, lane);
                    self.tables[k].evaluate(function, slots, &simplex, out);
                    if self.is_tangent && sample.order == 2 {
                        let mut first = Tabulation::default();
                        first.fill(
                            function.space(),
                            1,
                            std::iter::once(std::array::from_fn(|axis| {
                                self.points[sample.side * D + axis].0
                            })),
                        );
                        let mut gradients = vec![Pack::default(); out.len() / D];
                        first.evaluate(function, slots, &simplex, &mut gradients);
                        subtract_bending::<D>(out, &gradients, &self.bending[sample.side * D * D * D..]);
                    }
                }
                _ if sample.order > 0 => out.fill(Pack::default()),
                _ => {
                    for (lane, &slot) in slots.iter().enumerate() {
                        let value = source.value_on(self.cells[slot.index()]);
                        out.iter_mut()
                            .zip(value.iter().cycle())
                            .for_each(|(pack, &value)| pack.0[lane] = value);
                    }
                }
            }
            // A spare point repeats its lane's first, and so do its samples.
            for (lane, &own) in counts.iter().enumerate().filter(|_| rule.is_none()) {
                for spare in own..count {
                    (0..width).for_each(|entry| out[spare * width + entry].0[lane] = out[entry].0[lane]);
                }
            }
            if let Some((position, lane)) = first_not_finite(out) {
                return Err(self.not_finite(name, sample.side, lane, Some(position / width)));
            }
            start = range.end;
        }
        Ok(())
    }
}

/// Turns the `hessians` of some components in tangent cells into those in the curved cells.
fn subtract_bending<const D: usize>(hessians: &mut [Pack], gradients: &[Pack], bending: &[Pack]) {
    for (hessian, gradient) in hessians.chunks_exact_mut(D * D).zip(gradients.chunks_exact(D)) {
        for (slope, bending) in gradient.iter().zip(bending.chunks_exact(D * D)) {
            for (entry, factor) in hessian.iter_mut().zip(bending) {
                (0..BATCH).for_each(|lane| entry.0[lane] -= slope.0[lane] * factor.0[lane]);
            }
        }
    }
}
