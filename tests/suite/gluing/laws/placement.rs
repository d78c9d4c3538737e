//! Turning a stack, or nudging a part by rounding, changes little.

use mmfem::prelude::*;
use mmfem::{PerPart, PointSource};

use super::cases::{Outcome, at_most, between, generator, magnitude};
use super::scene::{Placement, cuboid};
use crate::gluing::forms::{Conduction, WalledConduction, direct};

form! {
    /// A flux through the boundary, apart from any glued form.
    Inflow {
        cell: Triangle | Tetrahedron;
        degree p: 1..=3;
        test v: Lagrange(p);
        given flux: Vector;
        linear = dot(flux, n) * v * ds_boundary;
    }
}

/// Two fine patches abut on the wall of a coarse mesh, and resolve the field of a source just behind it. The wall
/// takes its values strongly or weakly, or its flux.
pub(super) fn of_a_flush_patch<const D: usize>(seed: u64) -> Outcome {
    let random = &mut generator(seed);
    let degree = random.usize(1..=if D == 2 { 3 } else { 2 });
    let condition = random.u8(..3);
    let cells = if D == 2 { 24 } else { 6 };
    let middle = between(random, 0.45, 0.55);
    let source =
        Point::<f64, D>::from(std::array::from_fn(
            |axis| if axis == 1 { -0.6 / cells as f64 } else { middle },
        ));
    let corner = |x: f64, y: f64, z: f64| std::array::from_fn(|axis| [x, y, z][axis]);
    let parts = [
        cuboid([0.0; D], [1.0; D], [if D == 2 { 8 } else { 3 }; D])?,
        cuboid(
            corner(0.13, 0.0, 0.13),
            corner(middle, 0.4, 0.87),
            corner(cells as f64, cells as f64, 2.0 * cells as f64).map(|n| n as usize),
        )?,
        cuboid(
            corner(middle, 0.0, 0.13),
            corner(0.87, 0.4, 0.87),
            corner(cells as f64, cells as f64, 2.0 * cells as f64).map(|n| n as usize + 1),
        )?,
    ];
    let error = |placement: Placement<D>, parts: &[Mesh<D>]| -> Result<f64> {
        let arm = |x: Point<f64, D>| placement.unit(x) - source;
        let exact = |x| if D == 2 { -arm(x).norm().ln() } else { arm(x).norm().recip() };
        let flux = |x| -placement.turn * arm(x) / (arm(x).norm().powi(D as i32) * placement.length);
        let space = Space::lagrange(&placement.stack(parts)?, degree)?;
        let plain = Conduction { k: 1.0, f: 0.0 };
        let found = match condition {
            0 => plain.solve_with(&space, &[Dirichlet::outer_boundary(exact)], &direct())?.0,
            1 => WalledConduction { k: 1.0, f: 0.0, g: exact }.solve_with(&space, &[], &direct())?.0,
            _ => {
                let (mut matrix, mut load) = (plain.matrix(&space)?, Inflow { flux }.vector(&space)?);
                Constraints::new(&space, &[Dirichlet::marked("top", exact).part(0)])?
                    .apply(&mut matrix, &mut load)?;
                Solver::new(&matrix, &direct())?.solve(&load)?.0
            }
        };
        Ok(placement.mean(found.h1_error(flux)?) * placement.length)
    };
    let mut nudge = |mesh: &Mesh<D>| {
        let shift = SVector::<f64, D>::from_fn(|_, _| f64::from(random.i8(-3..=3)) * f64::EPSILON);
        mesh.mapped(|x| x + shift)
    };
    let nudged = parts.iter().map(&mut nudge).collect::<Result<Vec<_>>>()?;
    let placement = if random.u8(..4) == 0 { Placement::none() } else { Placement::draw(random) };
    let ratio = error(placement, &nudged)? / error(Placement::none(), &parts)?;
    at_most(&format!("under condition {condition}, the error over that of flush parts"), ratio, 1.5)
}

/// On the border of two materials, the field of a source is −ln r / π(k₁ + k₂) in both.
pub(super) fn of_a_source(seed: u64) -> Outcome {
    let random = &mut generator(seed);
    let placement = Placement::<2>::draw(random);
    let mut half =
        |low: f64| cuboid([-1.0, low], [1.0, low + 1.0], [random.usize(20..30), random.usize(10..15)]);
    let halves = [half(-1.0)?, half(0.0)?];
    let k = [(); 2].map(|()| magnitude(random, -3.0, 3.0));
    let source = Point2::new(if random.bool() { 0.0 } else { between(random, -0.2, 0.2) }, 0.0);
    let exact = |x| -(placement.unit(x) - source).norm().ln() / (std::f64::consts::PI * (k[0] + k[1]));
    for order in [[0, 1], [1, 0]] {
        let space = Space::lagrange(&placement.stack(&order.map(|own| halves[own].clone()))?, 2)?;
        let conduction = Conduction { k: PerPart::new(order.map(|own| k[own])), f: 0.0 };
        let form = conduction.with_sources([PointSource::new(placement.point(source), 1.0)]);
        let found = form.solve(&space, &[Dirichlet::outer_boundary(exact)])?;
        for probe in [-0.3, 0.3].map(|y| placement.point(source + Vector2::new(0.0, y))) {
            at_most("the error three cells away", (found.evaluate(probe)? / exact(probe) - 1.0).abs(), 0.01)?;
        }
    }
    Ok(())
}
