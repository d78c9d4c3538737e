//! Gets an error out of an iteration, whose maps cannot return one.

use std::sync::OnceLock;

use crate::{Error, Result};

/// The first error of the maps in an iteration.
#[derive(Default)]
pub(super) struct Fault(OnceLock<Error>);

impl Fault {
    /// From the first error on the map gives NaN, which ends the iteration.
    pub(super) fn catching(
        &self,
        map: impl Fn(&[f64], &mut [f64]) -> Result<()>,
    ) -> impl Fn(&[f64], &mut [f64]) {
        move |x, y| {
            if self.0.get().is_some() || map(x, y).map_err(|error| self.0.set(error)).is_err() {
                y.fill(f64::NAN);
            }
        }
    }

    /// The error that was caught, or else the iteration's `outcome`.
    pub(super) fn or<T>(&mut self, outcome: Result<T>) -> Result<T> {
        self.0.take().map_or(outcome, Err)
    }
}
