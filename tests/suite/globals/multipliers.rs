//! Global fields that impose a mean, or hold a free solid in place.

use std::f64::consts::PI;

use mmfem::SolverSequence;
use mmfem::prelude::*;

use super::{METHODS, using};
use crate::asserts::{assert_near, assert_refused};
use crate::forms::{three_plates, two_boxes};

form! {
    /// The multiplier takes up what the source has in `excess` of the flux through the boundary.
    Neumann {
        cell: Triangle | Tetrahedron;
        degree p: 1..=2;
        trial u: Lagrange(p), c: Global;
        test v: Lagrange(p), d: Global;
        constant k, excess: Scalar;

        let exact = product(cos(pi * x)) + x.x - 0.5;

        bilinear = glued((k * dot(grad(u), grad(v)) + c * v + u * d) * dx_visible);
        linear = (excess - k * div(grad(exact))) * v * dx_visible + k * dot(grad(exact), n) * v * ds_boundary;
    }
}

form! {
    /// Convection that is not free of divergence, so that the constant annuls the matrix's rows but not its columns.
    Drift {
        cell: Triangle;
        trial u: Lagrange(2), c: Global;
        test v: Lagrange(2), d: Global;

        let exact = x.x * x.x + x.y;

        bilinear = glued((dot(grad(u), grad(v)) + 3 * x.x * grad(u).x * v) * dx_visible) + (c * v + u * d) * dx_visible;
        linear = ((6 * x.x * x.x - 2 + 4) * v + exact * d) * dx_visible + dot(grad(exact), n) * v * ds_boundary;
    }
}

form! {
    /// A solid that nothing holds. The multipliers are the accelerations that an unbalanced load would give it.
    FreeSolid {
        cell: Tetrahedron;
        trial u: VectorLagrange(1), a: VectorGlobal, b: VectorGlobal;
        test v: VectorLagrange(1), c: VectorGlobal, d: VectorGlobal;
        constant mu, lambda, pressure: Scalar;
        constant weight: Vector;

        let rigid = |shift, turn| shift + cross(turn, x - [0.5, 0.5, 0.5]);

        bilinear = glued(inner(2 * mu * sym(grad(u)) + lambda * div(u) * I, grad(v)) * dx_visible)
            + (dot(rigid(a, b), v) + dot(u, rigid(c, d))) * dx_visible;
        linear = dot(weight, v) * dx_visible - pressure * dot(n, v) * ds_boundary;
    }
}

form! {
    /// A film over the unit square with a given volume, and so a constant mean curvature.
    Film {
        cell: Triangle;
        unknown u: Lagrange(2), pressure: Global;
        constant volume: Scalar;

        energy = glued((sqrt(1 + dot(grad(u), grad(u))) - pressure * (u - volume)) * dx_visible);
    }
}

form! {
    Moments {
        cell: Triangle;
        trial u: Lagrange(1);
        test d: Global, e: VectorGlobal;

        bilinear = u * (d + dot(e, x)) * dx_visible + avg(u) * d * dS_interface(i, j);
    }
}

fn with_multiplier<const D: usize>(parts: Vec<Mesh<D>>, degree: usize) -> Result<Space<D>> {
    Space::mixed(&MultiMesh::new(parts)?, [("u", Element::lagrange(degree)), ("c", Element::global())])
}

fn exact<const D: usize>(x: Point<f64, D>) -> f64 {
    x.iter().map(|x| (PI * x).cos()).product::<f64>() + x[0] - 0.5
}

#[test]
fn pure_neumann_with_a_zero_mean_converges_at_the_optimal_rate() -> Result<()> {
    for (degree, method) in [1, 2].into_iter().flat_map(|degree| METHODS.map(|method| (degree, method))) {
        let mut errors = Vec::new();
        for cells in [32, 64] {
            let space = with_multiplier(three_plates(cells)?, degree)?;
            let (found, report) = Neumann { k: 1.0, excess: 3.0 }.solve_with(&space, &[], &using(method))?;
            assert_eq!(report.method(), method);
            assert!(report.iterations() < 40 && report.residual() < 1e-8, "{report:?}");
            assert_near(found.field("c")?.values()[0], 3.0, 1e-6);
            errors.push(found.field("u")?.l2_error(exact::<2>)?);
        }
        let rate = (errors[0] / errors[1]).log2();
        println!("P{degree}, {method:?}: rate {rate:.3}");
        assert!(rate > degree as f64 + 0.9, "{errors:?}");
    }
    Ok(())
}

#[test]
fn a_zero_mean_holds_in_3d_in_any_units() -> Result<()> {
    let space = with_multiplier(two_boxes(8)?, 2)?;
    for (k, method) in [(1e-12, Method::Multigrid), (1e9, Method::Direct)] {
        let (found, _) = Neumann { k, excess: 0.0 }.solve_with(&space, &[], &using(method))?;
        assert!(found.field("u")?.l2_error(exact::<3>)? < 1e-3);
    }
    Ok(())
}

#[test]
fn a_mean_may_be_the_only_load() -> Result<()> {
    let space = with_multiplier(three_plates(24)?, 2)?;
    let matrix = Neumann { k: 50.0, excess: 0.0 }.matrix(&space)?;
    let mut load = mmfem::Vector::zero(&space);
    load.values_mut()[space.dof_count() - 1] = 300.0;
    for method in METHODS {
        let (solution, _) = Solver::new(&matrix, &using(method))?.solve(&load)?;
        assert!(solution.field("u")?.l2_error(300.0)? < 1e-8);
    }
    Ok(())
}

#[test]
fn a_mean_can_be_imposed_on_a_matrix_that_is_not_symmetric() -> Result<()> {
    let space = with_multiplier(three_plates(16)?, 2)?;
    for method in METHODS {
        let (found, _) = Drift.solve_with(&space, &[], &using(method))?;
        assert!(found.l2_error(|x: Point2<f64>| [x.x * x.x + x.y, 4.0])? < 1e-7);
    }
    Ok(())
}

#[test]
fn a_free_solid_shrinks_under_pressure_and_falls_under_its_weight() -> Result<()> {
    let fields = [
        ("u", Element::vector_lagrange(1)),
        ("a", Element::vector_global()),
        ("b", Element::vector_global()),
    ];
    let space = Space::mixed(&MultiMesh::new(two_boxes(6)?)?, fields)?;
    let steel = FreeSolid { mu: 80e9, lambda: 120e9, pressure: 1e7, weight: [0.0, 0.0, -77e3] };
    let strain = -1e7 / (3.0 * 120e9 + 2.0 * 80e9);
    for method in METHODS {
        let (found, _) = steel.solve_with(&space, &[], &using(method))?;
        let shrunk = |x: Point3<f64>| strain * (x - Point3::new(0.5, 0.5, 0.5));
        assert!(found.field("u")?.l2_error(shrunk)? < 1e-7 * strain.abs());
        assert_near(found.field("a")?.values()[2], -77e3, 1e-9);
    }
    Ok(())
}

#[test]
fn newton_finds_the_pressure_of_a_film_with_a_given_volume() -> Result<()> {
    // Between two parallel edges the film is a circular cylinder, here of radius 1.
    let volume = PI / 6.0 - 3f64.sqrt() / 4.0;
    let fields = [("u", Element::lagrange(2)), ("pressure", Element::global())];
    let flat = Function::zero(&Space::mixed(&MultiMesh::new(three_plates(24)?)?, fields)?);
    let edges = [Dirichlet::marked(["left", "right"], 0.0).field("u")];
    for method in METHODS {
        let (film, _) =
            Film { volume }.solve_with(&flat, &edges, &NewtonOptions::default().solver(using(method)))?;
        assert_near(film.field("pressure")?.values()[0], 1.0, 1e-6);
    }
    Ok(())
}

#[test]
fn results_are_the_same_to_the_bit_on_any_number_of_threads() -> Result<()> {
    let on_threads = |threads| {
        rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap().install(|| {
            let space = with_multiplier(three_plates(64)?, 2)?;
            let form = Neumann { k: 1.0, excess: 3.0 };
            let (found, _) = form.solve_with(&space, &[], &using(Method::Multigrid))?;
            Ok::<_, Error>([form.matrix(&space)?.csr().data(), found.values()].concat())
        })
    };
    assert!(on_threads(1)? == on_threads(5)?);
    Ok(())
}

#[test]
fn global_test_functions_alone_give_integrals() -> Result<()> {
    let multimesh = MultiMesh::new([
        Mesh::rectangle([0.0; 2], [1.0; 2], [40; 2])?,
        Mesh::rectangle([0.21; 2], [0.71; 2], [9; 2])?,
    ])?;
    let test = Space::mixed(&multimesh, [("d", Element::global()), ("e", Element::vector_global())])?;
    let trial = Space::lagrange(&multimesh, 1)?;
    let u = Function::interpolate(&trial, |x: Point2<f64>| x.x)?;
    let found = Moments.matrix_between(&test, &trial)?.multiply(&u)?;
    for (&found, expected) in found.values().iter().zip([0.5 + 2.0 * 0.46, 1.0 / 3.0, 0.25]) {
        assert_near(found, expected, 1e-13);
    }
    Ok(())
}

#[test]
fn a_global_value_is_kept_through_a_move_and_can_be_fixed() -> Result<()> {
    let space = with_multiplier(three_plates(48)?, 1)?;
    let moved = space.multimesh().with_part(1, space.multimesh().parts()[1].translated([0.01, 0.0])?)?;
    let mut sequence = SolverSequence::new();
    let form = Neumann { k: 1.0, excess: 3.0 };
    let (first, _) = sequence.solve(&form, &Function::zero(&space), &[], &SolverOptions::default())?;
    let carried = first.carried_with_parts(&space.on(&moved)?)?;
    assert_eq!(carried.field("c")?.values(), first.field("c")?.values());
    let (second, _) = sequence.solve(&form, &carried, &[], &SolverOptions::default())?;
    assert!(second.l2_error(|x: Point2<f64>| [exact(x), 3.0])? < 1e-3);

    let conditions =
        [Dirichlet::at_point([0.5; 2], 3.0).field("c"), Dirichlet::outer_boundary(exact::<2>).field("u")];
    assert!(form.solve(&space, &conditions)?.l2_error(|x: Point2<f64>| [exact(x), 3.0])? < 1e-3);
    Ok(())
}

#[test]
fn what_leaves_a_global_field_undetermined_is_refused() -> Result<()> {
    let islands =
        vec![Mesh::rectangle([0.0; 2], [1.0; 2], [6; 2])?, Mesh::rectangle([2.0; 2], [3.0; 2], [6; 2])?];
    let space = with_multiplier(islands, 1)?;
    let form = Neumann { k: 1.0, excess: 0.0 };
    assert_refused!(form.solve(&space, &[]), Error::Singular { .. }, "do not determine");
    assert_refused!(
        form.solve_with(&space, &[], &using(Method::Multigrid)),
        Error::Singular { .. },
        "do not determine"
    );

    let cell = with_multiplier(vec![Mesh::rectangle([0.0; 2], [1.0; 2], [1; 2])?], 1)?;
    let all_fixed = [Dirichlet::outer_boundary(0.0).field("u")];
    assert_refused!(form.solve(&cell, &all_fixed), Error::Singular { .. }, r#"field "c""#);
    assert_refused!(
        form.solve_with(&cell, &all_fixed, &using(Method::Multigrid)),
        Error::Solve(_),
        "global fields"
    );

    let first = [("c", Element::global()), ("u", Element::lagrange(1))];
    assert_refused!(Space::mixed(space.multimesh(), first), Error::InvalidArgument { .. }, "come last");
    let varying = Function::zero(&space).with_field("c", |x: Point2<f64>| x.x);
    assert_refused!(varying, Error::InvalidArgument { .. }, "varies");
    let on_wall = [Dirichlet::outer_boundary(0.0).field("c")];
    assert_refused!(form.solve(&space, &on_wall), Error::InvalidArgument { .. }, "at_point");
    let matrix = form.matrix(&space)?;
    assert_refused!(
        Solver::preconditioned(&matrix, &matrix, &using(Method::Auto)),
        Error::InvalidArgument { .. },
        "global fields"
    );
    Ok(())
}
