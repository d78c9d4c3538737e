//! The values and gradients of a function at points.

use nalgebra::{Point, SVector};

use super::{Function, Tabulation};
use crate::cut::CellPoint;
use crate::kernel::{BATCH, Pack};
use crate::{Coordinates, Error, Result};

impl<const D: usize> Function<D> {
    /// The value of a scalar function, on the topmost part at `point`.
    pub fn evaluate(&self, point: impl Coordinates<Point<f64, D>>) -> Result<f64> {
        self.derivatives::<1>(point.into(), 0, 1).map(|[value]| value)
    }

    /// The value of a vector function, on the topmost part at `point`.
    pub fn evaluate_vector(&self, point: impl Coordinates<Point<f64, D>>) -> Result<SVector<f64, D>> {
        self.derivatives::<D>(point.into(), 0, D).map(SVector::from)
    }

    /// The gradient of a scalar function, on the topmost part at `point`.
    pub fn evaluate_gradient(&self, point: impl Coordinates<Point<f64, D>>) -> Result<SVector<f64, D>> {
        self.derivatives::<D>(point.into(), 1, 1).map(SVector::from)
    }

    fn how_to_evaluate(&self, order: usize) -> &'static str {
        match self.space().components() {
            _ if self.space().elements().count() > 1 => "it is mixed, so pick a `field` first",
            1 => "it is a scalar, so use `evaluate`",
            _ if order > 0 => "it is a vector, so write its gradient's entries as `expression`s of a form",
            _ => "it is a vector, so use `evaluate_vector`",
        }
    }

    fn derivatives<const N: usize>(
        &self,
        point: Point<f64, D>,
        order: usize,
        components: usize,
    ) -> Result<[f64; N]> {
        let what = || format!("components in the function to evaluate ({})", self.how_to_evaluate(order));
        Error::check_count(what, self.space().components(), components)?;
        let multimesh = self.space().multimesh();
        let found = multimesh
            .find(point.into())
            .ok_or_else(|| Error::OutsideDomain { point: point.iter().copied().collect() })?;
        let values = multimesh.values_at(
            &[CellPoint { at: found.at, reference: found.reference }],
            N,
            &|point, out| {
                let mut table = Tabulation::default();
                let mut packs = [Pack::default(); N];
                table.fill(self.space(), order, std::iter::once(point.reference.map(|x| [x; BATCH])));
                let tangent = multimesh.cell_map(point.at).tangent(point.reference);
                table.evaluate(self, &[multimesh.active().slot(point.at); BATCH], &|_| tangent, &mut packs);
                out.copy_from_slice(&packs.map(|pack| pack.0[0]));
            },
        );
        Ok(std::array::from_fn(|position| values[position]))
    }
}
