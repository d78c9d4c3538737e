//! A state at rest stays at rest, however short the steps are and however the earlier one is written.

use mmfem::prelude::*;

use super::cases::{Outcome, at_most, generator, magnitude};
use super::scene::Scene;
use super::system::{Data, ONES, Step, System, Units, ZEROS, degree, space, waves};
use crate::gluing::forms::direct;

const STEPS: usize = 100;

/// The earlier step stands in the load by its values and maybe by its gradient, or is multiplied by a matrix.
pub(super) fn of_a_system<const D: usize>(seed: u64) -> Outcome {
    let random = &mut generator(seed);
    let spelling = random.u8(..3);
    // A gradient of the earlier step can be unstable at the wall of a void, and has a warning there.
    let scene = Scene::<D>::draw(random, spelling != 1)?;
    let (system, units, exact) = (System::<D>::draw(random), Units::draw(random), waves(random));
    let degree = degree::<D>(random);
    let dt = magnitude(random, -10.0, -2.0);
    let retardation = if spelling == 1 { magnitude(random, -3.0, 0.0) } else { 0.0 };

    let unit = |x| units.placement.unit(x);
    let system = &system;
    let sources = [0, 1].map(|i| move |x| units.equations[i] * system.source(exact(unit(x)), ONES)[i]);
    let walls = [0, 1].map(|j| move |x| units.unknowns[j] * exact(unit(x))[j].value);
    let step = Step { dt, retardation };
    let first = system.form(&units, Data { materials: ONES, sources, walls, earlier: ZEROS, step });
    let storage = system.storage_alone();
    let storage =
        storage.form(&units, Data { materials: ONES, sources: ZEROS, walls: ZEROS, earlier: ZEROS, step });
    let steps = if D == 2 { STEPS } else { STEPS / 5 };
    let [ratio] = scene.compare(|parts| {
        let space = space(&units.placement.stack(parts)?, degree)?;
        let solver = Solver::new(&first.matrix(&space)?, &direct())?;
        let (fixed_load, storage) = (first.vector(&space)?, storage.matrix(&space)?);
        let mut state = Function::zero(&space).with_field("a", walls[0])?.with_field("b", walls[1])?;
        let mut largest: f64 = 0.0;
        for count in 1..=steps {
            let earlier = [state.field("a")?, state.field("b")?];
            let history = match spelling {
                0 => storage.multiply(&state)?,
                _ => system
                    .form(&units, Data { materials: ONES, sources: ZEROS, walls: ZEROS, earlier, step })
                    .vector(&space)?,
            };
            state = solver.solve(&fixed_load.plus(1.0, &history)?)?.0;
            if count % (steps / 2) == 0 {
                largest = largest.max(units.error(&state, |x| exact(x).map(|jet| jet.value))?);
            }
        }
        Ok([largest])
    })?;
    at_most(
        &format!("by spelling {spelling} at degree {degree}, the error over that of one mesh"),
        ratio,
        1.5,
    )
}

form! {
    /// A fluid, or a porous solid if its volume changes by `swelling`. The density is that of the last step.
    Saddle {
        cell: Triangle;
        trial u: VectorLagrange(2), p: Lagrange(1);
        test v: VectorLagrange(2), q: Lagrange(1);
        constant dt, density, swelling, mobility, offset: Scalar;
        given u0: VectorLagrange(2);
        marker held;

        let rest = 0.1 * curl(sin(3 * x.x + 0.5) * sin(2 * x.y + 1));
        let pressure = offset + sin(3 * x.x) * cos(2 * x.y);
        let stress = |u, p| 2 * sym(grad(u)) - p * I;
        let inertia = density * (1 + 1e-12 * u0.x) / dt;
        let seepage = |p| dt * mobility * grad(p);
        bilinear = glued((inertia * dot(u, v) + inner(stress(u, p), grad(v)) - q * div(u) - dot(seepage(p), grad(q))) * dx_visible)
            + glued_to(u, rest, ds_boundary.marked(held));
        linear = glued((dot(inertia * u0 - div(stress(rest, pressure)), v) + (div(seepage(pressure)) - swelling * div(u0)) * q) * dx_visible)
            + dot(stress(rest, pressure) * n, v) * ds_boundary - dot(stress(rest, pressure) * n, v) * ds_boundary.marked(held)
            - dot(seepage(pressure), n) * q * ds_boundary;
    }
}

/// The boundary is held but for the background's right side, so that the pressure is fixed.
pub(super) fn of_a_saddle_point(seed: u64) -> Outcome {
    let random = &mut generator(seed);
    let mut scene = Scene::<2>::draw(random, true)?;
    scene.parts[1..].iter_mut().for_each(|mesh| *mesh = mesh.with_facets_where("held", |_| true));
    let dt = magnitude(random, -9.0, -1.0);
    let offset = magnitude(random, 0.0, 5.0);
    let [density, swelling, mobility] =
        if random.bool() { [1.0, 0.0, 0.0] } else { [0.0, 1.0, magnitude(random, -6.0, 0.0)] };
    let rest = |x: Point2<f64>| {
        let [a, b] = [3.0 * x.x + 0.5, 2.0 * x.y + 1.0];
        [0.2 * a.sin() * b.cos(), -0.3 * a.cos() * b.sin()]
    };
    let pressure = |x: Point2<f64>| offset + (3.0 * x.x).sin() * (2.0 * x.y).cos();
    let errors = |parts: &[Mesh<2>]| -> Result<[f64; 2]> {
        let mut parts = parts.to_vec();
        parts[0] = parts[0].with_facets("held", parts[0].marked_facets(["left", "top", "bottom"])?)?;
        let elements = [("u", Element::vector_lagrange(2)), ("p", Element::lagrange(1))];
        let space = Space::mixed(&MultiMesh::new(parts)?, elements)?;
        let step = |u0| Saddle { dt, density, swelling, mobility, offset, u0, held: "held" };
        let mut state = Function::zero(&space).with_field("u", rest)?;
        let solver = Solver::new(&step(state.field("u")?).matrix(&space)?, &direct())?;
        for _ in 0..STEPS {
            state = solver.solve(&step(state.field("u")?).vector(&space)?)?.0;
        }
        let error = state.field("u")?.l2_error(rest)?;
        // An interpolant is not at rest. One mesh mends that in its first step, and a stack in a time of its own. So
        // the pressure may be off by what would change u by its error, across a cell and in the time so far.
        let settling = density * error / (12.0 * STEPS as f64 * dt);
        Ok([error, state.field("p")?.l2_error(pressure)? + settling])
    };
    let [u, p] = scene.compare(errors)?;
    at_most("the error of u, over that of one mesh,", u, 1.5)?;
    at_most("the error of p, over that of one mesh,", p, 3.0)
}
