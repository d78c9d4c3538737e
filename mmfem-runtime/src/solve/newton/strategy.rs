//! Decides which steps of Newton's method are damped.
//!
//! A step that fails the monotonicity test may still be a good one. A slender beam's first step
//! stretches it hugely, and the next ones mend that, where damped steps would creep. So full steps go
//! on from there, on probation. If they come to nothing, the method goes back and damps; if that fails
//! too, it takes the full steps up again. It thus converges if either kind of step does.

use super::fields::Fields;
use super::line::Line;
use super::options::NewtonOptions;
use super::problem::{Iterate, Problem};
use super::step::{Damping, Step, Stop, step};
use crate::NewtonReport;
use crate::assemble::{Form, Matrix};
use crate::conditions::Constraints;
use crate::solve::carried::Inheritance;
use crate::solve::linear::Solver;
use crate::space::Function;
use crate::{Error, Result};

/// Probation ends with a correction this many times as large as the one that began it,
const MAX_GROWTH: f64 = 2.0;
/// or after this many steps without a new smallest correction,
const PATIENCE: usize = 8;
/// or after this many in a row that creep back from an overshoot, as down the slope of an exponential.
const MAX_CREEPING: usize = 3;
/// A creeping correction is at least this share of the one before.
const CREEPING_RATIO: f64 = 0.4;
/// Gluing's coefficients stay held after a step of this relative size, which changes them too little to matter.
const SMALL_STEP: f64 = 1e-2;
/// Renewing them can make each step undo the last. They are then held too, if those steps are no larger than this.
const LARGEST_CYCLE: f64 = 0.1;

pub(in crate::solve) struct Solved<const D: usize> {
    pub u: Function<D>,
    pub report: NewtonReport,
    /// Whether the last Jacobian was symmetric and indefinite.
    pub is_indefinite: bool,
}

pub(super) fn newton<const D: usize>(
    form: &dyn Form<D>,
    initial: &Function<D>,
    constraints: &Constraints<D>,
    options: &NewtonOptions,
    inheritance: &mut Inheritance<D>,
) -> Result<Solved<D>> {
    options.validate()?;
    let space = initial.space();
    let fields = Fields::new(space);
    let initial_sizes = fields.norms(initial.values());
    let problem = Problem { form, space, constraints, options, fields, initial_sizes };
    let start = problem.iterate_at(initial.clone(), None)?;
    let report = NewtonReport { residuals: vec![problem.residual_norm(&start)], ..NewtonReport::default() };
    let path =
        Path { end: start, simplified: None, last: None, renewal: SMALL_STEP, report, is_indefinite: false };
    if problem.meets_absolute_tolerance(&path.end) {
        return Ok(path.into_solved());
    }
    let pattern = inheritance.matrix_on(space);
    let mut walker = Walker { problem: &problem, pattern, inheritance };
    let outcome = if options.full_steps {
        walker.follow(path.clone(), Damping::Never)
    } else {
        walker.solve(path.clone())
    };
    match outcome {
        Ok(path) => Ok(path.into_solved()),
        // At a root the Jacobian may well be singular or infinite.
        Err(Failure { report, .. })
            if report.iterations() == 0
                && problem.is_root(
                    &path.end,
                    walker.inheritance.matrix.as_ref(),
                    &problem.fields.largest(initial.values()),
                )? =>
        {
            Ok(path.into_solved())
        }
        Err(Failure { stop: Stop::Stuck(reason), report }) => {
            Err(Error::NewtonFailed { reason, report: *report })
        }
        Err(Failure { stop: Stop::Error(error), .. }) => Err(error),
    }
}

/// The steps from the first guess to an iterate.
#[derive(Clone)]
struct Path<const D: usize> {
    end: Iterate<D>,
    /// The simplified correction at the end, which is a good guess at the next correction.
    simplified: Option<Function<D>>,
    /// The correction of the last step.
    last: Option<Function<D>>,
    /// The relative size of a step after which gluing's coefficients are renewed.
    renewal: f64,
    report: NewtonReport,
    is_indefinite: bool,
}

impl<const D: usize> Path<D> {
    fn into_solved(self) -> Solved<D> {
        Solved { u: self.end.u, report: self.report, is_indefinite: self.is_indefinite }
    }
}

struct Failure {
    stop: Stop,
    report: Box<NewtonReport>,
}

/// How full steps on probation have ended.
enum Verdict {
    Converged,
    Doubtful,
    Failed,
}

struct Walker<'a, const D: usize> {
    problem: &'a Problem<'a, D>,
    /// A matrix of an earlier problem, for the first Jacobian to take over.
    pattern: Option<Matrix<D>>,
    /// The last Jacobian, whose pattern the next one takes over, and what its solver has left.
    inheritance: &'a mut Inheritance<D>,
}

impl<const D: usize> Walker<'_, D> {
    fn solve(&mut self, mut path: Path<D>) -> Result<Path<D>, Failure> {
        loop {
            let mut trusted = path.clone();
            let step = self.extend(&mut path, Damping::IfNotFinite)?;
            if step.solution.is_some() {
                return Ok(path);
            }
            if step.is_monotone {
                continue;
            }
            let verdict = self.probation(&mut path, &step);
            trusted.report.residuals[0] = path.report.residuals[0];
            return match verdict {
                Verdict::Converged => Ok(path),
                Verdict::Failed => self.follow(trusted, Damping::Always),
                Verdict::Doubtful => self
                    .follow(trusted, Damping::Always)
                    .or_else(|failure| self.follow(path, Damping::Never).map_err(|_| failure)),
            };
        }
    }

    fn follow(&mut self, mut path: Path<D>, damping: Damping) -> Result<Path<D>, Failure> {
        while self.extend(&mut path, damping)?.solution.is_none() {}
        Ok(path)
    }

    /// Takes full steps after the `suspect` one, for as long as they look promising.
    fn probation(&mut self, path: &mut Path<D>, suspect: &Step<D>) -> Verdict {
        let fields = &self.problem.fields;
        let product =
            |a: &Function<D>, b: &Function<D>| fields.product(a.values(), b.values(), &suspect.scales);
        let first = product(&suspect.correction, &suspect.correction).sqrt();
        let mut sizes = vec![first];
        let mut creeping = 0;
        loop {
            let Ok(step) = self.extend(path, Damping::Never) else { return Verdict::Failed };
            if step.solution.is_some() {
                return Verdict::Converged;
            }
            let size = product(&step.correction, &step.correction).sqrt();
            let goes_back = product(&step.correction, &suspect.correction) < -0.5 * size * first;
            let is_slow = size > CREEPING_RATIO * sizes[sizes.len() - 1];
            creeping = if goes_back && is_slow { creeping + 1 } else { 0 };
            sizes.push(size);
            let since_smallest =
                sizes.iter().rev().enumerate().min_by(|a, b| a.1.total_cmp(b.1)).map_or(0, |(age, _)| age);
            if size > MAX_GROWTH * first || since_smallest >= PATIENCE || creeping >= MAX_CREEPING {
                return Verdict::Doubtful;
            }
        }
    }

    /// Adds one step to `path`.
    fn extend(&mut self, path: &mut Path<D>, damping: Damping) -> Result<Step<D>, Failure> {
        let step = self
            .step(path, damping)
            .map_err(|stop| Failure { stop, report: Box::new(path.report.clone()) })?;
        path.end = step.solution.as_ref().unwrap_or(&step.end.at).clone();
        if self.problem.lags() && step.relative_size < LARGEST_CYCLE && self.undoes_the_last(path, &step) {
            path.renewal = path.renewal.max(2.0 * step.relative_size);
        }
        if path.end.lagged.is_some() && step.solution.is_none() && step.relative_size > path.renewal {
            // Where the new coefficients are not finite, the old ones serve on.
            path.end = self.problem.iterate_at(path.end.u.clone(), None).unwrap_or_else(|_| path.end.clone());
        }
        path.last = Some(step.correction.clone());
        path.simplified = Some(step.end.simplified.clone());
        path.report.residuals.push(self.problem.residual_norm(&path.end));
        path.report.step_lengths.push(step.end.length);
        path.report.corrections.push(step.relative_size);
        self.problem.options.announce(&path.report);
        Ok(step)
    }

    /// Whether it goes back by at least half of the last step.
    fn undoes_the_last(&self, path: &Path<D>, step: &Step<D>) -> bool {
        path.last.as_ref().is_some_and(|last| {
            let along_last = |other: &Function<D>| {
                self.problem.fields.product(last.values(), other.values(), &step.scales)
            };
            along_last(&step.correction) < -0.5 * along_last(last)
        })
    }

    fn step(&mut self, path: &mut Path<D>, damping: Damping) -> Result<Step<D>, Stop> {
        let problem = self.problem;
        if path.report.iterations() >= problem.options.max_iterations {
            return Err(Stop::Stuck("it reached the limit on iterations".into()));
        }
        let jacobian =
            problem.jacobian_at(&path.end, self.inheritance.matrix.take().or(self.pattern.take()))?;
        let jacobian = self.inheritance.matrix.insert(jacobian);
        if path.report.iterations() == 0 {
            path.report.residuals[0] = problem.lifted_residual_norm(&path.end, jacobian)?;
        }
        let line = Solver::after(self.inheritance.legacy.take(), jacobian.clone(), &problem.options.solver)
            .and_then(|solver| Line::new(problem, &path.end, jacobian, solver, path.simplified.as_ref()))
            .map_err(|cause| Stop::Stuck(format!("of its linear system ({cause})")))?;
        path.is_indefinite = line.is_indefinite;
        let step = step(&line, damping);
        self.inheritance.legacy = line.solver.legacy();
        step
    }
}
