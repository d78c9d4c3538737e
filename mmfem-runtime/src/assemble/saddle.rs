//! The coefficients of a mixed matrix's volume terms on each cell, from which solvers approximate a Schur complement.

use mmfem_element::{FieldPair, SaddleTerm};

use super::binding::Binding;
use super::integrate::{integrate, measures_of};
use super::schedule::Schedule;
use super::sink::{Items, Sink, are_finite};
use super::term::Term;
use crate::Result;
use crate::base::index::Slot;
use crate::base::parallel;
use crate::kernel::{Integral, Measure, Pack};
use crate::space::Space;

/// The integral of each [`SaddleTerm`] of each pair of fields over the visible share of each own cell.
pub(crate) struct SaddleTerms {
    pub pairs: Vec<FieldPair>,
    /// `[slot][pair][term]`
    values: Vec<f64>,
}

impl SaddleTerms {
    /// `None` if there are no such terms. They only guide a solver, so one that is not finite is no error either.
    pub(super) fn assemble<const D: usize>(
        binding: &Binding<'_, D>,
        integrals: &[Integral],
        space: &Space<D>,
    ) -> Option<Self> {
        if integrals.is_empty() {
            return None;
        }
        let elements: Vec<_> = space.fields().iter().map(|field| field.element.0).collect();
        let pairs = FieldPair::all(&elements);
        let width = pairs.len() * SaddleTerm::ALL.len();
        let multimesh = binding.multimesh;
        let term = |integral| {
            Term::new(
                integral,
                integral.marker.map(|marker| &binding.markers[marker]),
                multimesh,
                binding.view,
            )
        };
        let terms = integrals.iter().map(term).collect::<Result<Vec<_>>>().ok()?;
        let schedule = Schedule::for_functionals(multimesh.active().cells.len());
        let mut values = vec![0.0; multimesh.active().cells.len() * width];
        let rows =
            parallel::split(&mut values, schedule.blocks.iter().map(|block| block.slots.len() * width));
        let tasks = schedule.tasks(multimesh, measures_of(integrals)).into_iter().zip(rows);
        let fill = |(task, values)| integrate(binding, &terms, task, &mut CellSums { values, width });
        multimesh.team().try_map(tasks, fill).ok()?;
        Some(Self { pairs, values })
    }

    /// Those of the sum of two matrices, of which the second is multiplied by `factor`.
    pub(super) fn of_sum(first: Option<&Self>, factor: f64, second: Option<&Self>) -> Option<Self> {
        let model = first.or(second)?;
        let entry = |terms: Option<&Self>, position: usize| terms.map_or(0.0, |terms| terms.values[position]);
        let sum = |position| entry(first, position) + factor * entry(second, position);
        Some(Self { pairs: model.pairs.clone(), values: (0..model.values.len()).map(sum).collect() })
    }

    /// One term of the pair at position `pair`.
    pub(crate) fn get(&self, slot: Slot, pair: usize, term: SaddleTerm) -> f64 {
        self.values[(slot.index() * self.pairs.len() + pair) * SaddleTerm::ALL.len() + term as usize]
    }
}

/// A row of sums for each cell of a block.
struct CellSums<'a> {
    values: &'a mut [f64],
    width: usize,
}

impl Sink for CellSums<'_> {
    fn tensor_size(&self, _sides: usize) -> usize {
        self.width
    }

    fn add(&mut self, _measure: Measure, items: &Items, tensor: &[Pack]) {
        for (lane, &position) in items.positions.iter().enumerate().take(items.count) {
            let row = &mut self.values[position as usize * self.width..];
            row.iter_mut().zip(tensor).for_each(|(sum, term)| *sum += term.0[lane]);
        }
    }

    fn finish(&mut self) -> bool {
        are_finite(self.values)
    }
}
