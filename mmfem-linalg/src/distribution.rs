//! What a solver needs to know of the processes that share a system.

use crate::vector::dot;

/// How the dofs of one numbering are shared. A vector has the full value of each dof in every process that has
/// the dof, and a matrix is the sum of the processes' *terms*. All must make the same calls in the same order.
pub trait Distribution: Send + Sync {
    /// Makes full values of what each process has summed for itself.
    fn sum_terms(&self, terms: &mut [f64]);

    /// The Euclidean product, in which each dof counts once.
    fn dot(&self, a: &[f64], b: &[f64]) -> f64;

    /// The sum of one number from each process.
    fn sum(&self, own: f64) -> f64;

    /// Whether there is no other process, so that the order of calls is free.
    fn is_alone(&self) -> bool {
        false
    }

    /// The Euclidean norm.
    fn norm(&self, x: &[f64]) -> f64 {
        self.dot(x, x).sqrt()
    }

    /// Whether `holds` is true in any process.
    fn any(&self, holds: bool) -> bool {
        self.sum(f64::from(holds)) > 0.0
    }
}

/// One process with all dofs.
pub struct Alone;

impl Distribution for Alone {
    fn sum_terms(&self, _: &mut [f64]) {}

    fn dot(&self, a: &[f64], b: &[f64]) -> f64 {
        dot(a, b)
    }

    fn sum(&self, own: f64) -> f64 {
        own
    }

    fn is_alone(&self) -> bool {
        true
    }
}

/// The results of both closures, which run side by side unless they must talk to other processes.
pub fn both<A: Send, B: Send>(
    distribution: &dyn Distribution,
    first: impl FnOnce() -> A + Send,
    second: impl FnOnce() -> B + Send,
) -> (A, B) {
    if distribution.is_alone() { crate::threads::join(first, second) } else { (first(), second()) }
}
