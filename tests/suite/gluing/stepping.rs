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
