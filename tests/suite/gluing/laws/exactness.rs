//! A solution that the space holds is found to rounding, and another as well as on one mesh.

use mmfem::PerPart;
use mmfem::nalgebra::Matrix2;
use mmfem::prelude::*;

use super::cases::{Outcome, at_most, between, generator, magnitude};
use super::scene::{Placement, Scene, cuboid};
use super::system::{System, Units, degree, polynomial, space, table, vector, waves};
use crate::stacks::{Void, draw};

/// What rounding may leave of a solution of unit size. Cells that are all but hidden have few digits.
const ROUNDING: f64 = 1e-8;

/// With voids and curved cells, and with parts that are flush but for a few ulps.
pub(super) fn on_any_stack<const D: usize>(seed: u64) -> Outcome {
    let random = &mut generator(seed);
    let mut stack = draw::<D>(seed);
    for part in &mut stack.parts[1..] {
        part.set_void([Void::None, Void::None, Void::Removed, Void::All][random.usize(..4)]);
    }
    let degree = random.usize(1..=4);
    let is_curved = degree > 1 && random.u8(..4) == 0;
    let mesh = |part| if is_curved { stack.curved_mesh(part, 2, true) } else { Ok(stack.mesh(part)) };
    let multimesh = match MultiMesh::new(stack.parts.iter().map(mesh).collect::<Result<Vec<_>>>()?) {
        // Voids hide everything.
        Err(Error::InvalidArgument { .. }) => return Ok(()),
        outcome => outcome?,
    };
    let placement = Placement { length: stack.scale, origin: stack.origin, ..Placement::none() };
    let units = Units { placement, ..Units::draw(random) };
    // A curved cell holds only linear functions.
    let polynomials = [(); 2].map(|()| polynomial::<D>(random, if is_curved { 1 } else { degree }));
    let exact = |x| polynomials.map(|own| own(x));
    let found = System::draw(random).solve(&units, &space(&multimesh, degree)?, exact, |_| [1.0; 2])?;
    let size = 1.0 + exact(Point::origin()).iter().map(|jet| jet.value.abs()).fold(0.0, f64::max);
    // A curved void is cut as if straight, so some of its points have values that mean nothing.
    for _ in 0..if is_curved { 0 } else { 50 } {
        let unit = Point::from(vector::<D>(random, 0.6).add_scalar(0.5));
        let Ok(value) = found.field("a")?.evaluate(placement.point(unit)) else { continue };
        let error = value / units.unknowns[0] - exact(unit)[0].value;
        at_most(&format!("at degree {degree}, the error at {unit}"), error.abs(), 10.0 * ROUNDING * size)?;
    }
    // Between a void and a wall, rounding may leave a film that is no part of the model, and has a constant value.
    let in_films = stack.rounding().sqrt();
    let error = units.error(&found, |x| exact(x).map(|jet| jet.value))?;
    at_most(&format!("at degree {degree}, the error"), error, (ROUNDING * size).max(in_films))
}

/// The unit box under a part that covers it beyond x = `start`.
pub(super) fn two_halves<const D: usize>(random: &mut fastrand::Rng, start: f64) -> Result<[Mesh<D>; 2]> {
    let mut cells = || std::array::from_fn(|_| random.usize(2..=if D == 2 { 9 } else { 4 }));
    let low = std::array::from_fn(|axis| if axis == 0 { start } else { 0.0 });
    Ok([cuboid([0.0; D], [1.0; D], cells())?, cuboid(low, [1.0; D], cells())?])
}

/// Each equation has a contrast of its own.
pub(super) fn with_a_kink<const D: usize>(seed: u64) -> Outcome {
    let random = &mut generator(seed);
    let start = between(random, 0.2, 0.8);
    let units = Units::draw(random);
    let multimesh = units.placement.stack(&two_halves::<D>(random, start)?)?;
    let mut system = System::<D>::draw(random);
    let common = magnitude(random, 0.0, 3.0);
    let contrasts = if random.bool() {
        [common, common]
    } else {
        // Unequal factors would spoil the coercivity of coupled diffusions.
        system.diffusion = table(|i, j| system.diffusion[i][j] * f64::from(i == j));
        [common, magnitude(random, 0.0, 3.0)]
    };
    let is_second_stiffer = random.bool();
    let materials = |x: Point<f64, D>| if (x[0] > start) == is_second_stiffer { contrasts } else { [1.0; 2] };

    // The solution is linear in the stiff half, and has a kink that makes up for the flux in the soft one.
    let linear = [(); 2].map(|()| polynomial::<D>(random, 1));
    let stiff = linear.map(|own| own(Point::origin()));
    let flux = |i: usize| (0..2).map(|j| (system.diffusion[i][j] * stiff[j].gradient)[0]).sum::<f64>();
    let normal = Matrix2::from_fn(|i, j| system.diffusion[i][j][(0, 0)]);
    let kink =
        normal.try_inverse().ok_or("singular")? * Vector2::from_fn(|i, _| (contrasts[i] - 1.0) * flux(i));
    let exact = |x: Point<f64, D>| {
        [0, 1].map(|j| {
            let mut jet = linear[j](x);
            if (x[0] > start) != is_second_stiffer {
                jet.value += kink[j] * (x[0] - start);
                jet.gradient[0] += kink[j];
            }
            jet
        })
    };
    let found = system.solve(&units, &space(&multimesh, random.usize(1..=4))?, exact, materials)?;
    let size = 1.0 + stiff[0].value.abs().max(stiff[1].value.abs()) + kink.amax();
    at_most("the error", units.error(&found, |x| exact(x).map(|jet| jet.value))?, ROUNDING * size)
}

form! {
    /// Two conserved quantities, each in a stream of its own.
    Streams {
        cell: Triangle;
        degree p: 1..=2;
        trial u: VectorLagrange(p);
        test v: VectorLagrange(p);
        given first, second, inflow: Vector;

        bilinear = glued((-u.0 * dot(first, grad(v.0)) - u.1 * dot(second, grad(v.1))) * dx_visible)
            + glued_to(u, inflow, ds_boundary);
        linear = 0;
    }
}

/// Their speeds jump between the parts, and the values that are given where they leave are wrong.
pub(super) fn of_streams(seed: u64) -> Outcome {
    let random = &mut generator(seed);
    let start = between(random, 0.2, 0.8);
    let placement = Placement::draw(random);
    let multimesh = placement.stack(&two_halves::<2>(random, start)?)?;
    let directions = [(); 2].map(|()| if random.bool() { 1.0 } else { -1.0 });
    let speeds = table(|own, _| directions[own] * magnitude(random, -1.0, 1.0));
    let drift = vector::<2>(random, 0.1);
    let [first, second] = [0, 1]
        .map(|own| PerPart::new(speeds[own].map(|speed| placement.turn * Vector2::new(speed, drift[own]))));
    let exact = |x: Point2<f64>| speeds.map(|own| own[usize::from(placement.unit(x).x > start)].recip());
    let inflow = |x: Point2<f64>| {
        let leaves = |own: usize| (placement.unit(x).x - 0.5) * directions[own] > 0.5 - 1e-9;
        [0, 1].map(|own| exact(x)[own] + f64::from(leaves(own)))
    };
    let space = Space::vector_lagrange(&multimesh, random.usize(1..=2))?;
    let found = Streams { first, second, inflow }.solve(&space, &[])?;
    at_most("the error", placement.mean(found.l2_error(exact)?), ROUNDING)
}

pub(super) fn of_smooth_solutions<const D: usize>(seed: u64) -> Outcome {
    let random = &mut generator(seed);
    let scene = Scene::<D>::draw(random, true)?;
    let (system, units, exact) = (System::draw(random), Units::draw(random), waves(random));
    let degree = degree::<D>(random);
    let [ratio] = scene.compare(|parts| {
        let found =
            system.solve(&units, &space(&units.placement.stack(parts)?, degree)?, exact, |_| [1.0; 2])?;
        Ok([units.error(&found, |x| exact(x).map(|jet| jet.value))?])
    })?;
    at_most(&format!("at degree {degree}, the error over that of one mesh"), ratio, 1.5)
}
