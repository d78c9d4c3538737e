//! Multigrid on each component of a vector field by itself, which is several times cheaper than on all at once.

use std::sync::Arc;

use super::cycles::Cycles;
use crate::SolveError;
use crate::accumulator::Accumulator;
use crate::distribution::Distribution;
use crate::inverse::{Inverse, LinearMap};
use crate::multigrid::upwind::skew_size;
use crate::sparse::{Rows, Sparse, sample};
use crate::threads;

/// Components are taken apart if their couplings are weaker than this, beside the others. A symmetric gradient
/// couples them more strongly.
const WEAK_COUPLING: f64 = 0.1;
/// So they are if the skew part of a row is this share of its diagonal. Newton's term of convection couples them then.
const CONVECTIVE: f64 = 0.3;
/// They share one multigrid if no row of one differs from that of another by this share.
const ALIKE: f64 = 0.25;

/// The block of a vector field.
pub(super) struct VectorBlock<'a> {
    pub matrix: Rows<'a>,
    pub components: usize,
    /// Full values.
    pub diagonal: &'a [f64],
    pub is_fixed: &'a [bool],
    pub distribution: &'a dyn Distribution,
}

pub(super) struct Separate {
    /// One for each component.
    cycles: Vec<Arc<dyn Inverse>>,
    is_alone: bool,
}

impl VectorBlock<'_> {
    pub(super) fn is_weakly_coupled(&self) -> bool {
        let Self { matrix, components, diagonal, distribution, .. } = *self;
        let mut across = 0.0;
        let mut within = 0.0;
        let mut convection = 0.0;
        for row in sample(matrix.len()) {
            convection += skew_size(matrix, row) / diagonal[row].abs() - CONVECTIVE;
            for (column, entry) in matrix.row(row).filter(|&(column, _)| column != row) {
                let sum = if column % components == row % components { &mut within } else { &mut across };
                *sum += ((entry / diagonal[row]) * (entry / diagonal[column])).abs();
            }
        }
        distribution.sum(across).sqrt() <= WEAK_COUPLING * distribution.sum(within).sqrt()
            || distribution.sum(convection) > 0.0
    }

    pub(super) fn separate(&self, field: usize, cycles: &dyn Cycles) -> Result<Separate, SolveError> {
        let cycle = |chosen: &[usize]| cycles.cycle(field, 1, self.mean_of(chosen).rows()).map(Arc::from);
        let all: Vec<usize> = (0..self.components).collect();
        let cycles = if self.has_like_components() {
            vec![cycle(&all)?; self.components]
        } else {
            all.chunks(1).map(cycle).collect::<Result<_, _>>()?
        };
        Ok(Separate { cycles, is_alone: self.distribution.is_alone() })
    }

    fn has_like_components(&self) -> bool {
        let differ = |(diagonal, is_fixed): (&[f64], &[bool])| {
            let is_unlike = |entry: &f64| (entry - diagonal[0]).abs() > ALIKE * diagonal[0].abs();
            is_fixed.contains(&!is_fixed[0]) || (!is_fixed[0] && diagonal.iter().any(is_unlike))
        };
        let mut nodes = self.diagonal.chunks(self.components).zip(self.is_fixed.chunks(self.components));
        !self.distribution.any(nodes.any(differ))
    }

    /// The mean of the blocks of the `chosen` components, by nodes.
    fn mean_of(&self, chosen: &[usize]) -> Sparse {
        let width = self.components as u32;
        let nodes = self.matrix.len() / self.components;
        Sparse::build(
            nodes,
            || Accumulator::new(nodes),
            |sums, node, mean| {
                let row = |component: usize| self.matrix.slices(node * self.components + component);
                let (columns, values) = row(0);
                // Mostly the components are neither coupled nor different, and the first has it all.
                let is_copy = |&component: &usize| row(component).1 == values;
                if chosen.iter().all(is_copy)
                    && columns.iter().all(|column| column % width == 0)
                    && chosen[0] == 0
                {
                    return columns
                        .iter()
                        .zip(values)
                        .for_each(|(column, &entry)| mean.push((column / width) as usize, entry));
                }
                for &component in chosen {
                    let row = self.matrix.row(node * self.components + component);
                    let own = row.filter(|&(column, _)| column as u32 % width == component as u32);
                    sums.add(
                        1.0 / chosen.len() as f64,
                        own.map(|(column, entry)| ((column as u32 / width) as usize, entry)),
                    );
                }
                sums.sort();
                sums.drain(|column, entry| mean.push(column, entry));
            },
        )
    }
}

/// The cycle of one component, with its workspace.
struct Worker<'a> {
    cycle: LinearMap<'a>,
    load: Vec<f64>,
    solution: Vec<f64>,
}

impl Inverse for Separate {
    fn map(&self) -> LinearMap<'_> {
        let worker = |cycle| Worker { cycle, load: Vec::new(), solution: Vec::new() };
        let mut workers: Vec<Worker<'_>> = self.cycles.iter().map(|cycle| worker(cycle.map())).collect();
        let width = workers.len();
        Box::new(move |load, solution| {
            let run = |(component, worker): (usize, &mut Worker<'_>)| {
                worker.load.clear();
                worker.load.extend(load.chunks_exact(width).map(|node| node[component]));
                worker.solution.resize(worker.load.len(), 0.0);
                (worker.cycle)(&worker.load, &mut worker.solution);
            };
            if self.is_alone {
                threads::for_each(workers.iter_mut().enumerate(), run);
            } else {
                workers.iter_mut().enumerate().for_each(run);
            }
            for (component, worker) in workers.iter().enumerate() {
                solution
                    .chunks_exact_mut(width)
                    .zip(&worker.solution)
                    .for_each(|(node, &value)| node[component] = value);
            }
        })
    }
}
