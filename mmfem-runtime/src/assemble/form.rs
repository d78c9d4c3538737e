//! What every compiled form is to the runtime.

use crate::Marker;
use crate::kernel::FormSpec;
use crate::space::{Coefficient, Function};

/// The run-time values of a form's declarations, in the order of its [`FormSpec`].
pub struct Inputs<'a, const D: usize> {
    /// The components of each constant.
    pub constants: Vec<Vec<f64>>,
    /// The givens of a plain shape.
    pub givens: Vec<&'a dyn Coefficient<D>>,
    /// The givens with an element.
    pub functions: Vec<&'a Function<D>>,
    /// The markers.
    pub markers: Vec<Marker>,
}

/// A compiled form, with values for its coefficients.
///
/// Only `form!` may implement this trait and those built on it: their hidden items change freely.
pub trait Form<const D: usize> {
    #[doc(hidden)]
    fn spec(&self) -> &'static FormSpec;

    #[doc(hidden)]
    fn inputs(&self) -> Inputs<'_, D>;
}
