//! Finds the numbers that a form's derived terms read, before they are assembled.

mod materials;
mod means;
mod remedy;
mod stranded;
mod support;

use super::band::{CellTable, Shapes};
use super::binding::Binding;
use crate::Result;
use crate::kernel::{Integral, Variant};
use crate::space::Space;

/// Gives `binding` its cell table, if any of `integrals` needs one.
pub(super) fn prepare<'a, const D: usize>(
    binding: &mut Binding<'a, D>,
    variant: &'static Variant,
    integrals: &[Integral],
    space: &'a Space<D>,
) -> Result<()> {
    let is_needed = integrals.iter().any(|integral| integral.is_derived);
    let Some(glue) = variant.glue.as_ref().filter(|_| is_needed) else { return Ok(()) };
    let mut table = CellTable::new(Shapes::of(space, glue.has_walls), glue);
    mark_regions(binding, &mut table)?;
    // The kernel of the means reads the regions.
    binding.cell_table = Some(table);
    let means = means::find(binding)?;
    if let Some(mut table) = binding.cell_table.take() {
        if let Some(means) = means {
            table.set_means(&means);
        }
        support::decide(binding, &mut table);
        binding.cell_table = Some(table);
    }
    Ok(())
}

fn mark_regions<const D: usize>(binding: &Binding<'_, D>, table: &mut CellTable<'_>) -> Result<()> {
    let multimesh = binding.multimesh;
    for (number, region) in table.glue.regions.iter().enumerate() {
        let marked =
            region.marker.map(|marker| binding.markers[marker].cells(multimesh.parts())).transpose()?;
        for (position, slot) in table.shapes.band.slots.iter().enumerate() {
            let at = multimesh.active().cells[slot.index()];
            let is_in_part = region.part.is_none_or(|part| part == at.part.index());
            let is_marked = marked.as_ref().is_none_or(|parts| parts[at.part.index()].contains(at.cell));
            table.set_region(position, number, is_in_part && is_marked);
        }
    }
    Ok(())
}
