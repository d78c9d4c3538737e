//! Eigenvalues, against the spectra of squares, cubes and disks.

use std::f64::consts::PI;

use mmfem::Eigenpair;
use mmfem::prelude::*;

use crate::asserts::{assert_near, assert_refused};
use crate::forms::{three_plates, two_boxes};

form! {
    Stiffness {
        cell: Triangle | Tetrahedron;
        trial u: Lagrange(3);
        test v: Lagrange(3);
        constant k: Scalar;

        bilinear = glued(k * dot(grad(u), grad(v)) * dx_visible);
    }
}

form! {
    /// Glued, as one for time steps would be.
    Mass {
        cell: Triangle | Tetrahedron;
        trial u: Lagrange(3);
        test v: Lagrange(3);
        given density: Scalar;

        bilinear = glued(density * u * v * dx_visible);
    }
}

form! {
    Rim {
        cell: Triangle;
        trial u: Lagrange(3);
        test v: Lagrange(3);
        constant drift: Scalar;

        bilinear = u * v * ds_boundary + drift * grad(u).x * v * dx_visible;
    }
}

form! {
    Viscous {
        cell: Triangle;
        trial u: VectorLagrange(2), p: Lagrange(1), c: Global;
        test v: VectorLagrange(2), q: Lagrange(1), d: Global;

        bilinear = glued((inner(grad(u), grad(v)) - p * div(v) - div(u) * q + c * q + p * d) * dx_visible);
    }
}

form! {
    Inertia {
        cell: Triangle;
        trial u: VectorLagrange(2), p: Lagrange(1), c: Global;
        test v: VectorLagrange(2), q: Lagrange(1), d: Global;

        bilinear = dot(u, v) * dx_visible;
    }
}

const UNIT: Stiffness = Stiffness { k: 1.0 };
const MASS: Mass<f64> = Mass { density: 1.0 };

fn clamped<const D: usize>() -> [Dirichlet<'static, D>; 1] {
    [Dirichlet::outer_boundary(0.0)]
}

fn cubic<const D: usize>(parts: Vec<Mesh<D>>) -> Result<Space<D>> {
    Space::lagrange(&MultiMesh::new(parts)?, 3)
}

/// The values must be these multiples of `unit`, to within `tolerance` of each or of the unit.
#[track_caller]
fn assert_spectrum<const D: usize>(pairs: &[Eigenpair<D>], unit: f64, multiples: &[u32], tolerance: f64) {
    let found: Vec<f64> = pairs.iter().map(|pair| pair.value / unit).collect();
    let is_near = |(found, &expected): (&f64, &u32)| {
        (found - f64::from(expected)).abs() <= tolerance * f64::from(expected.max(1))
    };
    assert!(found.len() == multiples.len() && found.iter().zip(multiples).all(is_near), "{found:?}");
}

#[test]
fn repeated_values_are_all_found_with_orthonormal_functions() -> Result<()> {
    // On this mesh the repeated values are equal to rounding, which no single Krylov space can show.
    let torus = cubic(vec![Mesh::cuboid([0.0; 3], [1.0; 3], [4; 3])?])?;
    let torus = torus.periodic("left", "right")?.periodic("front", "back")?.periodic("bottom", "top")?;
    let pairs = UNIT.eigenpairs(&MASS, &torus, &[], 8, 0.0)?;
    assert_spectrum(&pairs, 4.0 * PI * PI, &[0, 1, 1, 1, 1, 1, 1, 2], 5e-3);
    let mass = MASS.matrix(&torus)?;
    for (row, first) in pairs.iter().enumerate() {
        for (column, second) in pairs.iter().enumerate() {
            assert!(
                (mass.multiply(&first.function)?.dot(&second.function)? - f64::from(row == column)).abs()
                    < 1e-10
            );
        }
    }
    assert!(pairs[0].function.l2_error(1.0)? < 1e-8);
    Ok(())
}

#[test]
fn cut_cells_and_fixed_dofs_add_no_values() -> Result<()> {
    let square = |inset: f64, cells| Mesh::rectangle([0.25 + inset; 2], [0.75 - inset; 2], [cells; 2]);
    let background = Mesh::rectangle([0.0; 2], [1.0; 2], [8; 2])?;
    let rims = vec![background, square(1e-4, 4)?, square(0.02, 5)?, square(0.02 + 1e-13, 6)?];
    let mut expected: Vec<u32> = (1..10).flat_map(|a| (1..10).map(move |b| a * a + b * b)).collect();
    expected.sort_unstable();
    for parts in [rims, three_plates(8)?] {
        let pairs = UNIT.eigenpairs(&MASS, &cubic(parts)?, &[Dirichlet::outer_boundary(7.0)], 30, 0.0)?;
        assert_spectrum(&pairs, PI * PI, &expected[..30], 1e-2);
        assert!(
            pairs[0].function.l2_error(|x: Point2<f64>| 2.0 * (PI * x.x).sin() * (PI * x.y).sin())? < 1e-4
        );
    }
    Ok(())
}

#[test]
fn a_shift_picks_the_nearest_values_even_if_it_is_one_of_them() -> Result<()> {
    let space = cubic(three_plates(16)?)?;
    let pairs = UNIT.eigenpairs(&MASS, &space, &clamped(), 5, 17.7 * PI * PI)?;
    assert_spectrum(&pairs, PI * PI, &[17, 17, 18, 20, 20], 1e-4);
    let again = UNIT.eigenpairs(&MASS, &space, &clamped(), 5, pairs[2].value)?;
    again.iter().zip(&pairs).for_each(|(again, pair)| assert_near(again.value, pair.value, 1e-10));
    Ok(())
}

#[test]
fn the_air_in_a_room_has_its_modes_by_multigrid_too() -> Result<()> {
    let room = two_boxes(4)?.iter().map(|mesh| mesh.mapped(|x| 3.0 * x)).collect::<Result<_>>()?;
    let space = cubic(room)?;
    for method in [Method::Auto, Method::Multigrid] {
        let options = SolverOptions::default().method(method);
        let pairs = Stiffness { k: 1.0 / 1.2 }.eigenpairs_with(
            &Mass { density: 1.0 / 1.4e5 },
            &space,
            &[],
            5,
            0.0,
            &options,
        )?;
        assert_spectrum(&pairs, 1.4e5 / 1.2 * (PI / 3.0).powi(2), &[0, 1, 1, 1, 2], 1e-4);
    }
    Ok(())
}

#[test]
fn a_mass_may_lie_on_the_boundary_or_leave_fields_out() -> Result<()> {
    let patch = Mesh::rectangle([-0.3, -0.2], [0.4, 0.3], [8, 6])?;
    let disk = MultiMesh::new([Mesh::disk([0.0; 2], 1.0, 12)?.curved("outer", 3)?, patch])?;
    let steklov = UNIT.eigenpairs(&Rim { drift: 0.0 }, &Space::lagrange(&disk, 3)?, &[], 7, 0.0)?;
    assert_spectrum(&steklov, 1.0, &[0, 1, 1, 2, 2, 3, 3], 1e-6);

    let fields = [("u", Element::vector_lagrange(2)), ("p", Element::lagrange(1)), ("c", Element::global())];
    let walls = [Dirichlet::outer_boundary([0.0; 2]).field("u")];
    let stokes = Viscous.eigenpairs(&Inertia, &Space::mixed(&disk, fields)?, &walls, 3, 0.0)?;
    // The squares of the first zeros of J₁ and J₂. The first mode is a swirl without pressure.
    for (pair, zero) in stokes.iter().zip([3.831705970, 5.135622302, 5.135622302]) {
        assert_near(pair.value, zero * zero, 2e-4);
    }
    assert!(stokes[0].function.field("p")?.l2_norm()? < 1e-2);
    Ok(())
}

form! {
    Saddle {
        cell: Triangle;
        trial u: VectorLagrange(2), p: Lagrange(1);
        test v: VectorLagrange(2), q: Lagrange(1);
        constant stokes, mass: Scalar;

        bilinear = (stokes * (p * div(v) + div(u) * q - inner(grad(u), grad(v))) + mass * p * q) * dx_visible;
    }
}

#[test]
fn the_dofs_with_a_mass_need_no_stiffness_of_their_own() -> Result<()> {
    let disk = MultiMesh::new([Mesh::disk([0.0; 2], 1.0, 8)?])?;
    let space = Space::mixed(&disk, [("u", Element::vector_lagrange(2)), ("p", Element::lagrange(1))])?;
    let walls = [Dirichlet::outer_boundary([0.0; 2]).field("u")];
    let pairs = Saddle { stokes: 1.0, mass: 0.0 }.eigenpairs(
        &Saddle { stokes: 0.0, mass: 1.0 },
        &space,
        &walls,
        2,
        0.0,
    )?;
    // A constant pressure, and then the square of the inf-sup constant, which is at most the disk's 1/2.
    assert!(pairs[0].value.abs() < 1e-9 && (0.1..0.5).contains(&pairs[1].value), "{}", pairs[1].value);
    Ok(())
}

#[test]
fn a_small_problem_gives_all_that_it_has_and_no_more() -> Result<()> {
    let space = cubic(vec![Mesh::rectangle([0.0; 2], [1.0; 2], [1; 2])?])?;
    assert_eq!(UNIT.eigenpairs(&MASS, &space, &clamped(), 4, 0.0)?.len(), 4);
    assert_refused!(
        UNIT.eigenpairs(&MASS, &space, &clamped(), 5, 0.0),
        Error::InvalidArgument { .. },
        "has only 4"
    );
    assert_refused!(
        UNIT.eigenpairs(&Rim { drift: 0.0 }, &space, &[], 13, 0.5),
        Error::InvalidArgument { .. },
        "has only 12"
    );
    assert_refused!(UNIT.eigenpairs(&MASS, &space, &[], 0, 0.0), Error::InvalidArgument { .. }, "from 1");
    Ok(())
}

#[test]
fn pairs_that_have_no_real_spectrum_are_refused() -> Result<()> {
    let space = cubic(three_plates(8)?)?;
    assert_refused!(
        UNIT.eigenpairs(&Rim { drift: 1.0 }, &space, &[], 2, 0.5),
        Error::InvalidArgument { .. },
        "`Rim` is not"
    );
    let signed = Mass { density: |x: Point2<f64>| x.x - 0.05 };
    assert_refused!(
        UNIT.eigenpairs(&signed, &space, &clamped(), 2, 0.0),
        Error::InvalidArgument { .. },
        "negative"
    );
    assert_refused!(
        UNIT.eigenpairs(&MASS, &space, &[], 2, f64::NAN),
        Error::InvalidArgument { .. },
        "finite"
    );
    Ok(())
}
