//! Periodic spaces.

use std::f64::consts::{PI, TAU};

use mmfem::prelude::*;

use crate::asserts::{assert_near, assert_refused};
use crate::forms::{three_plates, two_boxes};

form! {
    /// The cell problem of homogenisation, for a mean gradient along x.
    Cell {
        cell: Triangle;
        trial u: Lagrange(3), c: Global;
        test v: Lagrange(3), d: Global;
        given k: Scalar;

        bilinear = glued((k * dot(grad(u), grad(v)) + c * v + u * d) * dx_visible);
        linear = glued(-k * grad(v).x * dx_visible);
    }
}

form! {
    MeanFlux {
        cell: Triangle;
        given k, u: Scalar;

        functional flux = k * (1 + grad(u).x) * dx_visible;
    }
}

form! {
    Screened {
        cell: Triangle | Tetrahedron;
        trial u: Lagrange(2);
        test v: Lagrange(2);
        given f: Scalar;

        bilinear = glued((dot(grad(u), grad(v)) + u * v) * dx_visible);
        linear = f * v * dx_visible;
    }
}

form! {
    Boundary {
        cell: Triangle;
        test v: Lagrange(2);
        marker section;

        linear = v * ds_boundary + 10 * v * ds_boundary.marked(section);
    }
}

form! {
    Seams {
        cell: Triangle;
        given u: Scalar;

        functional walls = u * ds_boundary;
        functional kinks = dot(jump(grad(u)), jump(grad(u))) * dS_inner(i, j);
    }
}

fn square(cells: usize) -> Result<Mesh<2>> {
    Mesh::rectangle([0.0; 2], [1.0; 2], [cells; 2])
}

fn along_x(parts: impl IntoIterator<Item = Mesh<2>>) -> Result<Space<2>> {
    Space::lagrange(&MultiMesh::new(parts)?, 2)?.periodic("left", "right")
}

/// A wave that is neither even nor odd about any side.
fn wave<const D: usize>(x: Point<f64, D>) -> f64 {
    x.iter().map(|x| (TAU * x + 0.7).sin()).product()
}

#[test]
fn a_cell_with_a_round_inclusion_has_the_conductivity_of_rayleigh() -> Result<()> {
    const RADIUS: f64 = 0.25;
    for (contrast, method) in [(10.0, Method::Direct), (1e-3, Method::Multigrid)] {
        // The round border lies inside the upper part, whose cells follow it.
        let centre = Point2::new(0.46, 0.53);
        let patch =
            Mesh::disk(centre, 1.5 * RADIUS, 12)?.with_cells_where("fibre", |x| (x - centre).norm() < RADIUS);
        let patch = patch
            .with_facets_around("border", "fibre")?
            .curved_onto("border", 3, |x| centre + RADIUS * (x - centre).normalize())?;
        let parts =
            [square(16)?.with_cells_where("matrix", |_| true), patch.with_cells_where("matrix", |_| true)];
        let multimesh = MultiMesh::new(parts)?;
        let k = mmfem::PerCell::marked(&multimesh, [("matrix", 1.0), ("fibre", contrast)])?;
        let space = Space::mixed(&multimesh, [("u", Element::lagrange(3)), ("c", Element::global())])?;
        let space = space.periodic("left", "right")?.periodic("bottom", "top")?;
        let (found, _) = Cell { k: &k }.solve_with(&space, &[], &SolverOptions::default().method(method))?;

        // The formula of Perrins, McKenzie and McPhedran, whose next term is of the order of the fraction's 12th power.
        let fraction = PI * RADIUS * RADIUS;
        let t = (1.0 + contrast) / (1.0 - contrast);
        let multipoles = 0.305827 * fraction.powi(4) * t / (t * t - 1.402958 * fraction.powi(8))
            + 0.013362 * fraction.powi(8) / t;
        let expected = 1.0 - 2.0 * fraction / (t + fraction - multipoles);
        let conductivity = MeanFlux { k: &k, u: found.field("u")? }.flux(&multimesh)?;
        println!("contrast {contrast}: {conductivity} against {expected}");
        assert_near(conductivity, expected, 1e-6);
    }
    Ok(())
}

#[test]
fn a_wave_on_a_torus_converges_at_the_optimal_rate() -> Result<()> {
    let mut errors = Vec::new();
    for cells in [16, 32] {
        let space = along_x(three_plates(cells)?)?.periodic("top", "bottom")?;
        let form = Screened { f: |x: Point2<f64>| (1.0 + 2.0 * TAU * TAU) * wave(x) };
        let (u, report) =
            form.solve_with(&space, &[], &SolverOptions::default().method(Method::Multigrid))?;
        assert!(report.iterations() < 30, "{report:?}");
        errors.push(u.l2_error(wave::<2>)?);
    }
    assert!(errors[0] / errors[1] > 7.5, "{errors:?}");
    Ok(())
}

#[test]
fn three_directions_join_all_edges_and_corners() -> Result<()> {
    let all_round = |space: Space<3>| {
        space.periodic("left", "right")?.periodic("front", "back")?.periodic("bottom", "top")
    };
    for (counts, degree) in [([3, 2, 4], 4), ([1, 1, 1], 3), ([5, 1, 2], 1)] {
        let block = MultiMesh::new([Mesh::cuboid([0.0; 3], [1.0, 2.0, 3.0], counts)?])?;
        let nodes: usize = counts.iter().map(|count| count * degree).product();
        assert_eq!(all_round(Space::vector_lagrange(&block, degree)?)?.dof_count(), 3 * nodes);
    }
    let space = all_round(Space::lagrange(&MultiMesh::new(two_boxes(10)?)?, 2)?)?;
    let u = Screened { f: |x: Point3<f64>| (1.0 + 3.0 * TAU * TAU) * wave(x) }.solve(&space, &[])?;
    assert!(u.l2_error(wave::<3>)? < 5e-3);
    assert_near(u.evaluate([0.0; 3])?, u.evaluate([1.0; 3])?, 1e-14);
    Ok(())
}

#[test]
fn a_period_may_be_one_cell_long() -> Result<()> {
    let space = along_x([Mesh::rectangle([0.0; 2], [0.01, 1.0], [1, 400])?])?;
    let form = Screened { f: |x: Point2<f64>| 2.0 + x.y * (1.0 - x.y) };
    for method in [Method::Direct, Method::Multigrid] {
        let (u, _) = form.solve_with(
            &space,
            &[Dirichlet::outer_boundary(0.0)],
            &SolverOptions::default().method(method),
        )?;
        assert!(u.l2_error(|x: Point2<f64>| x.y * (1.0 - x.y))? < 1e-9);
    }
    Ok(())
}

#[test]
fn a_layer_that_is_flush_with_both_sides_is_periodic_too() -> Result<()> {
    let layer = Mesh::rectangle([0.0, 0.33], [1.0, 0.58], [13, 4])?;
    let unmarked = Mesh::new(layer.vertices(), layer.cells().map(Vec::from_iter))?;
    let exact = |x: Point2<f64>| (TAU * x.x + 0.7).sin() * (PI * x.y).sin();
    for layer in [layer, unmarked] {
        let space = along_x([square(16)?, layer])?;
        let form = Screened { f: |x: Point2<f64>| (1.0 + 5.0 * PI * PI) * exact(x) };
        assert!(form.solve(&space, &[Dirichlet::outer_boundary(0.0)])?.l2_error(exact)? < 5e-4);
    }
    Ok(())
}

#[test]
fn periodic_sides_are_no_boundary_unless_they_are_named() -> Result<()> {
    let space = along_x([Mesh::rectangle([0.0; 2], [3.0, 0.5], [4, 3])?])?;
    let load = Boundary { section: "left" }.vector(&space)?;
    assert_near(load.dot(&Function::interpolate(&space, 1.0)?)?, 6.0 + 10.0 * 0.5, 1e-14);
    assert_eq!(Constraints::new(&space, &[Dirichlet::outer_boundary(0.0)])?.iter().len(), 2 * 8);
    assert_eq!(Constraints::new(&space, &[Dirichlet::marked("right", 0.0)])?.iter().len(), 7);
    Ok(())
}

#[test]
fn a_functional_knows_the_sides_from_its_function() -> Result<()> {
    let space = along_x([square(4)?])?;
    let seams = Seams { u: Function::interpolate(&space, 3.0)? };
    assert_near(seams.walls(space.multimesh())?, 6.0, 1e-14);
    assert_refused!(seams.kinks(space.multimesh()), Error::InvalidArgument { .. }, "periodic sides");
    Ok(())
}

#[test]
fn a_condition_holds_at_a_node_if_it_does_at_either_image() -> Result<()> {
    let space = along_x([square(4)?])?;
    for side in [-1.0, 1.0] {
        let half = Dirichlet::boundary_where(|x: Point2<f64>| x.y == 0.0 && side * (x.x - 0.5) >= 0.0, 0.0);
        assert_eq!(Constraints::new(&space, &[half])?.iter().len(), 5);
    }
    Ok(())
}

#[test]
fn a_space_stays_periodic_through_a_move_and_in_its_fields() -> Result<()> {
    let disk = Mesh::disk([0.5; 2], 0.2, 3)?;
    let multimesh = MultiMesh::new([square(8)?, disk.clone()])?;
    let plain = Space::mixed(&multimesh, [("u", Element::lagrange(2)), ("p", Element::lagrange(1))])?;
    let u = Function::interpolate(&plain.periodic("left", "right")?, |x: Point2<f64>| [x.y * x.y, x.y])?;
    assert_refused!(u.minus(&Function::zero(&plain)), Error::WrongSpace { .. }, "periodic sides");
    let moved = u
        .transferred_to(&u.space().on(&multimesh.with_part(1, disk.translated([0.27, 0.0])?)?)?)?
        .field("u")?;
    let fresh = Space::lagrange(moved.space().multimesh(), 2)?.periodic("right", "left")?;
    assert!(moved.minus(&Function::interpolate(&fresh, |x: Point2<f64>| x.y * x.y)?)?.max_norm() < 1e-13);
    let across = multimesh.with_part(1, disk.translated([0.4, 0.0])?)?;
    assert_refused!(u.space().on(&across), Error::NotPeriodic { .. }, r#"part 1 crosses the side "right""#);
    Ok(())
}

#[test]
fn pores_may_cut_both_sides_alike() -> Result<()> {
    let pore = |x: f64, y: f64| Mesh::disk([x, y], 0.21, 3)?.void();
    let space = along_x([square(8)?, pore(0.03, 0.5)?, pore(1.03, 0.5)?])?;
    let u = Screened { f: |x: Point2<f64>| x.x }.solve(&space, &[])?;
    assert_near(u.evaluate([0.0, 0.27])?, u.evaluate([1.0, 0.27])?, 1e-14);
    assert_refused!(
        along_x([square(8)?, pore(0.03, 0.5)?, pore(1.03, 0.51)?]),
        Error::NotPeriodic { .. },
        "no image"
    );
    Ok(())
}

#[test]
fn sides_that_do_not_match_are_refused() -> Result<()> {
    let sheared = square(8)?.mapped(|x| Point2::new(x.x, x.y + 0.1 * x.x * x.y * (1.0 - x.y)))?;
    assert_refused!(along_x([sheared]), Error::NotPeriodic { .. }, "no image");
    let one_sided = Mesh::rectangle([0.0, 0.25], [0.4, 0.5], [3, 3])?;
    assert_refused!(along_x([square(8)?, one_sided]), Error::NotPeriodic { .. }, "no image");
    // Two copies hide whole facets, and the same ones on both sides.
    let bump = |x: f64| {
        let block = Mesh::rectangle([x - 0.1, 0.25], [x + 0.1, 0.5], [2, 2])?;
        Mesh::new(block.vertices(), block.cells().map(Vec::from_iter))
    };
    assert_refused!(
        along_x([square(8)?, bump(0.0)?, bump(1.0)?]),
        Error::NotPeriodic { .. },
        "part 1 crosses"
    );

    let multimesh = MultiMesh::new([square(4)?])?;
    let space = Space::lagrange(&multimesh, 1)?;
    assert_refused!(space.periodic("left", "top"), Error::NotPeriodic { .. }, "no image");
    assert_refused!(space.periodic("left", "left"), Error::NotPeriodic { .. }, "faces the other way");
    assert_refused!(space.periodic("left", "rihgt"), Error::UnknownMarker { .. }, "right");
    let broken = Space::discontinuous_lagrange(&multimesh, 1)?;
    assert_refused!(broken.periodic("left", "right"), Error::InvalidArgument { .. }, "discontinuous");
    Ok(())
}
