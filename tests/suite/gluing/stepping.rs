//! Many short steps in time must cost no more accuracy than a few long ones.

use std::f64::consts::PI;

use mmfem::prelude::*;
use mmfem::{PerPart, Solver};

use crate::forms::three_plates;

form! {
    /// The trapezoidal rule for the wave equation, on three levels.
    Wave {
        cell: Triangle;
        trial u: Lagrange(1);
        test v: Lagrange(1);
        constant dt: Scalar;
        given last: Lagrange(1);
        given before_last: Scalar;

        bilinear = glued((u * v / (dt * dt) + dot(grad(u), grad(v)) / 4) * dx_visible);
        linear = glued(((2 * last - before_last) * v / (dt * dt) - dot(grad(2 * last + before_last), grad(v)) / 4) * dx_visible);
    }
}

form! {
    Heat {
        cell: Triangle;
        unknown u: Lagrange(1);
        test v: Lagrange(1);
        constant dt: Scalar;
        given last: Lagrange(1);
        residual = glued(((u - last) / dt * v + dot(grad(u), grad(v))) * dx_visible);
    }
}

const EIGENVALUE: f64 = 5.0 * PI * PI;

fn mode(amplitude: f64) -> impl Fn(Point2<f64>) -> f64 {
    move |x| amplitude * (2.0 * PI * x.x).cos() * (PI * x.y).cos()
}

fn assert_no_loss(name: &str, error: impl Fn(&Space<2>) -> Result<f64>) -> Result<()> {
    let parts = three_plates(16)?;
    let single = error(&Space::lagrange(&MultiMesh::new(parts[..1].to_vec())?, 1)?)?;
    let stacked = error(&Space::lagrange(&MultiMesh::new(parts)?, 1)?)?;
    println!("{name}: {:.2} times {single:.1e}", stacked / single);
    assert!(stacked <= 1.3 * single, "{name}: {stacked:e} against {single:e}");
    Ok(())
}

#[test]
fn a_wave_keeps_its_accuracy_over_many_steps() -> Result<()> {
    for steps in [100, 1000] {
        let phase = 2.0 * PI / f64::from(steps);
        assert_no_loss(&format!("a wave in {steps} steps"), |space| {
            let mut before_last = Function::interpolate(space, mode(phase.cos()))?;
            let mut last = Function::interpolate(space, mode(1.0))?;
            for _ in 0..steps {
                let next =
                    Wave { dt: phase / EIGENVALUE.sqrt(), last: &last, before_last }.solve(space, &[])?;
                before_last = std::mem::replace(&mut last, next);
            }
            last.l2_error(mode(1.0))
        })?;
    }
    Ok(())
}

#[test]
fn heat_keeps_its_accuracy_over_many_steps() -> Result<()> {
    assert_no_loss("heat in 500 steps", |space| {
        let mut u = Function::interpolate(space, mode(1.0))?;
        for _ in 0..500 {
            u = Heat { dt: 2e-6, last: &u }.solve(&u, &[])?;
        }
        u.l2_error(mode((-1e-3 * EIGENVALUE).exp()))
    })
}

form! {
    /// The trapezoidal rule for a displacement and its velocity. The first has no diffusion in its own equation.
    Oscillation {
        cell: Triangle;
        trial u: Lagrange(1), w: Lagrange(1);
        test v: Lagrange(1), z: Lagrange(1);
        constant dt: Scalar;
        given k: Scalar;
        given u0, w0: Lagrange(1);

        let change = |u, w| (u * v + w * z) / dt;
        let force = |u, w| k * dot(grad(u), grad(z)) - w * v;
        bilinear = glued((change(u, w) + force(u, w) / 2) * dx_visible);
        linear = glued((change(u0, w0) - force(u0, w0) / 2) * dx_visible);
    }
}

/// All its energy is kinetic at the start, so the velocity can never be larger.
#[test]
fn a_wave_gains_no_energy_between_two_materials() -> Result<()> {
    let patch = Mesh::rectangle([0.3; 2], [0.7, 0.6], [6, 4])?.rotated(0.3, [0.5; 2])?;
    let multimesh = MultiMesh::new([Mesh::rectangle([0.0; 2], [1.0; 2], [12; 2])?, patch])?;
    let space = Space::mixed(&multimesh, [("u", Element::lagrange(1)), ("w", Element::lagrange(1))])?;
    let start = Function::zero(&space).with_field("w", |x: Point2<f64>| (PI * x.x).cos())?;
    for contrast in [0.01, 4.0, 100.0] {
        let step = |state: &Function<2>| -> Result<_> {
            let k = PerPart::new([1.0, contrast]);
            Ok(Oscillation { dt: 0.005, k, u0: state.field("u")?, w0: state.field("w")? })
        };
        let solver = Solver::new(&step(&start)?.matrix(&space)?, &SolverOptions::default())?;
        let mut state = start.clone();
        for _ in 0..500 {
            state = solver.solve(&step(&state)?.vector(&space)?)?.0;
        }
        let growth = state.field("w")?.l2_norm()? / start.field("w")?.l2_norm()?;
        assert!(growth <= 1.01, "contrast {contrast}: {growth}");
    }
    Ok(())
}

form! {
    /// The trapezoidal rule for sound. Neither equation has a diffusion to weigh the sides by.
    Sound {
        cell: Triangle;
        trial u: VectorLagrange(1), p: Lagrange(1);
        test v: VectorLagrange(1), q: Lagrange(1);
        constant dt: Scalar;
        given density, modulus: Scalar;
        given u0: VectorLagrange(1);
        given p0: Lagrange(1);

        let change = |u, p| (density * dot(u, v) + p * q / modulus) / dt;
        let force = |u, p| dot(grad(p), v) - dot(u, grad(q));
        bilinear = glued((change(u, p) + force(u, p) / 2) * dx_visible);
        linear = (change(u0, p0) - dot(grad(p0), v) / 2) * dx_visible + glued(dot(u0, grad(q)) / 2 * dx_visible);
    }
}

/// A pulse in air meets water at x = 1. Half of its echo has left the surface at the end.
#[test]
fn sound_is_reflected_between_air_and_water_as_on_one_mesh() -> Result<()> {
    let (densities, speeds) = ([1.2, 1000.0], [340.0, 1480.0]);
    let impedances = [0, 1].map(|own| densities[own] * speeds[own]);
    let echo = (impedances[1] - impedances[0]) / (impedances[1] + impedances[0]);
    let pulse = |x: f64| (-((x - 0.6) / 0.1).powi(2)).exp();
    let medium = |x: Point2<f64>| usize::from(x.x > 1.0);
    let pressure = |travel: f64| {
        move |x: Point2<f64>| match medium(x) {
            0 => pulse(x.x - travel) + echo * pulse(2.0 - x.x - travel),
            _ => (1.0 + echo) * pulse(1.0 + (x.x - 1.0) * speeds[0] / speeds[1] - travel),
        }
    };
    let error = |parts: Vec<Mesh<2>>| {
        let elements = [("u", Element::vector_lagrange(1)), ("p", Element::lagrange(1))];
        let space = Space::mixed(&MultiMesh::new(parts)?, elements)?;
        let velocity = |x: Point2<f64>| [pulse(x.x) / impedances[0], 0.0];
        let mut state = Function::zero(&space).with_field("u", velocity)?.with_field("p", pressure(0.0))?;
        let step = |state: &Function<2>| -> Result<_> {
            let density = |x| densities[medium(x)];
            let modulus = |x| impedances[medium(x)] * speeds[medium(x)];
            Ok(Sound {
                dt: 0.002 / speeds[0],
                density,
                modulus,
                u0: state.field("u")?,
                p0: state.field("p")?,
            })
        };
        let solver = Solver::new(&step(&state)?.matrix(&space)?, &SolverOptions::default())?;
        for _ in 0..220 {
            state = solver.solve(&step(&state)?.vector(&space)?)?.0;
        }
        state.field("p")?.l2_error(pressure(0.44))
    };
    let channel = |ends: [f64; 2], cells| Mesh::rectangle([ends[0], 0.0], [ends[1], 0.04], cells);
    let alone = error(vec![channel([0.0, 3.0], [150, 2])?])?;
    for cells in [151, 152] {
        for upper in [channel([0.0, 1.0], [50, 3])?, channel([1.0, 3.0], [100, 3])?] {
            let ratio = error(vec![channel([0.0, 3.0], [cells, 2])?, upper])? / alone;
            println!("sound between air and water: {ratio:.2} times {alone:.1e}");
            assert!(ratio <= 1.5, "{cells} cells: {ratio}");
        }
    }
    Ok(())
}

form! {
    /// A mass matrix, for explicit steps.
    Mass {
        cell: Triangle;
        trial u: DiscontinuousLagrange(1);
        test v: DiscontinuousLagrange(1);
        bilinear = glued(u * v * dx_visible);
    }
}

form! {
    Stream {
        cell: Triangle;
        trial u: DiscontinuousLagrange(1);
        test v: DiscontinuousLagrange(1);
        given inflow: Scalar;
        bilinear = glued(-u * dot([1, 0.3], grad(v)) * dx_visible) + glued_to(u, inflow, ds_boundary);
        linear = 0;
    }
}

#[test]
fn explicit_steps_need_not_be_shorter_for_a_narrower_gap() -> Result<()> {
    let steady = |x: Point2<f64>| (6.0 * (x.y - 0.3 * x.x)).sin();
    let error = |parts: Vec<Mesh<2>>| {
        let space = Space::discontinuous_lagrange(&MultiMesh::new(parts)?, 1)?;
        let stream = Stream { inflow: steady };
        let (transport, inflow) = (stream.matrix(&space)?, stream.vector(&space)?);
        let mass = Solver::new(&Mass.matrix(&space)?, &SolverOptions::default())?;
        let rate = |u: &Function<2>| Ok::<_, Error>(mass.solve(&inflow.minus(&transport.multiply(u)?)?)?.0);
        let dt = 0.03 / 16.0;
        let mut u = Function::interpolate(&space, steady)?;
        for _ in 0..100 {
            u = u.plus(dt, &rate(&u.plus(0.5 * dt, &rate(&u)?)?)?)?;
        }
        u.l2_error(steady)
    };
    let background = Mesh::rectangle([0.0; 2], [1.0; 2], [16; 2])?;
    let patch = |ends: [f64; 2], rows| {
        Mesh::rectangle([ends[0], 0.25], [ends[1], 0.75], [5, rows])?.rotated(0.1, [0.5; 2])
    };
    let alone = error(vec![background.clone()])?;
    for gap in [1e-2, 1e-3, 2e-4, 1e-9] {
        let ratio =
            error(vec![background.clone(), patch([0.2, 0.48], 8)?, patch([0.48 + gap, 0.8], 9)?])? / alone;
        assert!(ratio <= 1.1, "a gap of {gap}: {ratio}");
    }
    Ok(())
}

form! {
    /// Neither the root nor the norm has a derivative where the function is zero.
    Front {
        cell: Triangle;
        trial u: VectorLagrange(1);
        test v: VectorLagrange(1);
        given c: Lagrange(1);

        bilinear = glued((dot(u, v) + inner(grad(u), grad(v))) * dx_visible);
        linear = (1 + norm(grad(c))) * v.x * dx_visible + glued(sqrt(c) * div(v) * dx_visible);
    }
}

#[test]
fn a_load_needs_no_derivative_by_its_functions() -> Result<()> {
    let multimesh = MultiMesh::new(three_plates(8)?)?;
    let c = Function::zero(&Space::lagrange(&multimesh, 1)?);
    let found = Front { c }.solve(&Space::vector_lagrange(&multimesh, 1)?, &[])?;
    assert!(found.l2_error([1.0, 0.0])? < 1e-12);
    Ok(())
}
