//! Newton's method converges on a stack wherever it does on one mesh, in about as many steps.

use mmfem::prelude::*;

use super::cases::{Outcome, at_most, between, generator, magnitude};
use super::scene::Scene;
use super::system::vector;

form! {
    /// A step of a conservation law. Its diffusion may grow with the value, vanish with it, grow with the gradient,
    /// or have a knee.
    Nonlinear {
        cell: Triangle | Tetrahedron;
        degree p: 1..=2;
        unknown u: Lagrange(p);
        test v: Lagrange(p);
        constant least, degenerate, by_value, by_slope, past_knee, dt: Scalar;
        constant drift: Vector;
        given past, f: Scalar;

        let slope = sqrt(dot(grad(u), grad(u)) + 1e-20);
        let k = least + degenerate * max(u, 0) + by_value * u * u + by_slope * slope * slope + past_knee * max(slope - 1, 0) / slope;
        residual = glued((((u - past) / dt - f) * v + dot(k * grad(u) - drift * u * u, grad(v))) * dx_visible);
    }
}

pub(super) fn converges<const D: usize>(seed: u64) -> Outcome {
    let random = &mut generator(seed);
    let scene = Scene::<D>::draw(random, false)?;
    let kind = random.usize(..4);
    let size = magnitude(random, -0.5, 1.5);
    let [degenerate, by_value, by_slope, past_knee] =
        std::array::from_fn(|own| if own == kind { size } else { 0.0 });
    let is_degenerate = kind == 0;
    let least = f64::from(!is_degenerate);
    let drift = vector::<D>(random, 3.0 * least);
    let dt = if is_degenerate { magnitude(random, -3.0, -2.0) / size } else { magnitude(random, -3.0, 1.0) };
    let f = between(random, 0.0, 10.0) * least;
    let centre = vector::<D>(random, 0.1).add_scalar(0.5);
    let bump = |x: Point<f64, D>| (0.3 - 3.0 * (x.coords - centre).norm_squared()).max(0.0);
    let degree = if is_degenerate { 1 } else { random.usize(1..=2) };
    let most_steps = |parts: &[Mesh<D>]| {
        let mut u = Function::interpolate(&Space::lagrange(&MultiMesh::new(parts.to_vec())?, degree)?, bump)?;
        let mut most = 0;
        for _ in 0..3 {
            let form = Nonlinear { least, degenerate, by_value, by_slope, past_knee, dt, drift, past: &u, f };
            let (next, report) =
                form.solve_with(&u, &[Dirichlet::outer_boundary(0.0)], &NewtonOptions::default())?;
            most = most.max(report.iterations());
            u = next;
        }
        Ok(most as f64)
    };
    let Ok(alone) =
        scene.alone.iter().map(|mesh| most_steps(std::slice::from_ref(mesh))).collect::<Result<Vec<_>>>()
    else {
        return Ok(());
    };
    let alone = alone.into_iter().fold(0.0, f64::max);
    // Beyond a front the diffusion is zero, and with it the penalty, so each step wets only the next cells.
    let most = if is_degenerate { 3.0 } else { 1.5 } * alone;
    at_most(
        &format!("for kind {kind} at degree {degree} against {alone}, the number of steps"),
        most_steps(&scene.parts)?,
        most.max(alone + 3.0),
    )
}

/// In these cases, renewing gluing's coefficients after each step would undo the last one for ever.
#[test]
fn steps_that_cycle_converge_with_the_coefficients_held() -> Outcome {
    converges::<2>(2_000_145)?;
    converges::<2>(2_000_340)?;
    converges::<3>(2_000_009)
}
