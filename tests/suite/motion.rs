//! Functions that are carried over to a multimesh in which a part has moved.

use mmfem::prelude::*;

fn quadratic(x: Point2<f64>) -> f64 {
    1.0 + x.x * x.x - 2.0 * x.x * x.y
}

/// A quadratic function on a square under `part`, and its space after the part has moved by `shift`.
fn before_and_after(part: Mesh<2>, shift: [f64; 2]) -> Result<(Function<2>, Space<2>)> {
    let before = MultiMesh::new([Mesh::rectangle([0.0; 2], [1.0; 2], [12; 2])?, part.clone()])?;
    let space = Space::lagrange(&before, 2)?;
    Ok((Function::interpolate(&space, quadratic)?, space.on(&before.with_part(1, part.translated(shift)?)?)?))
}

#[test]
fn a_polynomial_survives_at_nodes_that_were_covered_or_in_a_hole() -> Result<()> {
    let (disk, ring) = (Mesh::disk([0.3, 0.3], 0.25, 3)?, Mesh::annulus([0.3, 0.3], 0.2, 0.25, [1, 16])?);
    for part in [disk, ring.with_hole("inner")?] {
        let (u, after) = before_and_after(part, [0.35, 0.3])?;
        let carried = u.transferred_to(&after)?;
        for (value, position) in carried.values().iter().zip(after.dof_positions()) {
            assert!((value - quadratic(position)).abs() < 1e-10, "{value} at {position}");
        }
        assert!(u.l2_error(quadratic)? < 1e-13, "the old function stays valid");
    }
    Ok(())
}

#[test]
fn a_part_can_take_its_values_along() -> Result<()> {
    let (u, after) = before_and_after(Mesh::disk([0.3, 0.3], 0.25, 3)?, [0.4, 0.4])?;
    let carried = u.carried_with_parts(&after)?;
    assert!((carried.evaluate([0.75, 0.7])? - quadratic(Point2::new(0.35, 0.3))).abs() < 1e-12);
    assert!((carried.evaluate([0.25, 0.3])? - quadratic(Point2::new(0.25, 0.3))).abs() < 1e-12);
    Ok(())
}

#[test]
fn a_deformed_part_is_cut_again() -> Result<()> {
    let plate = Mesh::rectangle([0.2; 2], [0.6; 2], [3; 2])?;
    let before = MultiMesh::new([Mesh::rectangle([0.0; 2], [1.0; 2], [7; 2])?, plate.clone()])?;
    let after = before.with_part(1, plate.mapped(|x| Point2::new(1.5 * x.x, x.y + 0.3 * x.x))?)?;
    assert!((after.visible_measures()[0] - (1.0 - 1.5 * 0.16)).abs() < 1e-14);
    assert!((before.visible_measures()[0] - (1.0 - 0.16)).abs() < 1e-14);
    Ok(())
}
