//! Walks the items of one block for one integral, in batches.

use mmfem_element::{Measure, Measures, Rule};

use super::binding::Binding;
use super::curved::CurvedBatch;
use super::gather::Gatherer;
use super::schedule::{BlockLinks, RowBlock, Task};
use super::sink::Sink;
use super::term::Term;
use crate::base::index::Slot;
use crate::cut::{Intersector, LinkShape, QuadraturePoint, Role, all_whole};
use crate::geometry::Coords;
use crate::kernel::{BATCH, Integral};
use crate::{Error, Result};

/// The most points in a lane. An item with more takes several lanes, which bounds both the memory
/// of a batch and what its other lanes waste on padding.
pub(super) const LANE_POINTS: usize = 32;

/// The measures of `integrals`.
pub(super) fn measures_of(integrals: &[Integral]) -> Measures {
    integrals.iter().map(|integral| integral.measure).collect()
}

/// Adds all `terms` over the items of `task` to `sink`.
pub(super) fn integrate<const D: usize>(
    binding: &Binding<'_, D>,
    terms: &[Term<'_, D>],
    task: Task<'_>,
    sink: &mut dyn Sink,
) -> Result<()> {
    walk(binding, terms, task, sink, false)?;
    // There are fewer sums than terms, so the terms are checked only in a second pass, to name the place.
    if sink.finish() {
        return Ok(());
    }
    walk(binding, terms, task, sink, true)?;
    Err(Error::NotFinite { what: binding.name.clone(), place: "when it is summed".to_owned() })
}

fn walk<const D: usize>(
    binding: &Binding<'_, D>,
    terms: &[Term<'_, D>],
    task: Task<'_>,
    sink: &mut dyn Sink,
    checks: bool,
) -> Result<()> {
    for term in terms {
        let integral = term.integral;
        let sides = integral.measure.sides();
        let shape = (sides, sink.tensor_size(sides));
        if let Some(whole) = integral.whole {
            let gatherer =
                Gatherer::new(binding, integral, (whole.run, Some(Rule::of(D, whole.degree))), shape);
            Walk::new(binding, term, gatherer, sink, checks).whole_cells(task.block)?;
        }
        if !term.has_pieces {
            continue;
        }
        let gatherer = Gatherer::new(binding, integral, (integral.piece.run, None), shape);
        let mut walk = Walk::new(binding, term, gatherer, sink, checks);
        walk.pieces(task)?;
        if binding.multimesh.has_curved_cells() && integral.measure != Measure::Cut {
            walk.curved = Some(CurvedBatch::default());
            walk.pieces(task)?;
        }
    }
    Ok(())
}

/// The positions of the block's cells that have `role`, which few do.
fn positions_with(role: Role, block: &RowBlock, roles: &[Role]) -> impl Iterator<Item = usize> {
    let own = &roles[block.slots.clone()];
    // Comparing whole stretches passes quickly over the many that have only whole cells.
    let mixed = own.chunks(64).enumerate().filter(|&(_, stretch)| !all_whole(stretch));
    let candidates =
        mixed.flat_map(|(k, stretch)| 64 * k..64 * k + stretch.len()).chain(own.len()..block.cell_count());
    candidates.filter(move |&position| roles[block.slot_at(position).index()] == role)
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
    /// Present while the items with curved cells are walked, and absent for the others.
    curved: Option<CurvedBatch<D>>,
}

impl<'a, 'b, const D: usize> Walk<'a, 'b, D> {
    fn new(
        binding: &'a Binding<'a, D>,
        term: &'a Term<'a, D>,
        mut gatherer: Gatherer<'a, D>,
        sink: &'b mut dyn Sink,
        checks: bool,
    ) -> Self {
        gatherer.trial = term.trial;
        Self { binding, term, gatherer, sink, checks, points: Vec::new(), curved: None }
    }

    /// Walks the items that bring their own points.
    fn pieces(&mut self, task: Task<'_>) -> Result<()> {
        match task.links[self.term.integral.measure] {
            Some(links) => self.links(links)?,
            None => self.cells_with_points(task.block)?,
        }
        self.flush()
    }

    /// That of the rule for an item with these cells.
    #[inline]
    fn degree(&self, slots: [Slot; 2]) -> Option<usize> {
        let degree = self.term.integral.piece.degree;
        if self.curved.is_some() {
            Some(self.binding.multimesh.curved_degree(slots, degree.unwrap_or(0)))
        } else {
            degree
        }
    }

    #[inline]
    fn flush(&mut self) -> Result<()> {
        if let Some(curved) = &mut self.curved {
            curved.flush(self.term.integral.measure, self.sink);
        }
        if self.gatherer.items.count > 0 {
            self.gatherer.run()?;
            if self.checks {
                self.gatherer.check()?;
            }
            self.sink.add(self.term.integral.measure, &self.gatherer.items, &self.gatherer.tensor);
            self.gatherer.items.count = 0;
        }
        Ok(())
    }

    fn whole_cells(&mut self, block: &RowBlock) -> Result<()> {
        let roles = self.term.roles;
        let everywhere = self.term.is_everywhere;
        let own = &roles[block.slots.clone()];
        let mut position = 0;
        while position < block.cell_count() {
            // Nearly all batches are a run of uncut cells.
            if everywhere && self.gatherer.items.count == 0 && !self.checks {
                let runs = own.get(position..).unwrap_or_default().as_chunks::<BATCH>().0;
                let batches = runs.iter().take_while(|&run| all_whole(run)).count();
                if batches > 0 {
                    self.gatherer.run_consecutive(block.slot_at(position), position, batches, self.sink)?;
                    position += batches * BATCH;
                }
            }
            while position < block.cell_count() && !self.gatherer.is_full() {
                let slot = block.slot_at(position);
                if roles[slot.index()] == Role::Whole && self.term.selects_cell(slot) {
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
        if let Some(curved) = &mut self.curved {
            let measure = self.term.integral.measure;
            curved.points.clear();
            curved.points.extend(self.binding.multimesh.tangent_points(measure, slots, normal, &self.points));
            self.points.clear();
            curved.push(&mut self.gatherer, slots, position, self.checks)?;
            return if curved.is_full() { self.flush() } else { Ok(()) };
        }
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

    /// The cut cells, or the curved ones.
    fn cells_with_points(&mut self, block: &RowBlock) -> Result<()> {
        let multimesh = self.binding.multimesh;
        let role = if self.curved.is_some() { Role::Curved } else { Role::Cut };
        for position in positions_with(role, block, &multimesh.active().roles) {
            let slot = block.slot_at(position);
            let at = multimesh.active().cells[slot.index()];
            if self.term.selects_cell(slot) {
                match self.degree([slot; 2]) {
                    Some(degree) => multimesh.visible_points(at, degree, &mut self.points),
                    None => self.points.push(QuadraturePoint::lumped(multimesh.visible_measure(at))),
                }
                self.push([slot; 2], position, [0.0; D])?;
            }
        }
        Ok(())
    }

    fn links(&mut self, links: &BlockLinks) -> Result<()> {
        let multimesh = self.binding.multimesh;
        let integral = self.term.integral;
        let mut intersector = Intersector::default();
        for (position, link) in links.iter().enumerate() {
            if multimesh.is_curved(link.slots) != self.curved.is_some()
                || !multimesh.has_link(self.binding.view, integral.measure, link)
            {
                continue;
            }
            let degree = self.degree(link.slots);
            let item = multimesh.item(integral.measure, link);
            let mut add_points =
                |item| multimesh.item_points(item, degree, &mut intersector, &mut self.points);
            if self.term.selects(link, item.facet()) {
                add_points(item);
            } else {
                self.term.inherited(link).map(LinkShape::Piece).for_each(add_points);
            }
            if !self.points.is_empty() {
                self.push(link.slots, position, multimesh.item_normal(link, item))?;
            }
        }
        Ok(())
    }
}
