//! GMRES with any operator and any preconditioner, on any number of fields and processes.

use super::gauges::Gauges;
use super::{Gmres, SCALED_SLACK};
use crate::fields::Fields;
use crate::inspect::first_non_finite;
use crate::memory::zeroed_vec;
use crate::sparse::{Rows, fill};
use crate::vector::{copy_of, max_norm, power_of_two, scale, update};
use crate::{Csr, Method, SolveReport};

/// The steps of one run. Saddle points lose much by a restart, and a vector is only made when it is needed.
const RESTART: usize = 100;
/// The rounding error of a row of Ax, beside the sum of the magnitudes of its terms.
pub const ROUNDING: f64 = 8.0 * f64::EPSILON;
/// The largest relative residual that rounding excuses. A huge solution of a singular system would excuse any.
pub const LARGEST_EXCUSED: f64 = 1e-8;
/// A guess whose residual is this many times that of zero only costs digits.
pub const USELESS_GUESS: f64 = 1e3;
/// A run aims this much lower than it must, since it knows only one of the norms that will judge it.
const MARGIN: f64 = 0.5;
/// Rounding stalls a run at some times the machine's precision, so it aims no lower than this. The next starts from the true residual.
const DEEPEST_REDUCTION: f64 = 1e-13;
/// So many steps tell the rate of a preconditioner that is nearly exact.
const TELLING_STEPS: usize = 4;

/// When an iteration stops.
#[derive(Debug, Clone, Copy)]
pub struct Limits {
    /// The relative residual to reach.
    pub tolerance: f64,
    /// The most steps.
    pub iterations: usize,
    /// Whether to stop as soon as the rate so far shows that those will not do.
    pub foresees_failure: bool,
}

/// How far an iteration got that missed its tolerance.
#[derive(Debug, Clone, Copy)]
pub struct Unconverged {
    /// The steps taken.
    pub iterations: usize,
    /// The relative residual in the norm in which it is largest.
    pub residual: f64,
    /// The position of the field that has most of it.
    pub field: usize,
}

/// The fields of a matrix, with the weights that its residuals are judged by.
pub struct Balanced {
    fields: Fields,
    gauges: Gauges,
}

/// The norms of one group's rows, under the two kinds of weights.
#[derive(Clone, Copy)]
struct Norms {
    main: f64,
    pointwise: f64,
}

/// Those of each group, and the plain norm of all rows.
struct Sizes {
    groups: Vec<Norms>,
    plain: f64,
}

impl Balanced {
    /// `matrix` is this process's term of the operator, or of something like it.
    pub fn new(matrix: &Csr, fields: Fields) -> Self {
        Self { gauges: Gauges::new(matrix.into(), &fields), fields }
    }

    /// What it was made of.
    pub fn fields(&self) -> &Fields {
        &self.fields
    }

    /// The product with the sum of all processes' terms.
    pub fn multiply(&self, matrix: &Csr, x: &[f64], y: &mut [f64]) {
        Rows::from(matrix).multiply(x, y);
        self.fields.distribution.sum_terms(y);
    }

    /// Solves for the finite load b, from the guess in x, which stays finite. `matrix` is the one that this was
    /// made with.
    pub fn solve(
        &self,
        matrix: &Csr,
        apply: &mut dyn FnMut(&[f64], &mut [f64]),
        preconditioner: &mut dyn FnMut(&[f64], &mut [f64]),
        b: &[f64],
        x: &mut [f64],
        limits: Limits,
    ) -> Result<SolveReport, Unconverged> {
        let size = self.fields.distribution.sum(max_norm(b));
        if size == 0.0 {
            x.fill(0.0);
            return Ok(report(0, 0.0));
        }
        // The squares in the norms could else leave the range of f64.
        let unit = power_of_two(size);
        let mut b = copy_of(b);
        scale(&mut b, 1.0 / unit);
        scale(x, 1.0 / unit);
        let mut iteration =
            Iteration { system: self, matrix: matrix.into(), apply, preconditioner, b: &b, limits };
        let outcome = iteration.solve(x);
        scale(x, unit);
        if self.fields.distribution.any(first_non_finite(x).is_some()) {
            x.fill(0.0);
            return outcome.and_then(|report| {
                Err(Unconverged { iterations: report.iterations, residual: f64::INFINITY, field: 0 })
            });
        }
        outcome
    }

    /// `weight` times `list` on the free dofs of these `fields`, and zero elsewhere.
    fn restricted(&self, fields: &[usize], list: &[f64], weight: impl Fn(usize) -> f64 + Sync) -> Vec<f64> {
        let mut restricted = zeroed_vec(list.len());
        fill(&mut restricted, |dof| weight(dof) * list[dof]);
        for other in (0..self.fields.fields.len()).filter(|other| !fields.contains(other)) {
            self.fields.fields[other].dofs.iter().for_each(|&dof| restricted[dof as usize] = 0.0);
        }
        self.fields.fixed.iter().for_each(|&dof| restricted[dof] = 0.0);
        restricted
    }

    fn norms(&self, fields: &[usize], list: &[f64]) -> Norms {
        let norm = |weights: &[f64]| {
            self.fields.distribution.norm(&self.restricted(fields, list, |dof| weights[dof]))
        };
        Norms { main: norm(&self.gauges.main), pointwise: norm(&self.gauges.pointwise) }
    }

    fn sizes(&self, list: &[f64]) -> Sizes {
        let groups = self.gauges.groups.iter().map(|group| self.norms(group, list)).collect();
        Sizes { groups, plain: self.fields.distribution.norm(list) }
    }
}

fn report(iterations: usize, residual: f64) -> SolveReport {
    SolveReport { method: Method::Preconditioned, iterations, residual, indefinite: false }
}

impl Sizes {
    fn list(&self) -> impl Iterator<Item = f64> {
        self.groups.iter().flat_map(|norms| [norms.main, norms.pointwise]).chain([self.plain])
    }

    /// The largest ratio of one of these to the same of the `goal`. It is NaN if one of them is.
    fn excess_over(&self, goal: &Self) -> f64 {
        let ratios =
            self.list().zip(goal.list()).map(|(size, goal)| if size == 0.0 { 0.0 } else { size / goal });
        ratios.fold(0.0, |largest, ratio| if ratio > largest || ratio.is_nan() { ratio } else { largest })
    }

    /// The goal for a residual, if these are the sizes of the load.
    fn goal(&self, tolerance: f64) -> Self {
        let goal = |load: &Norms| Norms {
            main: tolerance * load.main,
            pointwise: SCALED_SLACK * tolerance * load.pointwise,
        };
        Self { groups: self.groups.iter().map(goal).collect(), plain: tolerance * self.plain }
    }

    /// This goal, raised to the `rounding` errors.
    fn excusing(mut self, rounding: &Self, load: &Self) -> Self {
        for ((goal, rounding), load) in self.groups.iter_mut().zip(&rounding.groups).zip(&load.groups) {
            goal.main = goal.main.max(rounding.main.min(LARGEST_EXCUSED * load.main));
            goal.pointwise = goal.pointwise.max(rounding.pointwise);
        }
        Self { plain: self.plain.max(rounding.plain), ..self }
    }
}

struct Iteration<'a> {
    system: &'a Balanced,
    matrix: Rows<'a>,
    apply: &'a mut dyn FnMut(&[f64], &mut [f64]),
    preconditioner: &'a mut dyn FnMut(&[f64], &mut [f64]),
    b: &'a [f64],
    limits: Limits,
}

impl Iteration<'_> {
    fn solve(&mut self, x: &mut [f64]) -> Result<SolveReport, Unconverged> {
        let Limits { tolerance, iterations: limit, .. } = self.limits;
        let mut iterations = self.start(x);
        let mut has_run = false;
        let mut is_hopeless = false;
        loop {
            let residual = self.residual(x);
            let left = self.system.sizes(&residual);
            let load = self.loads(x);
            let mut goal = load.goal(tolerance);
            if has_run && left.excess_over(&goal) > 1.0 {
                goal = goal.excusing(&self.rounding(x), &load);
            }
            let excess = left.excess_over(&goal);
            if excess <= 1.0 && self.rests_on_a_load(&left) {
                return Ok(report(iterations, left.plain / load.plain));
            }
            if iterations >= limit || excess.is_nan() || excess <= 1.0 || is_hopeless {
                let field = self.worst_field(&residual, &load);
                return Err(Unconverged {
                    iterations,
                    residual: (excess * tolerance).max(left.plain / load.plain),
                    field,
                });
            }
            let reduction = (MARGIN / excess).max(DEEPEST_REDUCTION);
            let allowed = limit - iterations;
            let foresees_failure = self.limits.foresees_failure;
            let will_fail = std::cell::Cell::new(false);
            let is_done = |steps: usize, left: f64| {
                let is_slow = left.ln() * allowed as f64 > reduction.ln() * steps as f64;
                will_fail.set(left.is_nan() || (foresees_failure && steps >= TELLING_STEPS && is_slow));
                left <= reduction || steps == allowed.min(RESTART) || will_fail.get()
            };
            iterations += self.run(residual, &self.weights(&left, &load), x, &is_done);
            is_hopeless = will_fail.get();
            has_run = true;
        }
    }

    /// Sets the fixed dofs, and drops a useless guess. Returns the steps that it took to give each group a load.
    fn start(&mut self, x: &mut [f64]) -> usize {
        let Balanced { fields, gauges } = self.system;
        let mut fixed_alone = zeroed_vec(x.len());
        for &dof in &fields.fixed {
            fixed_alone[dof] = self.b[dof] / gauges.diagonal[dof];
            x[dof] = fixed_alone[dof];
        }
        if fields.distribution.any(*x != *fixed_alone) {
            // Only zero itself would meet the goal of a group that nothing loads.
            for (group, _) in
                gauges.groups.iter().zip(self.loads(x).groups).filter(|(_, load)| load.main == 0.0)
            {
                let dofs =
                    group.iter().flat_map(|&field| &fields.fields[field].dofs).map(|&dof| dof as usize);
                dofs.for_each(|dof| x[dof] = fixed_alone[dof]);
            }
            let residual = self.residual(x);
            let size =
                |list: &[f64]| self.system.sizes(list).groups.iter().map(|norms| norms.main).sum::<f64>();
            if size(&residual) < USELESS_GUESS * size(self.b) {
                return 0;
            }
            x.copy_from_slice(&fixed_alone);
        }
        // A field may be loaded only through others.
        let steps = gauges.groups.len() - 1;
        for _ in 0..steps {
            let residual = self.residual(x);
            let mut correction = zeroed_vec(x.len());
            (self.preconditioner)(&residual, &mut correction);
            fields.fixed.iter().for_each(|&dof| correction[dof] = 0.0);
            update(x, &correction, |x, correction| x + correction);
        }
        steps
    }

    /// Whether some group's residual is small beside its own load. Those of a singular system can all be small beside
    /// the effects of a huge solution.
    fn rests_on_a_load(&self, left: &Sizes) -> bool {
        let share = self.limits.tolerance.max(LARGEST_EXCUSED);
        let is_small = |(left, load): (&Norms, Norms)| load.main > 0.0 && left.main <= share * load.main;
        left.groups.len() == 1
            || left.plain == 0.0
            || left.groups.iter().zip(self.system.sizes(self.b).groups).any(is_small)
    }

    fn residual(&mut self, x: &[f64]) -> Vec<f64> {
        let mut residual = zeroed_vec(x.len());
        (self.apply)(x, &mut residual);
        update(&mut residual, self.b, |product, b| b - product);
        self.system.fields.fixed.iter().for_each(|&dof| residual[dof] = 0.0);
        residual
    }

    /// The sizes of the load, to which the other groups add for each.
    fn loads(&mut self, x: &[f64]) -> Sizes {
        let system = self.system;
        let mut loads = system.sizes(self.b);
        for (group, load) in system.gauges.groups.iter().zip(&mut loads.groups) {
            let others: Vec<usize> =
                (0..system.fields.fields.len()).filter(|field| !group.contains(field)).collect();
            if !others.is_empty() {
                let mut effect = zeroed_vec(x.len());
                (self.apply)(&system.restricted(&others, x, |_| 1.0), &mut effect);
                let effect = system.norms(group, &effect);
                *load = Norms { main: load.main + effect.main, pointwise: load.pointwise + effect.pointwise };
            }
        }
        loads
    }

    fn rounding(&self, x: &[f64]) -> Sizes {
        let matrix = self.matrix;
        let mut errors = zeroed_vec(x.len());
        fill(&mut errors, |row| {
            ROUNDING * matrix.row(row).map(|(column, entry)| (entry * x[column]).abs()).sum::<f64>()
        });
        self.system.fields.distribution.sum_terms(&mut errors);
        self.system.sizes(&errors)
    }

    /// The main weights, with each group relative to its load.
    fn weights(&self, left: &Sizes, load: &Sizes) -> Vec<f64> {
        let Balanced { fields, gauges } = self.system;
        let mut weights = gauges.main.clone();
        for ((group, left), load) in gauges.groups.iter().zip(&left.groups).zip(&load.groups) {
            let size = load.main.max(left.main);
            for &field in group.iter().filter(|_| size > 0.0) {
                fields.fields[field].dofs.iter().for_each(|&dof| weights[dof as usize] /= size);
            }
        }
        weights
    }

    /// One run on the system whose rows are multiplied by the `weights`.
    fn run(
        &mut self,
        mut residual: Vec<f64>,
        weights: &[f64],
        x: &mut [f64],
        is_done: &dyn Fn(usize, f64) -> bool,
    ) -> usize {
        let fields = &self.system.fields;
        update(&mut residual, weights, |r, weight| r * weight);
        let mut gmres = Gmres {
            apply: &mut *self.apply,
            preconditioner: &mut |r, z| {
                (self.preconditioner)(r, z);
                fields.fixed.iter().for_each(|&dof| z[dof] = 0.0);
            },
            distribution: &*fields.distribution,
        };
        gmres.run_weighted(&residual, weights, &mut zeroed_vec(x.len()), x, is_done)
    }

    fn worst_field(&self, residual: &[f64], load: &Sizes) -> usize {
        let groups = self.system.gauges.groups.iter().zip(&load.groups);
        let shares = groups.flat_map(|(group, load)| {
            group.iter().map(|&field| (field, self.system.norms(&[field], residual).main / load.main))
        });
        shares.max_by(|a, b| a.1.total_cmp(&b.1)).map_or(0, |(field, _)| field)
    }
}
