//! With one material, more parts must cost neither accuracy nor iterations.

use std::f64::consts::PI;

use fastrand::Rng;
use mmfem::PerPart;
use mmfem::prelude::*;

use super::forms::{Conduction, direct, square};
use crate::forms::two_boxes;

const CELLS: usize = 16;

fn sine<const D: usize>(x: Point<f64, D>) -> f64 {
    x.iter().map(|x| (PI * x).sin()).product()
}

fn error<const D: usize>(parts: &[Mesh<D>], degree: usize) -> Result<f64> {
    let space = Space::lagrange(&MultiMesh::new(parts.to_vec())?, degree)?;
    let form = Conduction { k: 1.0, f: |x: Point<f64, D>| D as f64 * PI * PI * sine(x) };
    let (u, report) = form.solve_with(&space, &[Dirichlet::outer_boundary(sine::<D>)], &direct())?;
    assert!(!report.is_indefinite());
    u.l2_error(sine::<D>)
}

/// The unit square under `count` turned rectangles, whose cells are `finer` times smaller along each axis.
fn scattered(cells: usize, count: usize, finer: [usize; 2], seed: u64) -> Result<Vec<Mesh<2>>> {
    let mut random = Rng::with_seed(seed);
    let mut parts = vec![square(cells)?];
    while parts.len() <= count {
        let centre = Point2::new(random.f64(), random.f64());
        let half = Vector2::new(0.05 + 0.17 * random.f64(), 0.05 + 0.17 * random.f64());
        if centre.iter().all(|&x| x.min(1.0 - x) > half.norm()) {
            let counts = [0, 1].map(|axis| (2.0 * half[axis] * cells as f64).ceil() as usize * finer[axis]);
            parts.push(
                Mesh::rectangle(centre - half, centre + half, counts)?.rotated(PI * random.f64(), centre)?,
            );
        }
    }
    Ok(parts)
}

/// Each part leaves a rim of `width` of the one below. They have so many different `grids` in turn.
pub(super) fn nested(count: usize, width: f64, grids: usize) -> Result<Vec<Mesh<2>>> {
    let part = |level: usize| {
        let inset = level as f64 * width;
        Mesh::rectangle([0.25 + inset; 2], [0.75 - inset; 2], [8 + level % grids; 2])
    };
    [square(CELLS)].into_iter().chain((0..count).map(|level| part(level + 1))).collect()
}

/// The error on the stack over that on its background, for each degree from 1 up.
fn losses<const D: usize>(parts: &[Mesh<D>], degrees: usize) -> Result<Vec<f64>> {
    (1..=degrees).map(|degree| Ok(error(parts, degree)? / error(&parts[..1], degree)?)).collect()
}

fn assert_no_loss<const D: usize>(name: &str, parts: &[Mesh<D>], degrees: usize) -> Result<()> {
    let ratios = losses(parts, degrees)?;
    println!("{name}: {ratios:.2?}");
    assert!(ratios.iter().all(|&ratio| ratio <= 1.1), "{name}: {ratios:?}");
    Ok(())
}

#[test]
fn scattered_parts_cost_no_accuracy() -> Result<()> {
    for (seed, count) in (0..).zip([1, 1, 2, 4, 8, 8, 20, 32, 32]) {
        assert_no_loss(&format!("{count} parts"), &scattered(CELLS, count, [1; 2], seed)?, 4)?;
    }
    assert_no_loss("32 parts on a finer background", &scattered(2 * CELLS, 32, [1; 2], 9)?, 4)
}

#[test]
fn nested_slivers_cost_no_accuracy() -> Result<()> {
    for (count, width) in [(3, 1e-3), (3, 1e-15), (8, 1e-5), (32, 1e-3), (32, 1e-9)] {
        assert_no_loss(&format!("{count} rims of {width:e}"), &nested(count, width, 1)?, 4)?;
    }
    Ok(())
}

/// At degree 1 they lock a little, since the solution along them must suit all their grids.
#[test]
fn rims_of_unlike_grids_cost_no_accuracy_from_degree_two() -> Result<()> {
    for (count, width) in [(3, 1e-3), (3, 1e-9), (8, 1e-3), (8, 1e-9)] {
        let ratios = losses(&nested(count, width, 3)?, 4)?;
        println!("{count} rims of {width:e} and unlike grids: {ratios:.2?}");
        assert!(
            ratios[0] <= 1.5 && ratios[1..].iter().all(|&ratio| ratio <= 1.1),
            "{count} rims: {ratios:?}"
        );
    }
    Ok(())
}

#[test]
fn multigrid_needs_few_iterations_at_a_turned_void() -> Result<()> {
    let multigrid = SolverOptions::default().method(Method::Multigrid);
    let void = Mesh::rectangle([0.3; 2], [0.7; 2], [1; 2])?.void()?.rotated(0.4, [0.5; 2])?;
    let multimesh = MultiMesh::new([square(96)?, void])?;
    for degree in 1..=3 {
        let space = Space::lagrange(&multimesh, degree)?;
        let (_, report) = Conduction { k: 1.0, f: 1.0 }.solve_with(
            &space,
            &[Dirichlet::boundary_where(|x: Point2<f64>| x.x < 1e-9, 0.0)],
            &multigrid,
        )?;
        println!("a turned void, degree {degree}: {} iterations", report.iterations());
        assert!(report.iterations() <= 60, "degree {degree}: {report:?}");
    }
    Ok(())
}

#[test]
fn small_and_stretched_cells_cost_no_accuracy() -> Result<()> {
    assert_no_loss("a size ratio of 20", &scattered(CELLS, 2, [20; 2], 3)?, 4)?;
    assert_no_loss("cells stretched 100 times", &scattered(CELLS, 3, [100, 1], 4)?, 4)
}

#[test]
fn boxes_cost_no_accuracy_in_space() -> Result<()> {
    assert_no_loss("two boxes", &two_boxes(8)?, 2)
}

#[test]
fn multigrid_needs_few_iterations_at_any_contrast() -> Result<()> {
    let multigrid = SolverOptions::default().method(Method::Multigrid);
    let multimesh = MultiMesh::new(scattered(96, 8, [1; 2], 5)?)?;
    for degree in 1..=2 {
        for (contrast, most) in [(1.0, 25), (1e6, 40), (1e-6, 40)] {
            let k = PerPart::new((0..=8).map(|part| if part % 2 == 1 { contrast } else { 1.0 }));
            let space = Space::lagrange(&multimesh, degree)?;
            let (_, report) =
                Conduction { k, f: 1.0 }.solve_with(&space, &[Dirichlet::outer_boundary(0.0)], &multigrid)?;
            println!("degree {degree}, contrast {contrast:e}: {} iterations", report.iterations());
            assert!(report.iterations() <= most, "degree {degree}, contrast {contrast}: {report:?}");
        }
    }
    Ok(())
}
