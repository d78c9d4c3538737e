//! Bad and degenerate input.

use super::matrices::*;
use super::*;

const METHODS: [Method; 3] = [Method::Auto, Method::Direct, Method::Multigrid];

#[test]
fn unusable_matrices_are_typed_errors() {
    for options in METHODS.map(using) {
        let error = |a: &Csr| failure(a, scalar(2), &options);
        assert_eq!(error(&Csr::zero((2, 3))), SolveError::NotSquare { rows: 2, columns: 3 });
        assert_eq!(error(&Csr::zero((0, 0))), SolveError::Empty);
        assert_eq!(error(&Csr::zero((2, 2))), SolveError::Singular { dof: 0 });
        assert_eq!(error(&five_point(2).to_csc()), SolveError::StoredByColumns);
        for bad in [f64::NAN, f64::INFINITY] {
            assert_eq!(
                error(&dense([[1., 0.], [bad, 1.]])),
                SolveError::NotFinite { what: "matrix", row: 1 }
            );
        }
    }
}

#[test]
fn unusable_vectors_are_typed_errors() {
    let a = dense([[2e-200, 1e-200], [1e-200, 2e-200]]);
    let solver = super::solver(&a, scalar(2), &SolverOptions::default()).unwrap();
    let error = |b: &[f64], guess: &[f64]| solver.solve(b, &mut guess.to_vec()).unwrap_err();
    assert_eq!(
        error(&[1.0], &[0.0; 2]),
        SolveError::SizeMismatch { what: "right-hand side", expected: 2, found: 1 }
    );
    assert_eq!(
        error(&[1.0; 2], &[0.0; 3]),
        SolveError::SizeMismatch { what: "initial guess", expected: 2, found: 3 }
    );
    assert_eq!(error(&[1.0, f64::NAN], &[0.0; 2]), SolveError::NotFinite { what: "right-hand side", row: 1 });
    assert_eq!(error(&[1e200; 2], &[0.0; 2]), SolveError::NotFinite { what: "solution", row: 0 });
}

#[test]
fn options_out_of_range_are_named() {
    let name = |options: SolverOptions| match failure(&five_point(2), scalar(2), &options) {
        SolveError::InvalidOption { name, .. } => name,
        other => panic!("{other}"),
    };
    for tolerance in [0.0, -1e-8, 1.0, f64::NAN] {
        assert_eq!(name(SolverOptions::default().tolerance(tolerance)), "tolerance");
    }
    assert_eq!(name(SolverOptions::default().max_iterations(0)), "max_iterations");
}

#[test]
fn a_structure_that_does_not_fit_is_an_error() {
    for structure in [
        Structure { parts: vec![0; 4], ..scalar(2) },
        Structure { components: 2, ..scalar(2) },
        Structure { near_null_space: vec![vec![1.0; 8]], ..scalar(2) },
        Structure { linear_interpolation: Some(Csr::eye(4)), ..scalar(2) },
    ] {
        let error = failure(&five_point(3), structure, &using(Method::Multigrid));
        assert!(matches!(error, SolveError::SizeMismatch { .. }), "{error}");
    }
}

#[test]
fn a_zero_load_gives_exactly_zero_whatever_the_guess() {
    let a = five_point(3);
    for options in METHODS.map(using) {
        let mut x = [1.0; 9];
        let report = super::solver(&a, scalar(2), &options).unwrap().solve(&[0.0; 9], &mut x).unwrap();
        assert_eq!((x, report.iterations(), report.residual()), ([0.0; 9], 0, 0.0));
    }
}
