//! A region that is a few per cent of a cell thick behaves as on a mesh of its own.

use mmfem::prelude::*;
use mmfem::{PerPart, PointSource};

use super::cases::{Outcome, at_most, between, generator, magnitude};
use super::scene::{Placement, cuboid};
use crate::gluing::forms::{WalledConduction, direct};

form! {
    Steel {
        cell: Triangle;
        degree p: 2..=3;
        trial u: VectorLagrange(p);
        test v: VectorLagrange(p);
        bilinear = glued(80e9 * (2 * inner(sym(grad(u)), grad(v)) + 1.5 * div(u) * div(v)) * dx_visible);
        linear = 0;
    }
}

/// Voids trim a cantilever out of a mesh, at any slope to its cells. It grows out of a block, and bears a force at its tip.
pub(super) fn beam(seed: u64) -> Outcome {
    let random = &mut generator(seed);
    let placement = Placement::<2>::draw(random);
    let thickness = between(random, 0.02, 0.1) / 40.0;
    let [root, height] = [between(random, 0.1, 0.15), between(random, -0.02, 0.02)];
    let slope = if random.bool() { 0.0 } else { between(random, -0.1, 0.1) };
    let tilted = |mesh: Mesh<2>| mesh.translated([0.0, height])?.rotated(slope, [0.0; 2]);
    let void = |low, high| tilted(cuboid(low, high, [1, 1])?.void()?);
    let parts = [
        cuboid([0.0, -0.2], [1.2, 0.2], [48, 16])?,
        void([root, thickness], [2.0, 1.0])?,
        void([root, -1.0], [2.0, 0.0])?,
        void([root + 1.0, -1.0], [2.0, 1.0])?,
    ];
    let space = Space::vector_lagrange(&placement.stack(&parts)?, random.usize(2..=3))?;
    let turn = mmfem::nalgebra::Rotation2::new(slope);
    let tip = placement.point(turn * Point2::new(root + 1.0 - 1e-6, height + 0.5 * thickness));
    let force = placement.turn * (turn * Vector2::y());
    let clamp = Dirichlet::boundary_where(|x| placement.unit(x).x < 1e-9, [0.0; 2]);
    let (found, _) =
        Steel.with_sources([PointSource::new(tip, force)]).solve_with(&space, &[clamp], &direct())?;
    let deflection = |along: f64| {
        let point = placement.point(turn * Point2::new(root + along - 1e-6, height + 0.5 * thickness));
        found.evaluate_vector(point).map(|found| found.dot(&force))
    };
    // Euler and Bernoulli, in plane strain.
    let expected = |along: f64| 2.0 * along * along * (3.0 - along) / (208e9 / 0.91 * thickness.powi(3));
    let bow = |at: [f64; 3]| at[0] - 2.0 * at[1] + at[2];
    let places = [0.2, 0.6, 1.0];
    let found = [deflection(places[0])?, deflection(places[1])?, deflection(places[2])?];
    at_most("the relative error of the bow", (bow(found) / bow(places.map(expected)) - 1.0).abs(), 0.02)?;
    // A cell that the beam shares with the block is as stiff as the block, and may hold the next one too.
    let rigid_length = 1.0 - (found[2] / expected(1.0)).cbrt();
    at_most(
        "the rigid length at the root, in diagonals of cells,",
        rigid_length.abs() * 40.0 / 2f64.sqrt(),
        2.0,
    )
}

/// Two blocks leave a layer of the background between them, which conducts far better or far worse. The solution is
/// cos(3y) times a sum of exponentials in each.
pub(super) fn layer(seed: u64) -> Outcome {
    const WAVE: f64 = 3.0;
    let random = &mut generator(seed);
    let placement = Placement::<2>::draw(random);
    let start = between(random, 0.3, 0.7);
    let end = start + between(random, 0.01, 0.1) / 12.0;
    let k = magnitude(random, -4.0, 3.0);
    // At degree 1, a layer that resists more than a cell has a warning.
    let degree = random.usize(if 12.0 * (end - start) > k { 2 } else { 1 }..=3);
    // The value and the flux, carried through a material over a distance.
    let carried = |[value, flux]: [f64; 2], k: f64, distance: f64| {
        let (sinh, cosh) = ((WAVE * distance).sinh(), (WAVE * distance).cosh());
        [value * cosh + flux * sinh / (k * WAVE), value * k * WAVE * sinh + flux * cosh]
    };
    let exact = |x: Point2<f64>| {
        let x = placement.unit(x);
        let before = carried([1.0, -1.0], 1.0, x.x.min(start));
        let within = carried(before, k, x.x.clamp(start, end) - start);
        carried(within, 1.0, x.x.max(end) - end)[0] * (WAVE * x.y).cos()
    };
    let left = cuboid([0.0; 2], [start, 1.0], [(12.0 * start).ceil() as usize, 13])?;
    let right = cuboid([end, 0.0], [1.0; 2], [(12.0 * (1.0 - end)).ceil() as usize, 14])?;
    let error = |layer: Mesh<2>| {
        let space = Space::lagrange(&placement.stack(&[layer, left.clone(), right.clone()])?, degree)?;
        let form = WalledConduction { k: PerPart::new([k, 1.0, 1.0]), f: 0.0, g: exact };
        form.solve_with(&space, &[], &direct())?.0.l2_error(exact)
    };
    let ratio =
        error(cuboid([0.0; 2], [1.0; 2], [12; 2])?)? / error(cuboid([start, 0.0], [end, 1.0], [1, 12])?)?;
    at_most(
        &format!(
            "at degree {degree} and a contrast of {k:.1e}, the error over that with a mesh of the layer"
        ),
        ratio,
        1.5,
    )
}
