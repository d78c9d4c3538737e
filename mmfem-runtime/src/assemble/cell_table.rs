//! Fills the table of a glued form, before the form is assembled.

use super::binding::Binding;
use super::cell_means;
use crate::Result;
use crate::cut::Link;
use crate::glue::{
    CellTable, Purpose, Shapes, is_glued, set_signs, stabilise, warn_of_cut_wall, warn_of_split_at_contrast,
    warn_of_stored_flux,
};
use crate::kernel::{Input, Measure, Variant};
use crate::space::{Source, Space};

/// Gives `binding` its cell table, if the form is glued. It is all that a matrix needs.
pub(super) fn prepare<'a, const D: usize>(
    binding: &mut Binding<'a, D>,
    variant: &'static Variant,
    space: &'a Space<D>,
    purpose: Purpose,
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
    set_signs(binding.multimesh, &mut table, space.components(), binding.form);
    let materials: Vec<_> = glue.materials.iter().map(|&input| source_of(binding, input)).collect();
    stabilise(space, &mut table, &materials, binding.form, purpose);
    binding.cell_table = Some(table);
    Ok(())
}

/// Completes the table for a load or a residual.
pub(super) fn set_states<const D: usize>(
    binding: &mut Binding<'_, D>,
    variant: &Variant,
    space: &Space<D>,
) -> Result<()> {
    let Some(mut table) = binding.cell_table.take() else { return Ok(()) };
    let mut has_state = false;
    for &(input, column, part) in table.glue.states {
        let is_glued =
            matches!(source_of(binding, input), Source::Function(function) if is_glued(function, part));
        table.set_column(column, f64::from(is_glued));
        has_state |= is_glued;
    }
    if has_state && table.glue.has_walls && table.glue.diffuses_a_state {
        check_walls(binding, variant, &table)?;
    }
    warn_of_split_at_contrast(space, &table, binding.form);
    let is_stored = |input: &&Input| match source_of(binding, **input) {
        Source::Function(function) => {
            function.space().fields().iter().any(|field| !field.element.0.is_continuous())
        }
        _ => false,
    };
    // Fewer components are no whole flux.
    if table.glue.added_to_flux.iter().filter(is_stored).count() >= D {
        warn_of_stored_flux(binding.multimesh, &table, binding.form);
    }
    binding.cell_table = Some(table);
    Ok(())
}

fn check_walls<const D: usize>(
    binding: &Binding<'_, D>,
    variant: &Variant,
    table: &CellTable<'_>,
) -> Result<()> {
    let walls = variant.matrix.iter().filter(|own| own.is_derived && own.measure == Measure::Boundary);
    let walls = walls.map(|wall| binding.term(wall)).collect::<Result<Vec<_>>>()?;
    let is_glued = |link: &Link| {
        let facet = binding.multimesh.item(Measure::Boundary, link).facet();
        walls.iter().any(|wall| wall.selects(link, facet) || wall.inherited(link).next().is_some())
    };
    warn_of_cut_wall(binding.multimesh, table, is_glued, binding.form);
    Ok(())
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
