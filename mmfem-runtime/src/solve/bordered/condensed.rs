//! Solves a system with global fields through the solver of its interior.
//!
//! The *border* is the global dofs and the amplitudes of the floating modes. Each has a *direction*: a function that
//! changes it, and leaves the interior's equations as they are. So the interior is solved for a given border, and a
//! small dense system then tells how far to go along each direction.

use mmfem_linalg::{SolveReport, SolverOptions, external};
use nalgebra::{DMatrix, DVector};

use super::floating::{Floating, floating_modes, value_at};
use crate::Result;
use crate::assemble::Matrix;
use crate::solve::carried::{CarriedEngine, Legacy};
use crate::solve::checks::warn_of_lost_parts;
use crate::solve::engine::Engine;
use crate::space::{Space, combination};

/// The tolerance of the directions. The small system is the remainder of far larger terms, such as a wall's penalty.
const DIRECTION_TOLERANCE: f64 = 1e-10;
/// The small system is not trusted if it amplifies the errors of those terms by more than this.
const MOST_AMPLIFICATION: f64 = 1e8;
/// A sum below this share of its terms is rounding.
const DUST: f64 = 1e-14;
/// After the first, a step that changes the interior's load by this share leaves only the errors of the directions.
const SETTLED: f64 = 1e-4;
const MAX_ROUNDS: usize = 8;

pub(super) struct Condensed<const D: usize> {
    matrix: Matrix<D>,
    pub interior: CarriedEngine<D>,
    tolerance: f64,
    floating: Vec<Floating>,
    /// For each global dof, by all dofs. Those of the floating modes are the modes.
    directions: Vec<Vec<f64>>,
    /// For each global dof, the norm of the load that it puts on the interior.
    loads: Vec<f64>,
    /// Of the small system, whose floating modes come first.
    inverse: DMatrix<f64>,
}

impl<const D: usize> Condensed<D> {
    /// `space` is that of the matrix without its global fields.
    pub(super) fn new(
        matrix: &Matrix<D>,
        space: &Space<D>,
        options: &SolverOptions,
        legacy: Option<Legacy<D>>,
    ) -> Result<Self> {
        let whole = matrix.trial_space();
        let (_, tolerance, _) = external::settings(options)?;
        let floating = floating_modes(matrix);
        let pins: Vec<usize> = floating.iter().filter_map(|floating| floating.pin).collect();
        let interior = matrix.interior(space, &pins);
        warn_of_lost_parts(&interior);
        let options = options.clone().tolerance(tolerance.min(DIRECTION_TOLERANCE));
        let mut condensed = Self {
            matrix: matrix.clone(),
            interior: CarriedEngine::new(&interior, &options, legacy)?,
            tolerance,
            floating,
            directions: Vec::new(),
            loads: Vec::new(),
            inverse: DMatrix::zeros(0, 0),
        };
        let are_multipliers = condensed.has_only_multipliers();
        for global in whole.dofs().globals() {
            let mut direction = vec![0.0; whole.local_dof_count()];
            direction[global] = 1.0;
            let load = condensed.interior_load(&vec![0.0; direction.len()], &direction);
            if !are_multipliers {
                condensed.interior.solve(&load, &mut direction[..load.len()], 0.0)?;
            }
            condensed.loads.push(space.norm(&load));
            condensed.directions.push(direction);
        }
        let reason = "its global fields are barely determined, or not at all";
        condensed.inverse = condensed.inverse_of_border().ok_or_else(|| external::unsuitable(reason))?;
        Ok(condensed)
    }

    /// Whether the load alone determines the global fields, as it does the multiplier of a zero mean. Their
    /// directions then need no solve. That is so if the floating modes are as many, and annul the interior's columns too.
    fn has_only_multipliers(&self) -> bool {
        let space = self.matrix.trial_space();
        let globals = space.dofs().globals();
        let mut probe = space.noise(1);
        probe[globals.clone()].fill(0.0);
        let sums = self.border_sums(&probe);
        self.floating.len() == globals.len() && sums.iter().take(globals.len()).all(|sum| sum.is_dust())
    }

    /// The border's equations, for the product of the matrix with `values`.
    fn border_sums(&self, values: &[f64]) -> Vec<Sum> {
        let space = self.matrix.trial_space();
        let magnitudes = self.matrix.magnitudes(values);
        let of_mode = |floating: &Floating| {
            space.dot(&floating.mode.iter().map(|entry| entry.abs()).collect::<Vec<_>>(), &magnitudes)
        };
        let magnitudes =
            self.floating.iter().map(of_mode).chain(magnitudes[space.dofs().globals()].iter().copied());
        self.border_rows(&self.matrix.product(values))
            .into_iter()
            .zip(magnitudes)
            .map(|(value, magnitude)| Sum { value, magnitude })
            .collect()
    }

    /// What the border's equations have of a list with an entry for each row.
    fn border_rows(&self, list: &[f64]) -> Vec<f64> {
        let space = self.matrix.trial_space();
        let of_modes = self.floating.iter().map(|floating| space.dot(&floating.mode, list));
        of_modes.chain(list[space.dofs().globals()].iter().copied()).collect()
    }

    fn all_directions(&self) -> impl Iterator<Item = &Vec<f64>> {
        self.floating.iter().map(|floating| &floating.mode).chain(&self.directions)
    }

    /// `None` if it cannot be trusted.
    fn inverse_of_border(&self) -> Option<DMatrix<f64>> {
        let columns: Vec<Vec<Sum>> =
            self.all_directions().map(|direction| self.border_sums(direction)).collect();
        let modes = self.floating.len();
        let entry = |row: usize, column: usize| {
            if row.max(column) < modes { Sum::default() } else { columns[column][row] }
        };
        let size = columns.len();
        let value = |row, column| if entry(row, column).is_dust() { 0.0 } else { entry(row, column).value };
        let inverse = DMatrix::from_fn(size, size, value).lu().try_inverse()?;
        // Unlike a condition number, this does not depend on units.
        let amplification = DMatrix::from_fn(size, size, |row, column| {
            inverse[(column, row)].abs() * entry(row, column).magnitude
        })
        .sum();
        (amplification < MOST_AMPLIFICATION).then_some(inverse)
    }

    /// What the `border` leaves of `load` for the interior.
    fn interior_load(&self, load: &[f64], border: &[f64]) -> Vec<f64> {
        let mut rest = combination(load, -1.0, &self.matrix.product(border));
        rest.truncate(self.matrix.trial_space().dofs().globals().start);
        self.floating.iter().filter_map(|floating| floating.pin).for_each(|pin| rest[pin] = 0.0);
        rest
    }

    /// Solves the interior's equations, for the border that `values` has.
    fn solve_interior(&self, load: &[f64], values: &mut Vec<f64>, enough: f64) -> Result<SolveReport> {
        let space = self.matrix.trial_space();
        let globals = space.dofs().globals();
        let mut border = vec![0.0; values.len()];
        border[globals.clone()].copy_from_slice(&values[globals.clone()]);
        for Floating { mode, pin } in &self.floating {
            border = combination(&border, value_at(space, *pin, values), mode);
        }
        let mut rest = combination(values, -1.0, &border);
        let report =
            self.interior.solve(&self.interior_load(load, &border), &mut rest[..globals.start], enough)?;
        *values = combination(&border, 1.0, &rest);
        Ok(report)
    }

    /// Solves the border's equations. Returns by how much that changes the interior's load, at most.
    fn solve_border(&self, load: &[f64], values: &mut Vec<f64>) -> f64 {
        let residual = combination(load, -1.0, &self.matrix.product(values));
        let steps = &self.inverse * DVector::from_vec(self.border_rows(&residual));
        for (direction, &step) in self.all_directions().zip(&steps) {
            *values = combination(values, step, direction);
        }
        self.load_of(&steps.as_slice()[self.floating.len()..])
    }

    /// The rounding error of the interior's equations. It is all their load if only a mean is prescribed.
    fn rounding_of(&self, values: &[f64]) -> f64 {
        let space = self.matrix.trial_space();
        let mut magnitudes = self.matrix.magnitudes(values);
        magnitudes[space.dofs().globals()].fill(0.0);
        DUST * space.norm(&magnitudes)
    }

    /// A bound on the load that these values of the global dofs put on the interior.
    fn load_of(&self, globals: &[f64]) -> f64 {
        globals.iter().zip(&self.loads).map(|(value, load)| value.abs() * load).sum()
    }
}

impl<const D: usize> Engine for Condensed<D> {
    fn solve(&self, load: &[f64], solution: &mut [f64], enough: f64) -> Result<SolveReport> {
        let space = self.matrix.trial_space();
        let globals = space.dofs().globals();
        let tolerance = self.tolerance.max(enough);
        let mut local_load = load.to_vec();
        local_load[globals.clone()].fill(0.0);
        let local_load = space.norm(&local_load);
        let mut values = solution.to_vec();
        let mut iterations = 0;
        let mut change = self.solve_border(load, &mut values);
        for round in 0..MAX_ROUNDS {
            let report = self.solve_interior(load, &mut values, tolerance)?;
            iterations += report.iterations();
            let step = self.solve_border(load, &mut values);
            change = step / (local_load + self.load_of(&values[globals.clone()])).max(f64::MIN_POSITIVE);
            if change <= tolerance || (round > 0 && change <= SETTLED) || step <= self.rounding_of(&values) {
                solution.copy_from_slice(&values);
                let residual = space.norm(&combination(load, -1.0, &self.matrix.product(&values)));
                return Ok(external::in_all(
                    report,
                    iterations,
                    residual / space.norm(load).max(f64::MIN_POSITIVE),
                ));
            }
        }
        Err(external::not_converged(iterations, change, tolerance).into())
    }
}

/// An entry of the small system, with the sum of the magnitudes of its terms.
#[derive(Clone, Copy, Default)]
struct Sum {
    value: f64,
    magnitude: f64,
}

impl Sum {
    fn is_dust(self) -> bool {
        self.value.abs() <= DUST * self.magnitude
    }
}
