//! Conditions on the outer boundary, strong and weak.

use mmfem::prelude::*;

use crate::forms::{Elasticity, Laplace, glue, three_plates};

form! {
    WeakConditions {
        use glue;
        cell: Triangle;
        trial u: Lagrange(2);
        test v: Lagrange(2);
        marker fixed, free, cooled;

        let exact = 1 + x.x * x.x + 3 * x.x * x.y - x.y;
        let flux = |w| dot(grad(w), n);
        let nitsche = |w| (48 / h * v - flux(v)) * w * ds_boundary.marked(fixed);

        bilinear = dot(grad(u), grad(v)) * dx_visible + glue(u, v, 2)
            + nitsche(u) - flux(u) * v * ds_boundary.marked(fixed)
            + 5 * u * v * ds_boundary.marked(cooled);
        linear = -div(grad(exact)) * v * dx_visible
            + nitsche(exact)
            + flux(exact) * v * ds_boundary.marked(free)
            + (flux(exact) + 5 * exact) * v * ds_boundary.marked(cooled);
        functional fixed_length = 1 * ds_boundary.marked(fixed);
    }
}

#[test]
fn nitsche_neumann_and_robin_conditions_are_exact_where_a_part_sticks_out() -> Result<()> {
    let tab = Mesh::rectangle([-0.3, 0.33], [0.41, 0.71], [5, 3])?;
    let multimesh = MultiMesh::new([Mesh::rectangle([0.0; 2], [1.0; 2], [4; 2])?, tab])?;
    let form = WeakConditions { fixed: ["left", "top"], free: "bottom", cooled: "right" };
    assert!((form.fixed_length(&multimesh)? - 2.3).abs() < 1e-13);
    let u = form.solve(&Space::lagrange(&multimesh, 2)?, &[])?;
    assert!(u.l2_error(|x: Point2<f64>| 1.0 + x.x * x.x + 3.0 * x.x * x.y - x.y)? < 1e-11);
    Ok(())
}

#[test]
fn conditions_select_the_nodes_that_they_name_and_the_later_one_wins() -> Result<()> {
    let multimesh = MultiMesh::new(three_plates(8)?)?;
    let space = Space::mixed(&multimesh, [("u", Element::vector_lagrange(2)), ("p", Element::lagrange(1))])?;
    let count =
        |condition| Constraints::new(&space, &[condition]).map(|constraints| constraints.iter().len());
    assert_eq!(count(Dirichlet::outer_boundary([0.0; 2]).field("u"))?, 2 * 64);
    assert_eq!(count(Dirichlet::marked("left", 0.0).field("u").component(1))?, 17);
    assert_eq!(
        count(Dirichlet::boundary_where(|x: Point2<f64>| x.y == 1.0 && x.x <= 0.5, 0.0).field("p"))?,
        5
    );
    assert_eq!(count(Dirichlet::at_point([0.45, 0.4], 0.0).field("p"))?, 1);

    let conditions = [Dirichlet::outer_boundary(1.0).field("p"), Dirichlet::marked("top", 2.0).field("p")];
    let positions = space.dof_positions();
    for (dof, value) in Constraints::new(&space, &conditions)?.iter() {
        assert_eq!(value, if positions[dof.index()].y == 1.0 { 2.0 } else { 1.0 });
    }
    Ok(())
}

#[test]
fn a_marked_inner_facet_takes_a_condition() -> Result<()> {
    let plain = Mesh::rectangle([0.0; 2], [2.0, 1.0], [2, 1])?;
    let middle: Vec<usize> =
        plain.vertices().enumerate().filter(|(_, x)| x.x == 1.0).map(|(vertex, _)| vertex).collect();
    let space = Space::lagrange(&MultiMesh::new([plain.with_facets("electrode", [middle])?.refined()?])?, 1)?;
    let u = Laplace { f: 0.0 }
        .solve(&space, &[Dirichlet::marked(["left", "right"], 0.0), Dirichlet::marked("electrode", 1.0)])?;
    assert!(u.l2_error(|x: Point2<f64>| 1.0 - (x.x - 1.0).abs())? < 1e-13);
    Ok(())
}

#[test]
fn a_constrained_symmetric_matrix_stays_symmetric() -> Result<()> {
    let space = Space::vector_lagrange(&MultiMesh::new(three_plates(8)?)?, 2)?;
    let (mut matrix, mut load) = (Elasticity.matrix(&space)?, Elasticity.vector(&space)?);
    Constraints::new(&space, &[Dirichlet::outer_boundary(0.3).component(0)])?
        .apply(&mut matrix, &mut load)?;
    assert_eq!(&matrix.csr().transpose_view().to_csr(), matrix.csr());
    Ok(())
}

#[test]
fn a_part_that_sticks_out_by_an_ulp_is_held_like_a_flush_one() -> Result<()> {
    let near_the_edge = |end: f64| {
        let parts =
            [Mesh::rectangle([0.0; 2], [1.0; 2], [9; 2])?, Mesh::rectangle([0.6, 0.3], [end, 0.7], [4; 2])?];
        Laplace { f: 1.0 }
            .solve(&Space::lagrange(&MultiMesh::new(parts)?, 2)?, &[Dirichlet::outer_boundary(0.0)])?
            .evaluate([0.9, 0.31])
    };
    assert!((near_the_edge(1f64.next_up())? / near_the_edge(1.0)? - 1.0).abs() < 1e-3);
    Ok(())
}

form! {
    Conduction {
        cell: Triangle;
        trial u: Lagrange(1);
        test v: Lagrange(1);
        given k: Scalar;
        bilinear = k * dot(grad(u), grad(v)) * dx_visible;
        linear = 0 * v * dx_visible;
    }
}

#[test]
fn a_constrained_load_is_refused_just_by_a_matrix_that_would_give_wrong_values() -> Result<()> {
    let space = Space::lagrange(&MultiMesh::new([Mesh::rectangle([0.0; 2], [1.0; 2], [8; 2])?])?, 1)?;
    let solve = |level: f64, k: fn(Point2<f64>) -> f64, second: Dirichlet<'_, 2>| {
        let (mut matrix, mut load) =
            (Conduction { k: 0.3 }.matrix(&space)?, Conduction { k: 0.3 }.vector(&space)?);
        Constraints::new(&space, &[Dirichlet::outer_boundary(level)])?.apply(&mut matrix, &mut load)?;
        Conduction { k }.reassemble(&mut matrix)?;
        Constraints::new(&space, &[second])?.apply_to_matrix(&mut matrix)?;
        Solver::new(&matrix, &SolverOptions::default())?.solve(&load)?.0.l2_error(level)
    };
    let all = || Dirichlet::outer_boundary(0.0);
    assert!(solve(1.0, |_| 0.3, all())? < 1e-14);
    assert!(solve(1.0, |_| 0.1 + 0.2, all())? < 1e-14);
    assert!(solve(1.0, |x| if (x - Point2::new(0.5, 0.5)).norm() < 0.1 { 9.0 } else { 0.3 }, all())? < 1e-14);
    assert!(solve(0.0, |_| 0.6, all())? < 1e-14);
    for refused in [
        solve(1.0, |_| 0.6, all()),
        solve(1.0, |_| 0.300_001, all()),
        solve(0.0, |_| 0.3, Dirichlet::marked("left", 0.0)),
    ] {
        assert!(refused.is_err_and(|error| error.to_string().contains("constrained against another matrix")));
    }
    Ok(())
}
