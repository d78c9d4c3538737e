//! The block preconditioner on fields that each have an equation of their own.

use mmfem::SolveError;
use mmfem::prelude::*;

use super::{iterations, using};
use crate::forms::three_plates;

form! {
    /// Steel that a heat source expands, in SI units. The displacement is loaded only through the temperature.
    Expansion {
        cell: Triangle;
        trial u: VectorLagrange(1), t: Lagrange(2);
        test v: VectorLagrange(1), s: Lagrange(2);

        let stress = 1.6e11 * sym(grad(u)) + (1.2e11 * div(u) - 6e6 * t) * I;
        bilinear = glued((inner(stress, grad(v)) + 50 * dot(grad(t), grad(s))) * dx_visible);
        linear = 1e4 * s * dx_visible;
    }
}

form! {
    /// Two species that turn into each other. Without their `own` terms it is a split biharmonic equation.
    Exchange {
        cell: Triangle;
        trial a: Lagrange(1), b: Lagrange(1);
        test v: Lagrange(1), w: Lagrange(1);
        constant own, cross, rate: Scalar;

        let laplace = |f, g| dot(grad(f), grad(g));
        bilinear = (own * (laplace(a, v) + laplace(b, w)) + cross * (laplace(a, w) + laplace(b, v))
            + rate * (a - b) * (v - w)) * dx_visible;
        linear = v * dx_visible;
    }
}

fn pair(cells: usize) -> Result<Space<2>> {
    let multimesh = MultiMesh::new([Mesh::rectangle([0.0; 2], [1.0; 2], [cells; 2])?])?;
    Space::mixed(&multimesh, [("a", Element::lagrange(1)), ("b", Element::lagrange(1))])
}

fn both_zero() -> [Dirichlet<'static, 2>; 2] {
    ["a", "b"].map(|name| Dirichlet::outer_boundary(0.0).field(name))
}

#[test]
fn fields_of_unlike_units_are_each_solved_to_the_tolerance() -> Result<()> {
    let multimesh = MultiMesh::new(three_plates(32)?)?;
    let space = Space::mixed(&multimesh, [("u", Element::vector_lagrange(1)), ("t", Element::lagrange(2))])?;
    let conditions =
        [Dirichlet::marked("left", [0.0; 2]).field("u"), Dirichlet::marked("top", 0.0).field("t")];
    let count = iterations(&Expansion, &space, &conditions);
    assert!(count <= 40, "{count}");
    Ok(())
}

#[test]
fn species_that_react_are_solved_in_turn() -> Result<()> {
    let count = iterations(&Exchange { own: 1.0, cross: 0.0, rate: 100.0 }, &pair(64)?, &both_zero());
    assert!(count <= 30, "{count}");
    Ok(())
}

#[test]
fn a_field_without_an_equation_of_its_own_is_named_or_factorised() -> Result<()> {
    let form = Exchange { own: 0.0, cross: 1.0, rate: 0.0 };
    let space = pair(110)?;
    let error = form.solve_with(&space, &both_zero(), &using(Method::Multigrid)).unwrap_err();
    let is_named = matches!(&error, Error::Solve(SolveError::MultigridUnsuitable { field: Some(name), .. }) if name == "a");
    assert!(is_named, "{error}");
    assert_eq!(form.solve_with(&space, &both_zero(), &SolverOptions::default())?.1.method(), Method::Direct);
    Ok(())
}

/// Each block is definite, but both fields together can rise by a constant.
#[test]
fn a_singular_system_is_an_error_however_large_its_iterate_grows() -> Result<()> {
    let form = Exchange { own: 1.0, cross: 0.0, rate: 100.0 };
    let space = pair(110)?;
    assert!(matches!(form.solve_with(&space, &[], &using(Method::Multigrid)), Err(Error::Solve(_))));
    assert!(matches!(form.solve(&space, &[]), Err(Error::Singular { .. })));
    Ok(())
}

#[test]
fn a_field_that_nothing_loads_is_zero_whatever_the_guess() -> Result<()> {
    let space = pair(32)?;
    let form = Exchange { own: 1.0, cross: 0.0, rate: 0.0 };
    let guess = Function::interpolate(&space, [0.01, 0.01])?;
    let (w, _) =
        mmfem::SolverSequence::new().solve(&form, &guess, &both_zero(), &using(Method::Multigrid))?;
    assert!(w.field("b")?.values().iter().all(|&value| value == 0.0));
    Ok(())
}
