//! Approximate inverses, which precondition Krylov methods and may outlive their matrices.

use crate::direct::Direct;
use crate::multigrid::Multigrid;

/// Sets its second argument to the image of its first.
pub type LinearMap<'a> = Box<dyn FnMut(&[f64], &mut [f64]) + Send + 'a>;

/// A preconditioner.
pub trait Inverse: Send + Sync {
    /// The map from a residual to a correction, with a workspace of its own.
    fn map(&self) -> LinearMap<'_>;

    /// The work of building it, in iterations that use it. It is counted, not timed, so that runs repeat exactly.
    fn cost(&self) -> f64 {
        8.0
    }
}

impl Inverse for Multigrid {
    fn map(&self) -> LinearMap<'_> {
        Box::new(self.preconditioner())
    }
}

impl Inverse for Direct {
    fn map(&self) -> LinearMap<'_> {
        Box::new(|residual, correction| {
            correction.copy_from_slice(residual);
            self.solve_in_place(correction);
        })
    }

    fn cost(&self) -> f64 {
        // Ordering and scaling take about 25 solves, and the dense work grows slowly with the size.
        25.0 + 0.1 * (self.len() as f64).sqrt()
    }
}
