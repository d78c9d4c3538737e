//! The paper's third experiment: the letters F, E and M carry a charge and repel each other inside a box.
//!
//! Each step solves −Δφ = ρ, projects E = −∇φ, integrates the force and the torque on each letter,
//! and moves its mesh.

#[path = "../support/animation.rs"]
mod animation;
mod body;
mod field;
mod letters;
mod recording;
#[path = "../support/mod.rs"]
mod support;
#[cfg(test)]
mod tests;

use body::Body;
use letters::LETTERS;
use mmfem::prelude::*;
use mmfem::{Marker, PerCell};
use serde_json::json;

const DENSITY: f64 = 10.0;
const TIME_STEP: f64 = 0.2;
/// The box reaches this far from the origin along each axis.
const WALL: f64 = 4.0;

form! {
    /// The background is graded, so the penalties scale with the cells at hand, not with the largest.
    Potential {
        cell: Triangle;
        trial phi: Lagrange(1);
        test v: Lagrange(1);
        constant beta0, beta1, rho: Scalar;
        marker letters;
        /// The number of letters that a cell hides.
        given hidden: Scalar;

        let flux = |w| avg(dot(grad(w), n[i]));
        let jumps = jump(phi) * jump(v);

        bilinear = dot(grad(phi), grad(v)) * dx_visible
            - (flux(phi) * jump(v) + jump(phi) * flux(v)) * dS_interface(i, j)
            + beta0 * (1 / diameter[i] + 1 / diameter[j]) * jumps * dS_interface(i, j)
            + beta1 * (pow(diameter[i], -2) + pow(diameter[j], -2)) * jumps * dO_overlap(i, j);
        linear = rho * v * dx_visible.marked(letters) + rho * hidden * v * dx_visible.degree(1);
    }
}

form! {
    Loads {
        cell: Triangle;
        constant centre: Vector;
        given e: VectorLagrange(1);
        marker letter;
        /// One on the cells that hide the letter.
        given hidden: Scalar;

        let over_letter = |w| w * dx_visible.marked(letter) + hidden * w * dx_visible.degree(2);

        functional force = over_letter(e);
        functional torque = over_letter(cross(x - centre, e));
    }
}

/// A letter keeps its charge where a higher mesh passes over it. This counts, at each cell's centroid,
/// the letters below that `counts` accepts. Body k is part k + 1.
fn hidden_letters(multimesh: &MultiMesh<2>, bodies: &[Body], counts: impl Fn(usize) -> bool) -> PerCell {
    PerCell::new(multimesh.parts().iter().enumerate().map(|(part, mesh)| {
        let below: Vec<_> =
            (0..part.saturating_sub(1)).filter(|&k| counts(k)).map(|k| bodies[k].interior()).collect();
        mesh.centroids().map(move |x| below.iter().filter(|contains| contains(x)).count() as f64)
    }))
}

fn potential(multimesh: &MultiMesh<2>, letters: Marker, hidden: impl Coefficient<2>) -> Result<Function<2>> {
    let problem = Potential { beta0: 10.0, beta1: 1.0, rho: DENSITY, letters, hidden };
    problem
        .solve(&Space::mixed(multimesh, [("phi", Element::lagrange(1))])?, &[Dirichlet::outer_boundary(0.0)])
}

/// The force and the torque on a body.
fn loads(body: &Body, e: &Function<2>, hidden: impl Coefficient<2>) -> Result<(Vector2<f64>, f64)> {
    let (loads, multimesh) =
        (Loads { centre: body.centre, e, letter: body.letter.name, hidden }, e.space().multimesh());
    Ok((loads.force(multimesh)?, loads.torque(multimesh)?))
}

/// The potential and the field of `bodies` over `background`.
fn electrostatics(background: &Mesh<2>, bodies: &[Body]) -> Result<[Function<2>; 2]> {
    let meshes = bodies.iter().map(Body::mesh).collect::<Result<Vec<_>>>()?;
    let multimesh = MultiMesh::new([background.clone()].into_iter().chain(meshes))?;
    let letters = bodies.iter().map(|body| body.letter.name).collect();
    let phi = potential(&multimesh, letters, hidden_letters(&multimesh, bodies, |_| true))?;
    let e = field::field_of(&phi)?;
    Ok([phi, e])
}

/// Takes `steps` steps, and shows each one's number, potential and field to `observe`.
fn simulate(
    steps: u32,
    mut observe: impl FnMut(u32, &[Function<2>; 2]) -> support::Outcome<()>,
) -> support::Outcome<Vec<Body>> {
    // Fine inside the box, and growing to a boundary ten times as far out, which stands for infinity.
    let stretch = |s: f64| 6.0 * s + 34.0 * s.signum() * ((s.abs() - 0.75).max(0.0) / 0.25).powi(3);
    let background = Mesh::rectangle([-1.0; 2], [1.0; 2], [64; 2])?.mapped(|x| x.map(stretch))?;
    let corners = [[-1.9, -0.3], [-0.6, -0.6], [0.7, -0.4]];
    let mut bodies = LETTERS
        .iter()
        .zip(corners)
        .map(|(&letter, corner)| Body::new(letter, 2, corner))
        .collect::<Result<Vec<_>>>()?;
    for step in 0..steps {
        let fields = electrostatics(&background, &bodies)?;
        observe(step, &fields)?;
        let hidden = |k| hidden_letters(fields[1].space().multimesh(), &bodies, |other| other == k);
        let all: Vec<_> =
            (0..bodies.len()).map(|k| loads(&bodies[k], &fields[1], hidden(k))).collect::<Result<_>>()?;
        bodies.iter_mut().zip(all).for_each(|(body, loads)| body.advance(loads, TIME_STEP, WALL));
    }
    Ok(bodies)
}

fn main() -> std::process::ExitCode {
    support::run(|folder| {
        let (steps, mut recording) = (1000, folder.map(recording::Recording::new).transpose()?);
        let bar = support::progress(steps as usize);
        let bodies = simulate(steps, |step, fields| {
            bar.inc(1);
            recording.as_mut().map_or(Ok(()), |recording| recording.add(step, fields))
        })?;
        let row = |body: &Body| json!({ "letter": body.letter.name, "x": body.centre.x, "y": body.centre.y, "kinetic_energy": body.kinetic_energy() });
        Ok(json!({ "steps": steps, "bodies": bodies.iter().map(row).collect::<Vec<_>>() }))
    })
}
