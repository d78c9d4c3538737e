//! Harmless slips in the calling code are accepted, and those that show only in a run are told their remedy.

use mmfem::Marker;
use mmfem::prelude::*;

use crate::asserts::{assert_near, assert_refused};

form! {
    Source {
        cell: Triangle;
        test v: Lagrange(1);
        constant b: Vector;
        given f: Scalar;

        linear = (f + b.y) * v * dx_visible;
    }
}

form! {
    Mass {
        cell: Triangle;
        trial u: Lagrange(1);
        test v: Lagrange(1);

        bilinear = u * v * dx_visible;
    }
}

/// Its area is 6.
fn plate() -> Result<Space<2>> {
    Space::lagrange(&MultiMesh::new([Mesh::rectangle([0.0, 0.0], [2.0, 3.0], [2, 3])?])?, 1)
}

fn total(form: impl LinearForm<2>) -> Result<f64> {
    Ok(form.vector(&plate()?)?.values().iter().sum())
}

#[test]
#[forbid(missing_debug_implementations, unreachable_pub, private_bounds, private_interfaces, unsafe_code)]
#[allow(non_camel_case_types)]
fn a_form_may_be_local_with_a_raw_name_under_strict_lints() -> Result<()> {
    form! {
        r#gen {
            cell: Triangle;
            test v: Lagrange(1);
            given f: Scalar;

            linear = f * v * dx_visible;
        }
    }
    assert_near(total(r#gen { f: 0.5 })?, 3.0, 1e-14);
    Ok(())
}

#[test]
fn coordinates_infer_their_type() -> Result<(), Box<dyn std::error::Error>> {
    let mesh = Mesh::rectangle([1u8.into(), 2u8.into()], ["3".parse()?, "7".parse()?], [1, 1])?;
    assert_near(mesh.measure(), 10.0, 1e-14);
    Ok(())
}

#[test]
fn any_list_of_groups_is_a_marker() {
    let sides = ["left", "top"];
    assert_eq!(Marker::from(sides.to_vec()), Marker::from(sides));
    assert_eq!(Marker::from(&sides[..]), Marker::from(sides));
}

#[test]
fn a_callers_io_error_passes_through() {
    let folder = tempfile::tempdir().unwrap();
    let read = || -> Result<Vec<u8>> { Ok(std::fs::read(folder.path().join("absent"))?) };
    assert!(matches!(read(), Err(Error::CallersIo(cause)) if cause.kind() == std::io::ErrorKind::NotFound));
}

#[test]
fn a_form_that_is_borrowed_mutably_may_lend_to_its_own_call() -> Result<()> {
    let form = &mut Source { b: [0.0; 2], f: Function::interpolate(&plate()?, 1.0)? };
    form.b = [0.0, 1.0];
    assert_near(form.vector(form.f.space())?.dot(&form.f)?, 12.0, 1e-14);
    Ok(())
}

#[test]
fn a_value_of_the_wrong_shape_is_named() {
    assert_refused!(total(Source { b: 1.0, f: 1.0 }), Error::WrongCount { found: 1, expected: 2, .. }, "`b`");
    assert_refused!(total(Source { b: [0.0; 2], f: [1.0; 2] }), Error::WrongCount { found: 2, .. }, "`f`");
}

#[test]
fn evaluation_of_the_wrong_shape_names_the_right_call() -> Result<()> {
    let scalar = plate()?;
    let vector = Space::vector_lagrange(scalar.multimesh(), 1)?;
    let mixed =
        Space::mixed(scalar.multimesh(), [("u", Element::vector_lagrange(1)), ("p", Element::lagrange(1))])?;
    let at = [1.0, 1.0];
    assert_refused!(Function::zero(&vector).evaluate(at), Error::WrongCount { .. }, "use `evaluate_vector`");
    assert_refused!(Function::zero(&scalar).evaluate_vector(at), Error::WrongCount { .. }, "use `evaluate`");
    assert_refused!(Function::zero(&mixed).evaluate(at), Error::WrongCount { .. }, "`field`");
    Ok(())
}

#[test]
fn constraints_in_turn_are_told_to_be_one() -> Result<()> {
    let space = plate()?;
    let side = |name| Constraints::new(&space, &[Dirichlet::marked(name, 1.0)]);
    let mut matrix = Mass.matrix(&space)?;
    let mut load = mmfem::Vector::zero(&space);
    side("left")?.apply(&mut matrix, &mut load)?;
    let right = side("right")?;
    assert_refused!(
        right.apply(&mut matrix, &mut load),
        Error::InvalidArgument { .. },
        "one `Constraints::new`"
    );
    assert_refused!(
        right.apply_to_matrix(&mut matrix),
        Error::InvalidArgument { .. },
        "one `Constraints::new`"
    );
    Ok(())
}
