//! Unmarked facets of an upper part take the markers of the boundary that they lie flush with.

use mmfem::Warning;
use mmfem::prelude::*;

use crate::forms::Laplace;
use crate::warnings::warnings_of;

form! {
    Side {
        cell: Triangle | Tetrahedron;
        marker side;
        functional size = 1 * ds_boundary.marked(side);
        functional moment = x.y * x.y * ds_boundary.marked(side);
    }
}

fn unmarked<const D: usize>(mesh: Mesh<D>) -> Result<Mesh<D>> {
    Mesh::new(mesh.vertices(), mesh.cells().map(Iterator::collect::<Vec<_>>))
}

fn plate() -> Result<Mesh<2>> {
    Mesh::rectangle([0.0; 2], [1.0; 2], [16; 2])
}

fn patch(left: f64) -> Result<Mesh<2>> {
    Mesh::rectangle([left, 0.3], [0.4, 0.7], [3; 2])
}

#[test]
fn a_flush_patch_keeps_the_condition_under_it_however_it_is_rounded() -> Result<()> {
    for (left, angle) in [(0.0, 0.0), (-1e-16, 0.0), (1e-16, 0.0), (0.0, 0.7), (0.0, 2.1), (-1e-13, 0.3)] {
        let parts = [plate()?, unmarked(patch(left)?)?].map(|mesh| mesh.rotated(angle, [0.0; 2]));
        let multimesh = MultiMesh::new(parts.into_iter().collect::<Result<Vec<_>>>()?)?;
        assert!((Side { side: "left" }.size(&multimesh)? - 1.0).abs() < 1e-12, "{left}, {angle}");
        let u =
            Laplace { f: 1.0 }.solve(&Space::lagrange(&multimesh, 2)?, &[Dirichlet::marked("left", 0.0)])?;
        let exact = |x: Point2<f64>| {
            let depth = x.x * angle.cos() + x.y * angle.sin();
            depth - depth * depth / 2.0
        };
        assert!(u.l2_error(exact)? < 1e-9, "{left}, {angle}");
    }
    Ok(())
}

#[test]
fn markers_are_inherited_through_a_stack_in_3d_and_after_a_move() -> Result<()> {
    let cube = Mesh::cuboid([0.0; 3], [1.0; 3], [4; 3])?;
    let block = unmarked(Mesh::cuboid([0.0, 0.2, 0.3], [0.4, 0.7, 0.65], [2; 3])?)?;
    let turned = block.rotated_about([1.0, 0.0, 0.0], 0.5, [0.0, 0.5, 0.5])?;
    let multimesh = MultiMesh::new([cube, block.clone(), turned])?;
    for multimesh in [multimesh.with_part(1, block.translated([0.0, -0.2, 0.1])?)?, multimesh] {
        assert!((Side { side: "left" }.size(&multimesh)? - 1.0).abs() < 1e-13);
        assert!((Side { side: "left" }.moment(&multimesh)? - 1.0 / 3.0).abs() < 1e-13);
        assert!((Side { side: "front" }.size(&multimesh)? - 1.0).abs() < 1e-13);
        let u =
            Laplace { f: 1.0 }.solve(&Space::lagrange(&multimesh, 2)?, &[Dirichlet::marked("left", 0.0)])?;
        assert!(u.l2_error(|x: Point3<f64>| x.x - x.x * x.x / 2.0)? < 1e-9);
    }
    Ok(())
}

#[test]
fn a_facet_over_two_markers_is_divided_between_them() -> Result<()> {
    let plate = plate()?
        .with_facets_where("inlet", |x| x.x == 0.0 && x.y <= 0.5)
        .with_facets_where("wall", |x| x.x == 0.0 && x.y >= 0.5);
    let multimesh = MultiMesh::new([plate, unmarked(patch(0.0)?)?])?;
    assert!((Side { side: "inlet" }.moment(&multimesh)? - 0.125 / 3.0).abs() < 1e-14);
    assert!((Side { side: ["inlet", "wall"] }.size(&multimesh)? - 1.0).abs() < 1e-14);

    let space = Space::lagrange(&multimesh, 1)?;
    let positions = space.dof_positions();
    let constraints =
        Constraints::new(&space, &[Dirichlet::marked("inlet", 1.0), Dirichlet::marked("wall", 2.0)])?;
    assert_eq!(constraints.iter().len(), 2 * 6 + 4);
    for (dof, value) in constraints.iter() {
        assert_eq!(value, if positions[dof.index()].y < 0.5 { 1.0 } else { 2.0 });
    }
    Ok(())
}

#[test]
fn a_facet_with_markers_keeps_them_hides_those_below_and_is_warned_of() -> Result<()> {
    let plate = plate()?.with_facets_where("cooled", |x| x.x == 0.0);
    let heater = unmarked(patch(0.0)?)?.with_facets_where("heater", |x| x.x == 0.0);
    let cover = unmarked(Mesh::rectangle([0.0, 0.1], [0.2, 0.5], [1, 3])?)?;
    let multimesh = MultiMesh::new([plate, heater, cover])?;
    let space = Space::lagrange(&multimesh, 1)?;
    assert_eq!(
        warnings_of(|| Constraints::new(&space, &[Dirichlet::marked(["cooled", "heater"], 0.0)]))?,
        []
    );
    let given = warnings_of(|| Constraints::new(&space, &[Dirichlet::marked("cooled", 0.0)]))?;
    assert!(
        matches!(given[..], [Warning::InterruptedCondition { part, .. }] if part.index() == 1),
        "{given:?}"
    );
    assert!((Side { side: "cooled" }.size(&multimesh)? - 0.6).abs() < 1e-14);
    assert!((Side { side: "heater" }.size(&multimesh)? - 0.4).abs() < 1e-14);
    Ok(())
}

#[test]
fn a_part_that_sticks_out_or_coats_the_boundary_takes_nothing() -> Result<()> {
    for upper in [patch(-0.01)?, Mesh::rectangle([-1e-7, 0.3], [0.0, 0.7], [1, 3])?] {
        let multimesh = MultiMesh::new([plate()?, unmarked(upper)?])?;
        assert!((Side { side: "left" }.size(&multimesh)? - 0.6).abs() < 1e-14);
    }
    Ok(())
}
