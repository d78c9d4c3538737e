//! Eigenvalues and eigenfunctions of a symmetric pair of forms.

use mmfem_linalg::eigen::{self, Failure, Mode, Pencil, Wanted};
use mmfem_linalg::{Alone, Distribution, Method, SolveError, SolverOptions, external};

use super::linear::Solver;
use crate::assemble::{BilinearForm, Form, Matrix, Vector};
use crate::base::parallel;
use crate::conditions::{Constraints, Dirichlet};
use crate::space::{Function, Space};
use crate::{Error, Result};

/// Up to these dofs, in 2D and 3D, one factorisation is quicker than multigrid for the dozens of solves.
const MOST_FACTORISED: [usize; 2] = [2_000_000, 40_000];
/// A shift that is an eigenvalue is lowered by this share of the typical one. Iterations need a wider gap than factors.
const DIRECT_GAP: f64 = 1e-10;
const ITERATIVE_GAP: f64 = 1e-6;
/// An eigenvalue this many times the typical one is infinite but for rounding.
const HORIZON: f64 = 1e8;
/// A mass below this share of the largest may have either sign.
const ROUNDING: f64 = 1e-12;
/// The residual of an eigenpair, as a multiple of the tolerance of the linear solves.
const SLACK: f64 = 100.0;

/// An eigenvalue with its eigenfunction.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Eigenpair<const D: usize> {
    /// λ
    pub value: f64,
    /// u, with m(u, u) = 1 and its largest value positive.
    pub function: Function<D>,
}

/// The problem a(u, v) = λ m(u, v), in which any bilinear form can be a.
pub trait EigenProblem<const D: usize>: BilinearForm<D> {
    /// The `count` eigenvalues that are nearest `shift`, in rising order and as often as they are repeated.
    ///
    /// Both forms must be symmetric, and `mass` must not be negative for any function. The eigenfunctions are
    /// orthonormal under it, and zero where the `conditions` hold, whatever their values are.
    fn eigenpairs(
        &self,
        mass: &impl BilinearForm<D>,
        space: &Space<D>,
        conditions: &[Dirichlet<'_, D>],
        count: usize,
        shift: f64,
    ) -> Result<Vec<Eigenpair<D>>> {
        self.eigenpairs_with(mass, space, conditions, count, shift, &SolverOptions::default())
    }

    /// Like [`eigenpairs`](Self::eigenpairs), with a chosen solver for the shifted form.
    fn eigenpairs_with(
        &self,
        mass: &impl BilinearForm<D>,
        space: &Space<D>,
        conditions: &[Dirichlet<'_, D>],
        count: usize,
        shift: f64,
        options: &SolverOptions,
    ) -> Result<Vec<Eigenpair<D>>> {
        solve(&Matrices::new(self, mass, space, conditions)?, count, shift, options)
    }
}

impl<F: BilinearForm<D>, const D: usize> EigenProblem<D> for F {}

struct Matrices<const D: usize> {
    stiffness: Matrix<D>,
    mass: Matrix<D>,
    /// With zero values.
    constraints: Constraints<D>,
}

impl<const D: usize> Matrices<D> {
    fn new(
        stiffness: &dyn Form<D>,
        mass: &dyn Form<D>,
        space: &Space<D>,
        conditions: &[Dirichlet<'_, D>],
    ) -> Result<Self> {
        let mut constraints = Constraints::new(space, conditions)?
            .for_form(stiffness.spec().is_glued() || mass.spec().is_glued())
            .clone();
        constraints.values.fill(0.0);
        // With a ghost penalty in the mass too, ill-posed nodes would vibrate at a low, false frequency.
        let matrices = [
            Matrix::assemble(stiffness, space, space, None)?,
            Matrix::assemble_without_ghost_penalty(mass, space)?,
        ];
        for (form, matrix) in [stiffness, mass].into_iter().zip(&matrices) {
            if space.multimesh().team().any(!external::is_symmetric(matrix.csr())) {
                return Err(Error::invalid(format!(
                    "eigenvalues need symmetric forms, and `{}` is not",
                    form.spec().name
                )));
            }
        }
        let [stiffness, mass] = matrices;
        let diagonal = mass.diagonal();
        if extreme(space, &diagonal, -1.0) > ROUNDING * extreme(space, &diagonal, 1.0) {
            return Err(negative_mass());
        }
        Ok(Self { stiffness, mass, constraints })
    }

    /// The size of the eigenvalues of the shortest waves, from the diagonals.
    fn typical_eigenvalue(&self) -> f64 {
        let space = self.mass.trial_space();
        let mass = self.mass.diagonal();
        let stiffness: Vec<f64> = self.stiffness.diagonal().iter().map(|entry| entry.abs()).collect();
        let has_mass: Vec<f64> = mass.iter().map(|&entry| f64::from(entry > 0.0)).collect();
        let mut total = space.dot(&stiffness, &has_mass);
        if total == 0.0 {
            // A pressure has its stiffness through the velocity.
            let share = |column: usize, entry: f64| {
                if stiffness[column] > 0.0 { entry * entry / stiffness[column] } else { 0.0 }
            };
            total = space.dot(&self.stiffness.row_sums(share), &has_mass);
        }
        total / space.dot(&mass, &has_mass)
    }
}

/// The largest magnitude among the entries that have this `sign`, on any rank.
fn extreme<const D: usize>(space: &Space<D>, list: &[f64], sign: f64) -> f64 {
    space.largest(list.iter().map(|entry| (sign * entry).max(0.0)))
}

fn negative_mass() -> Error {
    Error::invalid(
        "the mass form is negative for some functions: change its sign. One with both signs cannot be used",
    )
}

fn solve<const D: usize>(
    matrices: &Matrices<D>,
    count: usize,
    shift: f64,
    options: &SolverOptions,
) -> Result<Vec<Eigenpair<D>>> {
    let space = matrices.mass.trial_space();
    if !shift.is_finite() {
        return Err(Error::invalid(format!("the shift must be finite, not {shift}")));
    }
    if !(1..=space.dof_count()).contains(&count) {
        return Err(Error::invalid(format!(
            "the number of eigenvalues must be from 1 to that of the dofs, {}, not {count}",
            space.dof_count()
        )));
    }
    let (method, tolerance, _) = external::settings(options)?;
    let prefers_factors =
        method == Method::Auto && space.sharing().is_none() && space.dof_count() <= MOST_FACTORISED[D - 2];
    let method = if prefers_factors { Method::Direct } else { method };
    let typical = shift.abs().max(matrices.typical_eigenvalue());
    let horizon = if typical > 0.0 { HORIZON * typical } else { f64::MAX };
    let attempt = |gap: f64| {
        let wanted =
            Wanted { count, target: gap, horizon, tolerance: (SLACK * tolerance).min(tolerance.sqrt()) };
        parallel::on_pool(|| {
            Shifted::new(matrices, shift - gap, &options.clone().method(method))?.nearest(wanted)
        })
    };
    match attempt(0.0) {
        Err(
            Error::Singular { .. }
            | Error::Solve(
                SolveError::Singular { .. } | SolveError::Indefinite | SolveError::NotConverged { .. },
            ),
        ) => attempt(typical * if method == Method::Direct { DIRECT_GAP } else { ITERATIVE_GAP }),
        outcome => outcome,
    }
}

/// The pair of matrices, with a solver for one shift.
struct Shifted<'a, const D: usize> {
    matrices: &'a Matrices<D>,
    shift: f64,
    solver: Solver<'static, D>,
    /// That of the last random vector.
    seed: u64,
    /// Why a solve has failed.
    error: Option<Error>,
}

impl<'a, const D: usize> Shifted<'a, D> {
    fn new(matrices: &'a Matrices<D>, shift: f64, options: &SolverOptions) -> Result<Self> {
        let mut matrix = matrices.stiffness.plus(-shift, &matrices.mass)?;
        matrices.constraints.apply_to_matrix(&mut matrix)?;
        Ok(Self { matrices, shift, solver: Solver::new(&matrix, options)?, seed: 0, error: None })
    }

    fn space(&self) -> &'a Space<D> {
        self.matrices.mass.trial_space()
    }

    fn nearest(mut self, wanted: Wanted) -> Result<Vec<Eigenpair<D>>> {
        let modes = eigen::nearest(&mut self, wanted).map_err(|failure| match failure {
            Failure::Solve => self.error.take().expect("a solve that fails leaves its error"),
            Failure::IndefiniteMass => negative_mass(),
            Failure::TooFew(found) => Error::invalid(format!(
                "{} eigenvalues are asked for, but the problem has only {found}",
                wanted.count
            )),
            Failure::NotConverged { iterations, residual } => {
                let how = mmfem_linalg::Unconverged { iterations, residual, field: 0 };
                external::unconverged(
                    how,
                    wanted.tolerance,
                    None,
                    "Move the shift nearer to the eigenvalues that are wanted",
                )
                .into()
            }
        })?;
        modes.into_iter().map(|mode| self.pair(mode)).collect()
    }

    fn pair(&self, Mode { offset, vector }: Mode) -> Result<Eigenpair<D>> {
        let is_flipped = extreme(self.space(), &vector, -1.0) > extreme(self.space(), &vector, 1.0);
        let sign = if is_flipped { -1.0 } else { 1.0 };
        Ok(Eigenpair {
            value: self.shift + offset,
            function: Function::from_values(self.space(), vector)?.times(sign)?,
        })
    }

    fn on_free_dofs(&self, mut list: Vec<f64>) -> Vec<f64> {
        self.matrices.constraints.dofs.iter().for_each(|&dof| list[dof] = 0.0);
        list
    }

    fn try_solve(&self, load: &[f64]) -> Result<Vec<f64>> {
        let mut load = Vector::from_values(self.space(), load.to_vec())?;
        self.matrices.constraints.apply_to_load(self.solver.matrix(), &mut load)?;
        Ok(self.on_free_dofs(self.solver.solve(&load)?.0.values().to_vec()))
    }
}

impl<const D: usize> Pencil for Shifted<'_, D> {
    fn solve(&mut self, load: &[f64]) -> Option<Vec<f64>> {
        self.try_solve(load).map_err(|error| self.error = Some(error)).ok()
    }

    fn weigh(&self, x: &[f64]) -> Vec<f64> {
        self.matrices.mass.product(x)
    }

    fn noise(&mut self) -> Vec<f64> {
        self.seed += 1;
        self.on_free_dofs(self.space().noise(self.seed))
    }

    fn distribution(&self) -> &dyn Distribution {
        self.space().sharing().map_or(&Alone, |sharing| sharing)
    }
}
