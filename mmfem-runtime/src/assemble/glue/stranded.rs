//! Ties the cells that no neighbour supports to the cells above them.

use std::collections::BTreeSet;

use bytemuck::Zeroable;
use mmfem_element::{CellFact, Measure};

use super::materials::Materials;
use super::remedy::{Cover, CoveringPart, Lead, Remedy, Stranded};
use crate::assemble::band::CellTable;
use crate::assemble::binding::Binding;
use crate::cut::{Link, LinkShape};
use crate::{PartId, Warning};

/// The estimate of the error above which the user is warned of a thin layer.
const TOLERATED_ERROR: f64 = 1e-3;
/// Ratios of diffusions are cut off here, so that a diffusion may be zero.
const LARGEST_RATIO: f64 = 1e30;
/// An overlap moves with a curved cover, which may squeeze it. It is relied on for this share of its straight measure.
const KEPT_BY_CURVES: f64 = 0.5;

/// An overlap of a stranded cell.
struct Tie {
    /// Among the links of the overlaps.
    number: usize,
    /// The cell's position in the band.
    lower: usize,
    cover: Cover,
}

/// Sets the weights of the overlaps and the facts of the stranded cells. Returns for each cut cell whether its
/// cover alone holds it.
pub(super) fn tie_to_covers<const D: usize>(
    binding: &Binding<'_, D>,
    table: &mut CellTable<'_>,
    is_supported: &[bool],
) -> Vec<bool> {
    let shapes = table.shapes;
    let overlaps = binding.multimesh.links(Measure::Overlap);
    let ties = find_ties(&Materials { binding, table }, overlaps, is_supported);
    let mut covers = vec![Cover::zeroed(); is_supported.len()];
    // The overlaps of a cell stand together, part by part.
    for ties in ties.chunk_by(|a, b| a.lower == b.lower && a.cover.main.part == b.cover.main.part) {
        let of_part = ties[1..].iter().fold(ties[0].cover, |cover, tie| cover.join(tie.cover));
        covers[ties[0].lower] = covers[ties[0].lower].join(of_part);
    }
    shapes.band.merge(&mut covers, 1, Cover::join);
    let remedy = |(position, cover): (usize, &Cover)| {
        (!is_supported[position]).then(|| {
            let stretch = binding.multimesh.active_vertices().simplex(shapes.band.slots[position]).stretch();
            Stranded { shape: &shapes.cells[position], cover, stretch, degree: shapes.degree }.remedy()
        })
    };
    let remedies: Vec<Option<Remedy>> = covers.iter().enumerate().map(remedy).collect();

    let mut weights = vec![[0.0; 2]; overlaps.len()];
    for Tie { number, lower, cover } in ties {
        let applies = |remedy: &Remedy| match remedy.lead {
            Lead::Alike => cover.alike > 0.0,
            Lead::MainPart => cover.main.part == covers[lower].main.part,
            Lead::Nothing => false,
        };
        weights[number] = [remedies[lower].filter(applies).map_or(0.0, |remedy| remedy.weight); 2];
    }
    table.tie_weights[Measure::Overlap] = Some(weights);
    record(binding, table, &remedies);
    remedies
        .iter()
        .map(|remedy| remedy.is_some_and(|remedy| remedy.lead != Lead::Nothing && remedy.damping == 0.0))
        .collect()
}

fn record<const D: usize>(binding: &Binding<'_, D>, table: &mut CellTable<'_>, remedies: &[Option<Remedy>]) {
    let mut unresolved = BTreeSet::new();
    for (position, remedy) in remedies.iter().enumerate() {
        let Some(remedy) = remedy else { continue };
        table.set(position, CellFact::TraceConstant, remedy.trace_constant);
        table.set(position, CellFact::HasFlux, f64::from(remedy.has_flux));
        if remedy.damping > 0.0 {
            table.damping.resize(remedies.len(), 0.0);
            table.damping[position] = remedy.damping;
        }
        if remedy.error > TOLERATED_ERROR {
            let slot = table.shapes.band.slots[position];
            unresolved.insert(binding.multimesh.active().cells[slot.index()].part.0);
        }
    }
    let team = binding.multimesh.team();
    for part in team.gather(&Vec::from_iter(unresolved)).concat() {
        team.warn(Warning::ThinLayer { form: binding.form, part: PartId(part) });
    }
}

fn find_ties<const D: usize>(
    materials: &Materials<'_, D>,
    overlaps: &[Link],
    is_supported: &[bool],
) -> Vec<Tie> {
    let Materials { binding, table } = materials;
    let band = &table.shapes.band;
    let is_stranded = |(_, link): &(usize, &Link)| !is_supported[band.position(link.slots[0])];
    let stranded: Vec<(usize, &Link)> = overlaps.iter().enumerate().filter(is_stranded).collect();
    let parts_below: BTreeSet<_> = stranded.iter().map(|(_, link)| (link.slots[1], link.part)).collect();
    let tie = |(number, link): (usize, &Link)| {
        let LinkShape::Overlap(overlap) = binding.multimesh.item(Measure::Overlap, link) else { return None };
        let [lower, upper] = band.positions(link);
        let kept = if binding.multimesh.is_curved(link.slots) { KEPT_BY_CURVES } else { 1.0 };
        let fraction = kept * overlap.measure / binding.multimesh.cell_map(overlap.lower).measure();
        let stiffer = largest_ratio(table.diffusions(upper), table.diffusions(lower));
        let cover = Cover {
            fraction,
            alike: if materials.are_alike(link.slots) { fraction } else { 0.0 },
            depth: parts_below.range((link.slots[1], PartId(0))..(link.slots[1], overlap.upper.part)).count()
                as f64,
            stiffer,
            contrast: largest_ratio(table.scales(lower), table.scales(upper))
                .max(largest_ratio(table.scales(upper), table.scales(lower))),
            main: CoveringPart { part: overlap.upper.part.0.into(), fraction, stiffer },
        };
        Some(Tie { number, lower, cover })
    };
    stranded.into_iter().filter_map(tie).collect()
}

fn largest_ratio(numerators: &[f64], denominators: &[f64]) -> f64 {
    let ratio = |(a, b): (&f64, &f64)| if a == b { 1.0 } else { (a / b).abs().min(LARGEST_RATIO) };
    numerators.iter().zip(denominators).map(ratio).reduce(f64::max).unwrap_or(1.0)
}
