//! Factorisations: accuracy, scaling, pivoting and singular matrices.

use super::matrices::*;
use super::*;

#[test]
fn definite_matrices_of_either_sign_are_solved_to_rounding() {
    for sign in [1.0, -1.0] {
        let report = recover(&sum(&[(sign, &five_point(30))]), scalar(2), Method::Auto, 1e-12);
        assert_eq!(
            (report.method(), report.iterations(), report.is_indefinite()),
            (Method::Direct, 0, false)
        );
    }
}

#[test]
fn indefinite_matrices_are_solved_and_reported() {
    let helmholtz = sum(&[(1.0, &five_point(30)), (-0.7, &Csr::eye(900))]);
    for a in [helmholtz, flow(8, 0.0, true).0, two_parts(8, 1, 2, 0.1).0, dense([[0., 1.], [1., 0.]])] {
        assert!(recover(&a, Structure::default(), Method::Auto, 1e-8).is_indefinite());
    }
}

#[test]
fn a_convective_saddle_point_is_solved() {
    assert!(!recover(&flow(24, 500.0, true).0, Structure::default(), Method::Auto, 1e-7).is_indefinite());
}

#[test]
fn matrices_with_no_diagonal_and_any_pattern_are_solved() {
    let mut random = fastrand::Rng::with_seed(7);
    for n in [1, 2, 5, 40, 400] {
        // A permutation that dominates its row, so that the matrix is well conditioned.
        let mut pivots: Vec<usize> = (0..n).collect();
        random.shuffle(&mut pivots);
        let row = |i: usize| {
            [(i, pivots[i], 3.0), (i, random.usize(..n), random.f64()), (i, random.usize(..n), -1e-3)]
        };
        recover(&from_entries((n, n), (0..n).flat_map(row)), Structure::default(), Method::Direct, 1e-13);
    }
    recover(&dense([[1., 0.], [0., -1.]]), Structure::default(), Method::Direct, 1e-15);
}

#[test]
fn the_units_of_unknowns_and_equations_do_not_matter() {
    let check = |a: &Csr, rows: &dyn Fn(usize) -> f64, columns: &dyn Fn(usize) -> f64| {
        let exact = known_solution(a.rows());
        let b: Vec<f64> = product(a, &exact).iter().enumerate().map(|(i, b)| b * rows(i)).collect();
        let scaled = mapped(a, |i, j, a| a * (rows(i) * columns(j)));
        let (x, _) = solve(&scaled, &b, Structure::default(), &using(Method::Direct)).unwrap();
        assert!((0..x.len()).all(|i| (x[i] * columns(i) - exact[i]).abs() < 1e-7));
    };
    let wild = |i: usize| 10f64.powi((i * 7 % 41) as i32 - 20);
    check(&five_point(20), &wild, &wild);
    check(&five_point(20), &wild, &|_| 1.0);
    for speed in [0.0, 50.0] {
        let (a, velocities) = flow(8, speed, true);
        check(&a, &wild, &wild);
        for unit in [1e-14, 1e14] {
            let pressure = |i: usize| if i < velocities { 1.0 } else { unit };
            check(&a, &pressure, &pressure);
            check(&a, &pressure, &|_| 1.0);
            check(&a, &|_| 1.0, &pressure);
        }
    }
}

#[test]
fn a_sliver_of_pressure_stabilisation_does_not_spoil_the_scaling() {
    let (a, velocities) = flow(8, 0.0, true);
    let slivers = from_entries(a.shape(), (velocities..a.rows()).step_by(3).map(|i| (i, i, -1e-40)));
    recover(&sum(&[(1.0, &a), (1.0, &slivers)]), Structure::default(), Method::Direct, 1e-8);
}

#[test]
fn singular_matrices_are_rejected_even_with_a_consistent_load() {
    let neumann =
        [3, 10, 47].into_iter().flat_map(|cells| [1, 2].map(|degree| Line::new(cells, degree).laplacian()));
    let others =
        [elasticity(9, 1).0, flow(6, 0.0, false).0, flow(6, 20.0, false).0, dense([[1., 2.], [2., 4.]])];
    for a in neumann.chain(others) {
        for unit in [1e-12, 1.0, 1e12] {
            let error = failure(&sum(&[(unit, &a)]), Structure::default(), &using(Method::Direct));
            assert!(matches!(error, SolveError::Singular { .. }), "{error}");
            assert!(error.to_string().contains("Dirichlet"));
        }
    }
}

#[test]
fn a_singular_matrix_names_an_undetermined_dof() {
    let (enclosed, velocities) = flow(6, 0.0, false);
    let error = failure(&enclosed, Structure::default(), &using(Method::Auto));
    assert!(matches!(error, SolveError::Singular { dof } if dof >= velocities));
    for a in
        [dense([[1., 0., 1.], [0., 0., 0.], [1., 0., 3.]]), dense([[1., 0., 1.], [2., 0., 1.], [1., 0., 3.]])]
    {
        assert_eq!(failure(&a, Structure::default(), &using(Method::Auto)), SolveError::Singular { dof: 1 });
    }
}

#[test]
fn a_weak_reaction_term_is_enough_to_fix_the_constant() {
    let line = Line::new(20, 1);
    let a = sum(&[(1.0, &line.laplacian()), (1e-7, &kron(&line.mass, &line.mass))]);
    recover(&a, scalar(2), Method::Direct, 1e-4);
}
