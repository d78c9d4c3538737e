//! One run of an iteration, and the norms that judge it.

use crate::memory::zeroed_vec;
use crate::operator::Operator;
use crate::sparse::ranges;
use crate::threads;
use crate::vector::BLOCK;

/// One run of an iteration: at least one step and at most `limit`, until the residual is within `goal`.
pub(super) struct Run<'a> {
    pub operator: &'a dyn Operator,
    pub goal: Size,
    pub limit: usize,
}

/// The norm of a residual, as it is and with each row divided by its diagonal.
#[derive(Clone, Copy)]
pub(super) struct Size {
    pub plain: f64,
    pub scaled: f64,
}

impl Size {
    pub(super) fn of(operator: &dyn Operator, residual: &[f64]) -> Self {
        let diagonal = operator.diagonal();
        let squares = |(plain, scaled): (f64, f64), i: usize| {
            let r = residual[i];
            (plain + r * r, scaled + (r / diagonal[i]).powi(2))
        };
        let (plain, scaled): (Vec<f64>, Vec<f64>) =
            threads::map(ranges(residual.len(), BLOCK), |rows| rows.fold((0.0, 0.0), squares))
                .into_iter()
                .unzip();
        Self { plain: plain.iter().sum::<f64>().sqrt(), scaled: scaled.iter().sum::<f64>().sqrt() }
    }

    pub(super) fn within(self, goal: Self) -> bool {
        self.plain.is_finite() && self.plain <= goal.plain && self.scaled <= goal.scaled
    }

    pub(super) fn times(self, factor: f64) -> Self {
        Self { plain: factor * self.plain, scaled: factor * self.scaled }
    }

    pub(super) fn max(self, other: Self) -> Self {
        Self { plain: self.plain.max(other.plain), scaled: self.scaled.max(other.scaled) }
    }
}

/// The residual that rounding x and the product Ax leaves, below which no iteration can go.
/// On ten million triangles it is about 1e-10 ‖b‖.
pub(super) fn rounding_error(operator: &dyn Operator, x: &[f64]) -> Size {
    let mut magnitudes = zeroed_vec(x.len());
    operator.apply_magnitudes(x, &mut magnitudes);
    Size::of(operator, &magnitudes).times(2.0 * f64::EPSILON)
}
