//! A run that is saved, ended and resumed. The tests on ranks use it too.

use std::ops::RangeInclusive;

use mmfem::prelude::*;
use mmfem::{History, SolverSequence};

form! {
    Stirring {
        cell: Triangle;
        trial u: VectorLagrange(2), p: Lagrange(1), level: Global;
        test v: VectorLagrange(2), q: Lagrange(1), mean: Global;
        constant rate: Scalar;
        given past, guess: VectorLagrange(2);
        given w: MeshVelocity;

        let inertia = dot(rate * u + grad(u) * (guess - w), v);

        bilinear = glued((inertia + 0.02 * inner(grad(u), grad(v)) - p * div(v) - div(u) * q) * dx_visible)
            + (level * q + p * mean) * dx_visible;
        linear = dot(past, v) * dx_visible;
    }
}

const STEP: f64 = 0.02;
const SPIN: f64 = 3.0;
const AXLE: [f64; 2] = [0.5, 0.5];

/// An eccentric cylinder in a mesh of its own, after it has turned for some time.
fn stirrer(time: f64) -> Result<Mesh<2>> {
    Mesh::annulus([0.58, 0.5], 0.1, 0.24, [3, 20])?
        .with_hole("inner")?
        .curved("inner", 2)?
        .rotated(SPIN * time, AXLE)
}

pub(crate) fn parts() -> Result<[Mesh<2>; 2]> {
    Ok([Mesh::rectangle([0.0; 2], [1.0; 2], [14; 2])?, stirrer(0.0)?])
}

pub(crate) fn at_rest(multimesh: &MultiMesh<2>) -> Result<History<2>> {
    let fields =
        [("u", Element::vector_lagrange(2)), ("p", Element::lagrange(1)), ("level", Element::global())];
    History::new(2, 0.0, Function::zero(&Space::mixed(multimesh, fields)?.periodic("left", "right")?))
}

pub(crate) fn advance(
    mut history: History<2>,
    steps: RangeInclusive<u32>,
    options: &SolverOptions,
) -> Result<History<2>> {
    let mut solver = SolverSequence::new();
    let walls = [
        Dirichlet::outer_boundary([0.0; 2]).field("u"),
        Dirichlet::marked("inner", |x: Point2<f64>| [SPIN * (AXLE[1] - x.y), SPIN * (x.x - AXLE[0])])
            .field("u"),
    ];
    for time in steps.map(|count| STEP * f64::from(count)) {
        let step =
            history.step_to(time, &history.latest().space().multimesh().with_part(1, stirrer(time)?)?)?;
        let form = Stirring {
            rate: step.rate(),
            past: step.past().field("u")?,
            guess: step.guess().field("u")?,
            w: step.mesh_velocity()?,
        };
        history.push(time, solver.solve(&form, step.guess(), &walls, options)?.0)?;
    }
    Ok(history)
}

/// The largest difference in velocity or pressure, relative to that field.
pub(crate) fn difference(found: &Function<2>, expected: &Function<2>) -> Result<f64> {
    let error = found.transferred_to(expected.space())?.minus(expected)?;
    let relative = |name| Ok::<_, Error>(error.field(name)?.max_norm() / expected.field(name)?.max_norm());
    Ok(relative("u")?.max(relative("p")?))
}
