//! Queries, holes and extreme placements, against values worked out by hand.

use mmfem::prelude::*;
use mmfem::{CellStatus, PartId};

use crate::forms::Laplace;

fn square(low: f64, high: f64, cells: usize) -> Result<Mesh<2>> {
    Mesh::rectangle([low; 2], [high; 2], [cells; 2])
}

fn assert_close(found: f64, expected: f64) {
    assert!((found - expected).abs() < 1e-12, "{found} is not {expected}");
}

fn assert_patch_test<const D: usize>(multimesh: &MultiMesh<D>) -> Result<()> {
    let exact = |x: Point<f64, D>| 1.0 + x[0] - 2.0 * x[D - 1];
    let u = Laplace { f: 0.0 }.solve(&Space::lagrange(multimesh, 1)?, &[Dirichlet::outer_boundary(exact)])?;
    assert!(u.l2_error(exact)? < 1e-9);
    Ok(())
}

#[test]
fn statuses_and_measures_are_those_of_a_sketch() -> Result<()> {
    let multimesh = MultiMesh::new([square(0.0, 4.0, 4)?, square(0.5, 3.0, 1)?])?;
    let count =
        |status| multimesh.cell_statuses(0).map(|all| all.iter().filter(|&&other| other == status).count());
    assert_eq!([count(CellStatus::Hidden)?, count(CellStatus::Cut)?, count(CellStatus::Uncut)?], [8, 10, 14]);
    let (lower, upper) = (PartId::from(0), PartId::from(1));
    assert_close(multimesh.visible_measures()[0], 16.0 - 6.25);
    assert_close(multimesh.interface_measures()[&(upper, lower)], 10.0);
    assert_close(multimesh.overlap_measures()[&(lower, upper)], 6.25 - 4.0);
    assert_close(multimesh.boundary_measure(), 16.0);
    assert_eq!(
        [[1.0, 1.0], [3.5, 1.0], [5.0, 1.0]].map(|x| multimesh.locate(x).map(|(part, _)| part)),
        [Some(upper), Some(lower), None]
    );
    Ok(())
}

#[test]
fn the_overlap_count_is_the_most_lower_parts_under_any_one() -> Result<()> {
    let apart = [square(0.0, 1.0, 3)?, square(0.1, 0.3, 1)?, square(0.6, 0.9, 1)?];
    let nested = [square(0.0, 1.0, 1)?, square(0.1, 0.9, 1)?, square(0.2, 0.8, 1)?];
    assert_eq!(
        [MultiMesh::new(apart)?.max_overlap_count(), MultiMesh::new(nested)?.max_overlap_count()],
        [1, 2]
    );
    Ok(())
}

#[test]
fn the_points_of_all_cells_integrate_over_the_visible_domain() -> Result<()> {
    for (rule, has_negative_weights) in [(CutRule::Clip, false), (CutRule::InclusionExclusion, true)] {
        let multimesh = MultiMesh::with_rule([square(0.0, 1.0, 3)?, square(0.25, 0.75, 2)?], rule)?;
        let points =
            (0..18).map(|cell| multimesh.quadrature(0, cell, 3)).collect::<Result<Vec<_>>>()?.concat();
        let moment =
            |low: f64, high: f64| (high.powi(3) - low.powi(3)) / 3.0 * (high * high - low * low) / 2.0;
        assert_close(
            points.iter().map(|(x, weight)| weight * x.x * x.x * x.y).sum(),
            moment(0.0, 1.0) - moment(0.25, 0.75),
        );
        assert_eq!(points.iter().any(|&(_, weight)| weight < 0.0), has_negative_weights);
    }
    Ok(())
}

#[test]
fn an_opening_shows_what_is_below_and_a_hole_hides_it() -> Result<()> {
    // With four cells around, the ring is a square frame that stands on a corner.
    let frame = Mesh::annulus([0.52, 0.47], 0.3, 0.31, [1, 4])?;
    let (open, closed) = (MultiMesh::new([square(0.0, 1.0, 9)?, frame.clone()])?, frame.with_hole("inner")?);
    let (opening, wall) = (2.0 * 0.3 * 0.3, 4.0 * 0.3 * 2f64.sqrt());
    assert_close(open.visible_measures().iter().sum(), 1.0);
    assert_close(open.boundary_measure(), 4.0);
    for mesh in [closed.clone(), closed.rotated(0.7, [0.5, 0.5])?.translated([0.05, -0.1])?] {
        let holed = open.with_part(1, mesh)?;
        assert_close(holed.visible_measures().iter().sum(), 1.0 - opening);
        assert_close(holed.boundary_measure(), 4.0 + wall);
        assert_eq!(holed.locate([0.5, 0.45]), None);
        assert_patch_test(&holed)?;
    }
    Ok(())
}

#[test]
fn mesh_sizes_may_differ_a_hundredfold_either_way() -> Result<()> {
    for (below, above) in [(2, 100), (200, 1)] {
        let multimesh =
            MultiMesh::new([square(0.0, 1.0, below)?, square(0.25, 0.75, above)?.rotated(0.3, [0.5; 2])?])?;
        assert_close(multimesh.visible_measures()[0], 0.75);
        assert_close(multimesh.interface_measures().values().sum(), 2.0);
        assert_patch_test(&multimesh)?;
    }
    let ball = Mesh::ball([0.5; 3], 0.06, 6)?;
    let multimesh = MultiMesh::new([Mesh::cuboid([0.0; 3], [1.0; 3], [1; 3])?, ball.clone()])?;
    assert_close(multimesh.visible_measures()[0], 1.0 - ball.measure());
    assert_patch_test(&multimesh)
}

#[test]
fn a_slit_in_a_mesh_is_neither_boundary_nor_interface() -> Result<()> {
    let vertices = [[0.0, 0.0], [1.0, 0.0], [1.0, 1.0], [0.0, 0.0], [1.0, 1.0], [0.0, 1.0]];
    let slit = Mesh::new(vertices, [[0, 1, 2], [3, 4, 5]])?;
    assert_close(MultiMesh::new([slit.clone()])?.boundary_measure(), 4.0);
    assert_close(MultiMesh::new([square(-1.0, 2.0, 2)?, slit])?.interface_measures().values().sum(), 4.0);
    Ok(())
}

#[test]
fn a_pinhole_between_four_parts_activates_nothing_below_it() -> Result<()> {
    // The four plates wind around a square with sides of one ulp.
    let (a, b) = (0.4, 0.4f64.next_up());
    let plates = [([0.0, 0.0], [b, a]), ([b, 0.0], [1.0, b]), ([a, b], [1.0, 1.0]), ([0.0, a], [a, 1.0])];
    let plates = plates.map(|(low, high)| Mesh::rectangle(low, high, [2, 2]));
    let multimesh =
        MultiMesh::new([square(0.0, 1.0, 7)].into_iter().chain(plates).collect::<Result<Vec<_>>>()?)?;
    assert!(multimesh.cell_statuses(0)?.iter().all(|&status| status == CellStatus::Hidden));
    assert_patch_test(&multimesh)
}

/// Six slabs leave a small box of the cube below them visible.
fn around_a_cavity(sides: [f64; 3]) -> Result<MultiMesh<3>> {
    let corner = [0.41, 0.37, 0.43];
    let mut parts = vec![Mesh::cuboid([0.0; 3], [1.0; 3], [3; 3])?];
    for axis in 0..3 {
        let with = |mut point: [f64; 3], x: f64| {
            point[axis] = x;
            point
        };
        parts.push(Mesh::cuboid([0.0; 3], with([1.0; 3], corner[axis]), [2; 3])?);
        parts.push(Mesh::cuboid(with([0.0; 3], corner[axis] + sides[axis]), [1.0; 3], [2; 3])?);
    }
    MultiMesh::new(parts)
}

#[test]
fn a_small_opening_in_space_stays_and_only_one_that_nothing_ties_is_closed() -> Result<()> {
    for side in [1e-4, 1e-6, 2e-7] {
        let multimesh = around_a_cavity([side; 3])?;
        let walls: f64 = multimesh
            .interface_measures()
            .iter()
            .filter(|((_, lower), _)| lower.index() == 0)
            .map(|(_, area)| area)
            .sum();
        assert!((walls / (6.0 * side * side) - 1.0).abs() < 1e-6, "{side}");
        let middle = [0.41, 0.37, 0.43].map(|x| x + side / 2.0);
        assert_eq!(multimesh.locate(middle).map(|(part, _)| part.index()), Some(0));
    }
    for sides in [[1e-6; 3], [1e-7; 3], [5e-8; 3], [1e-16; 3], [1e-16, 1e-16, 0.3], [1e-9, 1e-9, 1e-5]] {
        for degree in [1, 2] {
            let space = Space::lagrange(&around_a_cavity(sides)?, degree)?;
            let exact = |x: Point3<f64>| x.x + 2.0 * x.y - x.z;
            assert!(
                Laplace { f: 0.0 }.solve(&space, &[Dirichlet::outer_boundary(exact)])?.l2_error(exact)?
                    < 1e-12
            );
        }
    }
    Ok(())
}
