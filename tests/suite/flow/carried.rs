//! Solvers that are carried from one matrix to the next.

use mmfem::SolverSequence;
use mmfem::prelude::*;

use super::{CREEPING, Stokes, assert_fields_agree, cavity, taylor_hood, using};
use crate::forms::three_plates;

form! {
    /// A step of the porous medium equation.
    Seepage {
        cell: Triangle;
        unknown u: Lagrange(1);
        test v: Lagrange(1);
        given before: Lagrange(1);

        residual = glued((100 * (u - before) * v + (1 + u * u) * dot(grad(u), grad(v))) * dx_visible);
    }
}

/// Solves the problems in turn, checks each against a factorisation, and returns the reports.
fn reports(
    method: Method,
    problems: impl IntoIterator<Item = (Stokes, Space<2>)>,
) -> Result<Vec<SolveReport>> {
    let mut sequence = SolverSequence::new();
    let solve = |(form, space): (Stokes, Space<2>)| {
        let (found, report) = sequence.solve(&form, &Function::zero(&space), &cavity(), &using(method))?;
        assert_fields_agree(&found, &form.solve_with(&space, &cavity(), &using(Method::Direct))?.0, 1e-6);
        Ok(report)
    };
    problems.into_iter().map(solve).collect()
}

fn methods(reports: Vec<SolveReport>) -> Vec<Method> {
    reports.iter().map(SolveReport::method).collect()
}

#[test]
fn factors_serve_similar_matrices_and_give_way_to_new_ones() -> Result<()> {
    use Method::{Direct, Multigrid, Preconditioned};
    let space = taylor_hood(three_plates(24)?)?;
    let problems =
        || [100.0, 101.0, 102.0, 1e6, 1.01e6].map(|drag| (Stokes { drag, ..CREEPING }, space.clone()));
    assert_eq!(
        methods(reports(Method::Auto, problems())?),
        [Direct, Preconditioned, Preconditioned, Direct, Preconditioned]
    );
    assert_eq!(methods(reports(Direct, problems())?), [Direct; 5]);
    let by_blocks = reports(Multigrid, problems())?;
    assert!(
        by_blocks.iter().all(|report| report.method() == Multigrid && report.iterations() <= 60),
        "{by_blocks:?}"
    );
    Ok(())
}

#[test]
fn factors_outlast_a_move() -> Result<()> {
    let background = Mesh::rectangle([0.0; 2], [1.0; 2], [40; 2])?;
    let disk = Mesh::disk([0.4, 0.5], 0.15, 6)?;
    let at =
        |shift: f64| Ok((CREEPING, taylor_hood(vec![background.clone(), disk.translated([shift, 0.0])?])?));
    let problems = [0.0, 0.004, 0.008].map(at).into_iter().collect::<Result<Vec<_>>>()?;
    assert_eq!(
        methods(reports(Method::Auto, problems)?),
        [Method::Direct, Method::Preconditioned, Method::Preconditioned]
    );
    Ok(())
}

#[test]
fn a_solver_owns_its_matrix_and_is_carried_to_any_other() -> Result<()> {
    let constrained = |form: Stokes, space: &Space<2>| {
        let mut matrix = form.matrix(space)?;
        Constraints::new(space, &cavity())?.apply_to_matrix(&mut matrix).map(|()| matrix)
    };
    let first = taylor_hood(three_plates(24)?)?;
    let mut solver = Solver::new(&constrained(CREEPING, &first)?, &SolverOptions::default())?;
    let form = Stokes { mu: 1.01, ..CREEPING };
    for (space, method) in [(first, Method::Preconditioned), (taylor_hood(three_plates(8)?)?, Method::Direct)]
    {
        solver = solver.carried_to(&constrained(form, &space)?)?;
        let mut load = form.vector(&space)?;
        Constraints::new(&space, &cavity())?.apply_to_load(solver.matrix(), &mut load)?;
        let (found, report) = solver.solve(&load)?;
        assert_eq!(report.method(), method);
        assert_fields_agree(&found, &form.solve(&space, &cavity())?, 1e-6);
    }
    Ok(())
}

#[test]
fn newton_gives_the_same_steps_in_a_sequence() -> Result<()> {
    let space = Space::lagrange(&MultiMesh::new(three_plates(48)?)?, 1)?;
    let conditions = [Dirichlet::marked("left", 2.0)];
    let afresh = NewtonOptions::default().solver(using(Method::Direct));
    let mut sequence = SolverSequence::new();
    let mut u = Function::zero(&space);
    for _ in 0..4 {
        let form = Seepage { before: u.clone() };
        let (expected, _) = form.solve_with(&u, &conditions, &afresh)?;
        (u, _) = sequence.solve_nonlinear(&form, &u, &conditions, &NewtonOptions::default())?;
        assert_fields_agree(&u, &expected, 1e-9);
    }
    assert!(sequence.reactions().unwrap_err().to_string().contains("residual"));
    Ok(())
}
