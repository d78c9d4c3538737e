//! The small cells that nothing holds, as in a thin layer, a beam or a slit.
//!
//! Their nodes stay free, so that such a region behaves as on a mesh of its own. Only the polynomials that are so small
//! on the visible share that rounding would decide them are damped.

use std::collections::HashMap;
use std::ops::Range;

use bytemuck::{Pod, Zeroable};
use mmfem_element::{Lagrange, Measure};

use super::cell_shape::CellShape;
use super::constants::{DAMPING_SAFETY, EASED, LEAST_ENERGY, MOST_PENALTY};
use super::context::{Context, Terms};
use super::diagnosis::warn;
use super::ghost_penalty::{GhostPenalty, Node};
use super::trace::LEAST_FRACTION;
use crate::Warning;
use crate::base::index::Slot;

/// The estimate of the error above which the user is warned of a thin layer.
const TOLERATED_ERROR: f64 = 1e-3;
/// A layer that resists as much as so many cells beside it needs a degree above 1. One that resists more lets nothing through.
const INSULATING: Range<f64> = 1.0..1e5;
/// Ratios of coefficients are cut off here, so that one may be zero.
const LARGEST_RATIO: f64 = 1e30;

/// How far large cells and donors control the nodes of a cut cell.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Hold {
    /// Well enough for this trace constant.
    Firm(f64),
    Partial,
    Nothing,
}

/// The cells across the facets of a cell. Each number is the largest over them and the components.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Neighbours {
    /// The penalty that their flux would need, relative to that of this cell if it were whole.
    penalty: f64,
    /// Their diffusion, relative to this cell's.
    stiffer: f64,
    /// The ratio between their scales and this cell's, either way.
    contrast: f64,
}

impl Neighbours {
    fn join(self, other: Self) -> Self {
        Self {
            penalty: self.penalty.max(other.penalty),
            stiffer: self.stiffer.max(other.stiffer),
            contrast: self.contrast.max(other.contrast),
        }
    }
}

/// What is done about each cut cell that is not held firmly.
pub(super) fn dampings<'a, const D: usize>(context: &Context<'a, D>, holds: &[Hold]) -> Vec<Damping<'a>> {
    let neighbours = neighbours(context, holds);
    let loose = holds.iter().enumerate().filter(|(_, hold)| !matches!(hold, Hold::Firm(_)));
    let damping = |(position, &hold): (usize, &Hold)| {
        Damping::new(context, context.shapes.band.slots[position], hold, neighbours[position])
    };
    loose.map(damping).collect()
}

/// Adds their terms to the `penalty`, and warns of a layer that they change.
pub(super) fn damp<const D: usize>(
    context: &Context<'_, D>,
    dampings: &[Damping<'_>],
    penalty: &mut GhostPenalty,
    form: &'static str,
) {
    let space = context.space;
    let mut interpolants = HashMap::new();
    let mut unresolved = Vec::new();
    for damping in dampings.iter().filter(|damping| context.multimesh.is_own(context.cell(damping.cell))) {
        let cell = damping.cell;
        unresolved.extend(damping.is_unresolved(context.shapes.degree).then_some(cell));
        let terms = context.terms(cell);
        for (position, field) in space.fields().iter().enumerate().filter(|(_, field)| !field.is_global()) {
            let terms = &terms[field.first_component..][..field.components];
            for (lowest, share) in damping.degrees(terms, field.element.degree()) {
                let rows = interpolants
                    .entry((position, lowest))
                    .or_insert_with(|| interpolant_below(field.basis, D, lowest));
                let weight = |terms: &Terms| {
                    (share * context.measure(cell) * damping.weight(terms)).copysign(terms.scale)
                };
                for (number, factors) in rows.chunks_exact(field.nodes.len()).enumerate() {
                    penalty.push(
                        Node { cell, field: position, number },
                        cell,
                        factors,
                        terms.iter().map(weight),
                    );
                }
            }
        }
    }
    warn(context.multimesh, context.table, unresolved.into_iter(), |part, place| Warning::ThinLayer {
        form,
        part,
        place,
    });
}

/// Those of each cut cell that is not held firmly.
fn neighbours<const D: usize>(context: &Context<'_, D>, holds: &[Hold]) -> Vec<Neighbours> {
    let Context { multimesh, shapes, .. } = *context;
    let ratio = |a: f64, b: f64| if a == b { 1.0 } else { (a / b).abs().min(LARGEST_RATIO) };
    let across = |[own, other]: [Slot; 2]| {
        let constant = match holds.get(shapes.band.position(other)) {
            Some(&Hold::Firm(constant)) => constant,
            _ => context.shape(other).share_constant,
        };
        let wave_numbers = [own, other].map(|slot| context.wave_number(slot));
        let steeper = constant / context.shape(own).whole_constant * wave_numbers[1] / wave_numbers[0];
        let symbols = [own, other].map(|slot| context.symbol(slot));
        let scales = symbols.each_ref().map(|symbol| symbol.scales(wave_numbers[0]));
        let of_component = |(component, (&ours, &theirs)): (usize, (&f64, &f64))| {
            let stiffer = ratio(symbols[1].diffusion(component), symbols[0].diffusion(component));
            Neighbours {
                penalty: stiffer * steeper,
                stiffer,
                contrast: ratio(ours, theirs).max(ratio(theirs, ours)),
            }
        };
        scales[0]
            .iter()
            .zip(&scales[1])
            .enumerate()
            .map(of_component)
            .fold(Neighbours::zeroed(), Neighbours::join)
    };
    let mut all = vec![Neighbours::zeroed(); holds.len()];
    for measure in [Measure::Interface, Measure::Inner].into_iter().filter(|&measure| shapes.facets[measure])
    {
        for slots in multimesh
            .links_in(shapes.view, measure)
            .flat_map(|link| [link.slots, [link.slots[1], link.slots[0]]])
        {
            let own = shapes.band.position(slots[0]);
            if matches!(holds.get(own), Some(Hold::Partial | Hold::Nothing)) {
                all[own] = all[own].join(across(slots));
            }
        }
    }
    shapes.band.merge(&mut all, 1, Neighbours::join);
    all
}

/// What is done about one cell.
pub(super) struct Damping<'a> {
    pub cell: Slot,
    pub trace_constant: f64,
    shape: &'a CellShape,
    /// Whether it is a closed film that nothing holds. No condition reaches it.
    is_adrift: bool,
    neighbours: Neighbours,
    /// The cell's length over its height.
    stretch: f64,
    /// The energy that each polynomial needs, relative to a whole cell's diffusion: to stand out from the rounding of
    /// the penalty, and to bear a flux whose trace constant is less than the share's true one.
    for_facets: f64,
}

impl<'a> Damping<'a> {
    fn new<const D: usize>(context: &Context<'a, D>, cell: Slot, hold: Hold, neighbours: Neighbours) -> Self {
        let shape = context.shape(cell);
        // Against another cell, the penalty is that of the softer side.
        let against = if shape.on_walls > 0.0 { f64::INFINITY } else { neighbours.penalty };
        let eased = if shape.is_raised == 1 { 1.0 } else { EASED.get() };
        let own = (eased * shape.share_constant / shape.whole_constant).max(1.0);
        let most = MOST_PENALTY.get() * neighbours.stiffer.max(1.0);
        let is_capped = own.min(against) > most;
        let times = if is_capped { most } else { own };
        let entries = times.min(against) * shape.whole_constant * shape.facets();
        let assumed = if is_capped { shape.facets() / most } else { LEAST_FRACTION };
        let for_facets = LEAST_ENERGY.get() * entries + DAMPING_SAFETY.get() * assumed;
        Self {
            cell,
            shape,
            is_adrift: hold == Hold::Nothing && shape.is_closed_film(),
            neighbours,
            stretch: context.simplex(cell).stretch(),
            trace_constant: times * shape.whole_constant,
            for_facets,
        }
    }

    /// Relative to the cell's measure.
    fn weight(&self, terms: &Terms) -> f64 {
        let entries = self.shape.fraction * terms.scale.abs() + self.shape.facets() * terms.transport;
        LEAST_ENERGY.get() * entries + self.for_facets * terms.diffusion
    }

    /// The degrees from which on the polynomials of a field are damped, each with its share of the weight.
    fn degrees(&self, terms: &[Terms], degree: usize) -> Vec<(usize, f64)> {
        if self.is_adrift {
            // It takes the value of what it hangs on. A far weaker pull towards zero serves if that is nothing.
            return vec![(1, 1.0), (0, MOST_PENALTY.get().recip())];
        }
        let lowest = terms.iter().filter_map(|terms| self.lowest_degree(terms, degree)).min();
        Vec::from_iter(lowest.map(|lowest| (lowest, 1.0)))
    }

    /// That of the polynomials which have less energy than the damping gives, if any up to `degree` have.
    fn lowest_degree(&self, terms: &Terms, degree: usize) -> Option<usize> {
        let CellShape { thickness, fraction, .. } = *self.shape;
        // Chebyshev's polynomial, if it is 1 on the cell, is about so small on the share.
        let size = |degree: usize| (thickness / 4.0).powi(degree as i32);
        let energy = |degree: usize| {
            fraction
                * (terms.scale.abs() * size(degree).powi(2)
                    + terms.diffusion * (size(degree - 1) / self.stretch).powi(2))
        };
        (1..=degree).find(|&degree| energy(degree) < self.weight(terms))
    }

    /// Whether the cell is a layer of another material, which its polynomials of this `degree` cannot stand for.
    fn is_unresolved(&self, degree: usize) -> bool {
        let CellShape { thickness, fraction, .. } = *self.shape;
        let effect = (fraction * self.neighbours.contrast).min(1.0);
        let error = effect * (self.for_facets / thickness).min(1.0);
        // The steep gradient of a linear function cannot vary along a layer.
        let insulates = degree == 1
            && self.shape.on_cells > 1.0
            && INSULATING.contains(&(thickness * self.neighbours.stiffer));
        !self.shape.is_film() && (error > TOLERATED_ERROR || insulates)
    }
}

/// `[node][node]`: the value at each node of `basis` of the interpolant whose degree is below this one, or zero.
fn interpolant_below(basis: &Lagrange, dimension: usize, degree: usize) -> Vec<f64> {
    let count = basis.nodes().len();
    let mut matrix = vec![0.0; count * count];
    let Some(lower) = degree.checked_sub(1).map(|degree| Lagrange::of(dimension, degree)) else {
        return matrix;
    };
    let samples: Vec<Vec<f64>> =
        lower.nodes().iter().map(|node| basis.evaluate(&lower.position(node), &[])).collect();
    for (node, row) in basis.nodes().iter().zip(matrix.chunks_exact_mut(count)) {
        for (weight, sample) in lower.evaluate(&basis.position(node), &[]).into_iter().zip(&samples) {
            row.iter_mut().zip(sample).for_each(|(entry, value)| *entry += weight * value);
        }
    }
    matrix
}
