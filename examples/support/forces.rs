//! The force of a flow on a wall, from the reactions that hold the velocity there.

use mmfem::Vector;
use mmfem::prelude::*;

/// A velocity that moves one wall rigidly, and leaves the others at rest.
pub(crate) struct Probe<const D: usize>(Function<D>);

impl<const D: usize> Probe<D> {
    /// `motion` is that of the wall at the nodes where it is `Some`, which must include no other wall's.
    pub(crate) fn new(
        space: &Space<D>,
        motion: impl Fn(Point<f64, D>) -> Option<SVector<f64, D>> + Sync,
    ) -> Result<Self> {
        let velocity = |x: Point<f64, D>| motion(x).unwrap_or_else(SVector::zeros);
        Function::zero(space).with_field("u", velocity).map(Self)
    }

    /// The fluid's force along the motion, or its torque if that is a rotation.
    pub(crate) fn force(&self, reactions: &Vector<D>) -> Result<f64> {
        Ok(-reactions.dot(&self.0)?)
    }
}
