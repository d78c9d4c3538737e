//! Errors fall at the optimal rates.

use std::f64::consts::PI;

use mmfem::prelude::*;

use crate::forms::{Elasticity, Laplace, three_plates, two_boxes};

/// Checks the rates in L² and H¹ between the errors at `n` and at twice that.
fn assert_optimal(degree: usize, n: usize, errors: impl Fn(usize) -> Result<[f64; 2]>) -> Result<()> {
    let (coarse, fine) = (errors(n)?, errors(2 * n)?);
    let [l2, h1] = [0, 1].map(|norm| (coarse[norm] / fine[norm]).log2());
    println!("P{degree}: rates {l2:.2} and {h1:.2}");
    assert!(l2 > degree as f64 + 0.85 && h1 > degree as f64 - 0.15, "P{degree}: {l2} and {h1}");
    Ok(())
}

#[test]
fn poisson_converges_under_two_turned_boxes() -> Result<()> {
    let exact = |x: Point3<f64>| (PI * x.x).sin() * (PI * x.y).sin() * (PI * x.z).sin();
    let gradient = |x: Point3<f64>| {
        let (sin, cos) = (x.coords.map(|x| (PI * x).sin()), x.coords.map(|x| PI * (PI * x).cos()));
        [cos.x * sin.y * sin.z, sin.x * cos.y * sin.z, sin.x * sin.y * cos.z]
    };
    [(1, 10), (2, 6)].into_iter().try_for_each(|(degree, n)| {
        assert_optimal(degree, n, |n| {
            let space = Space::lagrange(&MultiMesh::new(two_boxes(n)?)?, degree)?;
            let u = Laplace { f: |x| 3.0 * PI * PI * exact(x) }
                .solve(&space, &[Dirichlet::outer_boundary(0.0)])?;
            Ok([u.l2_error(exact)?, u.h1_error(gradient)?])
        })
    })
}

/// The solution is singular at the centre of the hole, so any leak into it would show.
#[test]
fn poisson_converges_around_a_hole_whose_ring_is_thinner_than_a_background_cell() -> Result<()> {
    let centre = Point2::new(0.47, 0.52);
    let exact = |x: Point2<f64>| (x - centre).norm().ln();
    let gradient = |x: Point2<f64>| (x - centre) / (x - centre).norm_squared();
    (1..=2).try_for_each(|degree| {
        assert_optimal(degree, 32, |n| {
            let ring = Mesh::annulus(centre, 0.2, 0.2 + 0.3 / n as f64, [1, 2 * n])?.with_hole("inner")?;
            let multimesh = MultiMesh::new([Mesh::rectangle([0.0; 2], [1.0; 2], [n; 2])?, ring])?;
            let conditions = [Dirichlet::marked("inner", exact), Dirichlet::outer_boundary(exact).part(0)];
            let u = Laplace { f: 0.0 }.solve(&Space::lagrange(&multimesh, degree)?, &conditions)?;
            Ok([u.l2_error(exact)?, u.h1_error(gradient)?])
        })
    })
}

#[test]
fn elasticity_converges_under_three_overlapping_parts() -> Result<()> {
    let exact =
        |x: Point2<f64>| [(PI * x.x).sin() * (2.0 * PI * x.y).sin(), x.x * (1.0 - x.x) * (PI * x.y).sin()];
    let gradient = |x: Point2<f64>| {
        let (a, b) = (PI * x.x, PI * x.y);
        [
            [PI * a.cos() * (2.0 * b).sin(), 2.0 * PI * a.sin() * (2.0 * b).cos()],
            [(1.0 - 2.0 * x.x) * b.sin(), PI * x.x * (1.0 - x.x) * b.cos()],
        ]
    };
    assert_optimal(2, 16, |n| {
        let multimesh = MultiMesh::new(three_plates(n)?)?;
        assert_eq!(multimesh.overlap_measures().len(), 6);
        let u = Elasticity
            .solve(&Space::vector_lagrange(&multimesh, 2)?, &[Dirichlet::outer_boundary([0.0; 2])])?;
        Ok([u.l2_error(exact)?, u.h1_error(gradient)?])
    })
}
