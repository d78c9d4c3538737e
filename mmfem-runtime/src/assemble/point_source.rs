//! Loads that act at a point.

use nalgebra::Point;

use crate::geometry::{Coords, resize};
use crate::glue::{CellTable, Share, shares_at, warn_of_undivided_source};
use crate::kernel::FormSpec;
use crate::space::{Space, Value, components};
use crate::{Coordinates, Error, Result};

/// A source of heat or charge, or a force, that acts at one point of the topmost part there. On an interface of a
/// glued form, the two sides share it.
///
/// It adds its value times the test function at the point to `linear`, and takes that from a `residual`.
/// Pass it to `with_sources`, of a [linear](crate::LinearForm::with_sources) or a
/// [nonlinear](crate::NonlinearProblem::with_sources) form.
///
/// ```
/// # use mmfem_runtime::PointSource;
/// let sources = [PointSource::new([0.3, 0.5], 2.0).field("t"), PointSource::new([1.0, 0.0], [0.0, -9.81]).field("u")];
/// ```
#[derive(Debug, Clone, PartialEq)]
pub struct PointSource<const D: usize> {
    point: Coords<D>,
    value: Vec<f64>,
    field: Option<String>,
}

impl<const D: usize> PointSource<D> {
    /// The `value` is a number or a vector, as the field is.
    pub fn new(point: impl Coordinates<Point<f64, D>>, value: impl Value) -> Self {
        Self { point: point.into().into(), value: components(&value), field: None }
    }

    /// This source in the equation of one field. A source on a mixed space must name its field.
    #[must_use]
    pub fn field(self, name: impl Into<String>) -> Self {
        Self { field: Some(name.into()), ..self }
    }

    /// Adds `factor` times its load to the `terms` of this process.
    pub(super) fn add_to(
        &self,
        form: &FormSpec,
        space: &Space<D>,
        table: Option<&CellTable<'_>>,
        factor: f64,
        terms: &mut [f64],
    ) -> Result<()> {
        let name = format!("the source at {:?}", self.point);
        let field = space.chosen_field(self.field.as_deref(), &name)?;
        Error::check_count(|| format!("components in {name}"), self.value.len(), field.components)?;
        if !self.value.iter().all(|value| value.is_finite()) {
            return Err(Error::NotFinite { what: name, place: format!("(it is {:?})", self.value) });
        }
        let multimesh = space.multimesh();
        let found =
            multimesh.find(self.point).ok_or_else(|| Error::OutsideDomain { point: self.point.to_vec() })?;
        if form.variants.iter().all(|variant| variant.matrix.is_empty()) {
            warn_of_undivided_source(space, self.point, found.at.part, form.name);
        }
        let shares =
            table.and_then(|table| shares_at(space, table, self.point, found.at.part)).unwrap_or_else(|| {
                let whole =
                    |slot| Share { slot, reference: found.reference, weights: vec![1.0; space.components()] };
                Vec::from_iter(multimesh.is_own(found.at).then(|| whole(multimesh.active().slot(found.at))))
            });
        for Share { slot, reference, weights } in shares {
            let dofs = &space.dofs().of(slot)[field.nodes.clone()];
            for (&dof, basis) in dofs.iter().zip(field.basis.evaluate(&resize(reference), &[])) {
                let values = self.value.iter().zip(&weights[field.first_component..]);
                for (term, (value, weight)) in terms[dof as usize..].iter_mut().zip(values) {
                    *term += factor * weight * basis * value;
                }
            }
        }
        Ok(())
    }
}
