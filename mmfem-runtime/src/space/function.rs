//! Finite element functions: interpolation, fields and point values.

use std::fmt;
use std::sync::Arc;

use nalgebra::{Point, SVector};

use super::{Coefficient, Site, Source, Space, Tabulation};
use crate::cut::Slot;
use crate::geometry::{Coords, resize};
use crate::index::PartCell;
use crate::kernel::{BATCH, Pack};
use crate::parallel;
use crate::precompile::precompiled;
use crate::{Error, Result};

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

/// Writes the components of one field at a node.
pub(super) type NodalRule<'a, const D: usize> = dyn Fn(&Site<'_, D>, &mut [f64]) -> Result<()> + Sync + 'a;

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

    /// The function that equals `value` at every node. For a mixed space, `value` lists the
    /// components of all fields in turn.
    pub fn interpolate(space: &Space<D>, value: impl Coefficient<D>) -> Result<Self> {
        precompiled!(interpolate as fn(&Space<D>, &Source<'_, D>) -> Result<Function<D>>)(
            space,
            &value.source(),
        )
    }

    /// The function with the nodal values that `rule` gives.
    pub(super) fn from_nodes(space: &Space<D>, rule: &NodalRule<'_, D>) -> Result<Self> {
        let (schedule, mut values) = (space.schedule(), vec![0.0; space.local_dof_count()]);
        let blocks = schedule.with_rows(&mut values);
        space.multimesh().team().agree(parallel::try_map(blocks, |(block, values)| {
            let mut sites = space.sites(block);
            sites.try_for_each(|site| {
                rule(&site, &mut values[site.dof - block.rows.start..][..site.field.components])
            })
        }))?;
        space.copy_from_owners(&mut values);
        Self::from_values(space, values)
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

    /// One field of a mixed function, as a function of its own.
    pub fn field(&self, name: &str) -> Result<Self> {
        let field = self.space.field_named(name)?;
        let space = Space::mixed(self.space.multimesh(), [(name, field.element)])?;
        let mut values = vec![0.0; space.local_dof_count()];
        for slot in 0..space.multimesh().active().cells.len() as Slot {
            for (&to, &from) in
                space.node_dofs(slot).iter().zip(&self.space.node_dofs(slot)[field.nodes.clone()])
            {
                values[to as usize..][..field.components]
                    .copy_from_slice(&self.values[from as usize..][..field.components]);
            }
        }
        Ok(Self { space, values: Arc::new(values) })
    }

    /// This mixed function with `value` interpolated into one field.
    pub fn with_field(&self, name: &str, value: impl Coefficient<D>) -> Result<Self> {
        let (field, source, what) =
            (self.space.field_named(name)?, value.source(), format!("the value of the field \"{name}\""));
        source.check(&what, field.components, self.space.multimesh())?;
        Self::from_nodes(&self.space, &|site, out| {
            out.copy_from_slice(&self.values[site.dof..][..site.field.components]);
            if site.field.name == name { source.value_into(&what, site, out) } else { Ok(()) }
        })
    }

    /// The value of a scalar function, on the topmost part at `point`.
    pub fn evaluate(&self, point: impl Into<Point<f64, D>>) -> Result<f64> {
        self.derivatives::<1>(point.into(), 0, 1).map(|[value]| value)
    }

    /// The value of a vector function, on the topmost part at `point`.
    pub fn evaluate_vector(&self, point: impl Into<Point<f64, D>>) -> Result<SVector<f64, D>> {
        self.derivatives::<D>(point.into(), 0, D).map(SVector::from)
    }

    /// The gradient of a scalar function, on the topmost part at `point`.
    pub fn evaluate_gradient(&self, point: impl Into<Point<f64, D>>) -> Result<SVector<f64, D>> {
        self.derivatives::<D>(point.into(), 1, 1).map(SVector::from)
    }

    fn derivatives<const N: usize>(
        &self,
        point: Point<f64, D>,
        order: usize,
        components: usize,
    ) -> Result<[f64; N]> {
        let what = || "components in the function to evaluate (pick a field of a mixed one first)".to_owned();
        Error::check_count(what, self.space.components(), components)?;
        let multimesh = self.space.multimesh();
        let found = multimesh
            .find(point.into())
            .ok_or_else(|| Error::OutsideDomain { point: point.iter().copied().collect() })?;
        let (mut table, mut packs) = (Tabulation::default(), [Pack::default(); N]);
        if multimesh.is_own(found.at) {
            table.fill(&self.space, order, std::iter::once(found.reference.map(|x| [x; BATCH])));
            table.evaluate(self, &[multimesh.active().slot(found.at); BATCH], &mut packs);
        }
        let result = packs.map(|pack| pack.0[0]);
        Ok(multimesh.team().gather(&result)[multimesh.owner(found.at)][..].try_into().unwrap_or(result))
    }

    /// Writes the components of all fields at a point of an active cell, or beyond it.
    pub(crate) fn value_in_cell(&self, at: PartCell, reference: Coords<D>, out: &mut [f64]) {
        let dofs = self.space.node_dofs(self.space.multimesh().active().slot(at));
        let mut basis = [0.0; mmfem_element::MAX_NODES];
        for field in self.space.fields() {
            field.basis.evaluate_into(&resize(reference), &[], &mut basis);
            for (component, out) in out[field.first_component..][..field.components].iter_mut().enumerate() {
                let nodal =
                    dofs[field.nodes.clone()].iter().map(|&dof| self.values[dof as usize + component]);
                *out = nodal.zip(basis).map(|(nodal, basis)| nodal * basis).sum();
            }
        }
    }
}

/// Room for the components of all fields of a space.
fn component_buffer<const D: usize>(space: &Space<D>) -> smallvec::SmallVec<[f64; 8]> {
    smallvec::smallvec![0.0; space.components()]
}

fn interpolate<const D: usize>(space: &Space<D>, source: &Source<'_, D>) -> Result<Function<D>> {
    let name = "the value to interpolate";
    source.check(name, space.components(), space.multimesh())?;
    Function::from_nodes(space, &|site, out| {
        let mut all = component_buffer(space);
        source.value_into(name, site, &mut all)?;
        out.copy_from_slice(&all[site.field.first_component..][..site.field.components]);
        Ok(())
    })
}

impl<const D: usize> fmt::Debug for Function<D> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Function").field("space", &self.space).finish_non_exhaustive()
    }
}
