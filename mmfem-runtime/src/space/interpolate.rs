//! Makes functions from their values at the nodes.

use super::{Coefficient, Field, Function, Site, Source, Space};
use crate::base::parallel;
use crate::base::precompile::precompiled;
use crate::{Error, Result};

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
        for field in space.fields().iter().filter(|field| field.is_global()) {
            values[space.global_dofs(field)].copy_from_slice(&global_value(space, field, rule)?);
        }
        space.copy_from_owners(&mut values);
        Self::from_values(space, values)
    }
}

/// The value that `rule` gives a global field, which must be the same in the middle of every cell.
fn global_value<const D: usize>(
    space: &Space<D>,
    field: &Field,
    rule: &NodalRule<'_, D>,
) -> Result<Vec<f64>> {
    const ROUNDING: f64 = 1e-12;
    let team = space.multimesh().team();
    let mut value = vec![0.0; field.components];
    let mut highest = vec![f64::NEG_INFINITY; field.components];
    let mut negated_lowest = highest.clone();
    team.agree(space.multimesh().active().own().try_for_each(|(slot, _)| {
        rule(&space.site(slot, field, 0), &mut value)?;
        for (component, value) in value.iter().enumerate() {
            highest[component] = value.max(highest[component]);
            negated_lowest[component] = negated_lowest[component].max(-value);
        }
        Ok(())
    }))?;
    let highest = team.max_each(&highest);
    let tolerance = ROUNDING * highest.iter().fold(0.0, |size: f64, value| size.max(value.abs()));
    if highest
        .iter()
        .zip(team.max_each(&negated_lowest))
        .any(|(high, negated_low)| high + negated_low > tolerance)
    {
        return Err(Error::invalid(format!(
            "the field \"{}\" is global, but its value varies from cell to cell",
            field.name
        )));
    }
    Ok(highest)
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
