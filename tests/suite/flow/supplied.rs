//! Preconditioners and operators of the user's own, and reactions.

use mmfem::prelude::*;
use mmfem::{Matrix, Vector};

use super::{CREEPING, Stokes, assert_fields_agree, cavity, taylor_hood, using};
use crate::forms::three_plates;

form! {
    /// The textbook's preconditioner for Stokes flow. A mass matrix needs a ghost penalty, so it is glued too.
    Triangular {
        cell: Triangle;
        trial u: VectorLagrange(2), p: Lagrange(1);
        test v: VectorLagrange(2), q: Lagrange(1);

        bilinear = glued((inner(grad(u), grad(v)) - p * div(v) - p * q) * dx_visible);
    }
}

struct System {
    matrix: Matrix<2>,
    load: Vector<2>,
    constraints: Constraints<2>,
    solution: Function<2>,
}

fn driven_cavity() -> Result<System> {
    let space = taylor_hood(three_plates(16)?)?;
    let constraints = Constraints::new(&space, &cavity())?;
    let mut matrix = CREEPING.matrix(&space)?;
    let mut load = CREEPING.vector(&space)?;
    constraints.apply(&mut matrix, &mut load)?;
    let (solution, _) = Solver::new(&matrix, &using(Method::Direct))?.solve(&load)?;
    Ok(System { matrix, load, constraints, solution })
}

#[test]
fn a_form_preconditions() -> Result<()> {
    let System { matrix, load, constraints, solution } = driven_cavity()?;
    let mut approximation = Triangular.matrix(solution.space())?;
    let unconstrained = Solver::preconditioned(&matrix, &approximation, &SolverOptions::default()).map(drop);
    assert!(unconstrained.unwrap_err().to_string().contains("apply_to_matrix"));
    constraints.apply_to_matrix(&mut approximation)?;
    for method in [Method::Direct, Method::Multigrid] {
        let (found, report) =
            Solver::preconditioned(&matrix, &approximation, &using(method))?.solve(&load)?;
        assert_fields_agree(&found, &solution, 1e-6);
        assert!(report.method() == Method::Preconditioned && report.iterations() <= 100, "{report:?}");
    }
    Ok(())
}

#[test]
fn a_closure_preconditions_and_its_error_comes_back() -> Result<()> {
    let System { matrix, load, constraints, solution } = driven_cavity()?;
    let mut thicker = Stokes { mu: 1.5, ..CREEPING }.matrix(solution.space())?;
    constraints.apply_to_matrix(&mut thicker)?;
    let inner = Solver::new(&thicker, &using(Method::Direct))?;
    let at_rest =
        [Dirichlet::outer_boundary([0.0; 2]).field("u"), Dirichlet::at_point([0.0, 0.0], 0.0).field("p")];
    let at_rest = Constraints::new(solution.space(), &at_rest)?;
    let correct = |residual: &Vector<2>| {
        let mut residual = residual.clone();
        at_rest.apply_to_load(inner.matrix(), &mut residual)?;
        Ok(inner.solve(&residual)?.0)
    };
    let (found, report) =
        Solver::preconditioned_with(&matrix, correct, &SolverOptions::default())?.solve(&load)?;
    assert_fields_agree(&found, &solution, 1e-6);
    assert!(report.iterations() <= 15, "{report:?}");

    let failing = |_: &Vector<2>| solution.field("temperature");
    let outcome = Solver::preconditioned_with(&matrix, failing, &SolverOptions::default())?.solve(&load);
    assert!(matches!(outcome, Err(Error::UnknownField { .. })));
    let useless = |residual: &Vector<2>| Ok(Function::zero(residual.space()));
    let outcome = Solver::preconditioned_with(&matrix, useless, &SolverOptions::default())?.solve(&load);
    assert!(outcome.unwrap_err().to_string().contains("supply a preconditioner"));
    Ok(())
}

/// The load is constrained against the approximation, whose response to the lid is not the operator's.
#[test]
fn an_operator_needs_no_matrix_and_knows_no_constraints() -> Result<()> {
    let System { constraints, solution, .. } = driven_cavity()?;
    let space = solution.space();
    let unconstrained = CREEPING.matrix(space)?;
    let other = Stokes { mu: 2.0, drag: 10.0, ..CREEPING };
    let mut approximation = other.matrix(space)?;
    let mut load = other.vector(space)?;
    constraints.apply(&mut approximation, &mut load)?;
    for method in [Method::Direct, Method::Multigrid] {
        let solver = Solver::of_operator(|x| unconstrained.multiply(x), &approximation, &using(method))?;
        assert_fields_agree(&solver.solve(&load)?.0, &solution, 1e-6);
    }
    Ok(())
}

/// The walls of a channel of length 2 hold Poiseuille's flow u = y (1 − y) with a shear stress of μ each.
#[test]
fn reactions_are_the_forces_of_the_walls() -> Result<()> {
    let channel = Mesh::rectangle([0.0; 2], [2.0, 1.0], [10, 6])?;
    let space = taylor_hood(vec![channel, Mesh::disk([0.9, 0.5], 0.3, 3)?])?;
    let form = Stokes { mu: 3.0, ..CREEPING };
    let profile = |x: Point2<f64>| [x.y * (1.0 - x.y), 0.0];
    let mut matrix = form.matrix(&space)?;
    let mut load = form.vector(&space)?;
    let conditions = [Dirichlet::marked(["left", "bottom", "top"], profile).field("u")];
    Constraints::new(&space, &conditions)?.apply(&mut matrix, &mut load)?;
    let (w, _) = Solver::new(&matrix, &SolverOptions::default())?.solve(&load)?;
    let reactions = matrix.reactions(&load, &w)?;
    let tested = |weight: fn(f64) -> f64| {
        reactions.dot(&Function::interpolate(&space, |x: Point2<f64>| [weight(x.x), 0.0, 0.0])?)
    };
    assert!((tested(|x| x)? + 12.0).abs() < 1e-10, "∫ x μ dx on two walls");
    assert!(tested(|_| 1.0)?.abs() < 1e-10, "the pressure at the inlet balances the walls");
    Ok(())
}

/// Couette's torque is 4πμωa² / (1 − a²/R²), of which a form without the transposed gradient misses 2μω times the area.
#[test]
fn the_torque_of_a_turning_disk_needs_the_transposed_gradient() -> Result<()> {
    let radius = 0.25;
    let ring = Mesh::annulus([0.0; 2], radius, 0.5, [6, 48])?.with_hole("inner")?.curved("inner", 2)?;
    let space = taylor_hood(vec![Mesh::disk([0.0; 2], 1.0, 12)?.curved("outer", 2)?, ring])?;
    let turning = |x: Point2<f64>| if x.coords.norm() < 0.5 { [-x.y, x.x] } else { [0.0; 2] };
    let conditions =
        [Dirichlet::outer_boundary(turning).field("u"), Dirichlet::at_point([0.8, 0.0], 0.0).field("p")];
    let mut solver = mmfem::SolverSequence::new();
    solver.solve(&CREEPING, &Function::zero(&space), &conditions, &SolverOptions::default())?;
    let area = std::f64::consts::PI * radius * radius;
    let torque = solver.reactions()?.dot(&Function::zero(&space).with_field("u", turning)?)? + 2.0 * area;
    assert!((torque * (1.0 - radius * radius) / (4.0 * area) - 1.0).abs() < 1e-3, "{torque}");
    Ok(())
}
