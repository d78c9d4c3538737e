//! Curved meshes: how they are made and kept, and what follows their geometry.

use std::f64::consts::{PI, TAU};

use mmfem::prelude::*;
use mmfem::{MeshError, Warning};

use crate::gluing::forms::{Conduction, square};
use crate::warnings::warnings_of;

fn assert_near(found: f64, expected: f64, tolerance: f64) {
    assert!((found / expected - 1.0).abs() <= tolerance, "{found} is not {expected}");
}

fn alone<const D: usize>(mesh: &Mesh<D>) -> Result<MultiMesh<D>> {
    MultiMesh::new([mesh.clone()])
}

#[test]
fn round_generators_have_the_measures_of_their_bodies() -> Result<()> {
    for (order, tolerance) in [(2, 2e-3), (3, 1e-3), (4, 2e-5)] {
        let both = ["inner", "outer"];
        let ring = Mesh::annulus([3.0, 1.0], 1.0, 2.0, [2, 12])?.curved(both, order)?;
        assert_near(ring.measure(), 3.0 * PI, tolerance);
        assert_near(alone(&ring)?.boundary_measure(), 3.0 * TAU, tolerance);
        let ball = Mesh::ball([0.0; 3], 2.0, 3)?.curved("outer", order)?;
        assert_near(ball.measure(), 32.0 * PI / 3.0, tolerance);
        let shell = Mesh::shell([1.0; 3], 1.0, 2.0, [2, 3])?.curved(both, order)?;
        assert_near(shell.measure(), 28.0 * PI / 3.0, tolerance);
        assert_near(alone(&shell)?.boundary_measure(), 20.0 * PI, tolerance);
        let tube = Mesh::tube([0.0, 1.0, 2.0], 1.0, 2.0, 3.0, [2, 16, 3])?.curved(both, order)?;
        assert_near(tube.measure(), 9.0 * PI, tolerance);
        assert_near(alone(&tube)?.boundary_measure(), 24.0 * PI, tolerance);
        let rod = Mesh::cylinder([0.0; 3], 1.0, 2.0, [3, 2])?.curved("outer", order)?;
        assert_near(rod.measure(), TAU, tolerance);
        assert_eq!((rod.geometry_order(), rod.marked_facets("top")?.len()), (order, 54));
    }
    Ok(())
}

#[test]
fn a_ring_whose_cells_are_thinner_than_its_arcs_is_curved_throughout() -> Result<()> {
    let ring = Mesh::annulus([0.0; 2], 1.0, 1.1, [10, 12])?;
    assert_near(ring.curved("inner", 4)?.measure(), 0.21 * PI, 1e-5);
    let onto_circle = |x: Point2<f64>| x / x.coords.norm();
    let Err(Error::Mesh(MeshError::TangledCell { near, .. })) = ring.curved_onto("inner", 2, onto_circle)
    else {
        panic!("the first layer is tangled");
    };
    assert!((near[0].hypot(near[1]) - 1.0).abs() < 0.05, "{near:?}");
    Ok(())
}

#[test]
fn bad_requests_for_curves_are_refused() -> Result<()> {
    let disk = Mesh::disk([0.0; 2], 1.0, 2)?;
    let message = |outcome: Result<Mesh<2>>| outcome.unwrap_err().to_string();
    assert!(message(disk.curved("outer", 5)).contains("from 2 to 4"));
    assert!(message(disk.translated([1.0, 0.0])?.curved("outer", 2)).contains("`curved_onto`"));
    assert!(message(square(2)?.curved("top", 2)).contains("`curved_onto`"));
    let only_vertices = |x: Point2<f64>| if x.coords.norm() > 0.999 { x } else { x * f64::NAN };
    assert!(message(disk.curved_onto("outer", 2, only_vertices)).contains("not finite"));
    Ok(())
}

fn check_survival<const D: usize>(mesh: &Mesh<D>) -> Result<()> {
    let measure = mesh.measure();
    let shear =
        SMatrix::<f64, D, D>::from_fn(|i, j| if i == j { 1.0 + i as f64 } else { 0.3 * f64::from(i < j) });
    let volume_factor: f64 = (1..=D).map(|k| k as f64).product();
    assert_near(
        mesh.with_vertices(mesh.vertices().map(|x| shear * x))?.measure(),
        volume_factor * measure,
        1e-13,
    );
    assert_near(mesh.mapped(|x| shear * x)?.measure(), volume_factor * measure, 1e-13);
    assert_near(mesh.translated([7.0; D])?.measure(), measure, 1e-13);
    let fine = mesh.refined()?;
    assert_near(fine.measure(), measure, 1e-11);
    assert_near(alone(&fine)?.boundary_measure(), alone(mesh)?.boundary_measure(), 1e-9);

    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("curved.msh");
    mesh.write_gmsh(&path)?;
    let file = GmshFile::read(&path)?.curved();
    assert_eq!(file.notes().len(), 0);
    let read = file.into_mesh::<D>()?;
    let nodes = |mesh| Ok::<_, Error>(Space::lagrange(&alone(mesh)?, 4)?.dof_positions());
    assert!(nodes(mesh)?.iter().zip(nodes(&read)?).all(|(a, b)| (a - b).norm() < 1e-13));
    assert_near(read.measure(), measure, 1e-13);
    assert_eq!(GmshFile::read(&path)?.into_mesh::<D>()?.geometry_order(), 1);
    Ok(())
}

#[test]
fn curves_survive_motion_refinement_and_files() -> Result<()> {
    for order in 2..=4 {
        let disk = Mesh::disk([0.0; 2], 1.0, 2)?.curved("outer", order)?;
        check_survival(&disk.with_cells_where("core", |x| x.x > 0.5).with_void("core")?)?;
        check_survival(&Mesh::shell([0.0; 3], 1.0, 2.0, [1, 2])?.curved(["inner", "outer"], order)?)?;
        assert_near(disk.rotated(0.7, [3.0, 1.0])?.measure(), disk.measure(), 1e-13);
    }
    Ok(())
}

#[test]
fn a_map_takes_curved_walls_along_and_can_curve_all_cells() -> Result<()> {
    // The image of the unit disk has the area ∫ (1 + 0.3 x²) = 1.075 π.
    let disk = Mesh::disk([0.0; 2], 1.0, 6)?.curved("outer", 4)?;
    assert_near(disk.mapped(|x| Point2::new(x.x + 0.1 * x.x.powi(3), x.y))?.measure(), 1.075 * PI, 1e-8);
    let polar = |x: Point2<f64>| (1.0 + x.x) * Point2::new((PI / 2.0 * x.y).cos(), (PI / 2.0 * x.y).sin());
    assert_near(square(4)?.curved_by(4, polar)?.measure(), 0.75 * PI, 1e-7);
    Ok(())
}

form! {
    Hessians {
        cell: CurvedTriangle | CurvedTetrahedron;
        given element: Lagrange(4);
        given sampled: Scalar;

        let miss = |w| inner(grad(grad(w - x.x * x.y)), grad(grad(w - x.x * x.y)));
        functional of_element = miss(element) * dx_visible + miss(element) * ds_boundary;
        functional of_sampled = miss(sampled) * dx_visible;
    }
}

form! {
    StraightLaplacian {
        cell: Triangle;
        given w: Lagrange(1);
        functional total = div(grad(w)) * dx_visible;
    }
}

/// On cells of order 2, elements of degree 4 hold the quadratics.
fn check_hessians<const D: usize>(mesh: &Mesh<D>) -> Result<()> {
    let multimesh = alone(mesh)?;
    let w = Function::interpolate(&Space::lagrange(&multimesh, 4)?, |x: Point<f64, D>| x[0] * x[1])?;
    let form = Hessians { element: &w, sampled: &w };
    assert!(form.of_element(&multimesh)? < 1e-20 && form.of_sampled(&multimesh)? < 1e-20);
    Ok(())
}

#[test]
fn second_derivatives_follow_the_curves_in_a_form_that_asks_for_it() -> Result<()> {
    let disk = Mesh::disk([0.0; 2], 1.0, 2)?.curved("outer", 2)?;
    check_hessians(&disk)?;
    check_hessians(&Mesh::ball([0.0; 3], 1.0, 1)?.curved("outer", 2)?)?;
    let multimesh = alone(&disk)?;
    let refusal = StraightLaplacian { w: Function::zero(&Space::lagrange(&multimesh, 1)?) }.total(&multimesh);
    assert!(refusal.unwrap_err().to_string().contains("write `cell: CurvedTriangle;`"));
    Ok(())
}

#[test]
fn points_are_found_up_to_the_true_walls_and_not_beyond() -> Result<()> {
    let linear = |x: Point2<f64>| 2.0 * x.x - x.y;
    for order in 2..=4 {
        let ring = Mesh::annulus([0.0; 2], 0.4, 0.6, [1, 10])?.with_hole("inner")?.curved("inner", order)?;
        let multimesh = MultiMesh::new([Mesh::disk([0.0; 2], 1.0, 4)?.curved("outer", order)?, ring])?;
        let u = Function::interpolate(&Space::lagrange(&multimesh, order)?, linear)?;
        for angle in (0..100).map(|step| 0.063 * f64::from(step)) {
            let direction = Point2::new(angle.cos(), angle.sin());
            for point in [0.4 * direction, direction] {
                assert!((u.evaluate(point)? - linear(point)).abs() < 1e-12);
                assert!((u.evaluate_gradient(point)? - Vector2::new(2.0, -1.0)).norm() < 1e-11);
            }
            assert_eq!([0.39, 1.01].map(|radius| multimesh.locate(radius * direction)), [None; 2]);
        }
        let moved = multimesh.with_part(1, multimesh.parts()[1].translated([0.25, 0.22])?)?;
        assert!(u.transferred_to(&u.space().on(&moved)?)?.l2_error(linear)? < 1e-9);
    }
    Ok(())
}

#[test]
fn the_user_is_told_how_many_cells_are_straightened() -> Result<()> {
    // No other test has so many curved parts, and a warning is given once for each.
    let stack = |walls: &[&str]| {
        let ring = Mesh::annulus([0.5; 2], 0.1, 0.3, [2, 12])?.with_hole("inner")?;
        let ring = ring.curved(walls.iter().copied().collect::<mmfem::Marker>(), 3)?;
        MultiMesh::new(std::iter::repeat_n(square(5)?, 7).chain([ring]))
    };
    assert_eq!(warnings_of(|| stack(&["inner"]))?, []);
    let given = warnings_of(|| stack(&["inner", "outer"]))?;
    assert!(matches!(given[..], [Warning::Straightened { count: 12, .. }]), "{given:?}");

    let multimesh = stack(&["inner", "outer"])?;
    assert_eq!(multimesh.straightened_cell_count(), 12);
    assert_near(multimesh.visible_measures().iter().sum(), 1.0 - 0.01 * PI, 1e-5);
    let linear = |x: Point2<f64>| 2.0 * x.x - x.y;
    let u = Conduction { k: 1.0, f: 0.0 }
        .solve(&Space::lagrange(&multimesh, 3)?, &[Dirichlet::outer_boundary(linear)])?;
    assert!(u.l2_error(linear)? < 1e-13);
    Ok(())
}

#[test]
fn the_quadrature_of_a_curved_cell_is_exact() -> Result<()> {
    let arch = Mesh::rectangle([-1.0, 0.0], [1.0, 1.0], [2, 1])?
        .curved_onto("top", 2, |x| Point2::new(x.x, 2.0 - x.x * x.x))?;
    let multimesh = alone(&arch)?;
    let mut moment = 0.0;
    for cell in 0..arch.cell_count() {
        moment += multimesh.quadrature(0, cell, 1)?.iter().map(|(x, weight)| x.y * weight).sum::<f64>();
    }
    assert_near(moment, 43.0 / 15.0, 1e-14);
    Ok(())
}

/// The measures are those of Gmsh's own Jacobians.
#[test]
fn gmshs_curved_cells_have_gmshs_measures() -> Result<()> {
    let read = |name: &str| {
        GmshFile::read(format!("{}/tests/data/gmsh/curved-{name}.msh", env!("CARGO_MANIFEST_DIR")))
            .map(GmshFile::curved)
    };
    for (name, area) in
        [("plate-2", 1.0929492861696934), ("plate-3", 1.092916237755059), ("plate-4", 1.0929203165687045)]
    {
        assert_near(alone(&read(name)?.into_mesh::<2>()?)?.visible_measures()[0], area, 1e-12);
    }
    for (name, volume) in [("ball-2", 0.3025895750583338), ("ball-3", 0.30319739993640227)] {
        assert_near(alone(&read(name)?.into_mesh::<3>()?)?.visible_measures()[0], volume, 1e-12);
    }
    Ok(())
}
