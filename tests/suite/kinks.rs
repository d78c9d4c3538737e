//! Derivatives where the chain rule gives 0 × ∞.

use mmfem::prelude::*;

/// On the unit square, the entries of a Jacobian with a constant factor sum to that factor.
fn slope(form: &impl NonlinearProblem<2>, u: &Function<2>) -> Result<f64> {
    Ok(form.jacobian(u)?.csr().data().iter().sum())
}

fn square() -> Result<MultiMesh<2>> {
    MultiMesh::new([Mesh::rectangle([0.0; 2], [1.0; 2], [2; 2])?])
}

fn level(value: f64) -> Result<Function<2>> {
    Function::interpolate(&Space::lagrange(&square()?, 1)?, value)
}

fn rest() -> Result<Function<2>> {
    Ok(Function::zero(&Space::vector_lagrange(&square()?, 1)?))
}

fn assert_asks_to_regularise(outcome: Result<f64>) {
    let error = outcome.expect_err("there is no derivative");
    let message = error.to_string();
    assert!(matches!(error, Error::NotFinite { .. }), "{message}");
    assert!(message.contains("Jacobian") && message.contains("Regularise"), "{message}");
}

form! {
    ScalarLaw {
        cell: Triangle;
        unknown u: Lagrange(1);
        test v: Lagrange(1);
        constant case, k: Scalar;

        let law = if case == 0 { sqrt(max(u, 0)) }
            else if case == 1 { sqrt(2 * max(u, 0)) + pow(k * max(0, u) * (2 + u), 0.3) }
            else if case == 2 { sqrt(min(max(u, 0), 1)) + acos(max(u, -1)) }
            else if case == 3 { u * pow(abs(u), k) }
            else if case == 4 { sqrt(u * u * u * u) + sqrt(3 * u) * sqrt(3 * u) }
            else if case == 5 { 1 / (1 + exp(-k * u)) + 1 / pow(cosh(k * u), 2) + pow(1 + exp(-k * u), -0.5) }
            else if case == 6 { exp(k * u) / (1 + exp(k * u)) }
            else if case == 7 { exp(-k / u) + 1 / (1 + pow(k / u, 2)) }
            else if case == 8 { k * sqrt(u) }
            else if case == 9 { pow(k, u) }
            else if case == 10 { max(1, ln(u)) }
            else if case == 11 { max(ln(u), 1) }
            else if case == 12 { min(k, ln(u)) }
            else if case == 13 { min(ln(u), k) }
            else { sign(ln(u)) };
        residual = (u + law) * v * dx_visible;
    }
}

#[test]
fn roots_of_clamped_or_vanishing_values_have_their_derivative() -> Result<()> {
    let cases = [
        (0, 1.0, -1.0, 1.0),
        (0, 1.0, 4.0, 1.25),
        (1, 1.0, -1.0, 1.0),
        (2, 1.0, -2.0, 1.0),
        (3, 0.5, 0.0, 1.0),
        (3, 0.5, 4.0, 4.0),
        (3, 0.0, 0.0, 2.0),
        (4, 0.0, 0.0, 4.0),
        (7, 5.0, 0.0, 1.0),
        (8, 0.0, 0.0, 1.0),
        (9, 0.0, 2.0, 1.0),
    ];
    for (case, k, u, expected) in cases {
        let found = slope(&ScalarLaw { case: case.into(), k }, &level(u)?)?;
        assert!((found - expected).abs() < 1e-12, "case {case} at {u}: {found}");
    }
    Ok(())
}

form! {
    Sigmoid {
        cell: Triangle;
        unknown u: Lagrange(1);
        constant k: Scalar;
        energy = (u * u / 2 + 1 / (1 + exp(-k * u))) * dx_visible;
    }
}

#[test]
fn a_steep_sigmoid_is_level_before_while_and_after_it_overflows() -> Result<()> {
    let k = 1e6;
    for exponent in [100.0, 354.0, 355.5, 500.0, 700.0, 709.5, 710.2, 720.0, 1e6] {
        for u in [level(exponent / k)?, level(-exponent / k)?] {
            assert!((slope(&ScalarLaw { case: 5.0, k }, &u)? - 1.0).abs() < 1e-12, "{exponent}");
            assert!((slope(&Sigmoid { k }, &u)? - 1.0).abs() < 1e-12, "{exponent}");
            if exponent < 709.0 {
                assert!((slope(&ScalarLaw { case: 6.0, k }, &u)? - 1.0).abs() < 1e-8, "{exponent}");
            }
        }
    }
    assert!((slope(&ScalarLaw { case: 6.0, k }, &level(0.0)?)? - (1.0 + k / 4.0)).abs() < 1e-8);
    Ok(())
}

#[test]
fn a_nan_gets_through_min_max_and_sign() -> Result<()> {
    for case in 10..=14 {
        let law = ScalarLaw { case: case.into(), k: 1.0 };
        let error = law.residual(&level(-1.0)?).expect_err("the logarithm is NaN");
        assert!(error.to_string().starts_with("the integrand of `ScalarLaw` is not finite"), "{error}");
        law.residual(&level(2.0)?)?;
    }
    Ok(())
}

form! {
    Drag {
        cell: Triangle;
        unknown u: VectorLagrange(1);
        test v: VectorLagrange(1);
        constant c, power, bias: Scalar;

        residual = (dot(u + c * norm(u) * u - [2, 0], v) + bias * norm(u) * v.x) * dx_visible
            + c * pow(norm(grad(u)), power) * inner(grad(u), grad(v)) * dx_visible;
    }
}

#[test]
fn quadratic_drag_is_solved_from_rest() -> Result<()> {
    for (c, speed) in [(0.0, 2.0), (1.0, 1.0)] {
        let drag = Drag { c, power: 0.4, bias: 0.0 };
        assert!((slope(&drag, &rest()?)? - 2.0).abs() < 1e-12);
        assert!(drag.solve(&rest()?, &[])?.l2_error([speed, 0.0])? < 1e-9);
    }
    Ok(())
}

form! {
    Potential {
        cell: Triangle;
        unknown u: VectorLagrange(1);
        constant case, k: Scalar;

        let s = norm(u);
        let density = if case == 0 { pow(s, k) }
            else if case == 1 { k * s * s + pow(s, 3) }
            else if case == 2 { pow(dot(u, u), k) }
            else if case == 3 { pow(1 + pow(3 * s, k), 0.25) }
            else if case == 4 { cosh(k * s) }
            else if case == 5 { pow(abs(u.x), k) }
            else { pow(max(u.x - 1, 0), k) };
        energy = density * dx_visible;
    }
}

#[test]
fn powers_of_norms_in_an_energy_have_their_second_derivative_at_rest() -> Result<()> {
    // The trace of the Hessian.
    let cases = [
        (0, 2.0, 4.0),
        (0, 2.5, 0.0),
        (0, 3.0, 0.0),
        (1, 5.0, 20.0),
        (2, 1.0, 4.0),
        (2, 1.5, 0.0),
        (3, 2.0, 9.0),
        (3, 2.2, 0.0),
        (4, 3.0, 18.0),
        (5, 2.0, 2.0),
        (5, 3.0, 0.0),
        (6, 0.5, 0.0),
    ];
    for (case, k, expected) in cases {
        let potential = Potential { case: case.into(), k };
        assert!(potential.residual(&rest()?)?.values().iter().all(|&entry| entry == 0.0));
        let found = slope(&potential, &rest()?).unwrap_or_else(|error| panic!("case {case}, {k}: {error}"));
        assert!((found - expected).abs() < 1e-12, "case {case}, {k}: {found}");
    }
    Ok(())
}

#[test]
fn a_derivative_that_does_not_exist_is_blamed_on_the_jacobian() -> Result<()> {
    assert_asks_to_regularise(slope(&ScalarLaw { case: 8.0, k: 1.0 }, &level(0.0)?));
    assert_asks_to_regularise(slope(&Drag { c: 1.0, power: 1.0, bias: 1.0 }, &rest()?));
    assert_asks_to_regularise(Drag { c: 1.0, power: 1.0, bias: 1.0 }.solve(&rest()?, &[]).map(|_| 0.0));
    for (case, k) in [(0, 1.5), (0, 1.0), (2, 0.75), (5, 1.5)] {
        assert_asks_to_regularise(slope(&Potential { case: case.into(), k }, &rest()?));
    }
    Ok(())
}
