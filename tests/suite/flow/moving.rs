//! Time steps on parts that move.

use std::f64::consts::PI;

use mmfem::prelude::*;
use mmfem::{History, PerPart, SolverSequence, TimeStep};

use super::taylor_hood;

form! {
    Flow {
        cell: Triangle;
        trial u: VectorLagrange(2), p: Lagrange(1);
        test v: VectorLagrange(2), q: Lagrange(1);
        constant nu, rate: Scalar;
        given past, guess: VectorLagrange(2);
        given w: MeshVelocity;

        bilinear = glued(
            (nu * inner(grad(u), grad(v)) + dot(rate * u + grad(u) * (guess - w), v) - p * div(v) - div(u) * q) * dx_visible
        );
        linear = dot(past, v) * dx_visible;
    }
}

form! {
    /// A dye in the flow b. The share `by_parts` of its convection is integrated by parts.
    Dye {
        cell: Triangle | Tetrahedron;
        trial c: Lagrange(2);
        test v: Lagrange(2);
        constant kappa, rate, by_parts: Scalar;
        constant b: Vector;
        given past: Lagrange(2);
        given w: MeshVelocity;

        let convection = (1 - by_parts) * dot(b - w, grad(c)) * v - by_parts * c * (dot(b - w, grad(v)) - div(w) * v);
        bilinear = glued((rate * c * v + convection + kappa * dot(grad(c), grad(v))) * dx_visible);
        linear = past * v * dx_visible;
    }
}

form! {
    /// Its `w` is an ordinary velocity.
    Undeclared {
        cell: Triangle;
        trial c: Lagrange(2);
        test v: Lagrange(2);
        given w: Vector;

        bilinear = glued((c - dot(w, grad(c))) * v * dx_visible);
    }
}

form! {
    Discharge {
        cell: Triangle;
        given u: VectorLagrange(2);
        marker end;

        functional through = dot(u, n) * ds_boundary.marked(end);
    }
}

fn flow_step(nu: f64, step: &TimeStep<2>) -> Result<impl LinearProblem<2>> {
    let [past, guess] = [step.past(), step.guess()].map(|function| function.field("u"));
    Ok(Flow { nu, rate: step.rate(), past: past?, guess: guess?, w: step.mesh_velocity()? })
}

/// The drags of a cylinder after its start, in a channel whose walls move with the far fluid. The cylinder has
/// the `towed` share of their relative speed.
fn drags(towed: f64, steps: usize) -> Result<Vec<f64>> {
    const SPEED: f64 = 0.2;
    const END: f64 = 0.8;
    let ring = Mesh::annulus([0.0, 0.2], 0.05, 0.11, [4, 24])?.with_hole("inner")?.curved("inner", 2)?;
    let ring_at = |time: f64| ring.translated([towed * SPEED * (END - time), 0.0]);
    let space = taylor_hood(vec![Mesh::rectangle([-0.6, 0.0], [0.8, 0.4], [42, 12])?, ring_at(0.0)?])?;
    let far = (1.0 - towed) * SPEED;
    let mut history = History::new(2, 0.0, Function::interpolate(&space, [far, 0.0, 0.0])?)?;
    let conditions = [
        Dirichlet::marked(["left", "bottom", "top"], [far, 0.0]).field("u"),
        Dirichlet::marked("inner", [far - SPEED, 0.0]).field("u"),
    ];
    let mut sequence = SolverSequence::new();
    let mut drags = Vec::new();
    for time in (1..=steps).map(|step| END * step as f64 / steps as f64) {
        let step = history.step_to(time, &space.multimesh().with_part(1, ring_at(time)?)?)?;
        let (w, _) = sequence.solve(
            &flow_step(0.002, &step)?,
            step.guess(),
            &conditions,
            &SolverOptions::default(),
        )?;
        let on_cylinder = |x: Point2<f64>| [f64::from((x.y - 0.2).abs() < 0.1 && x.x > -0.5), 0.0, 0.0];
        drags.push(-sequence.reactions()?.dot(&Function::interpolate(w.space(), on_cylinder)?)?);
        let through = |end| Discharge { u: w.field("u")?, end }.through(w.space().multimesh());
        assert!(
            (through("left")? + through("right")?).abs() < 1e-8 * SPEED * 0.4,
            "mass is lost at t = {time}"
        );
        history.push(time, w)?;
    }
    Ok(drags.split_off(steps / 2))
}

#[test]
fn a_towed_cylinder_has_the_drag_of_a_resting_one_without_jitter() -> Result<()> {
    let mut jitters = Vec::new();
    for steps in [32, 128] {
        let ratios: Vec<f64> = drags(1.0, steps)?
            .iter()
            .zip(drags(0.0, steps)?)
            .map(|(towed, resting)| towed / resting)
            .collect();
        let highest = ratios.iter().copied().fold(f64::MIN, f64::max);
        let lowest = ratios.iter().copied().fold(f64::MAX, f64::min);
        println!("{steps} steps: the towed drag is {lowest:.5} to {highest:.5} of the resting one");
        assert!(lowest > 0.995 && highest < 1.005);
        jitters.push(highest - lowest);
    }
    assert!(jitters[0] < 0.005 && jitters[1] <= jitters[0], "{jitters:?}");
    Ok(())
}

/// The error at the end, of the vortices of Taylor and Green under a plate that turns by half a radian.
fn taylor_green(steps: usize) -> Result<f64> {
    const NU: f64 = 0.05;
    const END: f64 = 0.5;
    let velocity = |time: f64| {
        let size = (-2.0 * PI * PI * NU * time).exp();
        move |x: Point2<f64>| {
            [size * (PI * x.x).sin() * (PI * x.y).cos(), -size * (PI * x.x).cos() * (PI * x.y).sin()]
        }
    };
    let plate = Mesh::rectangle([0.2, 0.35], [0.7, 0.6], [16, 8])?;
    let space = taylor_hood(vec![Mesh::rectangle([0.0; 2], [1.0; 2], [32; 2])?, plate.clone()])?;
    let mut history = History::new(2, 0.0, Function::zero(&space).with_field("u", velocity(0.0))?)?;
    let mut sequence = SolverSequence::new();
    for time in (1..=steps).map(|step| END * step as f64 / steps as f64) {
        let step = history.step_to(time, &space.multimesh().with_part(1, plate.rotated(time, [0.5; 2])?)?)?;
        let conditions = [
            Dirichlet::outer_boundary(velocity(time)).field("u"),
            Dirichlet::at_point([0.0; 2], 0.0).field("p"),
        ];
        let (w, _) =
            sequence.solve(&flow_step(NU, &step)?, step.guess(), &conditions, &SolverOptions::default())?;
        history.push(time, w)?;
    }
    history.latest().field("u")?.l2_error(velocity(END))
}

#[test]
fn taylor_green_under_a_turning_part_is_of_second_order() -> Result<()> {
    let errors = [taylor_green(4)?, taylor_green(8)?, taylor_green(16)?];
    let rates = [0, 1].map(|level| (errors[level] / errors[level + 1]).log2());
    println!("errors {errors:?}, rates {rates:?}");
    assert!(rates.iter().all(|&rate| rate > 1.85));
    Ok(())
}

/// The error of a parabola that drifts and diffuses, under a part that moves by whole cells in unequal steps.
/// Along straight paths it is a polynomial of degree 2 in time.
fn error_of_parabola<const D: usize>(parts: [Mesh<D>; 2], order: usize, by_parts: f64) -> Result<f64> {
    let b = SVector::<f64, D>::from_fn(|axis, _| [1.0, -0.5, 0.3][axis]);
    let kappa = 1e-3;
    let exact = |time: f64| {
        move |x: Point<f64, D>| (x.coords - b * time).norm_squared() + 2.0 * D as f64 * kappa * time
    };
    let still = MultiMesh::new(parts.clone())?;
    // It also swells, so its mesh's velocity has a divergence.
    let at =
        |time: f64| still.with_part(1, parts[1].mapped(|x| x + (x.coords * 0.3).add_scalar(0.2) * time)?);
    let known = |time: f64| Function::interpolate(&Space::lagrange(&at(time)?, 2)?, exact(time));
    let times = [0.0, 0.05, 0.2, 0.3, 0.32, 0.6];
    let mut history = History::new(order, times[0], known(times[0])?)?;
    for &time in &times[1..order] {
        history.push(time, known(time)?)?;
    }
    for &time in &times[order..] {
        let step = history.step_to(time, &at(time)?)?;
        let form = Dye {
            kappa,
            rate: step.rate(),
            by_parts,
            b,
            past: step.past().clone(),
            w: step.mesh_velocity()?,
        };
        history.push(time, form.solve(step.guess().space(), &[Dirichlet::outer_boundary(exact(time))])?)?;
    }
    history.latest().l2_error(exact(history.time()))
}

#[test]
fn polynomials_in_time_are_exact_on_cells_that_are_uncovered() -> Result<()> {
    let flat = [Mesh::rectangle([0.0; 2], [1.0; 2], [12; 2])?, Mesh::disk([0.35; 2], 0.22, 3)?];
    let solid = [Mesh::cuboid([0.0; 3], [1.0; 3], [6; 3])?, Mesh::ball([0.35; 3], 0.25, 2)?];
    for by_parts in [0.0, 1.0] {
        for order in [2, 3, 5] {
            assert!(
                error_of_parabola(flat.clone(), order, by_parts)? < 1e-11,
                "order {order}, by parts {by_parts}"
            );
        }
        assert!(error_of_parabola(solid.clone(), 2, by_parts)? < 1e-8);
    }
    assert!(error_of_parabola(flat, 1, 0.0)? > 1e-3);
    Ok(())
}

/// A function that is 1 on the upper part and 0 below has only its jump, so its energy is the upwinding's:
/// ½ ∫ |(b − w) · n| over the interface, with the upper part's w.
#[test]
fn upwinding_is_relative_to_the_interface() -> Result<()> {
    let parts =
        [Mesh::rectangle([0.0; 2], [1.0; 2], [10; 2])?, Mesh::rectangle([0.25; 2], [0.75; 2], [3; 2])?];
    let space = Space::lagrange(&MultiMesh::new(parts)?, 2)?;
    let step = Function::interpolate(&space, PerPart::new([0.0, 1.0]))?;
    for (speed, expected) in [(0.0, 1.0), (2.0, 0.0), (-1.0, 1.5)] {
        let w = PerPart::new([[7.0, 0.0], [speed, 0.0]]);
        let form =
            Dye { kappa: 0.0, rate: 0.0, by_parts: 0.0, b: [2.0, 0.0], past: Function::zero(&space), w };
        let energy = form.matrix(&space)?.multiply(&step)?.dot(&step)?;
        assert!((energy - expected).abs() < 1e-12, "{energy} at a speed of {speed}");
    }
    Ok(())
}

#[test]
fn misuse_of_a_history_is_refused() -> Result<()> {
    let multimesh = MultiMesh::new([Mesh::rectangle([0.0; 2], [1.0; 2], [2; 2])?])?;
    let zero = |degree| Space::lagrange(&multimesh, degree).map(|space| Function::zero(&space));
    let message = |outcome: Result<()>| outcome.unwrap_err().to_string();
    assert!(message(History::new(0, 0.0, zero(2)?).map(drop)).contains("from 1 to 5"));
    assert!(message(History::new(2, f64::NAN, zero(2)?).map(drop)).contains("finite"));
    let mut history = History::new(2, 1.0, zero(2)?)?;
    assert!(message(history.step_to(1.0, &multimesh).map(drop)).contains("later than the latest, 1"));
    assert!(message(history.push(2.0, zero(1)?)).contains("other elements"));
    let step = history.step_to(2.0, &multimesh)?;
    let undeclared = Undeclared { w: step.mesh_velocity()? }.matrix(step.guess().space());
    assert!(message(undeclared.map(drop)).contains("given w: MeshVelocity;"));
    Ok(())
}
