//! Global fields that are the velocity of a free body, or drive a flow at a fixed rate.

use mmfem::prelude::*;

use super::{METHODS, using};
use crate::asserts::assert_near;

form! {
    /// Stokes flow around a body that moves freely, but for a `torque`. The pressure has a zero mean.
    Suspension {
        cell: Triangle;
        trial u: VectorLagrange(2), p: Lagrange(1), drift: VectorGlobal, spin: Global, level: Global;
        test v: VectorLagrange(2), q: Lagrange(1), push: VectorGlobal, twist: Global, mean: Global;
        constant mu, torque: Scalar;
        marker body;

        bilinear = glued((2 * mu * inner(sym(grad(u)), grad(v)) - p * div(v) - div(u) * q) * dx_visible)
            + glued_to(u, drift + spin * [-x.y, x.x], ds_boundary.marked(body))
            + (level * q + p * mean) * dx_visible;
        linear = torque * twist * ds_boundary.marked(body) / (2 * pi * norm(x));
    }
}

form! {
    /// Navier–Stokes flow, which a uniform force drives at a given mean speed.
    Channel {
        cell: Triangle;
        unknown u: VectorLagrange(2), p: Lagrange(1), force: Global, level: Global;
        test v: VectorLagrange(2), q: Lagrange(1), rate: Global, mean: Global;
        constant mu, rho, speed: Scalar;

        residual = glued((mu * inner(grad(u), grad(v)) + rho * dot(grad(u) * u, v) - p * div(v) - div(u) * q) * dx_visible)
            + glued_to(u, 0, ds_boundary)
            + (rate * (speed - u.x) - force * v.x + level * q + p * mean) * dx_visible;
    }
}

const RADIUS: f64 = 1e-3;
const WATER: f64 = 1e-3;

/// A disk in a mesh of its own, at the middle of `vessel`.
fn suspended(vessel: Mesh<2>) -> Result<Space<2>> {
    let ring =
        Mesh::annulus([0.0; 2], RADIUS, 1.7 * RADIUS, [6, 48])?.with_hole("inner")?.curved("inner", 2)?;
    let local = [("u", Element::vector_lagrange(2)), ("p", Element::lagrange(1))];
    let global =
        [("drift", Element::vector_global()), ("spin", Element::global()), ("level", Element::global())];
    Space::mixed(&MultiMesh::new([vessel, ring])?, local.into_iter().chain(global))
}

#[test]
fn a_free_disk_in_couette_flow_turns_at_half_the_shear_rate() -> Result<()> {
    const SHEAR: f64 = 40.0;
    // The flow around a free cylinder in an unbounded shear, from the stream function of Cox, Zia and Mason.
    let exact = |x: Point2<f64>| {
        let (squared, a2) = (x.coords.norm_squared(), RADIUS * RADIUS);
        let factor = (1.0 - a2 / squared).powi(2);
        let slope = 4.0 * (1.0 - a2 / squared) * a2 / squared.powi(2) * (x.y * x.y - x.x * x.x);
        SHEAR / 4.0
            * Vector2::new(2.0 * x.y * (1.0 + factor) + slope * x.y, 2.0 * x.x * (factor - 1.0) - slope * x.x)
    };
    let space =
        suspended(Mesh::rectangle([-3.0 * RADIUS, -2.5 * RADIUS], [4.0 * RADIUS, 3.0 * RADIUS], [35, 28])?)?;
    let walls = [Dirichlet::marked(["left", "right", "bottom", "top"], exact).field("u")];
    for method in METHODS {
        let (found, report) = Suspension { mu: WATER, torque: 0.0, body: "inner" }.solve_with(
            &space,
            &walls,
            &using(method),
        )?;
        println!("{method:?}: spin {:?}, {report:?}", found.field("spin")?.values());
        assert_eq!(report.method(), method);
        assert_near(found.field("spin")?.values()[0], -SHEAR / 2.0, 1e-4);
        assert!(found.field("drift")?.max_norm() < 1e-4 * SHEAR * RADIUS);
        assert!(found.field("u")?.l2_error(exact)? < 1e-3 * found.field("u")?.l2_norm()?);
    }
    Ok(())
}

#[test]
fn a_disk_under_a_torque_turns_as_in_a_couette_viscometer() -> Result<()> {
    let outer = 3.0 * RADIUS;
    let space = suspended(Mesh::disk([0.0; 2], outer, 16)?.curved("outer", 2)?)?;
    let vessel = [Dirichlet::marked("outer", |x: Point2<f64>| [-5.0 * x.y, 5.0 * x.x]).field("u")];
    let resistance = 4.0 * std::f64::consts::PI * WATER / (RADIUS.powi(-2) - outer.powi(-2));
    for method in METHODS {
        let (found, _) = Suspension { mu: WATER, torque: 1e-7, body: "inner" }.solve_with(
            &space,
            &vessel,
            &using(method),
        )?;
        assert_near(found.field("spin")?.values()[0], 5.0 + 1e-7 / resistance, 1e-4);
    }
    Ok(())
}

#[test]
fn a_fixed_flow_rate_in_a_periodic_channel_needs_the_force_of_poiseuille() -> Result<()> {
    const WIDTH: f64 = 0.01;
    let channel = Mesh::rectangle([0.0; 2], [2.0 * WIDTH, WIDTH], [20, 10])?;
    let multimesh = MultiMesh::new([channel, Mesh::disk([0.8 * WIDTH, 0.45 * WIDTH], 0.3 * WIDTH, 4)?])?;
    let fields = [
        ("u", Element::vector_lagrange(2)),
        ("p", Element::lagrange(1)),
        ("force", Element::global()),
        ("level", Element::global()),
    ];
    let rest = Function::zero(&Space::mixed(&multimesh, fields)?.periodic("left", "right")?);
    for method in METHODS {
        let options = NewtonOptions::default().solver(using(method));
        let (found, _) = Channel { mu: WATER, rho: 1e3, speed: 1e-3 }.solve_with(&rest, &[], &options)?;
        assert_near(found.field("force")?.values()[0], 12.0 * WATER * 1e-3 / WIDTH.powi(2), 1e-8);
    }
    Ok(())
}
