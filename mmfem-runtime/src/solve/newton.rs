//! Newton's method with a backtracking line search.

use mmfem_linalg::SolverOptions;

use super::Solver;
use crate::assemble::{Constraints, Dirichlet, Form, Matrix, Vector};
use crate::precompile::precompiled;
use crate::space::Function;
use crate::{Error, Result};

/// A step is halved at most this often.
const HALVINGS: i32 = 20;
/// A step of length t must shrink the residual by this share of t.
const DECREASE: f64 = 1e-4;

/// When Newton's method stops, and how it solves its linear systems.
#[derive(Debug, Clone)]
pub struct NewtonOptions {
    tolerance: f64,
    max_iterations: usize,
    solver: SolverOptions,
}

impl Default for NewtonOptions {
    fn default() -> Self {
        Self { tolerance: 1e-10, max_iterations: 50, solver: SolverOptions::default() }
    }
}

impl NewtonOptions {
    /// Stops when a step changes the solution by less than this share, or when the residual has shrunk
    /// by this factor and the step is below its square root. The default is 1e-10.
    #[must_use]
    pub fn tolerance(self, tolerance: f64) -> Self {
        Self { tolerance, ..self }
    }

    /// Fails after this many steps. The default is 50.
    #[must_use]
    pub fn max_iterations(self, max_iterations: usize) -> Self {
        Self { max_iterations, ..self }
    }

    /// Solves the linear systems with these options.
    #[must_use]
    pub fn solver(self, solver: SolverOptions) -> Self {
        Self { solver, ..self }
    }
}

/// The history of a run of Newton's method.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct NewtonReport {
    residuals: Vec<f64>,
    step_lengths: Vec<f64>,
}

impl NewtonReport {
    /// The number of steps.
    pub fn iterations(&self) -> usize {
        self.step_lengths.len()
    }

    /// The Euclidean norm of the residual on the free dofs, at the start and after each step. The
    /// first includes, to first order, the effect of imposing the Dirichlet values.
    pub fn residuals(&self) -> &[f64] {
        &self.residuals
    }

    /// The share of each step that the line search took.
    pub fn step_lengths(&self) -> &[f64] {
        &self.step_lengths
    }
}

/// A form that defines `residual` or `energy`.
pub trait NonlinearProblem<const D: usize>: Form<D> + Sized {
    /// The residual at `u`, tested with `u`'s space.
    fn residual(&self, u: &Function<D>) -> Result<Vector<D>> {
        Vector::assemble(self, u.space(), Some(u))
    }

    /// The derivative of the residual at `u`.
    fn jacobian(&self, u: &Function<D>) -> Result<Matrix<D>> {
        Matrix::assemble(self, u.space(), u.space(), Some(u))
    }

    /// Solves by Newton's method from `initial`, which need not meet the conditions.
    fn solve(&self, initial: &Function<D>, conditions: &[Dirichlet<'_, D>]) -> Result<Function<D>> {
        self.solve_with(initial, conditions, &NewtonOptions::default()).map(|(solution, _)| solution)
    }

    /// Like [`solve`](Self::solve), with chosen options and the history.
    fn solve_with(
        &self,
        initial: &Function<D>,
        conditions: &[Dirichlet<'_, D>],
        options: &NewtonOptions,
    ) -> Result<(Function<D>, NewtonReport)> {
        let newton = precompiled!(
            newton
                as fn(
                    &dyn Form<D>,
                    &Function<D>,
                    &Constraints<D>,
                    &NewtonOptions,
                ) -> Result<(Function<D>, NewtonReport)>
        );
        newton(self, initial, &Constraints::new(initial.space(), conditions)?, options)
    }
}

/// An iterate, with its residual and that residual's norm on the free dofs.
struct State<const D: usize> {
    u: Function<D>,
    residual: Vector<D>,
    norm: f64,
}

fn newton<const D: usize>(
    form: &dyn Form<D>,
    initial: &Function<D>,
    constraints: &Constraints<D>,
    options: &NewtonOptions,
) -> Result<(Function<D>, NewtonReport)> {
    if !(options.tolerance > 0.0 && options.tolerance < 1.0) {
        return Err(Error::invalid(format!(
            "Newton's tolerance must lie between 0 and 1, not {}",
            options.tolerance
        )));
    }
    let space = initial.space();
    let free_norm = |vector: &Vector<D>| {
        let mut free = vector.values().to_vec();
        constraints.dofs.iter().for_each(|&dof| free[dof] = 0.0);
        space.norm(&free)
    };
    let state_at = |u: Function<D>| {
        let residual = Vector::assemble(form, space, Some(&u))?;
        Ok::<_, Error>(State { norm: free_norm(&residual), residual, u })
    };
    let mut state = state_at(initial.clone())?;
    let mut jacobian = Matrix::assemble(form, space, space, Some(initial))?;
    let (mut report, initial_size) = (NewtonReport::default(), space.norm(initial.values()));

    while report.iterations() < options.max_iterations {
        if report.iterations() > 0 {
            jacobian.refill(form, Some(&state.u))?;
        }
        // The Dirichlet values enter through the step, which spreads them over the domain. Setting
        // them at the boundary alone could turn cells inside out.
        let mut excess = constraints.clone();
        excess
            .values
            .iter_mut()
            .zip(&constraints.dofs)
            .for_each(|(value, &dof)| *value = state.u.values()[dof] - *value);
        let admissible = !space.multimesh().team().any(excess.values.iter().any(|&value| value != 0.0));
        excess.apply(&mut jacobian, &mut state.residual)?;
        if report.residuals.is_empty() {
            report.residuals.push(free_norm(&state.residual));
        }
        let (correction, _) =
            match Solver::new(&jacobian, &options.solver).and_then(|solver| solver.solve(&state.residual)) {
                Ok(solved) => solved,
                Err(cause) => {
                    return Err(Error::NewtonFailed {
                        reason: format!("of its linear system ({cause})"),
                        report,
                    });
                }
            };
        let (step, size) = (space.norm(correction.values()), space.norm(state.u.values()).max(initial_size));
        let (negligible, target) =
            (step <= options.tolerance * size, options.tolerance * report.residuals[0]);
        // A residual can shrink by any factor far from a root, if the first was huge. Near one, a step
        // of relative size √tolerance leaves an error of about the tolerance.
        let is_final =
            |next: &State<D>| negligible || (next.norm <= target && step <= options.tolerance.sqrt() * size);

        let attempt = |length: f64| {
            let mut values: Vec<f64> =
                state.u.values().iter().zip(correction.values()).map(|(u, step)| u - length * step).collect();
            for ((&dof, value), excess) in
                constraints.dofs.iter().zip(&constraints.values).zip(&excess.values)
            {
                values[dof] = value + (1.0 - length) * excess;
            }
            match Function::from_values(space, values).and_then(state_at) {
                Ok(next)
                    if is_final(&next)
                        || !admissible
                        || next.norm <= (1.0 - DECREASE * length) * state.norm =>
                {
                    Some(Ok((next, length)))
                }
                // A step that leaves the integrand's domain is too long.
                Ok(_) | Err(Error::NotFinite { .. }) => None,
                Err(other) => Some(Err(other)),
            }
        };
        let Some(accepted) = (0..=HALVINGS).find_map(|halvings| attempt(0.5f64.powi(halvings))) else {
            return Err(Error::NewtonFailed {
                reason: "no step along Newton's direction lowers the residual".into(),
                report,
            });
        };
        let (next, length) = accepted?;
        report.residuals.push(next.norm);
        report.step_lengths.push(length);
        if (admissible || length == 1.0) && is_final(&next) {
            return Ok((next.u, report));
        }
        state = next;
    }
    Err(Error::NewtonFailed { reason: "it reached the limit on iterations".into(), report })
}
