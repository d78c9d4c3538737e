//! Walks the items of one block for one integral, in batches.

use mmfem_element::Rule;

use super::binding::Binding;
use super::gather::{Gatherer, Lanes, all_finite};
use super::marked::{Marked, Term};
use crate::cut::{CellStatus, FacetPiece, Intersector, QuadraturePoint, Slot};
use crate::geometry::Coords;
use crate::kernel::{BATCH, Measure, Pack};
use crate::space::{Block, Hand};
use crate::vectorised::vectorised;
use crate::{Error, Result};

/// The most points in a lane. An item with more takes several lanes, which bounds both the memory
/// of a batch and what its other lanes waste on padding.
const LANE_POINTS: usize = 32;

/// Where element tensors go.
pub(super) trait Sink {
    /// The number of entries of a tensor for items with this many sides.
    fn tensor_size(&self, sides: usize) -> usize;

    /// Adds the tensors in the lanes, one lane after the other.
    fn add(&mut self, measure: Measure, lanes: &Lanes, tensor: &[Pack]);

    /// The same for a full batch of consecutive whole cells, as nearly all are.
    fn add_consecutive(&mut self, lanes: &Lanes, tensor: &[Pack]) {
        self.add(Measure::Visible, lanes, tensor);
    }

    /// Completes the sums, with zeros where nothing was added, and returns them.
    fn finish(&mut self) -> &[f64];
}

pub(super) fn sides_of(measure: Measure) -> usize {
    if matches!(measure, Measure::Interface | Measure::Overlap) { 2 } else { 1 }
}

/// Adds all `terms` over the items of `block` to `sink`.
pub(super) fn integrate<const D: usize>(
    binding: &Binding<'_, D>,
    terms: &[Term<'_, D>],
    block: &Block,
    sink: &mut dyn Sink,
) -> Result<()> {
    walk(binding, terms, block, sink, false)?;
    // There are fewer sums than terms, so the terms are checked only in a second pass, to name the place.
    let sums = sink.finish();
    if vectorised(
        #[inline(always)]
        || all_finite(sums),
    ) {
        return Ok(());
    }
    walk(binding, terms, block, sink, true)?;
    Err(Error::NotFinite { what: binding.name.clone(), place: "when it is summed".to_owned() })
}

fn walk<const D: usize>(
    binding: &Binding<'_, D>,
    terms: &[Term<'_, D>],
    block: &Block,
    sink: &mut dyn Sink,
    checks: bool,
) -> Result<()> {
    for term in terms {
        let integral = term.integral;
        let sides = sides_of(integral.measure);
        let shape = (sides, sink.tensor_size(sides));
        if let Some(whole) = integral.whole {
            let gatherer =
                Gatherer::new(binding, integral, (whole.run, Some(Rule::of(D, whole.degree))), shape);
            Walk { binding, term, gatherer, sink, checks, points: Vec::new() }.whole_cells(block)?;
        }
        let gatherer = Gatherer::new(binding, integral, (integral.piece.run, None), shape);
        let mut walk = Walk { binding, term, gatherer, sink, checks, points: Vec::new() };
        match integral.measure {
            Measure::Visible | Measure::Cut => walk.cut_cells(block)?,
            Measure::Boundary => walk.facets(block, &block.boundary)?,
            Measure::Interface => walk.facets(block, &block.interfaces)?,
            Measure::Overlap => walk.overlaps(block)?,
        }
        walk.flush()?;
    }
    Ok(())
}

/// Without an early exit, this is a few vector instructions.
#[inline(always)]
fn all_uncut(statuses: &[CellStatus]) -> bool {
    statuses.iter().fold(0, |others, &status| others | (status as u8 ^ CellStatus::Uncut as u8)) == 0
}

struct Walk<'a, 'b, const D: usize> {
    binding: &'a Binding<'a, D>,
    term: &'a Term<'a, D>,
    gatherer: Gatherer<'a, D>,
    sink: &'b mut dyn Sink,
    /// Whether each tensor is checked to be finite.
    checks: bool,
    /// Of the item at hand.
    points: Vec<QuadraturePoint<D>>,
}

impl<const D: usize> Walk<'_, '_, D> {
    #[inline]
    fn flush(&mut self) -> Result<()> {
        if self.gatherer.lanes.count > 0 {
            self.gatherer.run()?;
            if self.checks {
                self.gatherer.check()?;
            }
            self.sink.add(self.term.integral.measure, &self.gatherer.lanes, &self.gatherer.tensor);
            self.gatherer.lanes.count = 0;
        }
        Ok(())
    }

    fn whole_cells(&mut self, block: &Block) -> Result<()> {
        let active = self.binding.multimesh.active();
        let everywhere =
            matches!(self.term.marked, Marked::Everything) && self.term.integral.parts == [None; 2];
        let own = &active.statuses[block.slots.start as usize..block.slots.end as usize];
        let mut position = 0;
        while position < block.cell_count() {
            // Nearly all batches are a run of uncut cells.
            if everywhere && self.gatherer.lanes.count == 0 && !self.checks {
                let runs = own.get(position..).unwrap_or_default().as_chunks::<BATCH>().0;
                let batches = runs.iter().take_while(|&run| all_uncut(run)).count();
                if batches > 0 {
                    self.gatherer.run_consecutive(block.slot_at(position), position, batches, self.sink)?;
                    position += batches * BATCH;
                }
            }
            while position < block.cell_count() && !self.gatherer.is_full() {
                let slot = block.slot_at(position);
                if active.statuses[slot as usize] == CellStatus::Uncut
                    && (everywhere || self.term.selects([active.cells[slot as usize]; 2], None))
                {
                    self.gatherer.push_whole(slot, position);
                }
                position += 1;
            }
            self.flush()?;
        }
        Ok(())
    }

    /// Queues the item whose points have been put in `self.points`.
    fn push(&mut self, slots: [Slot; 2], position: usize, normal: Coords<D>) -> Result<()> {
        for start in (0..self.points.len()).step_by(LANE_POINTS) {
            let end = self.points.len().min(start + LANE_POINTS);
            self.gatherer.push_piece(slots, position, normal, &self.points[start..end]);
            if self.gatherer.is_full() {
                self.flush()?;
            }
        }
        self.points.clear();
        Ok(())
    }

    fn cut_cells(&mut self, block: &Block) -> Result<()> {
        let (multimesh, active) = (self.binding.multimesh, self.binding.multimesh.active());
        let own = &active.statuses[block.slots.start as usize..block.slots.end as usize];
        // Comparing whole stretches passes quickly over the many that have no cut cell.
        let mixed = own.chunks(64).enumerate().filter(|&(_, stretch)| !all_uncut(stretch));
        let candidates = mixed.flat_map(|(k, stretch)| 64 * k..64 * k + stretch.len());
        for position in candidates.chain(own.len()..block.cell_count()) {
            let slot = block.slot_at(position);
            let at = active.cells[slot as usize];
            if active.statuses[slot as usize] == CellStatus::Cut && self.term.selects([at; 2], None) {
                match self.term.integral.piece.degree {
                    Some(degree) => multimesh.visible_points(at, degree, &mut self.points),
                    None => self.points.push(QuadraturePoint::lumped(multimesh.visible_measure(at))),
                }
                self.push([slot; 2], position, [0.0; D])?;
            }
        }
        Ok(())
    }

    fn facets(&mut self, block: &Block, links: &Hand) -> Result<()> {
        let multimesh = self.binding.multimesh;
        for (link, coupling) in block.with_couplings(links) {
            let piece = &multimesh.facet_pieces(link.part)[link.position as usize];
            if self.term.selects(piece.cells(), Some(piece.facet)) {
                self.add_points_of(piece);
            } else {
                self.term.inherited(link.part, link.position).for_each(|stretch| self.add_points_of(stretch));
            }
            if !self.points.is_empty() {
                self.push(link.slots, coupling, multimesh.outward_normal(piece))?;
            }
        }
        Ok(())
    }

    fn add_points_of(&mut self, piece: &FacetPiece<D>) {
        let multimesh = self.binding.multimesh;
        match self.term.integral.piece.degree {
            Some(degree) => multimesh.facet_points(piece, degree, &mut self.points),
            None => self.points.push(QuadraturePoint::lumped(piece.measure(multimesh.mesh(piece.part)))),
        }
    }

    fn overlaps(&mut self, block: &Block) -> Result<()> {
        let (multimesh, mut intersector) = (self.binding.multimesh, Intersector::default());
        for (link, coupling) in block.with_couplings(&block.overlaps) {
            let overlap = &multimesh.overlaps(link.part)[link.position as usize];
            if self.term.selects([overlap.lower, overlap.upper], None) {
                match self.term.integral.piece.degree {
                    Some(degree) => {
                        multimesh.overlap_points(overlap, degree, &mut intersector, &mut self.points)
                    }
                    None => self.points.push(QuadraturePoint::lumped(overlap.measure)),
                }
                self.push(link.slots, coupling, [0.0; D])?;
            }
        }
        Ok(())
    }
}
