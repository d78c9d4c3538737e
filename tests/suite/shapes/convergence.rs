//! Round bodies at the full order of their elements.

use std::f64::consts::FRAC_PI_2;

use mmfem::prelude::*;
use mmfem::{PerCell, PerPart};

use crate::gluing::forms::{Conduction, WalledConduction};

const RADIUS: f64 = 0.3;

/// The rate at which `error` falls between two levels of refinement.
fn rate(name: &str, [coarse, fine]: [usize; 2], error: impl Fn(usize) -> Result<f64>) -> Result<f64> {
    let finest = error(fine)?;
    let rate = (error(coarse)? / finest).ln() / (fine as f64 / coarse as f64).ln();
    println!("{name}: rate {rate:.2}, down to {finest:.1e}");
    Ok(rate)
}

fn plate(cells: usize) -> Result<Mesh<2>> {
    Mesh::rectangle([-1.0; 2], [1.0; 2], [cells; 2])
}

fn block(cells: usize) -> Result<Mesh<3>> {
    Mesh::cuboid([-1.0; 3], [1.0; 3], [cells; 3])
}

/// It is harmonic, and 1 on the wall.
fn around_hole(x: Point2<f64>) -> f64 {
    1.0 + x.x * (1.0 - RADIUS * RADIUS / x.coords.norm_squared()) + (x.coords.norm() / RADIUS).ln()
}

#[test]
fn a_round_hole_converges_at_the_order_of_the_elements() -> Result<()> {
    for degree in 2..=4 {
        let found = rate(&format!("a hole, degree {degree}"), [4, 8], |level| {
            let ring = Mesh::annulus([0.0; 2], RADIUS, 0.6, [level, 8 * level])?
                .with_hole("inner")?
                .curved("inner", degree)?;
            let space = Space::lagrange(&MultiMesh::new([plate(4 * level + 1)?, ring])?, degree)?;
            let conditions = [Dirichlet::outer_boundary(around_hole), Dirichlet::marked("inner", 1.0)];
            Conduction { k: 1.0, f: 0.0 }.solve(&space, &conditions)?.l2_error(around_hole)
        })?;
        assert!(found >= degree as f64 + 0.8, "degree {degree}: {found}");
    }
    Ok(())
}

#[test]
fn a_ball_converges_at_the_order_of_the_elements() -> Result<()> {
    let exact = |x: Point3<f64>| 0.5 / x.coords.norm();
    let found = rate("a ball, degree 2", [2, 4], |level| {
        let shell =
            Mesh::shell([0.0; 3], 0.5, 0.85, [level, 2 * level])?.with_hole("inner")?.curved("inner", 2)?;
        let space = Space::lagrange(&MultiMesh::new([block(4 * level)?, shell])?, 2)?;
        let conditions = [Dirichlet::outer_boundary(exact), Dirichlet::marked("inner", 1.0)];
        Conduction { k: 1.0, f: 0.0 }.solve(&space, &conditions)?.l2_error(exact)
    })?;
    assert!(found >= 2.8, "{found}");
    Ok(())
}

const CONTRAST: f64 = 10.0;

/// A uniform gradient that a round inclusion disturbs.
fn around_inclusion(x: Point2<f64>) -> f64 {
    x.x * (1.0 + (1.0 - CONTRAST) / (1.0 + CONTRAST) * (RADIUS * RADIUS / x.coords.norm_squared()).min(1.0))
}

fn inclusion_error(multimesh: &MultiMesh<2>, k: impl Coefficient<2>, degree: usize) -> Result<f64> {
    let conditions = [Dirichlet::outer_boundary(around_inclusion)];
    Conduction { k, f: 0.0 }
        .solve(&Space::lagrange(multimesh, degree)?, &conditions)?
        .l2_error(around_inclusion)
}

#[test]
fn an_inclusion_inside_one_part_converges_at_the_order_of_the_elements() -> Result<()> {
    for degree in 2..=4 {
        let found = rate(&format!("an inclusion, degree {degree}"), [4, 8], |level| {
            let disk = Mesh::disk([0.0; 2], 2.0 * RADIUS, 2 * level)?
                .with_cells_where("core", |x| x.coords.norm() < RADIUS)
                .with_facets_around("rim", "core")?
                .curved_onto("rim", degree, |x| x * RADIUS / x.coords.norm())?;
            let inside = disk.centroids().map(|x| if x.coords.norm() < RADIUS { CONTRAST } else { 1.0 });
            let background = plate(17 * level / 4)?;
            let k = PerCell::new([vec![1.0; background.cell_count()], inside.collect()]);
            inclusion_error(&MultiMesh::new([background, disk])?, k, degree)
        })?;
        assert!(found >= degree as f64 + 0.8, "degree {degree}: {found}");
    }
    Ok(())
}

#[test]
fn an_inclusion_that_is_a_part_of_its_own_converges_at_second_order() -> Result<()> {
    let found = rate("an inclusion as a part, degree 3", [4, 8], |level| {
        let multimesh = MultiMesh::new([
            plate(4 * level + 1)?,
            Mesh::disk([0.0; 2], RADIUS, level)?.curved("outer", 3)?,
        ])?;
        inclusion_error(&multimesh, PerPart::new([1.0, CONTRAST]), 3)
    })?;
    assert!(found >= 1.8, "{found}");
    Ok(())
}

form! {
    /// Steel in plane stress, under the traction of Kirsch's solution for a pull along x.
    Kirsch {
        cell: Triangle;
        trial u: VectorLagrange(3);
        test v: VectorLagrange(3);
        constant pull, radius: Scalar;
        marker loaded;

        let stress = |u| 210e9 / 1.3 * (sym(grad(u)) + 0.3 / 0.7 * div(u) * I);
        let q = radius * radius / dot(x, x);
        let c2 = (x.x * x.x - x.y * x.y) / dot(x, x);
        let s2 = 2 * x.x * x.y / dot(x, x);
        let c4 = 2 * c2 * c2 - 1;
        let s4 = 2 * s2 * c2;
        let shear = -q * (s2 / 2 + s4) + 1.5 * q * q * s4;
        let exact = [[1 - q * (1.5 * c2 + c4) + 1.5 * q * q * c4, shear], [shear, -q * (c2 / 2 - c4) - 1.5 * q * q * c4]];

        bilinear = glued(inner(stress(u), grad(v)) * dx_visible);
        linear = pull * dot(exact * n, v) * ds_boundary.marked(loaded);
    }
}

#[test]
fn a_quarter_plate_has_kirschs_factor() -> Result<()> {
    let radius = 0.01;
    let pull = 1e8;
    // The sine keeps both straight sides exactly on the axes.
    let polar = |x: Point2<f64>| {
        radius * 2.5f64.powf(x.x) * Point2::new((FRAC_PI_2 * (1.0 - x.y)).sin(), (FRAC_PI_2 * x.y).sin())
    };
    let grid = Mesh::rectangle([0.0; 2], [1.0; 2], [8, 12])?;
    let quarter = Mesh::new(grid.vertices().map(polar), grid.cells().map(Vec::from_iter))?
        .with_facets_where("hole", |x| x.coords.norm() < 1.001 * radius)
        .curved_onto("hole", 3, |x| x * radius / x.coords.norm())?;
    let plate = Mesh::rectangle([0.0; 2], [0.1; 2], [14; 2])?;
    let multimesh = MultiMesh::new([plate, Mesh::disk([0.0; 2], 1.5 * radius, 2)?.void()?, quarter])?;
    let space = Space::vector_lagrange(&multimesh, 3)?;
    let conditions =
        [Dirichlet::marked("left", 0.0).component(0), Dirichlet::marked("bottom", 0.0).component(1)];
    let u = Kirsch { pull, radius, loaded: ["right", "top"] }.solve(&space, &conditions)?;

    // The wall is free, so the stress along it is the modulus times the strain.
    let step = 1e-6 * radius;
    let factor = 210e9 * u.evaluate_vector([step, radius])?.x / step / pull;
    println!("Kirsch's factor is {factor:.4}");
    assert!((factor / 3.0 - 1.0).abs() < 0.005, "{factor}");
    Ok(())
}

/// It is harmonic, and zero on the wall of a bore of radius ½ along z.
fn around_bore(x: Point3<f64>) -> f64 {
    (2.0 * x.xy().coords.norm()).ln() * (1.0 + x.z)
}

#[test]
fn a_bore_with_a_tube_around_it_converges_optimally() -> Result<()> {
    let found = rate("a bore in a tube, degree 2", [3, 5], |level| {
        let drill = Mesh::cylinder([0.0, 0.0, -2.0], 0.65, 4.0, [2, 1])?.void()?;
        let tube = Mesh::tube([0.0, 0.0, -1.0], 0.5, 0.85, 2.0, [level, 10 * level, 3 * level])?
            .curved("inner", 2)?;
        let space = Space::lagrange(&MultiMesh::new([block(3 * level + 1)?, drill, tube])?, 2)?;
        let conditions = [Dirichlet::outer_boundary(around_bore), Dirichlet::marked("inner", 0.0)];
        Conduction { k: 1.0, f: 0.0 }.solve(&space, &conditions)?.l2_error(around_bore)
    })?;
    assert!(found >= 2.8, "{found}");
    Ok(())
}

#[test]
fn a_bore_without_a_tube_converges_optimally() -> Result<()> {
    for degree in 1..=2 {
        let found =
            rate(&format!("a drilled bore, degree {degree}"), [[16, 28], [7, 14]][degree - 1], |cells| {
                let drill = Mesh::cylinder([0.0, 0.0, -2.0], 0.5, 4.0, [4, 1])?.void()?;
                let space = Space::lagrange(&MultiMesh::new([block(cells)?, drill])?, degree)?;
                WalledConduction { k: 1.0, f: 0.0, g: around_bore }.solve(&space, &[])?.l2_error(around_bore)
            })?;
        assert!(found >= degree as f64 + 0.8, "degree {degree}: {found}");
    }
    Ok(())
}
