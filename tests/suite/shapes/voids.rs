//! Cells that hide what lies below and have no dofs.

use mmfem::CellStatus;
use mmfem::prelude::*;

use crate::gluing::forms::{Conduction, WalledConduction, direct, square};

fn linear(x: Point2<f64>) -> f64 {
    1.0 + 2.0 * x.x - x.y
}

form! {
    /// Robin's condition on `cooled`, with the data of the solution 1 + 2x − y.
    Cooled {
        cell: Triangle;
        trial u: Lagrange(2);
        test v: Lagrange(2);
        marker cooled;

        let exact = 1 + 2 * x.x - x.y;
        bilinear = glued(dot(grad(u), grad(v)) * dx_visible) + 3 * u * v * ds_boundary.marked(cooled);
        linear = (dot(grad(exact), n) + 3 * exact) * v * ds_boundary.marked(cooled);
        functional length = 1 * ds_boundary.marked(cooled);
    }
}

/// A square of side 0.3, turned, as a void with the marker "bore".
fn punch(centre: [f64; 2]) -> Result<Mesh<2>> {
    let unit =
        Mesh::new([[-0.15, -0.15], [0.15, -0.15], [0.15, 0.15], [-0.15, 0.15]], [[0, 1, 2], [0, 2, 3]])?;
    unit.with_cells_where("bore", |_| true).with_void("bore")?.rotated(0.4, [0.0; 2])?.translated(centre)
}

const SIDES: [&str; 4] = ["left", "right", "bottom", "top"];

#[test]
fn the_surface_that_a_void_cuts_takes_its_markers_and_moves_with_it() -> Result<()> {
    let mut multimesh = MultiMesh::new([square(7)?, Mesh::disk([0.6, 0.5], 0.2, 2)?, punch([0.3, 0.3])?])?;
    for step in 0..6 {
        multimesh = multimesh.with_part(2, punch([0.3 + 0.08 * f64::from(step), 0.45])?)?;
        let form = Cooled { cooled: "bore" };
        assert!((form.length(&multimesh)? - 1.2).abs() < 1e-13);
        assert!((multimesh.visible_measures().iter().sum::<f64>() - 0.91).abs() < 1e-13);
        assert_eq!(multimesh.cell_statuses(2)?, [CellStatus::Hidden; 2]);
        let u = form.solve(&Space::lagrange(&multimesh, 2)?, &[Dirichlet::marked(SIDES, linear)])?;
        assert!(u.l2_error(linear)? < 1e-12);

        let corner = multimesh.parts()[2].vertices().next().unwrap();
        assert!((u.evaluate(corner)? - linear(corner)).abs() < 1e-11);
        assert_eq!(multimesh.locate([0.3 + 0.08 * f64::from(step), 0.45]), None);
    }
    Ok(())
}

#[test]
fn a_strong_condition_where_a_void_cuts_is_refused_with_the_remedy() -> Result<()> {
    let space = Space::lagrange(&MultiMesh::new([square(7)?, punch([0.5, 0.5])?])?, 1)?;
    let is_inside = |x: Point2<f64>| (x - Point2::new(0.5, 0.5)).norm() < 0.4;
    for condition in [
        Dirichlet::outer_boundary(0.0),
        Dirichlet::marked("bore", 0.0),
        Dirichlet::boundary_where(is_inside, 0.0),
    ] {
        let message = Constraints::new(&space, &[condition]).unwrap_err().to_string();
        assert!(message.contains("the void of part 1") && message.contains("`glued_to`"), "{message}");
    }
    Constraints::new(&space, &[Dirichlet::boundary_where(|x| !is_inside(x), 0.0)]).map(drop)
}

#[test]
fn the_open_wall_of_a_void_in_its_own_part_takes_strong_conditions() -> Result<()> {
    let frame = Mesh::rectangle([0.2, 0.0], [0.8, 0.6], [6, 6])?
        .with_cells_where("notch", |x| (x.x - 0.5).abs() < 0.1 && x.y < 0.3)
        .with_void("notch")?;
    for frame in [frame.refined()?, frame] {
        let multimesh = MultiMesh::new([square(7)?, frame])?;
        assert!((Cooled { cooled: "notch" }.length(&multimesh)? - 0.8).abs() < 1e-13);
        let u = Conduction { k: 1.0, f: 0.0 }
            .solve(&Space::lagrange(&multimesh, 1)?, &[Dirichlet::outer_boundary(linear)])?;
        assert!(u.l2_error(linear)? < 1e-13);
    }
    Ok(())
}

#[test]
fn a_boundary_that_a_void_only_touches_keeps_its_markers() -> Result<()> {
    let beside = Mesh::new([[1.0, -1.0], [2.0, 0.5], [1.0, 2.0]], [[0, 1, 2]])?.void()?;
    let multimesh = MultiMesh::new([square(4)?, beside])?;
    assert!((Cooled { cooled: "right" }.length(&multimesh)? - 1.0).abs() < 1e-14);
    let u = Conduction { k: 1.0, f: 0.0 }
        .solve(&Space::lagrange(&multimesh, 1)?, &[Dirichlet::outer_boundary(linear)])?;
    assert!(u.l2_error(linear)? < 1e-13);
    Ok(())
}

#[test]
fn a_stack_that_voids_hide_altogether_is_refused() -> Result<()> {
    let error = MultiMesh::new([square(2)?, square(3)?.void()?]).unwrap_err();
    assert!(error.to_string().contains("voids hide all its cells"), "{error}");
    Ok(())
}

#[test]
fn a_ring_moves_up_to_a_wall_and_through_it() -> Result<()> {
    let outside = Mesh::rectangle([-1.0, 1.0], [2.0, 2.0], [1, 1])?.void()?;
    for order in [1, 2, 3] {
        let ring = Mesh::annulus([0.0; 2], 0.125, 0.25, [3, 24])?.with_hole("inner")?;
        let ring = if order > 1 { ring.curved("inner", order)? } else { ring };
        let mut multimesh = MultiMesh::new([square(12)?, ring.translated([0.5; 2])?, outside.clone()])?;
        // Each of its circles touches the wall at one of these heights.
        let touching = [0.75, 0.875, 1.125, 1.25];
        let gaps = [0.0, 2e-16, 1e-14, 1e-11, 1e-8, 1e-5, 1e-3].into_iter().flat_map(|gap| [-gap, gap]);
        let near = gaps.flat_map(|gap| touching.map(|height| height + gap));
        for height in (0..=70).map(|step| 0.6 + 0.01 * f64::from(step)).chain(near) {
            for angle in [0.0, std::f64::consts::PI / 24.0] {
                multimesh =
                    multimesh.with_part(1, ring.rotated(angle, [0.0; 2])?.translated([0.5, height])?)?;
                let space = Space::lagrange(&multimesh, order)?;
                let solved =
                    WalledConduction { k: 1.0, f: 0.0, g: linear }.solve_with(&space, &[], &direct());
                let (u, report) = solved.unwrap_or_else(|error| panic!("order {order} at {height}: {error}"));
                let error = u.l2_error(linear)?;
                assert!(!report.is_indefinite() && error < 1e-9, "order {order} at {height}: {error:e}");
            }
        }
    }
    Ok(())
}
