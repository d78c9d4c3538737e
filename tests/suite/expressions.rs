//! A form's expressions, evaluated into spaces.

use mmfem::prelude::*;

use crate::asserts::{assert_near, assert_refused};
use crate::forms::{three_plates, two_boxes};

form! {
    Stress {
        cell: Tetrahedron;
        given u: VectorLagrange(2);
        constant mu, lambda: Scalar;

        let sigma = 2 * mu * sym(grad(u)) + lambda * div(u) * I;

        expression von_mises = sqrt(1.5 * inner(dev(sigma), dev(sigma)));
        expression stress = sigma;
    }
}

form! {
    Fluxes {
        cell: Triangle;
        unknown u: Lagrange(2);
        given k: Scalar;

        expression flux = -k * grad(u);
        expression branching = if x.x > 0.43 { 10 * grad(u).x } else { grad(u).x };
        expression root = sqrt(u);
        expression radius = norm(x);
        expression size = cell_measure;
        expression nothing = 0;
    }
}

#[test]
fn the_stress_of_a_bent_and_sheared_bar_is_that_of_the_closed_form() -> Result<()> {
    let multimesh = MultiMesh::new(two_boxes(4)?)?;
    let shear = |x: Point3<f64>| 1e-4 * (1.0 + x.y);
    let displacement = |x: Point3<f64>| [1e-4 * (x.y + x.y * x.y / 2.0), 0.0, 0.0];
    let u = Function::interpolate(&Space::vector_lagrange(&multimesh, 2)?, displacement)?;
    let steel = Stress { u, mu: 80e9, lambda: 120e9 };
    let exact = |x: Point3<f64>| 3f64.sqrt() * 80e9 * shear(x);
    for space in [
        Space::lagrange(&multimesh, 1)?,
        Space::lagrange(&multimesh, 3)?,
        Space::discontinuous_lagrange(&multimesh, 1)?,
    ] {
        let found = steel.von_mises(&space)?;
        assert!(found.l2_error(exact)? < 1e-10 * found.l2_norm()?);
    }

    let rows = Space::mixed(&multimesh, ["x", "y", "z"].map(|name| (name, Element::vector_lagrange(1))))?;
    let first_row = steel.stress(&rows)?.field("x")?;
    assert!(first_row.l2_error(|x: Point3<f64>| [0.0, 80e9 * shear(x), 0.0])? < 1e-10 * first_row.l2_norm()?);
    assert_refused!(steel.stress(first_row.space()), Error::WrongCount { .. }, "found 3, expected 9");
    Ok(())
}

#[test]
fn each_cell_keeps_its_own_material_at_hidden_nodes_and_on_facets() -> Result<()> {
    let below = Mesh::rectangle([0.0; 2], [1.0; 2], [5; 2])?;
    let above = Mesh::rectangle([0.43, 0.0], [1.0; 2], [3; 2])?;
    let multimesh = MultiMesh::new([below, above])?;
    let u = Function::interpolate(&Space::lagrange(&multimesh, 2)?, |x: Point2<f64>| 2.0 * x.x)?;
    let k = |x: Point2<f64>| if x.x > 0.43 { 10.0 } else { 1.0 };
    for degree in 0..=2 {
        let flux = Fluxes { k }.flux(&u, &Space::vector_discontinuous_lagrange(&multimesh, degree)?)?;
        assert!(flux.l2_error(|x: Point2<f64>| [-2.0 * k(x), 0.0])? < 1e-9);
    }
    let branching = Fluxes { k }.branching(&u, &Space::lagrange(&multimesh, 1)?)?;
    assert!(branching.l2_error(|x: Point2<f64>| 2.0 * k(x))? < 1e-9);
    Ok(())
}

#[test]
fn expressions_follow_curved_cells_and_may_be_constant() -> Result<()> {
    let ring = MultiMesh::new([Mesh::annulus([0.0; 2], 1.0, 2.0, [2, 12])?.curved(["inner", "outer"], 2)?])?;
    let radius = Fluxes { k: 1.0 }.radius(&Space::lagrange(&ring, 2)?)?;
    let positions = radius.space().dof_positions();
    positions.iter().zip(radius.values()).for_each(|(x, &found)| assert_near(found, x.coords.norm(), 1e-10));

    let square = MultiMesh::new([Mesh::rectangle([0.0; 2], [1.0; 2], [4; 2])?])?;
    let cells = Space::discontinuous_lagrange(&square, 0)?;
    assert!(Fluxes { k: 1.0 }.size(&cells)?.l2_error(1.0 / 32.0)? < 1e-15);
    assert_eq!(Fluxes { k: 1.0 }.nothing(&cells)?.max_norm(), 0.0);
    Ok(())
}

#[test]
fn an_expression_that_is_not_finite_is_refused_by_name() -> Result<()> {
    let space = Space::lagrange(&MultiMesh::new(three_plates(8)?)?, 2)?;
    let u = Function::interpolate(&space, |x: Point2<f64>| x.x - 0.5)?;
    assert_refused!(Fluxes { k: 1.0 }.root(&u, &space), Error::NotFinite { .. }, "`root` of `Fluxes`");
    Ok(())
}

#[test]
fn an_expression_need_not_exist_where_a_part_is_hidden() -> Result<()> {
    let below = Mesh::rectangle([0.0; 2], [1.0; 2], [10; 2])?;
    let above = Mesh::rectangle([0.43, 0.0], [1.0; 2], [3; 2])?;
    let space = Space::lagrange(&MultiMesh::new([below, above])?, 2)?;
    // Only the lower part has nodes on this line.
    let u =
        Function::interpolate(&space, |x: Point2<f64>| if (x.x - 0.5).abs() < 1e-9 { -1.0 } else { 4.0 })?;
    let root = Fluxes { k: 1.0 }.root(&u, &space)?;
    assert_near(root.evaluate([0.35, 0.5])?, 2.0, 1e-12);
    assert_near(root.evaluate([0.42, 0.5])?, u.evaluate([0.42, 0.5])?.sqrt(), 0.15);
    Ok(())
}
