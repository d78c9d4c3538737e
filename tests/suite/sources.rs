//! Point sources and point forces, against Green's functions.

use std::f64::consts::PI;

use mmfem::PointSource;
use mmfem::prelude::*;

use crate::asserts::{assert_near, assert_refused};

form! {
    Potential {
        cell: Triangle;
        trial u: Lagrange(3);
        test v: Lagrange(3);

        bilinear = glued(dot(grad(u), grad(v)) * dx_visible);
        linear = 0;
    }
}

form! {
    /// By Kirchhoff's transform, u + u²/2 solves Laplace's equation.
    Warming {
        cell: Triangle;
        unknown u: Lagrange(3);
        test v: Lagrange(3);

        residual = glued((1 + u) * dot(grad(u), grad(v)) * dx_visible);
    }
}

form! {
    Solid {
        cell: Tetrahedron;
        trial u: VectorLagrange(1), t: Lagrange(1);
        test v: VectorLagrange(1), s: Lagrange(1);

        linear = 0;
    }
}

const SOURCE: [f64; 2] = [0.31, 0.17];

/// Green's function of the unit disk, by the image of the source.
fn green(x: Point2<f64>) -> f64 {
    let source = Point2::from(SOURCE);
    let image = source / source.coords.norm_squared();
    (source.coords.norm() * (x - image).norm() / (x - source).norm()).ln() / (2.0 * PI)
}

/// The unit disk, with a patch over the source.
fn disk() -> Result<Space<2>> {
    let patch = Mesh::rectangle([0.1, -0.05], [0.5, 0.35], [12; 2])?.rotated(0.3, SOURCE)?;
    Space::lagrange(&MultiMesh::new([Mesh::disk([0.0; 2], 1.0, 14)?.curved("outer", 3)?, patch])?, 3)
}

const PROBES: [[f64; 2]; 4] = [[0.0, 0.0], [-0.6, 0.3], [0.45, 0.28], [0.5, -0.7]];

#[test]
fn a_source_in_a_disk_gives_its_green_function() -> Result<()> {
    let space = disk()?;
    let loaded = Potential.with_sources([PointSource::new(SOURCE, 1.0)]);
    for method in [Method::Direct, Method::Multigrid] {
        let (u, _) = loaded.solve_with(
            &space,
            &[Dirichlet::outer_boundary(0.0)],
            &SolverOptions::default().method(method),
        )?;
        for probe in PROBES {
            assert_near(u.evaluate(probe)?, green(probe.into()), 2e-5);
        }
    }
    Ok(())
}

#[test]
fn newton_takes_a_source_as_a_load() -> Result<()> {
    let halves = [PointSource::new(SOURCE, 2.5)];
    let u = Warming
        .with_sources(halves.clone())
        .with_sources(halves)
        .solve(&Function::zero(&disk()?), &[Dirichlet::outer_boundary(0.0)])?;
    for probe in PROBES {
        assert_near(u.evaluate(probe)?, (1.0 + 10.0 * green(probe.into())).sqrt() - 1.0, 2e-5);
    }
    Ok(())
}

#[test]
fn a_force_does_its_work_on_the_visible_part_and_its_own_field() -> Result<()> {
    let multimesh = MultiMesh::new(crate::forms::two_boxes(4)?)?;
    let space = Space::mixed(&multimesh, [("u", Element::vector_lagrange(1)), ("t", Element::lagrange(1))])?;
    let load = |source| Solid.with_sources([source]).vector(&space);
    let point = [0.62, 0.56, 0.61];
    let force = PointSource::new(point, [1.0, 2.0, -3.0]);
    let stretch = Function::interpolate(&space, |x: Point3<f64>| [x.x, x.y, x.z, 100.0])?;
    assert_near(load(force.clone().field("u"))?.dot(&stretch)?, 0.62 + 1.12 - 1.83, 1e-13);
    let parts = Function::zero(&space).with_field("t", mmfem::PerPart::new([1.0, 2.0, 3.0]))?;
    assert_near(load(PointSource::new(point, 5.0).field("t"))?.dot(&parts)?, 15.0, 1e-14);

    assert_refused!(load(force.clone()), Error::InvalidArgument { .. }, "name its field");
    assert_refused!(load(force.field("t")), Error::WrongCount { .. }, "found 3, expected 1");
    assert_refused!(load(PointSource::new([2.0; 3], 1.0).field("t")), Error::OutsideDomain { .. }, "outside");
    assert_refused!(
        load(PointSource::new(point, f64::NAN).field("t")),
        Error::NotFinite { .. },
        "the source at"
    );
    Ok(())
}
