//! Fills the table of a glued form, before the form is assembled.

use super::binding::Binding;
use super::cell_means;
use crate::Result;
use crate::glue::{CellTable, Shapes, is_glued, set_signs, stabilise, warn_of_cut_wall};
use crate::kernel::{Input, Variant};
use crate::space::{Source, Space};

/// Gives `binding` its cell table, if the form is glued. It is all that a matrix needs.
pub(super) fn prepare<'a, const D: usize>(
    binding: &mut Binding<'a, D>,
    variant: &'static Variant,
    space: &'a Space<D>,
) -> Result<()> {
    let Some(glue) = &variant.glue else { return Ok(()) };
    let mut table = CellTable::new(Shapes::of(space, glue.has_walls), glue);
    mark_regions(binding, &mut table)?;
    // The kernel of the means reads the regions.
    binding.cell_table = Some(table);
    let means = cell_means::find(binding)?;
    let Some(mut table) = binding.cell_table.take() else { return Ok(()) };
    if let Some(means) = means {
        table.set_means(&means);
    }
    set_signs(binding.multimesh, &mut table, space.components());
    let materials: Vec<_> = glue.materials.iter().map(|&input| source_of(binding, input)).collect();
    stabilise(space, &mut table, &materials, binding.form);
    binding.cell_table = Some(table);
    Ok(())
}

/// Completes the table for a load or a residual.
pub(super) fn set_states<const D: usize>(binding: &mut Binding<'_, D>) {
    let Some(mut table) = binding.cell_table.take() else { return };
    let mut has_state = false;
    for &(input, column) in table.glue.states {
        let is_glued = matches!(source_of(binding, input), Source::Function(function) if is_glued(function));
        table.set_column(column, f64::from(is_glued));
        has_state |= is_glued;
    }
    if has_state {
        warn_of_cut_wall(binding.multimesh, &table, binding.form);
    }
    binding.cell_table = Some(table);
}

fn source_of<'a, const D: usize>(binding: &Binding<'a, D>, input: Input) -> Source<'a, D> {
    match input {
        Input::Given(given) => binding.givens[given].1.clone(),
        Input::Function(function) => Source::Function(binding.functions[function]),
    }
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
