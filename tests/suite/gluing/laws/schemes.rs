//! Schemes that solve for a velocity and a pressure in turns, each with a form of its own.

use std::f64::consts::{PI, SQRT_2};

use fastrand::Rng;
use mmfem::prelude::*;
use mmfem::{Matrix, Vector};

use super::cases::{Outcome, at_most, generator, magnitude};
use super::scene::Scene;
use crate::gluing::forms::direct;

form! {
    /// The pressure stands `by_parts` in a glued load, or as a gradient in one that is not glued.
    Momentum {
        cell: Triangle;
        trial u: VectorLagrange(2);
        test v: VectorLagrange(2);
        constant dt, viscosity, by_parts: Scalar;
        given u0: VectorLagrange(2);
        given p: Lagrange(1);
        given f: Vector;

        bilinear = glued((dot(u, v) / dt + viscosity * inner(grad(u), grad(v))) * dx_visible);
        linear = dot(u0 / dt + f - (1 - by_parts) * grad(p), v) * dx_visible + glued(by_parts * p * div(v) * dx_visible);
    }
}

form! {
    /// For the change of the pressure.
    Continuity {
        cell: Triangle;
        trial p: Lagrange(1);
        test q: Lagrange(1);
        constant storage, mobility: Scalar;
        given u: VectorLagrange(2);

        bilinear = glued((storage * p * q + mobility * dot(grad(p), grad(q))) * dx_visible);
        linear = -div(u) * q * dx_visible;
    }
}

fn pressure(x: Point2<f64>) -> f64 {
    (PI * x.x).cos() * (PI * x.y).cos()
}

fn slope(x: Point2<f64>) -> Vector2<f64> {
    -PI * Vector2::new((PI * x.x).sin() * (PI * x.y).cos(), (PI * x.x).cos() * (PI * x.y).sin())
}

fn vortex(x: Point2<f64>) -> Vector2<f64> {
    Vector2::new(-slope(x).x, slope(x).y) / PI
}

/// Some of the parts are finer, and some are one cell wide.
fn scene(random: &mut Rng) -> Result<Scene<2>> {
    let mut scene = Scene::<2>::draw(random, false)?;
    match random.u8(..3) {
        0 => scene.parts[1] = scene.parts[1].refined()?,
        1 => {
            let strip = Mesh::rectangle([0.3, 0.45], [0.3 + 5.0 / 12.0, 0.45 + 1.0 / 12.0], [5, 1])?;
            scene.parts.push(strip.rotated(PI * random.f64(), [0.5; 2])?);
        }
        _ => {}
    }
    Ok(scene)
}

/// A constrained matrix with its factors.
struct Step<'a> {
    matrix: Matrix<2>,
    solver: Solver<'a, 2>,
    constraints: &'a Constraints<2>,
}

impl<'a> Step<'a> {
    fn new(mut matrix: Matrix<2>, constraints: &'a Constraints<2>) -> Result<Self> {
        constraints.apply_to_matrix(&mut matrix)?;
        Ok(Self { solver: Solver::new(&matrix, &direct())?, matrix, constraints })
    }

    fn solve(&self, mut load: Vector<2>) -> Result<Function<2>> {
        self.constraints.apply_to_load(&self.matrix, &mut load)?;
        Ok(self.solver.solve(&load)?.0)
    }
}

/// Incremental pressure correction, for a vortex that a force keeps steady.
pub(super) fn projection(seed: u64) -> Outcome {
    let random = &mut generator(seed);
    let scene = scene(random)?;
    let (dt, viscosity) = (magnitude(random, -5.0, -2.0), magnitude(random, -4.0, 0.0));
    let by_parts = f64::from(random.bool());
    let f = |x| 2.0 * PI * PI * viscosity * vortex(x) + slope(x);
    let [u, p] = scene.compare(|parts| {
        let multimesh = MultiMesh::new(parts.to_vec())?;
        let (vectors, scalars) = (Space::vector_lagrange(&multimesh, 2)?, Space::lagrange(&multimesh, 1)?);
        let mut u = Function::interpolate(&vectors, vortex)?;
        let mut p = Function::interpolate(&scalars, pressure)?;
        let momentum = |viscosity, u0, p| Momentum { dt, viscosity, by_parts, u0, p, f: [0.0; 2] };
        let continuity = |u| Continuity { storage: 1e-6 * dt, mobility: dt, u };
        let (zero, no_pressure) = (Function::zero(&vectors), Function::zero(&scalars));
        let force = Momentum { dt, viscosity, by_parts, u0: &zero, p: &no_pressure, f }.vector(&vectors)?;

        let walls = Constraints::new(&vectors, &[Dirichlet::outer_boundary(vortex)])?;
        let none = Constraints::new(&scalars, &[])?;
        let predict = Step::new(momentum(viscosity, u.clone(), p.clone()).matrix(&vectors)?, &walls)?;
        let project = Step::new(continuity(zero).matrix(&scalars)?, &none)?;
        let correct = Step::new(momentum(0.0, u.clone(), p.clone()).matrix(&vectors)?, &walls)?;
        for _ in 0..100 {
            let guess =
                predict.solve(momentum(viscosity, u, p.clone()).vector(&vectors)?.plus(1.0, &force)?)?;
            let change = project.solve(continuity(guess.clone()).vector(&scalars)?)?;
            p = p.plus(1.0, &change)?;
            u = correct.solve(momentum(0.0, guess, change).vector(&vectors)?)?;
        }
        Ok([u.l2_error(vortex)?, p.h1_error(slope)?])
    })?;
    at_most("the error of u, over that of one mesh,", u, 3.0)?;
    at_most("the error of p, over that of one mesh,", p, 3.0)
}

/// One period of sound in a box. It has one patch, since a wedge between two would need shorter steps.
pub(super) fn leapfrog(seed: u64) -> Outcome {
    const STEPS: usize = 500;
    let random = &mut generator(seed);
    let mut parts = scene(random)?.parts;
    parts.drain(1..parts.len() - 1);
    let dt = SQRT_2 / STEPS as f64;
    let error = |parts: &[Mesh<2>]| {
        let multimesh = MultiMesh::new(parts.to_vec())?;
        let (vectors, scalars) = (Space::vector_lagrange(&multimesh, 2)?, Space::lagrange(&multimesh, 1)?);
        let (mut u, mut p) = (Function::zero(&vectors), Function::interpolate(&scalars, pressure)?);
        let momentum = |u0, p| Momentum { dt, viscosity: 0.0, by_parts: 0.0, u0, p, f: [0.0; 2] };
        let continuity = |u| Continuity { storage: dt.recip(), mobility: 0.0, u };
        let sides = [["left", "right"], ["bottom", "top"]];
        let walls = [0, 1].map(|axis| Dirichlet::marked(sides[axis], 0.0).component(axis).part(0));
        let (walls, none) = (Constraints::new(&vectors, &walls)?, Constraints::new(&scalars, &[])?);
        let push = Step::new(momentum(u.clone(), p.clone()).matrix(&vectors)?, &walls)?;
        let compress = Step::new(continuity(u.clone()).matrix(&scalars)?, &none)?;
        for _ in 0..STEPS {
            u = push.solve(momentum(u, p.clone()).vector(&vectors)?)?;
            p = p.plus(1.0, &compress.solve(continuity(u.clone()).vector(&scalars)?)?)?;
        }
        p.l2_error(pressure)
    };
    at_most("the error, over that of one mesh,", error(&parts)? / error(&parts[..1])?, 1.5)
}

/// The velocity slips along a patch, which no divergence sees. So the load is that of the function without the slip.
#[test]
fn a_slip_does_not_hide_the_normal_jump_of_a_velocity() -> Result<()> {
    let right = Mesh::rectangle([0.53, 0.0], [1.0; 2], [4, 9])?;
    let multimesh = MultiMesh::new([Mesh::rectangle([0.0; 2], [1.0; 2], [8; 2])?, right])?;
    let (vectors, scalars) = (Space::vector_lagrange(&multimesh, 2)?, Space::lagrange(&multimesh, 1)?);
    let load = |u: Function<2>| Continuity { storage: 1.0, mobility: 0.0, u }.vector(&scalars);
    let smooth = Function::interpolate(&vectors, vortex)?;
    let slip = Function::interpolate(&vectors, mmfem::PerPart::new([[0.0; 2], [0.0, 10.0]]))?;
    assert!(load(smooth.plus(1.0, &slip)?)?.minus(&load(smooth)?)?.norm()? < 1e-13);
    Ok(())
}
