//! Derived residuals and Jacobians against finite differences, and in Newton's method.

use mmfem::__private::with_scalar_kernels;
use mmfem::prelude::*;

use crate::elements_oracle::{Piecewise, assert_close, cubes, squares};

form! {
    Diffusion {
        cell: Triangle | Tetrahedron;
        degree p: 2;
        unknown u: Lagrange(p);
        test v: Lagrange(p);

        // The branch not taken is NaN wherever u < 0.
        let k = 1 + if u > 0 { pow(u, 2.5) } else { u * u };
        let flux = k * grad(u);
        residual = (dot(flux, grad(v)) - 8 * v) * dx_visible
            + sin(u) * v * dx_cut
            + u * abs(u) * v * ds_boundary
            + (100 * avg(k / h) * jump(u) - dot(avg(flux), n[i])) * jump(v) * dS_interface(i, j)
            + avg(k) * dot(jump(grad(u)), jump(grad(v))) * dO_overlap(i, j);
    }
}

form! {
    NeoHookean {
        cell: Tetrahedron;
        unknown u: VectorLagrange(2);
        constant mu, lambda: Scalar, gravity: Vector;

        let F = I + grad(u);
        let J = det(F);
        let spring = |w| sqrt(1 + inner(w, w));
        energy = (mu / 2 * (inner(F, F) - 3) - mu * ln(J) + lambda / 2 * pow(ln(J), 2) - dot(gravity, u)) * dx_visible
            + spring(u.x) * dx_cut
            + pow(dot(u, n), 4) * ds_boundary
            + 100 * spring(jump(u)) * dS_interface(i, j)
            + (inner(jump(grad(u)), jump(grad(u))) + spring(jump(u.z))) * dO_overlap(i, j);
    }
}

form! {
    NavierStokes {
        cell: Triangle;
        unknown u: VectorLagrange(2), p: Lagrange(1);
        test v: VectorLagrange(2), q: Lagrange(1);
        constant nu: Scalar;

        let traction = |u, p| avg(nu * grad(u) - p * I) * n[i];
        let momentum = grad(u) * u - nu * div(grad(u)) + grad(p);
        let inflow = min(dot(avg(u), n[i]), 0);
        residual = (nu * inner(grad(u), grad(v)) + dot(grad(u) * u, v) - p * div(v) - q * div(u)) * dx_visible
            - 0.01 * h * h * dot(momentum, grad(q)) * dx_cut
            - min(dot(u, n), 0) / 2 * dot(u, v) * ds_boundary
            + (dot(40 * nu / avg(h) * jump(u) - traction(u, p), jump(v)) - dot(traction(v, q), jump(u))
                - inflow * dot(jump(u), v[i])) * dS_interface(i, j)
            + (nu + dot(u[j], u[j])) * inner(jump(grad(u)), jump(grad(v))) * dO_overlap(i, j)
            - jump(p) * jump(q) * dO_overlap(i, j);
    }
}

const STEP: f64 = 1e-6;

/// `u + step · direction`.
fn moved<const D: usize>(u: &Function<D>, step: f64, direction: &Function<D>) -> Function<D> {
    let values = u.values().iter().zip(direction.values()).map(|(u, direction)| u + step * direction);
    Function::from_values(u.space(), values.collect()).unwrap()
}

/// Nodal values between ±`amplitude`, different on each part, so that no jump vanishes.
fn noise<const D: usize>(space: &Space<D>, amplitude: f64, seed: u64) -> Function<D> {
    let mut random = fastrand::Rng::with_seed(seed);
    let values = (0..space.dof_count()).map(|_| amplitude * (2.0 * random.f64() - 1.0));
    Function::from_values(space, values.collect()).unwrap()
}

fn assert_jacobian<const D: usize>(form: &impl NonlinearProblem<D>, u: &Function<D>) {
    let direction = noise(u.space(), 0.1, 1);
    let product = form.jacobian(u).unwrap().multiply(&direction).unwrap();
    let [ahead, behind] = [STEP, -STEP].map(|step| form.residual(&moved(u, step, &direction)).unwrap());
    for (dof, found) in product.values().iter().enumerate() {
        let expected = (ahead.values()[dof] - behind.values()[dof]) / (2.0 * STEP);
        assert!(
            (found - expected).abs() < 1e-7 * (1.0 + expected.abs()),
            "dof {dof}: {found} instead of {expected}"
        );
    }
    let scalar = with_scalar_kernels(|| form.jacobian(u)).unwrap().multiply(&direction).unwrap();
    scalar.values().iter().zip(product.values()).for_each(|(&a, &b)| assert_close(a, b));
}

/// The last corrections above rounding, which measure the error, must have an observed order near two.
fn assert_quadratic<const D: usize>(
    form: &impl NonlinearProblem<D>,
    space: &Space<D>,
    conditions: &[Dirichlet<'_, D>],
) {
    let options = NewtonOptions::default().tolerance(1e-12);
    let (_, report) = form.solve_with(&Function::zero(space), conditions, &options).unwrap();
    let errors: Vec<f64> = report.corrections().iter().copied().filter(|&norm| norm > 1e-12).collect();
    let &[.., a, b, c] = errors.as_slice() else { panic!("too few steps to tell: {report:?}") };
    assert!((c / b).ln() / (b / a).ln() > 1.7, "{report:?}");
}

#[test]
fn nonlinear_diffusion_has_its_jacobian_through_a_conditional() {
    assert_jacobian(&Diffusion, &noise(&Space::lagrange(&squares().multimesh, 2).unwrap(), 1.0, 2));
    assert_jacobian(&Diffusion, &noise(&Space::lagrange(&cubes().multimesh, 2).unwrap(), 1.0, 3));
}

#[test]
fn newton_converges_quadratically_for_nonlinear_diffusion() {
    let left = Dirichlet::boundary_where(|x: Point2<f64>| x.x == 0.0, -0.5);
    assert_quadratic(&Diffusion, &Space::lagrange(&squares().multimesh, 2).unwrap(), &[left]);
}

const RUBBER: NeoHookean<Vector3<f64>> =
    NeoHookean { mu: 1.0, lambda: 2.0, gravity: Vector3::new(0.0, 0.2, -0.5) };

#[test]
fn a_neo_hookean_energy_has_its_residual_and_jacobian() {
    let space = Space::vector_lagrange(&cubes().multimesh, 2).unwrap();
    let u = moved(&noise(&space, 0.002, 4), 0.05, &Piecewise::random(&space, [2; 3], 5).function);
    let direction = noise(&space, 0.1, 6);
    let [ahead, behind] = [STEP, -STEP].map(|step| RUBBER.energy(&moved(&u, step, &direction)).unwrap());
    let slope = RUBBER.residual(&u).unwrap().dot(&direction).unwrap();
    assert!((slope - (ahead - behind) / (2.0 * STEP)).abs() < 1e-7, "{slope}");
    assert_jacobian(&RUBBER, &u);
}

#[test]
fn newton_converges_quadratically_for_a_neo_hookean_energy() {
    let clamp = Dirichlet::boundary_where(|x: Point3<f64>| x.x == 0.0, Vector3::zeros());
    assert_quadratic(&RUBBER, &Space::vector_lagrange(&cubes().multimesh, 2).unwrap(), &[clamp]);
}

fn taylor_hood() -> Space<2> {
    Space::mixed(&squares().multimesh, [("u", Element::vector_lagrange(2)), ("p", Element::lagrange(1))])
        .unwrap()
}

#[test]
fn navier_stokes_has_its_jacobian() {
    assert_jacobian(&NavierStokes { nu: 0.1 }, &noise(&taylor_hood(), 1.0, 7));
}

#[test]
fn newton_converges_quadratically_for_navier_stokes() {
    let profile = |x: Point2<f64>| Vector2::new(4.0 * x.y * (1.0 - x.y), x.x * (1.0 - x.x));
    let walls = Dirichlet::boundary_where(|x: Point2<f64>| x.x < 1.0 || x.y == 0.0 || x.y == 1.0, profile);
    assert_quadratic(&NavierStokes { nu: 0.1 }, &taylor_hood(), &[walls.field("u")]);
}
