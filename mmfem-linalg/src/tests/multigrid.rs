//! Multigrid: iteration counts, failures, `Auto`'s choice and independence of the threads.

use super::matrices::*;
use super::*;
use crate::prefers_multigrid;

#[track_caller]
fn iterations(a: &Csr, structure: Structure) -> usize {
    let report = recover(a, structure, Method::Multigrid, 1e-6);
    assert_eq!(report.method(), Method::Multigrid);
    report.iterations()
}

fn convection(cells: usize, speed: f64) -> Csr {
    let line = Line::new(cells, 1);
    let a = sum(&[(1.0, &line.laplacian()), (speed, &kron(&line.derivative, &line.mass))]);
    constrained(&a, |i| i < line.len())
}

#[test]
fn iterations_stay_few_from_one_dof_to_many() {
    for n in [1, 2, 10, 60, 300] {
        assert!(iterations(&five_point(n), scalar(2)) <= 20, "n = {n}");
    }
}

#[test]
fn nitsche_couplings_take_few_iterations_at_each_degree_and_dimension() {
    for (cells, degree, dimension) in [(60, 1, 2), (40, 2, 2), (14, 1, 3), (7, 2, 3)] {
        for factor in [6.0, 600.0] {
            let (a, structure) = two_parts(cells, degree, dimension, factor * (degree * degree) as f64);
            let count = iterations(&a, structure);
            assert!(count <= 40, "{count} iterations for P{degree} in {dimension}D with penalty {factor}p²");
        }
    }
}

#[test]
fn knowing_the_parts_saves_iterations() {
    let (a, structure) = two_parts(60, 2, 2, 2400.0);
    assert!(
        2 * iterations(&a, structure.clone()) < iterations(&a, Structure { parts: Vec::new(), ..structure })
    );
}

#[test]
fn rigid_body_modes_speed_up_elasticity() {
    for (cells, degree) in [(80, 1), (40, 2)] {
        let (free, structure) = elasticity(cells, degree);
        let clamped = constrained(&free, |i| i < 2 * (cells * degree + 1));
        let without = iterations(&clamped, Structure { near_null_space: Vec::new(), ..structure.clone() });
        let with = iterations(&clamped, structure);
        assert!(with <= 30 && with < without, "{with} iterations with the modes, {without} without");
    }
}

#[test]
fn gmres_solves_convection_and_diffusion() {
    assert!(iterations(&convection(100, 30.0), scalar(2)) <= 30);
}

#[test]
fn mass_anisotropic_and_negative_definite_matrices_are_solved() {
    let (line, identity) = (second_difference(80), Csr::eye(80));
    let anisotropic = sum(&[(1.0, &kron(&line, &identity)), (1e-4, &kron(&identity, &line))]);
    let mass = Line::new(60, 1).mass;
    for a in [kron(&mass, &mass), anisotropic, sum(&[(-1.0, &five_point(80))]), Csr::eye(5000)] {
        assert!(iterations(&a, scalar(2)) <= 30);
    }
}

#[test]
fn single_precision_does_not_limit_the_range_of_the_entries() {
    for unit in [1e-100, 1e-30, 1e30, 1e100] {
        assert!(iterations(&sum(&[(unit, &five_point(40))]), scalar(2)) <= 20);
    }
}

#[test]
fn huge_penalty_rows_do_not_hide_the_error_in_the_others() {
    let a = mapped(&five_point(60), |i, j, a| if i == j && i < 60 { 1e20 } else { a });
    recover(&a, scalar(2), Method::Multigrid, 1e-4);
}

#[test]
fn a_tolerance_below_rounding_stops_at_rounding() {
    let a = five_point(60);
    let (_, report) = solve(&a, &[1.0; 3600], scalar(2), &using(Method::Multigrid).tolerance(1e-30)).unwrap();
    assert!(report.residual() < 1e-12 && report.iterations() < 50, "{report:?}");
}

#[test]
fn a_solver_serves_many_loads_and_uses_the_guess() {
    let a = five_point(50);
    let solver = super::solver(&a, scalar(2), &using(Method::Multigrid)).unwrap();
    let exact = known_solution(2500);
    let b = product(&a, &exact);
    let from = |error: f64| {
        let mut x: Vec<f64> = exact.iter().map(|x| x * (1.0 + error)).collect();
        let report = solver.solve(&b, &mut x).unwrap();
        assert!(x.iter().zip(&exact).all(|(x, exact)| (x - exact).abs() < 1e-6));
        report.iterations()
    };
    assert_eq!(from(0.0), 0);
    assert!(from(1e-6) < from(-1.0));
    assert_eq!(from(1e200), from(-1.0));
}

#[test]
fn running_out_of_iterations_reports_the_residual_reached() {
    for a in [five_point(50), convection(50, 10.0)] {
        let error = failure(&a, scalar(2), &using(Method::Multigrid).max_iterations(3));
        assert!(
            matches!(error, SolveError::NotConverged { iterations: 3, residual, .. } if residual > 1e-10 && residual < 0.5)
        );
    }
}

#[test]
fn too_small_a_penalty_is_named_as_the_cause() {
    for (cells, dimension, penalty) in [(40, 2, 0.1), (40, 2, 0.2), (10, 3, 0.1), (10, 3, 0.2)] {
        let (a, structure) = two_parts(cells, 1, dimension, penalty);
        let error = failure(&a, structure, &using(Method::Multigrid));
        assert_eq!(error, SolveError::Indefinite);
        assert!(error.to_string().contains("penalty may be too small"));
    }
}

#[test]
fn saddle_points_are_refused() {
    for speed in [0.0, 10.0] {
        let error = failure(&flow(4, speed, true).0, Structure::default(), &using(Method::Multigrid));
        assert!(error.to_string().contains("Method::Direct"));
    }
}

#[test]
fn singular_matrices_are_rejected_even_with_a_consistent_load() {
    let neumann = |cells| Line::new(cells, 1).laplacian();
    let floating = sum(&[
        (1.0, &kron(&dense([[1., 0.], [0., 0.]]), &convection(50, 0.0))),
        (1.0, &kron(&dense([[0., 0.], [0., 1.]]), &neumann(50))),
    ]);
    let scalars = [neumann(3), neumann(30), neumann(200), floating].map(|a| (a, scalar(2)));
    for (a, structure) in scalars.into_iter().chain([elasticity(60, 1), elasticity(10, 2)]) {
        let error = failure(&a, structure, &using(Method::Multigrid));
        assert!(matches!(error, SolveError::Singular { .. }), "{} rows: {error}", a.rows());
    }
}

#[test]
fn auto_takes_multigrid_for_large_systems_and_falls_back_when_it_fails() {
    let a = five_point(160);
    assert_eq!(recover(&a, scalar(2), Method::Auto, 1e-6).method(), Method::Multigrid);
    assert!(!prefers_multigrid(a.rows(), a.nnz(), 2, 0, &SolverOptions::default()));

    let report = recover(&sum(&[(1.0, &a), (-0.05, &Csr::eye(a.rows()))]), scalar(2), Method::Auto, 1e-8);
    assert!(report.method() == Method::Direct && report.is_indefinite());
    let (_, report) =
        solve(&a, &vec![1.0; a.rows()], scalar(2), &SolverOptions::default().max_iterations(2)).unwrap();
    assert!(report.method() == Method::Direct && report.residual() < 1e-10);
}

#[test]
fn solutions_are_bit_identical_for_any_number_of_threads() {
    let (free, modes) = elasticity(70, 1);
    let cases = [
        (two_parts(60, 2, 2, 24.0), Method::Multigrid),
        (two_parts(18, 1, 3, 6.0), Method::Multigrid),
        ((constrained(&free, |i| i < 142), modes), Method::Multigrid),
        ((convection(140, 30.0), scalar(2)), Method::Multigrid),
        ((flow(24, 50.0, true).0, Structure::default()), Method::Direct),
    ];
    for ((a, structure), method) in cases {
        let [one, two, five] = [1, 2, 5].map(|threads| {
            let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
            pool.install(|| solve(&a, &known_solution(a.rows()), structure.clone(), &using(method)).unwrap())
        });
        assert!(one == two && one == five);
    }
}
