//! What every compiled form is to the runtime.

use super::PointSource;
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

    #[doc(hidden)]
    fn point_sources(&self) -> Vec<&PointSource<D>> {
        Vec::new()
    }

    #[doc(hidden)]
    fn lagged(&self) -> Option<&Function<D>> {
        None
    }
}

/// A nonlinear form whose gluing takes its coefficients at the `lagged` function, if there is one, and not at the unknown.
pub(crate) struct Lagging<'a, const D: usize> {
    pub form: &'a dyn Form<D>,
    pub lagged: Option<&'a Function<D>>,
}

impl<const D: usize> Form<D> for Lagging<'_, D> {
    fn spec(&self) -> &'static FormSpec {
        self.form.spec()
    }

    fn inputs(&self) -> Inputs<'_, D> {
        self.form.inputs()
    }

    fn point_sources(&self) -> Vec<&PointSource<D>> {
        self.form.point_sources()
    }

    fn lagged(&self) -> Option<&Function<D>> {
        self.lagged
    }
}

/// A form with [`PointSource`]s. It assembles and solves as the form does.
#[derive(Debug, Clone)]
pub struct WithSources<'a, F, const D: usize> {
    pub(crate) form: &'a F,
    pub(crate) sources: Vec<PointSource<D>>,
}

impl<F: Form<D>, const D: usize> Form<D> for WithSources<'_, F, D> {
    fn spec(&self) -> &'static FormSpec {
        self.form.spec()
    }

    fn inputs(&self) -> Inputs<'_, D> {
        self.form.inputs()
    }

    fn point_sources(&self) -> Vec<&PointSource<D>> {
        self.form.point_sources().into_iter().chain(&self.sources).collect()
    }
}
