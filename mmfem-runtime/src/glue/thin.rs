//! The small cells that nothing holds, as in a thin layer, a beam or a slit.
//!
//! Their nodes stay free, so that such a region behaves as on a mesh of its own. Only the polynomials that are so small
//! on the visible share that rounding would decide them are damped.

use std::collections::HashMap;

use bytemuck::{Pod, Zeroable};
use mmfem_element::{Lagrange, Measure};

use super::context::{Context, Terms};
use super::diagnosis::warn;
use super::ghost_penalty::{GhostPenalty, Node};
use super::shapes::CellShape;
use super::trace::LEAST_FRACTION;
use crate::Warning;
use crate::base::index::Slot;
use crate::cut::FILM;

/// The least energy of any function in a cell, relative to the entries of its rows.
const LEAST_ENERGY: f64 = 1e-12;
/// The most that a penalty may be, relative to that of a whole cell of the stiffest material there. The errors from
/// stopping at it and from the damping that it calls for are then equal.
const MOST_PENALTY: f64 = 1e6;
/// The share of its trace constant that such a cell takes. Its penalty is then 1.2 times the least, so that a jump costs
/// hardly more than the gradient across a layer, which its polynomials cannot vary freely.
const EASED: f64 = 0.3;
/// How many times the damping exceeds the least that bears the flux, as the penalty does.
const SAFETY: f64 = 4.0;
/// The estimate of the error above which the user is warned of a thin layer.
const TOLERATED_ERROR: f64 = 1e-3;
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

/// Damps the cut cells that are not held firmly. Returns the trace constants of all cut cells.
pub(super) fn damp<const D: usize>(
    context: &Context<'_, D>,
    holds: &[Hold],
    penalty: &mut GhostPenalty,
    form: &'static str,
) -> Vec<f64> {
    let Context { space, shapes, .. } = *context;
    let neighbours = neighbours(context, holds);
    let mut interpolants = HashMap::new();
    let mut unresolved = Vec::new();
    let mut constants = Vec::with_capacity(holds.len());
    for (position, &hold) in holds.iter().enumerate() {
        if let Hold::Firm(constant) = hold {
            constants.push(constant);
            continue;
        }
        let cell = shapes.band.slots[position];
        let damping =
            Damping::new(&shapes.cells[position], neighbours[position], context.simplex(cell).stretch());
        constants.push(damping.trace_constant);
        if !context.multimesh.is_own(context.cell(cell)) {
            continue;
        }
        unresolved.extend((damping.error() > TOLERATED_ERROR).then_some(cell));
        let terms = context.terms(cell);
        // Nothing may fix the constant in a film that is closed.
        let is_adrift = hold == Hold::Nothing && damping.shape.thickness.max(damping.shape.facets()) < FILM;
        for (position, field) in space.fields().iter().enumerate().filter(|(_, field)| !field.is_global()) {
            let terms = &terms[field.first_component..][..field.components];
            let lowest =
                terms.iter().filter_map(|terms| damping.lowest_degree(terms, field.element.degree())).min();
            let Some(lowest) = is_adrift.then_some(0).or(lowest) else { continue };
            let rows = interpolants
                .entry((position, lowest))
                .or_insert_with(|| interpolant_below(field.basis, D, lowest));
            for (number, factors) in rows.chunks_exact(field.nodes.len()).enumerate() {
                let weights = terms
                    .iter()
                    .map(|terms| (context.measure(cell) * damping.weight(terms)).copysign(terms.scale));
                penalty.push(Node { cell, field: position, number }, cell, factors, weights);
            }
        }
    }
    warn(context.multimesh, context.table, unresolved.into_iter(), |part, place| Warning::ThinLayer {
        form,
        part,
        place,
    });
    constants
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
struct Damping<'a> {
    shape: &'a CellShape,
    contrast: f64,
    /// The cell's length over its height.
    stretch: f64,
    trace_constant: f64,
    /// The energy that each polynomial needs, relative to a whole cell's diffusion: to stand out from the rounding of
    /// the penalty, and to bear a flux whose trace constant is less than the share's true one.
    for_facets: f64,
}

impl<'a> Damping<'a> {
    fn new(shape: &'a CellShape, neighbours: Neighbours, stretch: f64) -> Self {
        // Against another cell, the penalty is that of the softer side.
        let against = if shape.on_walls > 0.0 { f64::INFINITY } else { neighbours.penalty };
        let own = (EASED * shape.share_constant / shape.whole_constant).max(1.0);
        let most = MOST_PENALTY * neighbours.stiffer.max(1.0);
        let is_capped = own.min(against) > most;
        let times = if is_capped { most } else { own };
        let entries = times.min(against) * shape.whole_constant * shape.facets();
        let assumed = if is_capped { shape.facets() / most } else { LEAST_FRACTION };
        let for_facets = LEAST_ENERGY * entries + SAFETY * assumed;
        Self {
            shape,
            contrast: neighbours.contrast,
            stretch,
            trace_constant: times * shape.whole_constant,
            for_facets,
        }
    }

    /// Relative to the cell's measure.
    fn weight(&self, terms: &Terms) -> f64 {
        let entries = self.shape.fraction * terms.scale.abs() + self.shape.facets() * terms.transport;
        LEAST_ENERGY * entries + self.for_facets * terms.diffusion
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

    /// About the relative error that it causes, if the cell is a layer of another material.
    fn error(&self) -> f64 {
        let CellShape { thickness, fraction, .. } = *self.shape;
        let effect = (fraction * self.contrast).min(1.0);
        if thickness < FILM { 0.0 } else { effect * (self.for_facets / thickness).min(1.0) }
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
