//! Generated and refined meshes.

use std::f64::consts::{PI, TAU};

use mmfem::nalgebra::Point;
use mmfem::{Error, Mesh, MeshError, MultiMesh, Result};

fn corners<const D: usize>(mesh: &Mesh<D>) -> Vec<Vec<Point<f64, D>>> {
    let vertices: Vec<_> = mesh.vertices().collect();
    mesh.cells().map(|cell| cell.map(|vertex| vertices[vertex]).collect()).collect()
}

/// The worst cell's measure, relative to the regular simplex with the same mean squared edge.
fn worst_quality<const D: usize>(mesh: &Mesh<D>) -> f64 {
    let quality = |cell: Vec<Point<f64, D>>| {
        let squares: f64 = cell.iter().flat_map(|a| cell.iter().map(move |b| (a - b).norm_squared())).sum();
        let edge = (squares / (D * (D + 1)) as f64).sqrt();
        let padded = |i: usize, j: usize| {
            if i < D && j < D { (cell[j + 1] - cell[0])[i] / edge } else { f64::from(i == j) }
        };
        mmfem::nalgebra::Matrix3::from_fn(padded).determinant().abs()
            / if D == 2 { 0.75f64 } else { 0.5 }.sqrt()
    };
    corners(mesh).into_iter().map(quality).fold(1.0, f64::min)
}

/// The number of facets in a group, all of whose vertices must satisfy `holds`.
fn facets_on<const D: usize>(mesh: &Mesh<D>, name: &str, holds: impl Fn(Point<f64, D>) -> bool) -> usize {
    let (vertices, facets): (Vec<_>, _) = (mesh.vertices().collect(), mesh.marked_facets(name).unwrap());
    assert!(facets.iter().flatten().all(|&vertex| holds(vertices[vertex])), "{name} strays");
    facets.len()
}

#[test]
fn a_rectangle_has_exact_ends_and_named_sides() -> Result<()> {
    let mesh = Mesh::rectangle([0.1, -0.7], [0.3, 0.1], [3, 7])?;
    assert_eq!(mesh.cell_count(), 42);
    assert!((mesh.measure() - 0.16).abs() < 1e-15);
    for (name, axis, end, count) in
        [("left", 0, 0.1, 7), ("right", 0, 0.3, 7), ("bottom", 1, -0.7, 3), ("top", 1, 0.1, 3)]
    {
        assert_eq!(facets_on(&mesh, name, |x| x[axis] == end), count);
    }
    Ok(())
}

#[test]
fn a_cuboid_has_exact_ends_and_named_sides() -> Result<()> {
    let (low, high) = ([0.1, 0.2, -0.3], [0.7, 0.9, 0.6]);
    let mesh = Mesh::cuboid(low, high, [1, 3, 5])?;
    assert_eq!(mesh.cell_count(), 90);
    assert!((mesh.measure() - 0.378).abs() < 1e-15);
    for (axis, (first, last, count)) in
        [("left", "right", 30), ("front", "back", 10), ("bottom", "top", 6)].into_iter().enumerate()
    {
        assert_eq!(facets_on(&mesh, first, |x| x[axis] == low[axis]), count);
        assert_eq!(facets_on(&mesh, last, |x| x[axis] == high[axis]), count);
    }
    Ok(())
}

#[test]
fn every_cell_of_a_box_has_its_rising_diagonal() -> Result<()> {
    for cell in corners(&Mesh::cuboid([0.0; 3], [1.0; 3], [1; 3])?) {
        assert!(cell.contains(&[0.0; 3].into()) && cell.contains(&[1.0; 3].into()));
    }
    Ok(())
}

#[test]
fn a_disk_fills_a_regular_polygon_with_good_triangles() -> Result<()> {
    let centre = Point::from([1.0, -2.0]);
    for rings in [1, 2, 9] {
        let (mesh, sides) = (Mesh::disk(centre, 2.0, rings)?, 6.0 * rings as f64);
        assert_eq!(mesh.cell_count(), 6 * rings * rings);
        assert!((mesh.measure() - 2.0 * sides * (TAU / sides).sin()).abs() < 1e-13);
        assert_eq!(facets_on(&mesh, "outer", |x| ((x - centre).norm() - 2.0).abs() < 1e-14), 6 * rings);
        assert!(worst_quality(&mesh) > 0.85);
    }
    Ok(())
}

#[test]
fn an_annulus_lies_between_two_regular_polygons() -> Result<()> {
    let mesh = Mesh::annulus([0.0, 0.0], 1.0, 2.0, [3, 12])?;
    assert!((mesh.measure() - 9.0).abs() < 1e-14);
    for (name, radius) in [("inner", 1.0), ("outer", 2.0)] {
        assert_eq!(facets_on(&mesh, name, |x| (x.coords.norm() - radius).abs() < 1e-15), 12);
    }
    Ok(())
}

#[test]
fn a_ball_of_good_tetrahedra_approaches_the_sphere_at_second_order() -> Result<()> {
    let mut errors = Vec::new();
    for layers in [1, 4, 8] {
        let mesh = Mesh::ball([0.0; 3], 1.0, layers)?;
        assert_eq!(mesh.cell_count(), 20 * layers.pow(3));
        assert_eq!(facets_on(&mesh, "outer", |x| (x.coords.norm() - 1.0).abs() < 1e-15), 20 * layers.pow(2));
        // For comparison, the tetrahedra of a cube have 0.66.
        assert!(worst_quality(&mesh) > 0.5);
        errors.push(4.0 * PI / 3.0 - mesh.measure());
    }
    assert!((errors[1] / errors[2] - 4.0).abs() < 0.2);
    Ok(())
}

#[test]
fn bad_parameters_are_refused() {
    let plane = [
        Mesh::rectangle([0.0, 1.0], [1.0, 1.0], [2, 2]),
        Mesh::rectangle([0.0, 0.0], [f64::NAN, 1.0], [2, 2]),
        Mesh::rectangle([0.0, 0.0], [1.0, 1.0], [2, 0]),
        Mesh::disk([0.0, 0.0], -1.0, 2),
        Mesh::disk([0.0, f64::INFINITY], 1.0, 2),
        Mesh::annulus([0.0, 0.0], 2.0, 1.0, [1, 8]),
        Mesh::annulus([0.0, 0.0], 1.0, 2.0, [1, 2]),
    ];
    for error in plane.map(Result::unwrap_err).into_iter().chain(Mesh::ball([0.0; 3], 1.0, 0).err()) {
        assert!(matches!(error, Error::Mesh(MeshError::BadShape { .. })), "{error}");
    }
}

#[test]
fn oversized_meshes_are_refused_without_being_built() {
    for error in [
        Mesh::rectangle([0.0; 2], [1.0; 2], [usize::MAX; 2]).unwrap_err(),
        Mesh::cuboid([0.0; 3], [1.0; 3], [1000; 3]).unwrap_err(),
        Mesh::ball([0.0; 3], 1.0, 1 << 22).unwrap_err(),
    ] {
        assert!(matches!(error, Error::Mesh(MeshError::TooLarge { .. })), "{error}");
    }
}

#[test]
fn meshes_may_be_as_small_as_the_least_coordinate() -> Result<()> {
    for side in [1e-54, 1e-60] {
        let cube = Mesh::cuboid([0.0; 3], [side; 3], [1; 3])?;
        let square = Mesh::rectangle([0.0; 2], [side; 2], [1; 2])?;
        assert!((cube.measure() / side.powi(3) - 1.0).abs() < 1e-14);
        assert!((square.measure() / side.powi(2) - 1.0).abs() < 1e-14);
    }
    Ok(())
}

#[test]
fn a_cell_is_called_too_small_or_flat_as_it_deserves() -> Result<()> {
    for error in [
        Mesh::cuboid([0.0; 3], [9e-61; 3], [1; 3]).unwrap_err(),
        Mesh::rectangle([0.0; 2], [2e-60; 2], [4; 2]).unwrap_err(),
        Mesh::ball([0.0; 3], 1.0, 1)?.mapped(|x| x * 1e-200).unwrap_err(),
    ] {
        assert!(matches!(error, Error::Mesh(MeshError::TinyCell { .. })), "{error}");
        assert!(error.to_string().contains("1e-60"));
    }
    for side in [1.0, 1e-52] {
        let in_a_plane = [[1e-300, 0.3, 0.7], [0.1, 0.2, 0.7], [0.6, 0.3, 0.1], [0.2, 0.7, 0.1]];
        let error = Mesh::new(in_a_plane.map(|corner| corner.map(|x| x * side)), [[0, 1, 2, 3]]).unwrap_err();
        assert!(matches!(error, Error::Mesh(MeshError::FlatCell { .. })), "{error}");
    }
    Ok(())
}

#[test]
fn refinement_keeps_groups_of_cells_and_of_inner_and_outer_facets() -> Result<()> {
    let coarse = Mesh::cuboid([0.0; 3], [2.0, 1.0, 1.0], [2, 1, 1])?
        .with_cells_where("half", |x| x.x < 1.0)
        .with_facets("inside", [[4, 5, 7], [4, 6, 7]])?;
    let fine = coarse.refined()?.refined()?;
    assert_eq!((fine.cell_count(), fine.vertices().len()), (12 * 64, 9 * 5 * 5));
    assert!((fine.measure() - 2.0).abs() < 1e-15);
    assert_eq!(
        fine.marked_cells("half")?,
        fine.with_cells_where("anew", |x| x.x < 1.0).marked_cells("anew")?
    );
    assert_eq!(facets_on(&fine, "inside", |x| x.x == 1.0), 2 * 16);
    assert_eq!(facets_on(&fine, "top", |x| x.z == 1.0), 4 * 16);
    Ok(())
}

#[test]
fn refinement_keeps_holes() -> Result<()> {
    let ring = Mesh::annulus([0.0, 0.0], 1.0, 2.0, [1, 12])?.with_hole("inner")?.refined()?;
    let multimesh = MultiMesh::new([Mesh::rectangle([-3.0; 2], [3.0; 2], [5, 5])?, ring])?;
    assert!((multimesh.visible_measures().iter().sum::<f64>() - 33.0).abs() < 1e-13);
    Ok(())
}

#[test]
fn the_shapes_of_tetrahedra_settle_after_one_refinement() -> Result<()> {
    let mut random = fastrand::Rng::with_seed(1);
    for _ in 0..20 {
        let coarse = Mesh::<3>::new([(); 4].map(|()| [(); 3].map(|()| random.f64())), [[0, 1, 2, 3]])?;
        let once = coarse.refined()?;
        assert!(worst_quality(&once) > 0.6 * worst_quality(&coarse));
        assert!(worst_quality(&once.refined()?.refined()?.refined()?) > worst_quality(&once) - 1e-12);
    }
    Ok(())
}
