//! Finite element functions.

use std::fmt;
use std::sync::Arc;

use super::Space;
use crate::Result;
use crate::base::index::PartCell;
use crate::geometry::{Coords, resize};

/// A member of a [`Space`]. It is immutable and cheap to clone, and its values are finite.
///
/// ```
/// # use mmfem_runtime::{Function, Mesh, MultiMesh, Result, Space, nalgebra::Point2};
/// # fn main() -> Result<()> {
/// let multimesh = MultiMesh::new([Mesh::rectangle([0.0, 0.0], [1.0, 1.0], [4, 4])?])?;
/// let u = Function::interpolate(&Space::lagrange(&multimesh, 2)?, |x: Point2<f64>| x.x * x.y)?;
/// assert!((u.evaluate([0.3, 0.5])? - 0.15).abs() < 1e-14);
/// # Ok(()) }
/// ```
#[derive(Clone)]
pub struct Function<const D: usize> {
    space: Space<D>,
    values: Arc<Vec<f64>>,
}

impl<const D: usize> Function<D> {
    /// The function that is zero everywhere.
    pub fn zero(space: &Space<D>) -> Self {
        Self { space: space.clone(), values: Arc::new(vec![0.0; space.local_dof_count()]) }
    }

    /// The function with the given value for each dof.
    pub fn from_values(space: &Space<D>, values: Vec<f64>) -> Result<Self> {
        space.check_length("the function", &values)?;
        space.check_finite("the function", &values)?;
        Ok(Self { space: space.clone(), values: Arc::new(values) })
    }

    /// The space that the function belongs to.
    #[inline]
    pub fn space(&self) -> &Space<D> {
        &self.space
    }

    /// The value of each dof.
    #[inline]
    pub fn values(&self) -> &[f64] {
        &self.values
    }

    /// One field of a mixed function, as a function of its own. The [`values`](Self::values) of a global one are its components.
    pub fn field(&self, name: &str) -> Result<Self> {
        let field = self.space.field_named(name)?;
        let space = self.space.of_field(name)?;
        if field.is_global() {
            return Ok(Self { space, values: Arc::new(self.values[self.space.global_dofs(field)].to_vec()) });
        }
        let mut values = vec![0.0; space.local_dof_count()];
        for slot in space.dofs().slots() {
            for (&to, &from) in
                space.dofs().of(slot).iter().zip(&self.space.dofs().of(slot)[field.nodes.clone()])
            {
                values[to as usize..][..field.components]
                    .copy_from_slice(&self.values[from as usize..][..field.components]);
            }
        }
        Ok(Self { space, values: Arc::new(values) })
    }

    /// Writes the components of all fields at a point of an active cell, or beyond it.
    pub(crate) fn value_in_cell(&self, at: PartCell, reference: Coords<D>, out: &mut [f64]) {
        let dofs = self.space.dofs().of(self.space.multimesh().active().slot(at));
        let mut basis = [0.0; mmfem_element::MAX_NODES];
        for field in self.space.fields() {
            let mmfem_element::Mapping::Identity = field.element.0.mapping();
            field.basis.evaluate_into(&resize(reference), &[], &mut basis);
            for (component, out) in out[field.first_component..][..field.components].iter_mut().enumerate() {
                let nodal =
                    dofs[field.nodes.clone()].iter().map(|&dof| self.values[dof as usize + component]);
                *out = nodal.zip(basis).map(|(nodal, basis)| nodal * basis).sum();
            }
        }
    }
}

impl<const D: usize> fmt::Debug for Function<D> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Function").field("space", &self.space).finish_non_exhaustive()
    }
}
