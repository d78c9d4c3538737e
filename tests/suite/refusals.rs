//! Bad input to the runtime gives a typed error that names the cause.

use mmfem::prelude::*;
use mmfem::{MeshError, PerCell, PerPart};

use crate::asserts::assert_refused;
use crate::forms::{Laplace, three_plates};

form! {
    Bratu {
        cell: Triangle;
        unknown u: Lagrange(1);
        constant load: Scalar;
        given drift: Scalar;

        energy = (dot(grad(u), grad(u)) / 2 - load * exp(u) + dot(grad(drift), grad(u))) * dx_visible;
    }
}

fn space() -> Result<Space<2>> {
    Space::lagrange(&MultiMesh::new(three_plates(8)?)?, 1)
}

#[test]
fn bad_meshes_and_stacks_are_refused() -> Result<()> {
    let corners = [[0.0, 0.0], [1.0, 0.0], [0.0, 1.0], [1.0, 1.0], [2.0, 0.0], [2.0, 2.0]];
    assert_refused!(
        Mesh::new(corners, [[0, 1, 2], [0, 1, 4]]),
        Error::Mesh(MeshError::FlatCell { .. }),
        "cell 1"
    );
    assert_refused!(
        Mesh::new(corners, [[0, 1, 2], [0, 1, 3]]),
        Error::Mesh(MeshError::Folded { .. }),
        "cells 0 and 1"
    );
    assert_refused!(
        Mesh::new(corners, [[0, 1, 2], [1, 2, 3], [1, 2, 5]]),
        Error::Mesh(MeshError::CrowdedFacet { .. }),
        "0, 1 and 2"
    );
    assert_refused!(
        Mesh::new(corners, [[0, 1, 9]]),
        Error::Mesh(MeshError::MissingVertex { .. }),
        "vertex 9"
    );
    let ring = Mesh::annulus([0.0; 2], 1.0, 2.0, [1, 8])?;
    assert_refused!(ring.translated([f64::NAN, 0.0]), Error::Mesh(MeshError::BadCoordinate { .. }), "NaN");
    assert_refused!(ring.with_hole("outer"), Error::Mesh(MeshError::NotAHole { .. }), "surround the mesh");
    let half = ring.with_facets_where("half", |x| x.y >= 0.0 && x.coords.norm() < 1.5);
    assert_refused!(half.with_hole("half"), Error::Mesh(MeshError::NotAHole { .. }), "do not close");
    assert_refused!(MultiMesh::<2>::new([]), Error::NoParts, "at least one");
    assert_refused!(
        MultiMesh::new([ring.clone()])?.with_part(1, ring),
        Error::NoSuchPart { .. },
        "no part 1"
    );
    Ok(())
}

#[test]
fn bad_spaces_and_coefficients_are_refused() -> Result<()> {
    let (space, other) = (space()?, space()?);
    let multimesh = space.multimesh();
    assert_refused!(Space::lagrange(multimesh, 5), Error::UnsupportedDegree { .. }, "from 1 to 4");
    assert_refused!(
        Laplace { f: 1.0 }.matrix(&Space::lagrange(multimesh, 3)?),
        Error::NotCompiled { .. },
        "Lagrange(2)"
    );
    assert_refused!(
        Laplace { f: |x: Point2<f64>| (x.x - 0.1).sqrt() }.vector(&space),
        Error::NotFinite { .. },
        "`f` of `Laplace`"
    );
    assert_refused!(
        Laplace { f: [1.0, 2.0] }.vector(&space),
        Error::WrongCount { .. },
        "found 2, expected 1"
    );
    assert_refused!(Laplace { f: PerPart::new([1.0]) }.vector(&space), Error::WrongCount { .. }, "parts");
    assert_refused!(
        Laplace { f: PerCell::new([[1.0]; 4]) }.vector(&space),
        Error::WrongCount { .. },
        "cells of part 0"
    );
    assert_refused!(
        Laplace { f: Function::zero(&other) }.vector(&space),
        Error::WrongMultiMesh { .. },
        "transferred_to"
    );
    let zero = Function::zero(&space);
    assert_refused!(Bratu { load: f64::NAN, drift: 0.0 }.residual(&zero), Error::NotFinite { .. }, "`load`");
    assert_refused!(
        Bratu { load: 1.0, drift: |x: Point2<f64>| x.x }.residual(&zero),
        Error::NotDifferentiable { .. },
        "`drift`"
    );
    assert_refused!(zero.evaluate([2.0, 0.0]), Error::OutsideDomain { .. }, "[2.0, 0.0]");
    assert_refused!(zero.evaluate([f64::NAN, 0.0]), Error::OutsideDomain { .. }, "NaN");
    assert_refused!(zero.field("p"), Error::UnknownField { .. }, "its fields are: u");
    Ok(())
}

#[test]
fn bad_conditions_and_systems_are_refused() -> Result<()> {
    let (space, form) = (space()?, Laplace { f: 1.0 });
    assert_refused!(
        form.solve(&space, &[Dirichlet::marked("wal", 0.0)]),
        Error::UnknownMarker { .. },
        "\"left\""
    );
    assert_refused!(
        form.solve(&space, &[Dirichlet::outer_boundary(0.0).part(2)]),
        Error::EmptyCondition { .. },
        "no node"
    );
    assert_refused!(
        form.solve(&space, &[Dirichlet::outer_boundary(f64::INFINITY)]),
        Error::NotFinite { .. },
        "condition 0"
    );
    assert_refused!(form.solve(&space, &[]), Error::Singular { .. }, "in part");

    let constraints = Constraints::new(&space, &[Dirichlet::outer_boundary(1.0)])?;
    let (mut matrix, mut load) = (form.matrix(&space)?, form.vector(&space)?);
    constraints.apply(&mut matrix, &mut load)?;
    assert_refused!(constraints.apply_to_load(&matrix, &mut load), Error::InvalidArgument { .. }, "already");
    let solver = Solver::new(&matrix, &SolverOptions::default())?;
    assert_refused!(solver.solve(&form.vector(&space)?), Error::InvalidArgument { .. }, "only one");
    Ok(())
}

/// On the unit square, Bratu's problem has no solution for a load above 6.81.
#[test]
fn newtons_failure_is_an_error_with_its_history() -> Result<()> {
    let start = Function::zero(&Space::lagrange(
        &MultiMesh::new([Mesh::rectangle([0.0; 2], [1.0; 2], [8; 2])?])?,
        1,
    )?);
    let solve = |load| Bratu { load, drift: 0.0 }.solve(&start, &[Dirichlet::outer_boundary(0.0)]);
    assert!(solve(6.0)?.evaluate([0.5, 0.5])? > 0.5);
    assert_refused!(solve(9.0), Error::NewtonFailed { .. }, "the residuals were");
    Ok(())
}

/// With a negative load the solution is unique. From far above, the residual falls by a factor of e in each step.
#[test]
fn newton_does_not_stop_where_only_a_huge_first_residual_has_shrunk() -> Result<()> {
    let space = Space::lagrange(&MultiMesh::new([Mesh::rectangle([0.0; 2], [1.0; 2], [4; 2])?])?, 1)?;
    let options = NewtonOptions::default().max_iterations(100);
    let from = |start: f64| {
        let conditions = [Dirichlet::at_point([0.0, 0.0], 0.0)];
        let bump =
            Function::interpolate(&space, |x: Point2<f64>| if x.coords.sum() > 0.0 { start } else { 0.0 })?;
        Bratu { load: -1.0, drift: 0.0 }.solve_with(&bump, &conditions, &options).map(|(u, _)| u)
    };
    assert!(from(40.0)?.l2_error(from(0.0)?)? < 1e-8);
    Ok(())
}

#[test]
fn a_deep_stack_exhausts_inclusion_exclusion_and_points_to_clipping() -> Result<()> {
    let plate = Mesh::rectangle([0.3; 2], [0.7; 2], [1; 2])?;
    let turned = (0..30).map(|k| plate.rotated(0.05 * f64::from(k), [0.48, 0.51]));
    let parts = [Mesh::rectangle([0.0; 2], [1.0; 2], [1; 2])]
        .into_iter()
        .chain(turned)
        .collect::<Result<Vec<_>>>()?;
    assert_refused!(
        MultiMesh::with_rule(parts.clone(), CutRule::InclusionExclusion),
        Error::CutBudget { .. },
        "`clip`"
    );
    assert!((MultiMesh::new(parts)?.visible_measures().iter().sum::<f64>() - 1.0).abs() < 1e-12);
    Ok(())
}
