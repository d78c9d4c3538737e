//! Systems that are kept across moves must be those that are assembled afresh.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use fastrand::Rng;
use mmfem::prelude::*;
use mmfem::{Matrix, PerPart, PointSource, SystemSequence, Vector};

use crate::asserts::assert_refused;
use crate::flow::CREEPING;
use crate::forms::{Elasticity, InteriorPenalty, Laplace};
use crate::gluing::forms::{Conduction, WalledConduction, cube, square};

form! {
    Absorption {
        cell: Triangle;
        trial u: Lagrange(1);
        test v: Lagrange(1);
        marker dense;

        bilinear = u * v * dx_visible + 9 * u * v * dx_visible.marked(dense);
        linear = v * dx_visible.marked(dense);
    }
}

fn afresh<const D: usize>(
    form: &impl LinearProblem<D>,
    space: &Space<D>,
    conditions: &[Dirichlet<'_, D>],
) -> Result<(Matrix<D>, Vector<D>)> {
    let mut matrix = form.matrix(space)?;
    let mut load = form.vector(space)?;
    Constraints::new(space, conditions)?.apply(&mut matrix, &mut load)?;
    Ok((matrix, load))
}

/// A part that leaves the box of the stack changes the order of the cells, and so the rounding of sums.
#[track_caller]
fn assert_agree(found: &[f64], expected: &[f64], what: &str) {
    let size = expected.iter().fold(0.0, |size, value| value.abs().max(size));
    let fault =
        found.iter().zip(expected).find(|(found, expected)| (*found - *expected).abs() > 1e-13 * size);
    assert!(found.len() == expected.len() && fault.is_none(), "{what}: {fault:?}");
}

/// Checks the system on each of `stacks` in turn, with the fields of `space`.
#[track_caller]
fn check<const D: usize>(
    form: &impl LinearProblem<D>,
    space: &Space<D>,
    conditions: &[Dirichlet<'_, D>],
    stacks: &[MultiMesh<D>],
) {
    let mut systems = SystemSequence::new(form);
    for (step, stack) in stacks.iter().enumerate() {
        let space = space.on(stack).unwrap();
        let (matrix, load) = systems.assemble(&space, conditions).unwrap();
        let (expected_matrix, expected_load) = afresh(form, &space, conditions).unwrap();
        let [found, expected] = [matrix.csr(), expected_matrix.csr()];
        assert!(found.structure_view() == expected.structure_view(), "the pattern of step {step}");
        for (row, (found, expected)) in found.outer_iterator().zip(expected.outer_iterator()).enumerate() {
            assert_agree(found.data(), expected.data(), &format!("row {row} of step {step}"));
        }
        assert_agree(load.values(), expected_load.values(), &format!("the load of step {step}"));
    }
}

/// The `mover` wanders over, under and between the `others`, and out of the unit box. Every other place is on a lattice
/// of the first part's, whose `spacing` is given, so that facets coincide.
fn wander<const D: usize>(
    seed: u64,
    others: &[Mesh<D>],
    mover: &Mesh<D>,
    spacing: f64,
) -> Result<Vec<MultiMesh<D>>> {
    let mut random = Rng::with_seed(seed);
    let part = random.usize(1..=others.len());
    let mut place = SVector::<f64, D>::from_fn(|_, _| random.f64());
    let parts = [&others[..part], &[mover.translated(place)?], &others[part..]].concat();
    let mut stacks = vec![MultiMesh::new(parts)?];
    for step in 0..5 {
        let reach = if step == 2 { 1.0 } else { 0.1 };
        place = place.map(|x| (x + reach * (random.f64() - 0.5)).clamp(-0.05, 0.97));
        let offset = if step % 2 == 0 { place.map(|x| (x / spacing).round() * spacing) } else { place };
        stacks.push(stacks[step].with_part(part, mover.translated(offset)?)?);
    }
    Ok(stacks)
}

fn plates(seed: u64, mover: &Mesh<2>) -> Result<Vec<MultiMesh<2>>> {
    let plate = Mesh::rectangle([0.25, 0.375], [0.75, 0.625], [20, 12])?;
    wander(seed, &[square(48)?, plate.clone(), plate.rotated(1.1, [0.45, 0.5])?], mover, 1.0 / 48.0)
}

fn chip() -> Result<Mesh<2>> {
    Mesh::rectangle([0.0; 2], [0.125, 0.0625], [7, 3])
}

fn slope<const D: usize>(x: Point<f64, D>) -> f64 {
    1.0 + x[0] + 2.0 * x[1]
}

#[test]
fn forms_with_their_own_coupling_agree() -> Result<()> {
    for seed in 0..8 {
        let stacks = plates(seed, &chip()?)?;
        let start = &stacks[0];
        let laplace = Laplace { f: slope };
        let sourced = laplace.with_sources([PointSource::new([0.4, 0.5], 0.01)]);
        check(&sourced, &Space::lagrange(start, 1)?, &[Dirichlet::outer_boundary(slope)], &stacks);
        if seed < 3 {
            let discontinuous = Space::discontinuous_lagrange(start, 1)?;
            check(&InteriorPenalty { f: slope, g: slope }, &discontinuous, &[], &stacks);
            check(
                &Elasticity,
                &Space::vector_lagrange(start, 2)?,
                &[Dirichlet::outer_boundary([1.0, 2.0])],
                &stacks,
            );
        }
    }
    Ok(())
}

#[test]
fn glued_forms_agree() -> Result<()> {
    for seed in 10..22 {
        let stacks = plates(seed, &chip()?)?;
        let start = &stacks[0];
        let form = Conduction { k: PerPart::new([1.0, 1e3, 1e-3, 30.0]), f: slope };
        let degree = 1 + seed as usize % 2;
        check(&form, &Space::lagrange(start, degree)?, &[Dirichlet::outer_boundary(slope)], &stacks);
        if seed < 12 {
            let mixed =
                Space::mixed(start, [("u", Element::vector_lagrange(2)), ("p", Element::lagrange(1))])?;
            let conditions = [
                Dirichlet::outer_boundary([1.0, 0.0]).field("u"),
                Dirichlet::at_point([0.0; 2], 1.0).field("p"),
            ];
            check(&CREEPING, &mixed, &conditions, &stacks);
        }
    }
    Ok(())
}

/// Turning leaves films between the facets that coincide.
#[test]
fn stacks_with_films_agree() -> Result<()> {
    let turned = |mesh: &Mesh<2>| mesh.rotated(0.4, [0.0; 2]);
    let ledge = Mesh::rectangle([0.25, 0.0], [0.75, 0.125], [20, 5])?;
    let mut stacks = vec![MultiMesh::new([turned(&square(48)?)?, turned(&ledge)?, turned(&chip()?)?])?];
    for offset in [[0.125, 0.0], [0.3, 0.125], [0.4, 0.5], [0.75, 0.0]] {
        stacks.push(stacks[stacks.len() - 1].with_part(2, turned(&chip()?.translated(offset)?)?)?);
    }
    check(&WalledConduction { k: 1.0, f: slope, g: slope }, &Space::lagrange(&stacks[0], 2)?, &[], &stacks);
    Ok(())
}

#[test]
fn voids_holes_and_curved_walls_agree() -> Result<()> {
    let round = Mesh::disk([0.5; 2], 0.6, 24)?.curved("outer", 2)?;
    let ring = Mesh::annulus([0.0; 2], 0.03, 0.07, [2, 16])?.with_hole("inner")?.curved("inner", 2)?;
    for seed in 30..38 {
        let mover = if seed % 2 == 0 { chip()?.void()? } else { ring.clone() };
        let stacks = wander(seed, std::slice::from_ref(&round), &mover, 0.025)?;
        check(
            &WalledConduction { k: 1.0, f: slope, g: slope },
            &Space::lagrange(&stacks[0], 2)?,
            &[],
            &stacks,
        );
    }
    Ok(())
}

#[test]
fn stacks_of_boxes_agree() -> Result<()> {
    let slab = Mesh::cuboid([0.2, 0.2, 0.4], [0.8, 0.8, 0.6], [7, 7, 3])?.rotated_about(
        [1.0, 2.0, 3.0],
        0.4,
        [0.5; 3],
    )?;
    let mover = Mesh::cuboid([0.0; 3], [0.125; 3], [3; 3])?;
    for seed in 40..43 {
        let stacks = wander(seed, &[cube(16)?, slab.clone()], &mover, 1.0 / 16.0)?;
        let form = Conduction { k: PerPart::new([1.0, 50.0, 0.02]), f: slope };
        check(&form, &Space::lagrange(&stacks[0], 1)?, &[Dirichlet::outer_boundary(slope)], &stacks);
    }
    Ok(())
}

#[test]
fn new_markers_meshes_and_parts_are_noticed() -> Result<()> {
    let patch = chip()?.translated([0.4, 0.4])?.with_cells_where("dense", |x| x.x < 0.45);
    let start = MultiMesh::new([square(32)?, patch.clone()])?;
    let stacks = [
        start.clone(),
        start.with_part(1, patch.with_cells_where("dense", |x| x.x > 0.5))?,
        start.with_part(1, Mesh::disk([0.5; 2], 0.1, 3)?.with_cells_where("dense", |_| true))?,
        start.clone(),
        MultiMesh::new([start.parts()[0].clone(), patch.translated([0.03, 0.0])?])?,
        MultiMesh::new([start.parts()[0].clone(), patch.clone(), patch.translated([0.03, 0.0])?])?,
    ];
    check(&Absorption { dense: "dense" }, &Space::lagrange(&start, 1)?, &[], &stacks);
    Ok(())
}

#[test]
fn a_small_move_integrates_over_few_cells_and_solves_alike() -> Result<()> {
    let samples = AtomicUsize::new(0);
    let counted = |_: Point2<f64>| {
        samples.fetch_add(1, Relaxed);
        -4.0
    };
    let exact = |x: Point2<f64>| x.coords.norm_squared();
    let form = Laplace { f: counted };
    let start = MultiMesh::new([square(64)?, chip()?.translated([0.3, 0.3])?])?;
    let mut systems = SystemSequence::new(&form);
    systems.assemble(&Space::lagrange(&start, 2)?, &[Dirichlet::marked("left", 7.0)])?;
    let all = samples.swap(0, Relaxed);

    let moved = Space::lagrange(&start.with_part(1, chip()?.translated([0.32, 0.31])?)?, 2)?;
    let (mut matrix, load) = systems.assemble(&moved, &[Dirichlet::outer_boundary(exact)])?;
    assert!(10 * samples.load(Relaxed) < all, "{samples:?} of {all}");
    let (u, _) = Solver::new(&matrix, &SolverOptions::default())?.solve(&load)?;
    assert!(u.l2_error(exact)? < 1e-8);

    form.reassemble(&mut matrix)?;
    assert!(matrix.csr() == form.matrix(&moved)?.csr());
    Ok(())
}

#[test]
fn a_step_that_fails_does_not_spoil_the_next() -> Result<()> {
    let form = Laplace { f: |x: Point2<f64>| (1.0 - x.x).sqrt() };
    let conditions = [Dirichlet::outer_boundary(0.0)];
    let start = MultiMesh::new([square(32)?, chip()?.translated([0.5, 0.5])?])?;
    let placed = |x: f64| Space::lagrange(&start.with_part(1, chip()?.translated([x, 0.5])?)?, 1);
    let mut systems = SystemSequence::new(&form);
    systems.assemble(&placed(0.8)?, &conditions)?;
    assert_refused!(systems.assemble(&placed(0.95)?, &conditions), Error::NotFinite { .. }, "`f`");
    let space = placed(0.85)?;
    assert!(
        systems.assemble(&space, &conditions)?.1.values() == afresh(&form, &space, &conditions)?.1.values()
    );
    Ok(())
}
