//! The solver of linear systems, as users see it.

use std::fmt;

use mmfem_linalg::{SolveReport, SolverOptions};

use super::bordered::BorderedEngine;
use super::carried::{CarriedEngine, Legacy};
use super::checks::warn_of_lost_parts;
use super::engine::Engine;
use super::supplied::{Approximation, Product, SuppliedEngine};
use crate::assemble::{Matrix, Vector};
use crate::base::parallel;
use crate::base::precompile::precompiled;
use crate::space::Function;
use crate::{Error, Result};

/// A factorisation or a multigrid hierarchy of one matrix, for any number of right-hand sides.
///
/// ```
/// # use mmfem_runtime::*;
/// fn solve_all(form: &impl BilinearForm<2>, space: &Space<2>, loads: Vec<Vector<2>>) -> Result<Vec<Function<2>>> {
///     let (mut matrix, constraints) = (form.matrix(space)?, Constraints::new(space, &[Dirichlet::outer_boundary(0.0)])?);
///     constraints.apply_to_matrix(&mut matrix)?;
///     let solver = Solver::new(&matrix, &SolverOptions::default())?;
///     let solve = |mut load| {
///         constraints.apply_to_load(&matrix, &mut load)?;
///         solver.solve(&load).map(|(solution, _report)| solution)
///     };
///     loads.into_iter().map(solve).collect()
/// }
/// ```
pub struct Solver<'a, const D: usize> {
    /// It shares its entries with the user's.
    matrix: Matrix<D>,
    options: SolverOptions,
    driver: Driver<'a, D>,
}

enum Driver<'a, const D: usize> {
    Own(Box<CarriedEngine<D>>),
    Bordered(Box<BorderedEngine<D>>),
    Supplied(Box<SuppliedEngine<'a, D>>),
}

fn after<const D: usize>(
    legacy: Option<Legacy<D>>,
    matrix: Matrix<D>,
    options: &SolverOptions,
) -> Result<Solver<'static, D>> {
    let driver = if matrix.trial_space().has_globals() || matrix.test_space().has_globals() {
        Driver::Bordered(Box::new(parallel::on_pool(|| BorderedEngine::new(&matrix, options, legacy))?))
    } else {
        warn_of_lost_parts(&matrix);
        Driver::Own(Box::new(parallel::on_pool(|| CarriedEngine::new(&matrix, options, legacy))?))
    };
    Ok(Solver { matrix, options: options.clone(), driver })
}

fn supplied<'a, const D: usize>(
    matrix: &Matrix<D>,
    product: Option<Product<'a, D>>,
    approximation: Approximation<'a, D>,
    options: &SolverOptions,
) -> Result<Solver<'a, D>> {
    if matrix.trial_space().has_globals() {
        return Err(Error::invalid(
            "a preconditioner or an operator of your own cannot be used with global fields: use `Solver::new`",
        ));
    }
    if product.is_none() {
        warn_of_lost_parts(matrix);
    }
    let engine = parallel::on_pool(|| SuppliedEngine::new(matrix, product, approximation, options))?;
    Ok(Solver {
        matrix: matrix.clone(),
        options: options.clone(),
        driver: Driver::Supplied(Box::new(engine)),
    })
}

fn solve_into<const D: usize>(
    solver: &Solver<'_, D>,
    load: &Vector<D>,
    mut values: Vec<f64>,
    enough: f64,
) -> Result<(Function<D>, SolveReport)> {
    solver.matrix.check_load(load)?;
    let report = parallel::on_pool(|| match &solver.driver {
        Driver::Own(engine) => engine.solve(load.values(), &mut values, enough),
        Driver::Bordered(engine) => engine.solve(load.values(), &mut values, enough),
        Driver::Supplied(engine) => engine.solve(&engine.entries_of(load)?, &mut values, enough),
    })?;
    Ok((Function::from_values(solver.matrix.trial_space(), values)?, report))
}

fn condition_number<const D: usize>(solver: &Solver<'_, D>) -> Result<f64> {
    match &solver.driver {
        Driver::Own(engine) => engine.preconditioned_condition_number(),
        Driver::Bordered(engine) => engine.preconditioned_condition_number(),
        Driver::Supplied(engine) => engine.preconditioned_condition_number(),
    }
}

impl<const D: usize> Solver<'static, D> {
    /// One that may use what an earlier solver has left.
    pub(super) fn after(
        legacy: Option<Legacy<D>>,
        matrix: Matrix<D>,
        options: &SolverOptions,
    ) -> Result<Self> {
        let after = precompiled!(
            after as fn(Option<Legacy<D>>, Matrix<D>, &SolverOptions) -> Result<Solver<'static, D>>
        );
        after(legacy, matrix, options)
    }
}

impl<'a, const D: usize> Solver<'a, D> {
    /// Does all the work that does not depend on the right-hand side.
    ///
    /// The solver has the [`matrix`](Self::matrix) for its own, so it can be stored as a `Solver<'static, D>`. The
    /// entries are copied only if you change yours while it lives.
    pub fn new(matrix: &Matrix<D>, options: &SolverOptions) -> Result<Self> {
        Solver::after(None, matrix.clone(), options)
    }

    /// Solves `matrix` by GMRES, with the factors or the multigrid of an `approximation`, such as the matrix of a
    /// simpler form. Both must be constrained on the same dofs. The options' method is that for the approximation.
    pub fn preconditioned(
        matrix: &Matrix<D>,
        approximation: &Matrix<D>,
        options: &SolverOptions,
    ) -> Result<Self> {
        Self::supplied(matrix, None, Approximation::Matrix(approximation.clone()), options)
    }

    /// Solves `matrix` by GMRES, with a `preconditioner` that turns a residual into a correction. It need not be
    /// exactly linear. The residual is zero on the fixed dofs, and the correction is ignored there.
    pub fn preconditioned_with(
        matrix: &Matrix<D>,
        preconditioner: impl Fn(&Vector<D>) -> Result<Function<D>> + Send + Sync + 'a,
        options: &SolverOptions,
    ) -> Result<Self> {
        Self::supplied(matrix, None, Approximation::Closure(Box::new(preconditioner)), options)
    }

    /// Solves with a linear `operator` that needs no matrix, by GMRES with the factors or the multigrid of an
    /// `approximation`. The operator knows nothing of constraints: apply them to the approximation and the load.
    pub fn of_operator(
        operator: impl Fn(&Function<D>) -> Result<Vector<D>> + Send + Sync + 'a,
        approximation: &Matrix<D>,
        options: &SolverOptions,
    ) -> Result<Self> {
        Self::supplied(
            approximation,
            Some(Box::new(operator)),
            Approximation::Matrix(approximation.clone()),
            options,
        )
    }

    fn supplied(
        matrix: &Matrix<D>,
        product: Option<Product<'a, D>>,
        approximation: Approximation<'a, D>,
        options: &SolverOptions,
    ) -> Result<Self> {
        let supplied = precompiled!(
            supplied
                as for<'b> fn(
                    &Matrix<D>,
                    Option<Product<'b, D>>,
                    Approximation<'b, D>,
                    &SolverOptions,
                ) -> Result<Solver<'b, D>>
        );
        supplied(matrix, product, approximation, options)
    }

    /// A solver with the same options for the `matrix` of the next step, which may be on a multimesh that has moved.
    ///
    /// It preconditions with this one's factors or multigrid for as long as that costs less than new ones, and
    /// builds those when it does not. `Method::Direct` always factorises, and nothing that was supplied is kept.
    pub fn carried_to(self, matrix: &Matrix<D>) -> Result<Solver<'static, D>> {
        let options = self.options.clone();
        let legacy = self.legacy();
        drop(self);
        Solver::after(legacy, matrix.clone(), &options)
    }

    pub(super) fn legacy(&self) -> Option<Legacy<D>> {
        match &self.driver {
            Driver::Own(engine) => engine.legacy(),
            Driver::Bordered(engine) => engine.legacy(),
            Driver::Supplied(_) => None,
        }
    }

    /// The matrix that loads must be constrained against.
    pub fn matrix(&self) -> &Matrix<D> {
        &self.matrix
    }

    /// The solution for `load`, which must have had the matrix's constraints applied.
    pub fn solve(&self, load: &Vector<D>) -> Result<(Function<D>, SolveReport)> {
        self.solve_into(
            load,
            crate::base::memory::zeroed_vec(self.matrix.trial_space().local_dof_count()),
            0.0,
        )
    }

    /// Like [`solve`](Self::solve), with a first guess for an iterative method.
    pub fn solve_from(&self, load: &Vector<D>, guess: &Function<D>) -> Result<(Function<D>, SolveReport)> {
        guess.space().check_matches("the guess", self.matrix.trial_space(), "the matrix's columns")?;
        self.solve_into(load, guess.values().to_vec(), 0.0)
    }

    /// The solution for `load`, for which an iterative method need only reach the `tolerance`.
    pub(super) fn estimate(&self, load: &Vector<D>, tolerance: f64) -> Result<Function<D>> {
        self.solve_into(load, crate::base::memory::zeroed_vec(load.values().len()), tolerance)
            .map(|(solution, _)| solution)
    }

    fn solve_into(
        &self,
        load: &Vector<D>,
        values: Vec<f64>,
        enough: f64,
    ) -> Result<(Function<D>, SolveReport)> {
        let solve_into = precompiled!(
            solve_into as fn(&Solver<'_, D>, &Vector<D>, Vec<f64>, f64) -> Result<(Function<D>, SolveReport)>
        );
        solve_into(self, load, values, enough)
    }

    /// A Lanczos estimate of the condition number of the preconditioned symmetric matrix; 1 for a factorisation.
    pub fn preconditioned_condition_number(&self) -> Result<f64> {
        precompiled!(condition_number as fn(&Solver<'_, D>) -> Result<f64>)(self)
    }
}

impl<const D: usize> fmt::Debug for Solver<'_, D> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Solver").field("matrix", &self.matrix).finish_non_exhaustive()
    }
}

impl<const D: usize> Matrix<D> {
    /// A Lanczos estimate of the spectral condition number of a symmetric matrix.
    pub fn condition_number(&self) -> Result<f64> {
        self.test_space().multimesh().team().require_alone("a condition number")?;
        Ok(mmfem_linalg::condition_number(self.csr())?)
    }
}
