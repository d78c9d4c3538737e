//! Equations of many kinds, each on three overlapping parts and on their background alone.

use mmfem::prelude::*;

use super::forms::direct;
use crate::forms::three_plates;

const CELLS: usize = 16;

subform! {
    wave = sin(3 * x.x + 0.5) * cos(2 * x.y);
    swirl = 0.05 * curl(sin(3 * x.x + 0.5) * sin(2 * x.y + 1));
    bulge = 0.1 * [sin(3 * x.x + 0.5) * cos(2 * x.y), x.x * sin(3 * x.y)];
}

fn wave(x: Point2<f64>) -> f64 {
    (3.0 * x.x + 0.5).sin() * (2.0 * x.y).cos()
}

fn swirl(x: Point2<f64>) -> [f64; 2] {
    let [a, b] = [3.0 * x.x + 0.5, 2.0 * x.y + 1.0];
    [0.1 * a.sin() * b.cos(), -0.15 * a.cos() * b.sin()]
}

fn bulge(x: Point2<f64>) -> [f64; 2] {
    [0.1 * wave(x), 0.1 * x.x * (3.0 * x.y).sin()]
}

/// What `solve` gives on the background, and on the stack.
fn on_both<T>(solve: impl Fn(&MultiMesh<2>) -> Result<T>) -> Result<[T; 2]> {
    let parts = three_plates(CELLS)?;
    Ok([solve(&MultiMesh::new(parts[..1].to_vec())?)?, solve(&MultiMesh::new(parts)?)?])
}

fn assert_close(name: &str, [single, stacked]: [f64; 2]) {
    println!("{name}: {:.2} times {single:.1e}", stacked / single);
    assert!(single < 0.05 && stacked <= 1.3 * single, "{name}: {stacked:e} against {single:e}");
}

/// Checks a nonlinear problem, whose solution is `exact`, from a guess of zero.
fn assert_newton(
    name: &str,
    form: &impl NonlinearProblem<2>,
    element: Element,
    exact: impl Coefficient<2> + Copy,
) -> Result<()> {
    let [single, stacked] = on_both(|multimesh| {
        let guess = Function::zero(&Space::mixed(multimesh, [("u", element)])?);
        let (u, report) =
            form.solve_with(&guess, &[Dirichlet::outer_boundary(exact)], &NewtonOptions::default())?;
        Ok((u.l2_error(exact)?, report.iterations()))
    })?;
    assert_close(name, [single.0, stacked.0]);
    println!("{name}: {} steps against {}", stacked.1, single.1);
    assert!(stacked.1 <= single.1 + 2, "{name}: {} steps against {}", stacked.1, single.1);
    Ok(())
}

form! {
    Mass {
        use wave;
        cell: Triangle;
        degree p: 1..=2;
        trial u: Lagrange(p);
        test v: Lagrange(p);
        bilinear = glued(u * v * dx_visible);
        linear = wave * v * dx_visible;
    }
}

form! {
    Convection {
        use wave;
        cell: Triangle;
        degree p: 1..=2;
        trial u: Lagrange(p);
        test v: Lagrange(p);
        constant capacity: Scalar;
        constant velocity: Vector;
        constant k: Matrix;

        bilinear = glued(((capacity * u + dot(velocity, grad(u))) * v + dot(k * grad(u), grad(v))) * dx_visible);
        linear = (capacity * wave + dot(velocity, grad(wave)) - div(k * grad(wave))) * v * dx_visible;
    }
}

fn assert_linear(name: &str, form: &impl LinearProblem<2>, conditions: &[Dirichlet<'_, 2>]) -> Result<()> {
    for degree in 1..=2 {
        let errors = on_both(|multimesh| {
            form.solve(&Space::lagrange(multimesh, degree)?, conditions)?.l2_error(wave)
        })?;
        assert_close(&format!("{name}, degree {degree}"), errors);
    }
    Ok(())
}

#[test]
fn a_mass_matrix_and_heat_steps_of_any_length_are_glued() -> Result<()> {
    assert_linear("mass", &Mass, &[])?;
    for dt in [1.0, 1e-2, 1e-4, 1e-6, 1e-10] {
        let step = Convection { capacity: 1.0 / dt, velocity: [0.0; 2], k: [[1.0, 0.0], [0.0, 1.0]] };
        assert_linear(&format!("a step of {dt:e}"), &step, &[Dirichlet::outer_boundary(wave)])?;
    }
    Ok(())
}

#[test]
fn anisotropic_convection_and_diffusion_are_glued() -> Result<()> {
    for (size, anisotropy) in [(1.0, 10.0), (1.0, 1000.0), (0.01, 100.0), (1e-4, 10.0)] {
        let axis = Vector2::new(0.8, 0.6);
        let k = size * (axis * axis.transpose() + SMatrix::<f64, 2, 2>::identity() / anisotropy);
        let form = Convection { capacity: 0.0, velocity: [1.0, -0.4], k };
        let name = format!("diffusion {size:e} with anisotropy {anisotropy}");
        assert_linear(&name, &form, &[Dirichlet::outer_boundary(wave)])?;
    }
    Ok(())
}

#[test]
fn pure_transport_stays_bounded() -> Result<()> {
    let form = Convection { capacity: 0.0, velocity: [1.0, 0.4], k: [[0.0; 2]; 2] };
    for degree in 1..=2 {
        let space = Space::lagrange(&MultiMesh::new(three_plates(CELLS)?)?, degree)?;
        let (u, _) =
            form.solve_with(&space, &[Dirichlet::marked(["left", "bottom"], wave).part(0)], &direct())?;
        assert!(
            u.l2_error(wave)? < 0.01 && u.values().iter().all(|value| value.abs() < 1.1),
            "degree {degree}"
        );
    }
    Ok(())
}

form! {
    Elasticity {
        use bulge;
        cell: Triangle;
        degree p: 1..=2;
        trial u: VectorLagrange(p);
        test v: VectorLagrange(p);
        constant mu, lambda: Scalar;

        let stress = |w| 2 * mu * sym(grad(w)) + lambda * div(w) * I;
        bilinear = glued(inner(stress(u), grad(v)) * dx_visible);
        linear = -dot(div(stress(bulge)), v) * dx_visible;
    }
}

#[test]
fn elasticity_is_glued() -> Result<()> {
    for degree in 1..=2 {
        for lambda in [1.2e11, 4e12] {
            let errors = on_both(|multimesh| {
                let space = Space::vector_lagrange(multimesh, degree)?;
                Elasticity { mu: 8e10, lambda }
                    .solve(&space, &[Dirichlet::outer_boundary(bulge)])?
                    .l2_error(bulge)
            })?;
            assert_close(&format!("elasticity with λ = {lambda:e}, degree {degree}"), errors);
        }
    }
    Ok(())
}

form! {
    Brinkman {
        use swirl;
        use wave;
        cell: Triangle;
        trial u: VectorLagrange(2), p: Lagrange(1);
        test v: VectorLagrange(2), q: Lagrange(1);
        constant viscosity, drag, pressure: Scalar;

        let stress = |u, p| 2 * viscosity * sym(grad(u)) - p * I;
        bilinear = glued((inner(stress(u, p), grad(v)) + drag * dot(u, v) - q * div(u)) * dx_visible);
        linear = dot(drag * swirl - div(stress(swirl, pressure * wave)), v) * dx_visible;
    }
}

form! {
    Mean {
        use wave;
        cell: Triangle;
        constant pressure: Scalar;
        given p: Lagrange(1);
        functional offset = (p / pressure - wave) * dx_visible;
    }
}

#[test]
fn stokes_and_brinkman_flow_are_glued() -> Result<()> {
    for (viscosity, drag) in [(1.0, 0.0), (1e-3, 0.0), (1.0, 1e2), (1e-3, 1e3), (1e-3, 1e9)] {
        let pressure = viscosity + 0.01 * drag;
        let [single, stacked] = on_both(|multimesh| {
            let space =
                Space::mixed(multimesh, [("u", Element::vector_lagrange(2)), ("p", Element::lagrange(1))])?;
            let conditions =
                [Dirichlet::outer_boundary(swirl).field("u"), Dirichlet::at_point([0.0; 2], 0.0).field("p")];
            let w = Brinkman { viscosity, drag, pressure }.solve(&space, &conditions)?;
            let p = w.field("p")?;
            let offset = Mean { pressure, p: &p }.offset(multimesh)?;
            Ok([
                w.field("u")?.l2_error(swirl)?,
                p.l2_error(|x: Point2<f64>| pressure * (wave(x) + offset))? / pressure,
            ])
        })?;
        for (field, name) in ["velocity", "pressure"].into_iter().enumerate() {
            assert_close(
                &format!("{name} at viscosity {viscosity:e} and drag {drag:e}"),
                [single[field], stacked[field]],
            );
        }
    }
    Ok(())
}

form! {
    NonlinearDiffusion {
        use wave;
        cell: Triangle;
        degree p: 1..=2;
        unknown u: Lagrange(p);
        test v: Lagrange(p);
        constant by_value, by_slope: Scalar;

        let flux = |w| (exp(by_value * w) + by_slope * dot(grad(w), grad(w))) * grad(w);
        residual = glued(dot(flux(u), grad(v)) * dx_visible) + div(flux(wave)) * v * dx_visible;
    }
}

#[test]
fn nonlinear_diffusion_is_glued() -> Result<()> {
    for degree in 1..=2 {
        for (by_value, by_slope) in [(1.0, 0.0), (3.0, 0.0), (0.0, 1.0)] {
            let name = format!("diffusion exp({by_value} u) + {by_slope} |∇u|², degree {degree}");
            assert_newton(
                &name,
                &NonlinearDiffusion { by_value, by_slope },
                Element::lagrange(degree),
                wave,
            )?;
        }
    }
    Ok(())
}

form! {
    NeoHookean {
        use bulge;
        cell: Triangle;
        degree p: 1..=2;
        unknown u: VectorLagrange(p);
        constant mu, lambda: Scalar;

        let stored = |F| mu / 2 * (inner(F, F) - dim) - mu * ln(det(F)) + lambda / 2 * pow(ln(det(F)), 2);
        let stress = |F| mu * F + (lambda * ln(det(F)) - mu) * transpose(inv(F));
        energy = glued(stored(I + grad(u)) * dx_visible) + dot(div(stress(I + grad(bulge))), u) * dx_visible;
    }
}

#[test]
fn hyperelasticity_is_glued() -> Result<()> {
    for degree in 1..=2 {
        let rubber = NeoHookean { mu: 4e5, lambda: 2e6 };
        assert_newton(&format!("rubber, degree {degree}"), &rubber, Element::vector_lagrange(degree), bulge)?;
    }
    Ok(())
}

form! {
    /// A plate on an elastic `bed`, split in its deflection and its moment. Each is determined by the other's equation.
    SplitPlate {
        cell: Triangle;
        trial u: Lagrange(2), w: Lagrange(2);
        test v: Lagrange(2), z: Lagrange(2);
        constant rigidity, bed: Scalar;

        bilinear = glued((bed * u * v + dot(grad(w), grad(v)) + dot(grad(u), grad(z)) - w * z / rigidity) * dx_visible);
        linear = (bed + 4 * pow(pi, 4) * rigidity) * sin(pi * x.x) * sin(pi * x.y) * v * dx_visible;
    }
}

#[test]
fn a_split_plate_is_glued_however_soft_its_bed_is() -> Result<()> {
    let parts = crate::forms::three_plates(12)?;
    let exact = |x: Point2<f64>| x.iter().map(|x| (std::f64::consts::PI * x).sin()).product::<f64>();
    for bed in [0.0, 1e-9, 1.0, 1e4, 1e8, 1e10, 1e12, 1e16] {
        let error = |parts: &[Mesh<2>]| {
            let elements = [("u", Element::lagrange(2)), ("w", Element::lagrange(2))];
            let space = Space::mixed(&MultiMesh::new(parts.to_vec())?, elements)?;
            let supports = ["u", "w"].map(|field| Dirichlet::outer_boundary(0.0).field(field));
            SplitPlate { rigidity: 1.92e4, bed }.solve(&space, &supports)?.field("u")?.l2_error(exact)
        };
        let ratio = error(&parts)? / error(&parts[..1])?;
        assert!(ratio <= 1.1, "a bed of {bed:e}: {ratio}");
    }
    Ok(())
}
