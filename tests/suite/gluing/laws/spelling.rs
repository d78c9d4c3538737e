//! A matrix depends only on what `bilinear` reads, and an answer only on what the equations mean.

use mmfem::prelude::*;
use mmfem::{PerCell, PerPart};

use super::cases::{Outcome, at_most, between, generator, magnitude};
use super::exactness::two_halves;
use super::scene::Scene;
use super::system::{Data, ONES, STEADY, Step, System, Units, ZEROS, space, table, waves};
use crate::gluing::forms::direct;

/// Two ways to one answer may differ by this share of it.
const ROUNDING: f64 = 1e-9;

pub(super) fn of_the_load(seed: u64) -> Outcome {
    let random = &mut generator(seed);
    let (system, units) = (System::<2>::draw(random), Units::draw(random));
    let parts = Scene::<2>::draw(random, true)?.parts;
    let space = space(&units.placement.stack(&parts)?, random.usize(1..=4))?;
    let by_part = PerPart::new(parts.iter().map(|_| random.f64()));
    let function = Function::interpolate(&Space::lagrange(space.multimesh(), 1)?, &by_part)?;
    let jump = |x: Point2<f64>| f64::from(units.placement.unit(x).x > 0.5);
    let step = Step { dt: 1e-3, retardation: 1e-2 };
    let bare = Data { materials: ONES, sources: ZEROS, walls: ZEROS, earlier: ZEROS, step };
    let loaded =
        Data { materials: ONES, sources: [&by_part; 2], walls: [jump; 2], earlier: [&function; 2], step };
    if system.form(&units, bare).matrix(&space)?.csr() != system.form(&units, loaded).matrix(&space)?.csr() {
        return Err("a load has changed the matrix".into());
    }
    Ok(())
}

form! {
    /// The steady equations of `Pair`, for one vector field.
    Joined {
        cell: Triangle;
        trial u: VectorLagrange(2);
        test v: VectorLagrange(2);
        constant k_aa, k_ab, k_ba, k_bb, r: Matrix;
        constant b_aa, b_ab, b_ba, b_bb, c_aa, c_ab, c_ba, c_bb, f: Vector;
        given m: Vector;

        let first = m.0 * (k_aa * grad(u.0) + k_ab * grad(u.1)) + b_aa * u.0 + b_ab * u.1;
        let second = m.1 * (k_ba * grad(u.0) + k_bb * grad(u.1)) + b_ba * u.0 + b_bb * u.1;
        let transport = [dot(c_aa, grad(u.0)) + dot(c_ab, grad(u.1)), dot(c_ba, grad(u.0)) + dot(c_bb, grad(u.1))];
        bilinear = glued((dot(first, grad(v.0)) + dot(second, grad(v.1)) + dot(transport + r * u, v)) * dx_visible)
            + glued_to(u, 0, ds_boundary);
        linear = dot(f, v) * dx_visible;
    }
}

/// Two scalar fields in any units, and one vector field in none.
pub(super) fn of_the_equations(seed: u64) -> Outcome {
    let random = &mut generator(seed);
    let mut system = System::<2>::draw(random);
    system.diffusion = table(|i, j| system.diffusion[i][j] * if i == j { 1.0 } else { 0.05 });
    let units = Units::draw(random);
    let parts = Scene::<2>::draw(random, true)?.parts;
    let multimesh = units.placement.stack(&parts)?;
    let materials: Vec<[f64; 2]> =
        parts.iter().map(|_| [(); 2].map(|()| f64::from(random.u8(1..=2)).powi(6))).collect();

    let each = [0, 1].map(|own| PerPart::new(materials.iter().map(|both| both[own])));
    let data = Data { materials: each, sources: units.equations, walls: ZEROS, earlier: ZEROS, step: STEADY };
    let apart = system.form(&units, data).solve_with(&space(&multimesh, 2)?, &[], &direct())?.0;

    let own = system.in_units(&Units { unknowns: [1.0; 2], equations: [1.0; 2], ..units }, 1.0);
    let [[k_aa, k_ab], [k_ba, k_bb]] = own.diffusion;
    let [[b_aa, b_ab], [b_ba, b_bb]] = own.by_parts;
    let [[c_aa, c_ab], [c_ba, c_bb]] = own.as_written;
    #[rustfmt::skip]
    let form = Joined {
        k_aa, k_ab, k_ba, k_bb, b_aa, b_ab, b_ba, b_bb, c_aa, c_ab, c_ba, c_bb,
        r: own.reaction, f: [1.0; 2], m: PerPart::new(materials),
    };
    let joined = form.solve_with(&Space::vector_lagrange(&multimesh, 2)?, &[], &direct())?.0;
    for (own, name) in ["a", "b"].into_iter().enumerate() {
        let field = apart.field(name)?.times(units.unknowns[own].recip())?;
        let difference =
            field.l2_error(|x: Point2<f64>| joined.evaluate_vector(x).map_or(f64::NAN, |both| both[own]))?;
        at_most("the difference", difference / field.l2_norm()?, ROUNDING)?;
    }
    Ok(())
}

pub(super) fn of_the_material(seed: u64) -> Outcome {
    let random = &mut generator(seed);
    let start = between(random, 0.2, 0.8);
    let (system, units, exact) = (System::<2>::draw(random), Units::draw(random), waves::<2>(random));
    let multimesh = units.placement.stack(&two_halves::<2>(random, start)?)?;
    let degree = random.usize(1..=4);
    let space = space(&multimesh, degree)?;
    let values = [1.0, if random.bool() { 1.01 } else { magnitude(random, 0.0, 4.0) }];

    let by_part = PerPart::new(values);
    let by_cell = PerCell::new(
        multimesh.parts().iter().zip(values).map(|(mesh, value)| vec![value; mesh.cell_count()]),
    );
    let flat = Function::interpolate(&Space::discontinuous_lagrange(&multimesh, 0)?, &by_part)?;
    let linear = Function::interpolate(&Space::lagrange(&multimesh, 1)?, &by_part)?;
    let closure = |x: Point2<f64>| values[usize::from(units.placement.unit(x).x > start)];
    let walls = [0, 1].map(|j| move |x| units.unknowns[j] * exact(units.placement.unit(x))[j].value);
    // The ways have different types.
    macro_rules! solve {
        ($material:expr) => {{
            let data =
                Data { materials: [$material; 2], sources: ZEROS, walls, earlier: ZEROS, step: STEADY };
            system.form(&units, data).solve_with(&space, &[], &direct())?.0.field("a")?
        }};
    }
    let expected = solve!(&by_part);
    let ways = [
        ("cells", solve!(&by_cell)),
        ("degree 0", solve!(&flat)),
        ("degree 1", solve!(&linear)),
        ("a closure", solve!(closure)),
    ];
    // Each degree costs the matrix a digit or two.
    let most = ROUNDING * 30f64.powi(degree.saturating_sub(2) as i32);
    for (way, found) in ways {
        at_most(&format!("the difference by {way}"), found.l2_error(&expected)? / expected.l2_norm()?, most)?;
    }
    Ok(())
}
