//! A hot spot that circles in a plate, followed by a fine mesh that moves over a coarse one.
//!
//! ∂u/∂t − κΔu = f, stepped by BDF2. The source is the one that makes u a travelling Gaussian.

mod support;

use std::f64::consts::TAU;

use mmfem::TimeSeries;
use mmfem::prelude::*;
use serde_json::json;

const WIDTH: f64 = 0.06;

form! {
    HeatStep {
        cell: Triangle;
        trial u: Lagrange(2);
        test v: Lagrange(2);
        constant kappa, dt, width: Scalar;
        constant centre, velocity: Vector;
        given last, before_last: Lagrange(2);

        let exact = exp(-dot(x - centre, x - centre) / (width * width));
        let f = -dot(velocity, grad(exact)) - kappa * div(grad(exact));

        bilinear = glued((1.5 / dt * u * v + kappa * dot(grad(u), grad(v))) * dx_visible);
        linear = (f + (2 * last - 0.5 * before_last) / dt) * v * dx_visible;
    }
}

fn centre(time: f64) -> Point2<f64> {
    Point2::new(0.5 + 0.25 * (TAU * time).cos(), 0.5 + 0.25 * (TAU * time).sin())
}

fn exact(time: f64) -> impl Fn(Point2<f64>) -> f64 {
    move |x| (-(x - centre(time)).norm_squared() / WIDTH.powi(2)).exp()
}

/// Runs until time `end`, shows each step to `observe`, and returns the final L² error.
fn simulate(
    rings: usize,
    steps: u32,
    end: f64,
    mut observe: impl FnMut(f64, &Function<2>) -> Result<()>,
) -> Result<f64> {
    let (patch, dt) = (Mesh::disk([0.0, 0.0], 0.2, rings)?, end / f64::from(steps));
    let patch_at = |time| patch.translated(centre(time).coords);
    let mut multimesh =
        MultiMesh::new([Mesh::rectangle([0.0, 0.0], [1.0, 1.0], [2 * rings; 2])?, patch_at(0.0)?])?;
    let space = Space::lagrange(&multimesh, 2)?;
    let mut history =
        [Function::interpolate(&space, exact(0.0))?, Function::interpolate(&space, exact(-dt))?];
    for time in (1..=steps).map(|step| dt * f64::from(step)) {
        multimesh = multimesh.with_part(1, patch_at(time)?)?;
        let space = space.on(&multimesh)?;
        let (last, before_last) = (history[0].transferred_to(&space)?, history[1].transferred_to(&space)?);
        let velocity = TAU * Vector2::new(0.5 - centre(time).y, centre(time).x - 0.5);
        let step =
            HeatStep { kappa: 0.1, dt, width: WIDTH, centre: centre(time), velocity, last, before_last };
        let u = step.solve(&space, &[Dirichlet::outer_boundary(exact(time))])?;
        observe(time, &u)?;
        history = [u, history[0].clone()];
    }
    history[0].l2_error(exact(end))
}

fn main() -> std::process::ExitCode {
    support::run(|folder| {
        let mut series =
            folder.as_ref().map(|folder| TimeSeries::new(folder.join("heat").join("heat"))).transpose()?;
        let mut latest = None;
        let error = simulate(10, 200, 1.0, |time, u| {
            latest = Some(u.clone());
            series.as_mut().map_or(Ok(()), |series| series.write(time, u))
        })?;
        folder.zip(latest).map_or(Ok(()), |(folder, u)| u.write_png(folder.join("heat")))?;
        Ok(json!({ "steps": 200, "l2_error": error }))
    })
}

#[test]
fn the_error_falls_with_the_square_of_the_step() -> Result<()> {
    let (coarse, fine) = (simulate(8, 16, 0.1, |_, _| Ok(()))?, simulate(16, 32, 0.1, |_, _| Ok(()))?);
    assert!((coarse / fine).log2() > 1.85, "{coarse:e} and {fine:e}");
    Ok(())
}
