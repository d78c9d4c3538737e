//! Cell aggregation: joins each small cut cell to a large one of its part and material, by a chain of neighbours.

use mmfem_element::Measure;

use super::cell_shape::CellShape;
use super::constants::{FARTHEST_REACH, FARTHEST_SHARE, LONGEST_CHAIN};
use super::context::Context;
use super::nodes::{is_within_map, merit};
use crate::base::index::Slot;
use crate::base::parallel;
use crate::cut::Link;
use crate::geometry::{Chart, resize};

/// The pairs of one task.
const CHUNK: usize = 1024;

/// A small cell, and the neighbour that comes next in its chain.
#[derive(Clone, Copy)]
pub(super) struct Step {
    pub cell: Slot,
    pub donor: Slot,
    /// From the cell to the large one.
    pub distance: u8,
}

pub(super) struct Aggregation {
    /// Those whose pair of cells this process integrates over.
    pub steps: Vec<Step>,
    /// For each cell of the band, the sum of the gaps along its chain. It is zero for a large one, and infinite for a thin one.
    gaps: Vec<f64>,
    /// The neighbours of two materials.
    pub borders: Vec<[Slot; 2]>,
}

/// A step that may be taken.
struct Candidate {
    /// Of the cell and its donor, in the band.
    positions: [usize; 2],
    /// How far the centroid of the cell's share lies from the donor, in heights of the cell.
    gap: f64,
    /// The donor's number in its part.
    number: u32,
}

impl Aggregation {
    pub(super) fn new<const D: usize>(context: &Context<'_, D>) -> Self {
        let shapes = context.shapes;
        let band = &shapes.band;
        let pairs = context.multimesh.links(Measure::Ghost);
        let found = parallel::map(pairs.chunks(CHUNK), |pairs| survey(context, pairs));
        let (candidates, borders): (Vec<_>, Vec<_>) = found.into_iter().unzip();
        let mut candidates = parallel::concat(candidates);

        let of_shape = |shape: &CellShape| if shape.is_large() { 0.0 } else { f64::INFINITY };
        let mut gaps: Vec<f64> = shapes.cells.iter().map(of_shape).collect();
        let mut steps = Vec::new();
        for distance in 1..=(LONGEST_CHAIN.get() * (D - 1) as f64).round() as u8 {
            let total = |candidate: &Candidate| gaps[candidate.positions[1]] + candidate.gap;
            // The nearest donor wins, or the best seen among those that are about as near.
            let merit_of = |candidate: &Candidate| {
                let fraction = shapes.cells[candidate.positions[1]].fraction;
                merit(fraction / (FARTHEST_SHARE.get() + total(candidate)).powi(2), candidate.number)
            };
            let open = || candidates.iter().filter(|candidate| total(candidate) <= FARTHEST_SHARE.get());
            let mut best = vec![0; band.cut_count];
            open().for_each(|own| best[own.positions[0]] = merit_of(own).max(best[own.positions[0]]));
            band.merge(&mut best, 1, u64::max);
            let mut reached = gaps.clone();
            for chosen in open().filter(|own| merit_of(own) == best[own.positions[0]]) {
                let [cell, donor] = chosen.positions.map(|position| band.slots[position]);
                steps.push(Step { cell, donor, distance });
                reached[chosen.positions[0]] = total(chosen);
            }
            band.merge(&mut reached[..band.cut_count], 1, f64::min);
            gaps = reached;
            candidates.retain(|candidate| gaps[candidate.positions[0]].is_infinite());
        }
        Self { steps, gaps, borders: parallel::concat(borders) }
    }

    /// Whether the cell at this position in the band is small, and has no chain.
    pub(super) fn is_thin(&self, position: usize) -> bool {
        self.gaps[position].is_infinite()
    }
}

/// The steps that some `pairs` of neighbours offer, and those of them that have two materials.
fn survey<const D: usize>(context: &Context<'_, D>, pairs: &[Link]) -> (Vec<Candidate>, Vec<[Slot; 2]>) {
    let mut candidates = Vec::new();
    let mut borders = Vec::new();
    for pair in pairs {
        if !context.materials.are_alike(pair.slots) {
            // A film has no material to speak of.
            let has_film = pair.slots.iter().any(|&slot| context.shape(slot).is_film());
            borders.extend((!has_film).then_some(pair.slots));
            continue;
        }
        for slots in [pair.slots, [pair.slots[1], pair.slots[0]]] {
            let shape = context.shape(slots[0]);
            if shape.is_large() {
                continue;
            }
            let [cell, donor] = slots.map(|slot| context.simplex(slot));
            if donor.reach_to(&cell) > FARTHEST_REACH.get() || !is_within_map(context.space, slots) {
                continue;
            }
            let apex =
                cell.corners().iter().position(|corner| !donor.corners().contains(corner)).unwrap_or(0);
            candidates.push(Candidate {
                positions: slots.map(|slot| context.shapes.band.position(slot)),
                gap: Chart::<D>::barycentric(resize(shape.centroid), apex).max(0.0),
                number: context.cell(slots[1]).cell.0,
            });
        }
    }
    (candidates, borders)
}
