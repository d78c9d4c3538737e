//! The residual and the Jacobian of a nonlinear form, with errors that tell which of them is at fault.

use super::binding::integrand_of;
use super::functional::assemble_functional;
use super::{Form, Matrix, Vector};
use crate::space::Function;
use crate::{Error, Result};

const REMEDY: &str = "Regularise the root, norm or power that is zero there, as in \
                      `sqrt(dot(w, w) + eps * eps)` for `norm(w)`, or start from another guess";

/// The residual at `u`.
pub(crate) fn residual<const D: usize>(form: &dyn Form<D>, u: &Function<D>) -> Result<Vector<D>> {
    Vector::assemble(form, u.space(), Some(u)).map_err(|error| {
        let mut functionals = form.spec().variants.iter().take(1).flat_map(|variant| variant.functionals);
        let Some(energy) = functionals.position(|functional| functional.name == "energy") else {
            return error;
        };
        let original = || assemble_functional(form, energy, u.space().multimesh(), Some(u)).map(drop);
        blame_derivative(form, error, "the residual (and so the Jacobian)", "energy", original)
    })
}

/// The Jacobian at `u`, in the pattern of an `earlier` one.
pub(crate) fn jacobian<const D: usize>(
    form: &dyn Form<D>,
    u: &Function<D>,
    earlier: Option<Matrix<D>>,
) -> Result<Matrix<D>> {
    let outcome = match earlier {
        Some(mut matrix) => matrix.refill(form, Some(u)).map(|()| matrix),
        None => Matrix::assemble(form, u.space(), u.space(), Some(u)),
    };
    outcome.map_err(|error| {
        blame_derivative(form, error, "the Jacobian", "residual", || residual(form, u).map(drop))
    })
}

/// If `error` is about the integrand of a `derivative`, says whether its `original` is finite.
fn blame_derivative<const D: usize>(
    form: &dyn Form<D>,
    error: Error,
    derivative: &str,
    original: &str,
    assemble_original: impl FnOnce() -> Result<()>,
) -> Error {
    match error {
        Error::NotFinite { what, place } if what == integrand_of(form.spec()) => {
            assemble_original().err().unwrap_or_else(|| Error::NotFinite {
                what: format!("{derivative} of `{}`", form.spec().name),
                place: format!("{place}: the {original} is finite, but has no derivative there. {REMEDY}"),
            })
        }
        other => other,
    }
}
