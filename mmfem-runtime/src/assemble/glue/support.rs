//! Decides what steadies each barely visible cell: its neighbours if it can, else the cells that cover it.

use mmfem_element::{CellFact, Measure};

use super::materials::Materials;
use super::remedy::WELL_SEEN;
use super::stranded;
use crate::assemble::band::{CellTable, Shapes, TieWeights};
use crate::assemble::binding::Binding;
use crate::base::parallel;
use crate::cut::Link;

/// A cell is tied to its neighbours if it has less than this visible fraction.
const TIED_BELOW: f64 = 0.5;
/// The [reach](crate::geometry::Simplex::reach_to) between the cells of a regular grid.
const USUAL_REACH: f64 = 3.0;
/// Beyond this reach, a cell is too much thinner than its neighbour to support it.
const FARTHEST_SUPPORT: f64 = 6.0;
/// The longest chain of ties that counts as support, in 2D and 3D.
const LONGEST_CHAIN: [usize; 2] = [3, 6];

/// The weight of the tie between neighbours, one of which is all but hidden. A polynomial of a high degree
/// grows fast beyond its cell, so it needs less.
fn ghost_weight(degree: usize) -> f64 {
    0.1 * 0.3f64.powi(degree as i32 - 1)
}

/// How many times less a chain of ties controls a cell's gradient than being visible would, at most.
fn loss_along_chain(degree: usize) -> f64 {
    300.0 * 8f64.powi(degree as i32 - 1)
}

/// Sets the weights of the ties, and the facts that follow from them.
pub(super) fn decide<const D: usize>(binding: &Binding<'_, D>, table: &mut CellTable<'_>) {
    let shapes = table.shapes;
    let pairs = binding.multimesh.links(Measure::Ghost);
    let ties = ties_of(&Materials { binding, table }, pairs);
    let is_supported = supported_cells::<D>(shapes, pairs, &ties);
    let loss = loss_along_chain(shapes.degree);
    for (position, shape) in shapes.cells.iter().enumerate().take(shapes.band.cut_count) {
        if is_supported[position] && shape.fraction < WELL_SEEN {
            table.set(
                position,
                CellFact::TraceConstant,
                shape.share_constant.min(loss * shape.whole_constant),
            );
        }
    }
    let follows_cover = stranded::tie_to_covers(binding, table, &is_supported);
    // Two neighbours may follow different materials.
    let follows = |position: usize| follows_cover.get(position) == Some(&true);
    let weights = ties.iter().zip(pairs.iter()).map(|(tie, pair)| {
        if shapes.band.positions(pair).into_iter().any(follows) { [0.0; 2] } else { tie.weights }
    });
    table.tie_weights[Measure::Ghost] = Some(weights.collect());
}

/// What a pair of neighbours does for each of its cells.
#[derive(Clone, Copy, Default)]
struct Tie {
    weights: TieWeights,
    /// Whether the cell is supported if the other is.
    supports: [bool; 2],
}

fn ties_of<const D: usize>(materials: &Materials<'_, D>, pairs: &[Link]) -> Vec<Tie> {
    let shapes = materials.table.shapes;
    let most = ghost_weight(shapes.degree);
    let mut ties = vec![Tie::default(); pairs.len()];
    parallel::fill(&mut ties, 1, |number, tie| {
        let pair = &pairs[number];
        let needs =
            shapes.band.positions(pair).map(|position| 1.0 - shapes.cells[position].fraction / TIED_BELOW);
        if needs.iter().all(|&need| need <= 0.0) || !materials.are_alike(pair.slots) {
            return;
        }
        let cells = pair.slots.map(|slot| materials.binding.multimesh.active_vertices().simplex(slot));
        for side in (0..2).filter(|&side| needs[side] > 0.0) {
            let reach = cells[1 - side].reach_to(&cells[side]);
            let growth = (reach / USUAL_REACH).max(1.0).powi(2 * shapes.degree as i32);
            tie[0].weights[side] = most * needs[side].powi(2) / growth;
            tie[0].supports[side] = reach <= FARTHEST_SUPPORT;
        }
    });
    ties
}

/// For each cut cell, whether a short chain of ties leads to a cell that is well seen.
fn supported_cells<const D: usize>(shapes: &Shapes, pairs: &[Link], ties: &[Tie]) -> Vec<bool> {
    let band = &shapes.band;
    let cut = &shapes.cells[..band.cut_count];
    let mut reached: Vec<u8> = cut.iter().map(|shape| u8::from(shape.fraction >= WELL_SEEN)).collect();
    let mut steps = Vec::new();
    for (pair, tie) in pairs.iter().zip(ties) {
        let cells = band.positions(pair);
        steps.extend(
            (0..2)
                .filter(|&side| tie.supports[side])
                .map(|side| Step { from: cells[1 - side], to: cells[side] }),
        );
    }
    for _ in 0..LONGEST_CHAIN[D - 2] {
        let before = reached.clone();
        steps.retain(|step| before[step.to] == 0);
        for step in steps.iter().filter(|step| before.get(step.from) != Some(&0)) {
            reached[step.to] = 1;
        }
        band.merge(&mut reached, 1, u8::max);
    }
    reached.into_iter().map(|flag| flag > 0).collect()
}

/// One link of a chain, between two positions in the band.
struct Step {
    from: usize,
    to: usize,
}
