//! Threads, reuse of patterns and solvers, and the multigrid solver on real matrices.

use mmfem::prelude::*;

use crate::forms::{Elasticity, Laplace, three_plates, two_boxes};

fn multigrid() -> SolverOptions {
    SolverOptions::default().method(Method::Multigrid)
}

fn pool(threads: usize) -> rayon::ThreadPool {
    rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap()
}

/// Every number of a whole run, from the cut to the error.
fn run<const D: usize>(parts: Vec<Mesh<D>>, degree: usize) -> Result<Vec<f64>> {
    let space = Space::lagrange(&MultiMesh::new(parts)?, degree)?;
    let form = Laplace { f: |x: Point<f64, D>| x[0].exp() };
    let (u, _) = form.solve_with(&space, &[Dirichlet::outer_boundary(0.0)], &multigrid())?;
    Ok([form.matrix(&space)?.csr().data(), form.vector(&space)?.values(), u.values(), &[u.l2_error(0.0)?]]
        .concat())
}

#[test]
fn results_are_the_same_to_the_last_bit_for_any_number_of_threads() -> Result<()> {
    let on = |threads| {
        pool(threads).install(|| {
            let space = Space::vector_lagrange(&MultiMesh::new(three_plates(40)?)?, 2)?;
            let vector_valued = Elasticity.matrix(&space)?.csr().data().to_vec();
            Ok::<_, Error>([run(three_plates(96)?, 2)?, run(two_boxes(12)?, 1)?, vector_valued].concat())
        })
    };
    let alone = on(1)?;
    assert!(alone == on(2)? && alone == on(5)?);
    Ok(())
}

#[test]
fn reassembly_restores_a_constrained_matrix() -> Result<()> {
    let (space, form) = (Space::lagrange(&MultiMesh::new(three_plates(8)?)?, 2)?, Laplace { f: 1.0 });
    let fresh = form.matrix(&space)?;
    let mut reused = fresh.clone();
    Constraints::new(&space, &[Dirichlet::outer_boundary(1.0)])?
        .apply(&mut reused, &mut form.vector(&space)?)?;
    assert_ne!(reused.csr(), fresh.csr());
    form.reassemble(&mut reused)?;
    assert_eq!(reused.csr(), fresh.csr());
    Ok(())
}

form! {
    Rim {
        cell: Triangle;
        degree p: 1..=3;
        trial u: Lagrange(p);
        test v: Lagrange(p);
        bilinear = u * v * ds_boundary;
    }
}

form! {
    TopPlate {
        cell: Triangle;
        degree p: 1..=3;
        trial u: Lagrange(p);
        test v: Lagrange(p);
        bilinear = u * v * dx_visible(3);
    }
}

#[test]
fn reassembly_leaves_no_old_value_in_rows_that_it_does_not_reach() -> Result<()> {
    // The basis sums to one, so the entries of a mass matrix sum to the measure.
    fn check(form: impl BilinearForm<2>, space: &Space<2>, measure: f64) -> Result<()> {
        let mut matrix = form.matrix(space)?;
        matrix.values_mut().fill(f64::NAN);
        form.reassemble(&mut matrix)?;
        assert!((matrix.csr().data().iter().sum::<f64>() - measure).abs() < 1e-11);
        Ok(())
    }
    pool(3).install(|| {
        (1..=3).try_for_each(|degree| {
            let space = Space::lagrange(&MultiMesh::new(three_plates(64)?)?, degree)?;
            check(Rim, &space, 4.0).and(check(TopPlate, &space, 0.125))
        })
    })
}

#[test]
fn a_fine_mesh_over_a_few_coarse_cells_reproduces_a_linear_field_on_any_threads() -> Result<()> {
    // Each coarse cell has thousands of overlaps, which outweigh whole blocks of rows.
    let fine = Mesh::rectangle([0.3; 2], [0.7; 2], [60; 2])?.rotated(0.4, [0.5; 2])?;
    let parts = [Mesh::rectangle([0.0; 2], [1.0; 2], [2; 2])?, fine];
    let exact = |x: Point2<f64>| 1.0 + x.x - 2.0 * x.y;
    for threads in [1, 7] {
        let error = pool(threads).install(|| {
            let space = Space::lagrange(&MultiMesh::new(parts.clone())?, 1)?;
            Laplace { f: 0.0 }.solve(&space, &[Dirichlet::outer_boundary(exact)])?.l2_error(exact)
        })?;
        assert!(error < 1e-10, "{error:e}");
    }
    Ok(())
}

#[test]
fn one_solver_serves_several_loads_and_boundary_values() -> Result<()> {
    let space = Space::lagrange(&MultiMesh::new(three_plates(16)?)?, 2)?;
    let exact = |scale: f64| move |x: Point2<f64>| scale * x.x * x.x + x.y;
    let constraints = |scale| Constraints::new(&space, &[Dirichlet::outer_boundary(exact(scale))]);
    let mut matrix = Laplace { f: 0.0 }.matrix(&space)?;
    constraints(0.0)?.apply(&mut matrix, &mut Laplace { f: 0.0 }.vector(&space)?)?;
    for method in [Method::Direct, Method::Multigrid] {
        let solver = Solver::new(&matrix, &SolverOptions::default().method(method).tolerance(1e-13))?;
        for scale in [1.0, -3.0] {
            let mut load = Laplace { f: -2.0 * scale }.vector(&space)?;
            constraints(scale)?.apply_to_load(&matrix, &mut load)?;
            assert!(solver.solve(&load)?.0.l2_error(exact(scale))? < 1e-10);
        }
    }
    Ok(())
}

#[test]
fn multigrid_solves_elasticity_across_interfaces_in_few_iterations() -> Result<()> {
    let space = Space::vector_lagrange(&MultiMesh::new(three_plates(48)?)?, 2)?;
    let conditions = [Dirichlet::marked("left", [0.0; 2])];
    let (iterated, report) = Elasticity.solve_with(&space, &conditions, &multigrid())?;
    let (factorised, _) =
        Elasticity.solve_with(&space, &conditions, &SolverOptions::default().method(Method::Direct))?;
    assert!(report.iterations() <= 60, "{report:?}");
    assert!(iterated.l2_error(&factorised)? < 1e-8 * factorised.l2_error([0.0; 2])?);
    Ok(())
}

#[test]
fn an_exported_matrix_reads_back_unchanged() -> Result<()> {
    let matrix = Laplace { f: 0.0 }.matrix(&Space::lagrange(&MultiMesh::new(three_plates(8)?)?, 1)?)?;
    let folder = tempfile::tempdir().unwrap();
    matrix.write_matrix_market(folder.path().join("a.mtx"))?;
    let read = mmfem::sprs::io::read_matrix_market::<f64, u32, _>(folder.path().join("a.mtx")).unwrap();
    assert_eq!(&read.to_csr::<usize>(), matrix.csr());
    Ok(())
}

#[test]
fn multigrid_needs_few_iterations_on_poissons_equation() -> Result<()> {
    fn iterations<const D: usize>(parts: Vec<Mesh<D>>, degree: usize) -> Result<usize> {
        let space = Space::lagrange(&MultiMesh::new(parts)?, degree)?;
        Ok(Laplace { f: 1.0 }
            .solve_with(&space, &[Dirichlet::outer_boundary(0.0)], &multigrid())?
            .1
            .iterations())
    }
    let counts = [
        iterations(three_plates(128)?, 1)?,
        iterations(three_plates(64)?, 2)?,
        iterations(two_boxes(20)?, 1)?,
    ];
    assert!(counts.iter().all(|count| (1..=40).contains(count)), "{counts:?}");
    Ok(())
}

form! {
    Mass {
        cell: Triangle;
        trial u: Lagrange(1);
        test v: Lagrange(1);

        bilinear = u * v * dx_visible;
    }
}

#[test]
fn matrices_with_different_patterns_add_up() -> Result<()> {
    let space = Space::lagrange(&MultiMesh::new(three_plates(8)?)?, 1)?;
    let (mass, stiffness) = (Mass.matrix(&space)?, Laplace { f: 0.0 }.matrix(&space)?);
    let u = Function::interpolate(&space, |x: Point2<f64>| x.x)?;
    // On the unit square, ∫x² = 1/3 and ∫|∇x|² = 1.
    for (sum, expected) in [(mass.plus(2.0, &stiffness)?, 7.0 / 3.0), (stiffness.plus(6.0, &mass)?, 3.0)] {
        assert!((sum.multiply(&u)?.dot(&u)? - expected).abs() < 1e-11);
    }
    Ok(())
}

#[test]
fn one_field_of_a_mixed_function_can_be_replaced() -> Result<()> {
    let space = Space::mixed(
        &MultiMesh::new(three_plates(8)?)?,
        [("u", Element::vector_lagrange(2)), ("p", Element::lagrange(1))],
    )?;
    let w = Function::interpolate(&space, [1.0, 2.0, 3.0])?.with_field("u", |x: Point2<f64>| x)?;
    assert!(w.l2_error(|x: Point2<f64>| [x.x, x.y, 3.0])? < 1e-14);
    Ok(())
}

form! {
    /// Its test and trial spaces differ in degree, components and continuity.
    Rectangular {
        cell: Triangle;
        trial u: VectorLagrange(2);
        test v: DiscontinuousLagrange(1);
        bilinear = u.x * v * dx_visible + avg(u.y) * avg(v) * dS_interface(i, j) + u.y[j] * v[i] * dO_overlap(i, j);
    }
}

#[test]
fn a_rectangular_pattern_is_the_same_on_many_blocks() -> Result<()> {
    let multimesh = MultiMesh::new(three_plates(64)?)?;
    let on = |threads| {
        pool(threads).install(|| {
            Rectangular.matrix_between(
                &Space::discontinuous_lagrange(&multimesh, 1)?,
                &Space::vector_lagrange(&multimesh, 2)?,
            )
        })
    };
    let matrix = on(5)?;
    assert_eq!(matrix.csr(), on(1)?.csr());
    let u = Function::interpolate(matrix.trial_space(), |x: Point2<f64>| [x.x * x.y, 1.0])?;
    let found = matrix.multiply(&u)?.dot(&Function::interpolate(matrix.test_space(), 1.0)?)?;
    let links: f64 =
        multimesh.interface_measures().values().chain(multimesh.overlap_measures().values()).sum();
    assert!((found - 0.25 - links).abs() < 1e-12);
    Ok(())
}

#[test]
fn gradients_at_points_are_those_of_the_polynomial() -> Result<()> {
    let plane = Space::lagrange(&MultiMesh::new(three_plates(8)?)?, 3)?;
    let u = Function::interpolate(&plane, |x: Point2<f64>| x.x * x.x * x.y)?;
    let space = Space::discontinuous_lagrange(&MultiMesh::new(two_boxes(4)?)?, 2)?;
    let w = Function::interpolate(&space, |x: Point3<f64>| x.x * x.z - x.y)?;
    for [x, y] in [[0.05, 0.9], [0.45, 0.4], [0.58, 0.52], [1.0, 1.0]] {
        assert!((u.evaluate_gradient([x, y])? - Vector2::new(2.0 * x * y, x * x)).norm() < 1e-12);
        assert!((w.evaluate_gradient([x, y, 0.5])? - Vector3::new(0.5, -1.0, x)).norm() < 1e-12);
    }
    assert!(matches!(u.evaluate_gradient([2.0, 0.0]), Err(Error::OutsideDomain { .. })));
    Ok(())
}

#[test]
fn the_dofs_of_a_cell_run_by_field_node_and_component() -> Result<()> {
    let multimesh = MultiMesh::new(three_plates(16)?)?;
    let space = Space::mixed(
        &multimesh,
        [("u", Element::vector_lagrange(1)), ("p", Element::discontinuous_lagrange(0))],
    )?;
    let u = Function::interpolate(&space, |x: Point2<f64>| [x.x, x.y, x.x + 10.0])?;
    for (part, mesh) in multimesh.parts().iter().enumerate() {
        let vertices: Vec<Point2<f64>> = mesh.vertices().collect();
        for (cell, (corners, centroid)) in mesh.cells().zip(mesh.centroids()).enumerate() {
            let found: Vec<f64> =
                space.cell_dofs(part, cell)?.iter().map(|dof| u.values()[dof.index()]).collect();
            let expected = corners
                .flat_map(|vertex| [vertices[vertex].x, vertices[vertex].y])
                .chain([centroid.x + 10.0]);
            let is_hidden = multimesh.cell_statuses(part)?[cell] == mmfem::CellStatus::Hidden;
            assert_eq!(found.len(), if is_hidden { 0 } else { 7 });
            assert!(found.iter().zip(expected).all(|(found, expected)| (found - expected).abs() < 1e-14));
        }
    }
    assert!(matches!(space.cell_dofs(0, 10_000), Err(Error::NoSuchCell { .. })));
    Ok(())
}

#[test]
fn large_meshes_are_indexed_and_numbered_alike_on_any_number_of_threads() -> Result<()> {
    let fields = [("u", Element::vector_lagrange(3)), ("p", Element::discontinuous_lagrange(0))];
    let on = |threads| {
        pool(threads).install(|| {
            let multimesh = MultiMesh::new(two_boxes(16)?)?;
            let linear =
                Function::interpolate(&Space::lagrange(&multimesh, 1)?, |x: Point3<f64>| x.x + 2.0 * x.z)?;
            let mut random = fastrand::Rng::with_seed(1);
            for point in std::iter::repeat_with(|| [(); 3].map(|()| random.f64())).take(2000) {
                assert!((linear.evaluate(point)? - point[0] - 2.0 * point[2]).abs() < 1e-13);
            }
            let cube = MultiMesh::new([multimesh.parts()[0].clone()])?;
            assert_eq!(Space::lagrange(&cube, 4)?.dof_count(), 65 * 65 * 65);
            Ok::<_, Error>([
                linear.space().dof_positions(),
                Space::mixed(&multimesh, fields)?.dof_positions(),
            ])
        })
    };
    let alone = on(1)?;
    assert!(on(2)? == alone && on(5)? == alone);
    Ok(())
}
