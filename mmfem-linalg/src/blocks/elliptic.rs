//! Solves roughly with the block of one field that has an equation of its own, such as a velocity.

use super::components::VectorBlock;
use super::cycles::Cycles;
use super::split::Split;
use crate::SolveError;
use crate::inverse::{Inverse, LinearMap};
use crate::krylov::Gmres;
use crate::sparse::fill;

/// The most cycles of one rough solve.
const MOST_CYCLES: usize = 10;

pub(super) struct Elliptic {
    /// Its position among the fields.
    pub field: usize,
    /// Full values.
    pub diagonal: Vec<f64>,
    cycle: Box<dyn Inverse>,
    /// The inverse root of the diagonal, which an iteration weighs the rows by.
    weights: Vec<f64>,
}

/// Cycles inside GMRES, with their workspace.
pub(super) struct Iteration<'a> {
    own: &'a Elliptic,
    split: &'a Split,
    cycle: LinearMap<'a>,
    weighted: Vec<f64>,
    unweighted: Vec<f64>,
}

impl Elliptic {
    pub(super) fn new(split: &Split, field: usize, cycles: &dyn Cycles) -> Result<Self, SolveError> {
        let own = &split.fields[field];
        let matrix = split.block(field, field);
        let distribution = &*own.distribution;
        let mut diagonal = vec![0.0; matrix.len()];
        fill(&mut diagonal, |row| matrix.get(row, row));
        distribution.sum_terms(&mut diagonal);
        if distribution.any(diagonal.contains(&0.0)) {
            return Err(SolveError::unsuitable("it has zeros on the diagonal, and is no pressure"));
        }
        let components = own.field.components;
        let block =
            VectorBlock { matrix, components, diagonal: &diagonal, is_fixed: &own.is_fixed, distribution };
        let cycle: Box<dyn Inverse> = if components > 1 && block.is_weakly_coupled() {
            Box::new(block.separate(field, cycles)?)
        } else {
            cycles.cycle(field, components, matrix)?
        };
        let weights = diagonal.iter().map(|entry| 1.0 / entry.abs().sqrt()).collect();
        Ok(Self { field, diagonal, cycle, weights })
    }

    /// One cycle.
    pub(super) fn cycle(&self) -> LinearMap<'_> {
        self.cycle.map()
    }

    pub(super) fn iteration<'a>(&'a self, split: &'a Split) -> Iteration<'a> {
        let zeros = || vec![0.0; self.weights.len()];
        Iteration { own: self, split, cycle: self.cycle(), weighted: zeros(), unweighted: zeros() }
    }
}

impl Iteration<'_> {
    /// Starts from zero, and returns the number of cycles that it took for this `reduction` of the residual.
    pub(super) fn solve(&mut self, load: &[f64], solution: &mut [f64], reduction: f64) -> usize {
        let Elliptic { field, weights, .. } = self.own;
        let matrix = self.split.block(*field, *field);
        let distribution = &*self.split.fields[*field].distribution;
        solution.fill(0.0);
        fill(&mut self.weighted, |dof| load[dof] * weights[dof]);
        if distribution.norm(&self.weighted) == 0.0 {
            return 0;
        }
        let mut gmres = Gmres {
            apply: &mut |x, y| {
                matrix.multiply(x, y);
                distribution.sum_terms(y);
            },
            preconditioner: &mut *self.cycle,
            distribution,
        };
        let is_done = |steps: usize, left: f64| left <= reduction || steps == MOST_CYCLES;
        gmres.run_weighted(&self.weighted, weights, &mut self.unweighted, solution, &is_done)
    }
}
