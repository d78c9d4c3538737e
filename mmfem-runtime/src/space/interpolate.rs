//! Makes functions from their values at the nodes.

use super::{Coefficient, Function, Site, Source, Space};
use crate::Result;
use crate::base::parallel;
use crate::base::precompile::precompiled;

/// Writes the components of one field at a node.
pub(super) type NodalRule<'a, const D: usize> = dyn Fn(&Site<'_, D>, &mut [f64]) -> Result<()> + Sync + 'a;

impl<const D: usize> Function<D> {
    /// The function that equals `value` at every node. For a mixed space, `value` lists the
    /// components of all fields in turn.
    pub fn interpolate(space: &Space<D>, value: impl Coefficient<D>) -> Result<Self> {
        precompiled!(interpolate as fn(&Space<D>, &Source<'_, D>) -> Result<Function<D>>)(
            space,
            &value.source(),
        )
    }

    /// This mixed function with `value` interpolated into one field.
    pub fn with_field(&self, name: &str, value: impl Coefficient<D>) -> Result<Self> {
        let (field, source, what) =
            (self.space().field_named(name)?, value.source(), format!("the value of the field \"{name}\""));
        source.check(&what, field.components, self.space().multimesh())?;
        Self::from_nodes(self.space(), &|site, out| {
            out.copy_from_slice(&self.values()[site.dof..][..site.field.components]);
            if site.field.name == name { source.value_into(&what, site, out) } else { Ok(()) }
        })
    }

    /// The function with the nodal values that `rule` gives.
    pub(super) fn from_nodes(space: &Space<D>, rule: &NodalRule<'_, D>) -> Result<Self> {
        let stretches = space.dofs().stretches();
        let mut values = vec![0.0; space.local_dof_count()];
        let slices = parallel::split(&mut values, stretches.iter().map(|stretch| stretch.dofs.len()));
        space.multimesh().team().try_map(stretches.iter().zip(slices), |(stretch, values)| {
            space.sites_of(stretch).try_for_each(|site| {
                rule(&site, &mut values[site.dof - stretch.dofs.start..][..site.field.components])
            })
        })?;
        space.copy_from_owners(&mut values);
        Self::from_values(space, values)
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
