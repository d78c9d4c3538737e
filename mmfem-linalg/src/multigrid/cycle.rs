//! Applies a hierarchy: the cycle, and the way into and out of single precision.

use super::{Level, Multigrid};
use crate::memory::zeroed_vec;
use crate::threads;
use crate::vector::{BLOCK, power_of_two};

/// The right-hand side, solution and residual on one level.
struct Vectors {
    b: Vec<f32>,
    x: Vec<f32>,
    r: Vec<f32>,
}

impl Multigrid {
    /// A function that sets its second argument to an approximation of A⁻¹ times its first.
    pub(crate) fn preconditioner(&self) -> impl FnMut(&[f64], &mut [f64]) {
        let coarse_sizes = self.levels.iter().map(|level| level.restriction.rows());
        let zeros = |n| Vectors { b: zeroed_vec(n), x: zeroed_vec(n), r: zeroed_vec(n) };
        let mut vectors: Vec<Vectors> =
            [self.scales.len()].into_iter().chain(coarse_sizes).map(zeros).collect();
        move |r, z| {
            let blocks = r.chunks(BLOCK).zip(self.scales.chunks(BLOCK));
            let largest = threads::map(blocks.clone(), |(r, scales)| largest_product(r, scales));
            let unit = power_of_two(largest.into_iter().fold(0.0, f64::max));
            threads::for_each(vectors[0].b.chunks_mut(BLOCK).zip(blocks), |(b, (r, scales))| {
                let factor = self.sign / unit;
                b.iter_mut()
                    .zip(r.iter().zip(scales))
                    .for_each(|(b, (r, scale))| *b = (r * scale * factor) as f32);
            });
            self.cycle(&self.levels, &mut vectors);
            let blocks = vectors[0].x.chunks(BLOCK).zip(self.scales.chunks(BLOCK));
            threads::for_each(z.chunks_mut(BLOCK).zip(blocks), |(z, (x, scales))| {
                z.iter_mut()
                    .zip(x.iter().zip(scales))
                    .for_each(|(z, (&x, scale))| *z = f64::from(x) * scale * unit);
            });
        }
    }

    /// One cycle, or two if the first level is visited twice.
    fn solve_coarse(&self, levels: &[Level], vectors: &mut [Vectors]) {
        let Some(level) = levels.first().filter(|level| level.visited_twice) else {
            return self.cycle(levels, vectors);
        };
        self.cycle(levels, vectors);
        let first = vectors[0].x.clone();
        level.smoother.subtract_product(&first, &mut vectors[0].b);
        self.cycle(levels, vectors);
        vectors[0].x.iter_mut().zip(first).for_each(|(x, first)| *x += first);
    }

    /// Turns the first level's b into its x. The way up is the adjoint of the way down,
    /// so the cycle is symmetric if the matrix is.
    fn cycle(&self, levels: &[Level], vectors: &mut [Vectors]) {
        let Some((Vectors { b, x, r }, coarser)) = vectors.split_first_mut() else { return };
        let Some((level, coarser_levels)) = levels.split_first() else {
            if let Some(coarsest) = &self.coarsest {
                let mut solution: Vec<f64> = b.iter().map(|&b| b.into()).collect();
                coarsest.solve_in_place(&mut solution);
                x.iter_mut().zip(solution).for_each(|(x, solution)| *x = solution as f32);
            }
            return;
        };
        level.smoother.sweep_from_zero(b, x, r);
        if let Some(interface) = &level.interface {
            interface.correct_with_residual(x, r);
        }
        level.restriction.multiply(r, &mut coarser[0].b);
        self.solve_coarse(coarser_levels, coarser);
        level.prolongation.add_product(&coarser[0].x, x);
        if let Some(interface) = &level.interface {
            interface.correct(b, x);
        }
        level.smoother.sweep_back(b, x, r);
        std::mem::swap(x, r);
    }
}

/// The largest |xᵢyᵢ|, in a form that the compiler keeps in vector lanes.
fn largest_product(x: &[f64], y: &[f64]) -> f64 {
    let larger =
        |largest: f64, (x, y): (&f64, &f64)| if (x * y).abs() > largest { (x * y).abs() } else { largest };
    let ((x_lanes, x_rest), (y_lanes, y_rest)) = (x.as_chunks::<8>(), y.as_chunks::<8>());
    let mut largest = [x_rest.iter().zip(y_rest).fold(0.0, larger); 8];
    for (x, y) in x_lanes.iter().zip(y_lanes) {
        largest = std::array::from_fn(|k| larger(largest[k], (&x[k], &y[k])));
    }
    largest.into_iter().fold(0.0, f64::max)
}
