//! Solves a system whose matrix is the sum of several ranks' matrices.

use mmfem_linalg::{Csr, LinearSolver, Method, SolveReport, SolverOptions, Structure, external};

use crate::Result;
use crate::assemble::{Matrix, Vector};
use crate::space::{Function, Sharing};
use crate::team::{SharedSolver, SharedSystem, Team, Transport};

/// The most times that a solve goes on after its own estimate of the residual proves too hopeful.
const RESTARTS: usize = 2;

pub(super) struct SharedEngine {
    solver: Box<dyn SharedSolver>,
    method: Method,
    tolerance: f64,
    max_iterations: usize,
}

impl SharedEngine {
    /// Multigrid, or for mixed spaces and on request a factorisation on rank 0.
    pub(super) fn new<const D: usize>(
        matrix: &Matrix<D>,
        (sharing, transport): (&Sharing, &dyn Transport),
        options: &SolverOptions,
    ) -> Result<Self> {
        let (space, team) = (matrix.trial_space(), matrix.trial_space().multimesh().team());
        matrix.test_space().check_matches("the matrix's rows", space, "its columns")?;
        let (method, tolerance, max_iterations) = external::settings(options)?;
        let system = SharedSystem {
            local: matrix.csr(),
            global: &sharing.global,
            owned: sharing.range.clone(),
            symmetric: !team.any(!external::is_symmetric(matrix.csr())),
            dimension: D,
            components: space.components(),
        };
        let direct = method == Method::Direct || (method == Method::Auto && space.fields().len() > 1);
        let (solver, method): (Box<dyn SharedSolver>, _) = if direct {
            (Box::new(Gathered::new(team, &system, sharing.total)), Method::Direct)
        } else {
            (team.agree(transport.multigrid(&system, options))?, Method::Multigrid)
        };
        Ok(Self { solver, method, tolerance, max_iterations })
    }

    pub(super) fn solve<const D: usize>(
        &self,
        matrix: &Matrix<D>,
        sharing: &Sharing,
        load: &Vector<D>,
        mut values: Vec<f64>,
    ) -> Result<(Function<D>, SolveReport)> {
        let (space, team) = (matrix.trial_space(), matrix.trial_space().multimesh().team());
        let owned =
            |values: &[f64]| sharing.owned.iter().map(|&dof| values[dof as usize]).collect::<Vec<_>>();
        space.check_finite("the load", load.values())?;
        let (load_norm, tolerance) = (space.norm(load.values()), self.tolerance);
        if load_norm == 0.0 {
            return Ok((Function::zero(space), external::report(self.method, 0, 0.0)));
        }
        let (mut iterations, mut residual) = (0, f64::INFINITY);
        for _ in 0..=RESTARTS {
            let mut own = owned(&values);
            iterations += team.agree(self.solver.solve(&owned(load.values()), &mut own))?;
            sharing.owned.iter().zip(own).for_each(|(&dof, value)| values[dof as usize] = value);
            sharing.copy_from_owners(&mut values);
            let Ok(solution) = Function::from_values(space, values.clone()) else { break };

            let mut defect = matrix.multiply(&solution)?;
            let product_norm = space.norm(defect.values());
            defect.values_mut().iter_mut().zip(load.values()).for_each(|(entry, load)| *entry -= load);
            residual = space.norm(defect.values()) / load_norm;
            if self.method == Method::Direct
                || residual <= tolerance.max(rounding_level(matrix, &solution, product_norm) / load_norm)
            {
                return Ok((solution, external::report(self.method, iterations, residual)));
            }
            if iterations >= self.max_iterations {
                break;
            }
        }
        Err(external::not_converged(iterations, residual, tolerance).into())
    }
}

/// The size of the rounding error in a residual. It is capped, since a huge solution of a singular
/// system would excuse any residual.
fn rounding_level<const D: usize>(matrix: &Matrix<D>, solution: &Function<D>, product_norm: f64) -> f64 {
    let (space, values) = (solution.space(), solution.values());
    let rows = matrix.csr().outer_iterator();
    let mut sizes: Vec<f64> =
        rows.map(|row| row.iter().map(|(column, entry)| (entry * values[column]).abs()).sum()).collect();
    space.sum_over_ranks(&mut sizes);

    (8.0 * f64::EPSILON * space.norm(&sizes)).min(1e-8 * product_norm)
}

/// The whole matrix on rank 0, which factorises it for each solve.
struct Gathered {
    team: Team,
    whole: Csr,
    dimension: usize,
}

impl Gathered {
    fn new(team: &Team, system: &SharedSystem<'_>, total: usize) -> Self {
        let number = |dof: u32| f64::from(system.global[dof as usize]);
        let mut outgoing = team.lists::<[f64; 3]>();
        outgoing[0]
            .extend(system.local.iter().map(|(&entry, (row, column))| [number(row), number(column), entry]));
        let mut triplets = sprs::TriMatI::new(if team.rank() == 0 { (total, total) } else { (0, 0) });
        for [row, column, entry] in team.exchange(&outgoing).into_iter().flatten() {
            triplets.add_triplet(row as usize, column as usize, entry);
        }
        Self { team: team.clone(), whole: triplets.to_csr(), dimension: system.dimension }
    }

    fn solve_whole(&self, loads: &[Vec<f64>]) -> Result<Vec<Vec<f64>>> {
        let structure = Structure { dimension: self.dimension, ..Structure::default() };
        let solver =
            LinearSolver::new(&self.whole, structure, &SolverOptions::default().method(Method::Direct))?;
        let mut solution = vec![0.0; self.whole.rows()];
        solver.solve(&loads.concat(), &mut solution)?;
        let mut values = solution.into_iter();
        Ok(loads.iter().map(|load| values.by_ref().take(load.len()).collect()).collect())
    }
}

impl SharedSolver for Gathered {
    fn solve(&self, load: &[f64], solution: &mut [f64]) -> Result<usize> {
        let mut outgoing = self.team.lists();
        outgoing[0].extend(load);
        let loads = self.team.exchange(&outgoing);
        let pieces = if self.team.rank() == 0 { self.solve_whole(&loads) } else { Ok(self.team.lists()) };
        solution.copy_from_slice(&self.team.exchange(&self.team.agree(pieces)?)[0]);
        Ok(0)
    }
}
