//! Sums, multiples and norms of functions and vectors, and coefficients by marker.

use mmfem::prelude::*;
use mmfem::{PerCell, PerPart};

use crate::asserts::{assert_near, assert_refused};
use crate::forms::{Laplace, three_plates, two_boxes};

form! {
    Total {
        cell: Triangle;
        given k: Scalar;

        functional total = k * dx_visible;
    }
}

#[test]
fn combinations_of_functions_have_the_norms_of_their_closed_forms() -> Result<()> {
    let space = Space::lagrange(&MultiMesh::new(two_boxes(4)?)?, 2)?;
    let first = Function::interpolate(&space, |x: Point3<f64>| x.x * x.x + x.y)?;
    let second = Function::interpolate(&space, |x: Point3<f64>| x.y)?;
    let square = first.times(-3.0)?.plus(2.0, &second)?.minus(&second.times(-1.0)?)?;
    assert_near(square.l2_norm()?, 3.0 / 5f64.sqrt(), 1e-12);
    assert_near(square.h1_seminorm()?, 12f64.sqrt(), 1e-12);
    assert_near(square.max_norm(), 3.0, 1e-14);
    Ok(())
}

#[test]
fn the_largest_value_is_not_taken_from_a_hidden_node() -> Result<()> {
    let below = Mesh::rectangle([0.0; 2], [1.0; 2], [2; 2])?;
    let above = Mesh::rectangle([0.6, 0.0], [1.0; 2], [2; 2])?;
    let space = Space::lagrange(&MultiMesh::new([below, above])?, 1)?;
    let on_lower = Function::interpolate(&space, PerPart::new([1.0, 0.0]))?;
    let values = space.dof_positions().iter().zip(on_lower.values()).map(|(x, lower)| lower * x.x).collect();
    assert_eq!(Function::from_values(&space, values)?.max_norm(), 0.5);
    Ok(())
}

#[test]
fn vectors_combine_as_their_loads_do() -> Result<()> {
    let space = Space::lagrange(&MultiMesh::new([Mesh::rectangle([0.0; 2], [1.0; 2], [1; 2])?])?, 1)?;
    let unit = Laplace { f: 1.0 }.vector(&space)?;
    let combined = unit.times(4.0)?.plus(0.5, &Laplace { f: 6.0 }.vector(&space)?)?.minus(&unit)?;
    // Two corners have a third of the load each, and two a sixth.
    assert_near(combined.norm()?, 10f64.sqrt(), 1e-14);
    assert_near(combined.times(1e200)?.norm()?, 1e200 * 10f64.sqrt(), 1e-14);
    Ok(())
}

#[test]
fn operands_that_do_not_fit_are_refused() -> Result<()> {
    let multimesh = MultiMesh::new(three_plates(8)?)?;
    let space = Space::lagrange(&multimesh, 1)?;
    let u = Function::interpolate(&space, 2.0)?;
    let finer = Space::lagrange(&multimesh, 2)?;
    assert_refused!(u.minus(&Function::zero(&finer)), Error::WrongSpace { .. }, "the second function");
    let elsewhere = space.on(&MultiMesh::new(three_plates(8)?)?)?;
    assert_refused!(u.minus(&Function::zero(&elsewhere)), Error::WrongMultiMesh { .. }, "transferred_to");
    assert_refused!(u.times(f64::MAX), Error::NotFinite { .. }, "the function");

    let form = Laplace { f: 1.0 };
    let mut load = form.vector(&space)?;
    assert_refused!(load.minus(&form.vector(&finer)?), Error::WrongSpace { .. }, "the second vector");
    assert_refused!(load.times(f64::NAN), Error::NotFinite { .. }, "the vector");
    Constraints::new(&space, &[Dirichlet::outer_boundary(1.0)])?
        .apply(&mut form.matrix(&space)?, &mut load)?;
    assert_refused!(load.times(2.0), Error::InvalidArgument { .. }, "before constraining");
    Ok(())
}

#[test]
fn a_coefficient_by_marker_covers_every_cell_that_may_show() -> Result<()> {
    let room = Mesh::rectangle([0.0; 2], [1.0; 2], [10; 2])?.with_cells_where("air", |_| true);
    let room = room.with_cells_where((7, "floor"), |x| x.y < 0.1);
    let bar = Mesh::rectangle([0.23, 0.31], [0.73, 0.51], [5, 2])?;
    let bar = bar.with_cells_where("steel", |x| x.x < 0.63).with_cells_where("bore", |x| x.x > 0.63);
    let multimesh = MultiMesh::new([room.clone(), bar.with_void("bore")?])?;
    let k = PerCell::marked(&multimesh, [("steel", 50.0), ("air", 0.02), ("floor", 1.5)])?;
    assert_near(Total { k }.total(&multimesh)?, 50.0 * 0.08 + 0.02 * 0.8 + 1.5 * 0.1, 1e-13);

    let solid = MultiMesh::new([room, bar])?;
    let known = [("steel", 50.0), ("air", 0.02)];
    assert_refused!(PerCell::marked(&solid, known), Error::CellLeftOut { .. }, r#"Its groups are: "bore""#);
    assert_refused!(PerCell::marked(&solid, [("stele", 50.0)]), Error::UnknownMarker { .. }, "steel");
    Ok(())
}
