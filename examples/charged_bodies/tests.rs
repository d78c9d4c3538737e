//! Checks the electrostatics against a closed form and against one fine mesh.

use super::*;
use crate::letters::{UNIT, crossed_grid};

#[test]
fn a_charged_disk_in_a_grounded_circle_has_the_closed_form_potential() -> Result<()> {
    let (inner, outer) = (0.25f64, 1.0f64);
    let patch =
        Mesh::disk([0.0, 0.0], 1.5 * inner, 24)?.with_cells_where("disk", |x| x.coords.norm() < inner);
    let phi = potential(&MultiMesh::new([Mesh::disk([0.0, 0.0], outer, 30)?, patch])?, "disk".into(), 0.0)?;
    let exact = |x: Point2<f64>| {
        let r = x.coords.norm();
        DENSITY / 4.0 * ((inner * inner - r * r).max(0.0) + 2.0 * inner * inner * (outer / r.max(inner)).ln())
    };
    assert!(phi.l2_error(exact)? < 0.002 * phi.l2_error(0.0)?);
    assert!((phi.evaluate([0.0, 0.0])? / exact(Point2::origin()) - 1.0).abs() < 0.002);
    Ok(())
}

#[test]
fn the_force_between_two_letters_is_that_on_one_fine_mesh() -> Result<()> {
    // The E's mesh covers the tips of the F. Both letters lie on the lattice, so one mesh can fit them.
    let bodies = [Body::new(LETTERS[0], 4, [-1.0, -0.4])?, Body::new(LETTERS[1], 4, [0.0, -0.6])?];
    let [_, e] = electrostatics(&Mesh::rectangle([-2.0; 2], [2.0; 2], [47; 2])?, &bodies)?;

    let grid = crossed_grid([-2.0; 2], UNIT / 6.0, [120; 2])?;
    let single = MultiMesh::new([bodies
        .iter()
        .fold(grid, |mesh, body| mesh.with_cells_where(body.letter.name, body.interior()))])?;
    let fine = field::field_of(&potential(&single, ["F", "E"].into(), 0.0)?)?;
    for (k, body) in bodies.iter().enumerate() {
        let (found, _) = loads(body, &e, hidden_letters(e.space().multimesh(), &bodies, |other| other == k))?;
        let (expected, _) = loads(body, &fine, 0.0)?;
        assert!((found - expected).norm() < 0.01 * expected.norm(), "{found} is not {expected}");
    }
    Ok(())
}

#[test]
fn the_letters_stay_in_the_box() -> support::Outcome<()> {
    for body in simulate(40, |_, _| Ok(()))? {
        assert!(body.centre.coords.amax() < WALL && body.kinetic_energy() > 0.0);
    }
    Ok(())
}
