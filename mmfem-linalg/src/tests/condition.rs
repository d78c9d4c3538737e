//! Condition numbers against closed forms.

use std::f64::consts::PI;

use super::matrices::*;
use super::*;
use crate::condition_number;

#[track_caller]
fn assert_condition(a: &Csr, expected: f64) {
    let estimate = condition_number(a).unwrap();
    assert!((estimate / expected - 1.0).abs() < 1e-3, "{estimate} is not {expected}");
}

#[test]
fn laplacians_have_their_known_condition_numbers() {
    let expected = |n: usize| (PI / (2 * n + 2) as f64).tan().powi(-2);
    for n in [1, 2, 3, 10, 100, 2000, 30_000] {
        assert_condition(&second_difference(n), expected(n));
    }
    for unit in [1.0, -1e-200, 1e200] {
        assert_condition(&sum(&[(unit, &five_point(70))]), expected(70));
    }
}

#[test]
fn spectra_that_are_dense_at_both_ends_are_resolved() {
    let shifted = sum(&[(1.0, &second_difference(5000)), (1.0, &Csr::eye(5000))]);
    assert_condition(&shifted, 5.0);
    assert_condition(&Csr::eye(50), 1.0);
}

#[test]
fn an_indefinite_matrix_is_measured_by_magnitudes() {
    let magnitudes = (1..=200).map(|k| (4.0 * (f64::from(k) * PI / 402.0).sin().powi(2) - 2.5).abs());
    let expected = magnitudes.clone().fold(0.0, f64::max) / magnitudes.fold(f64::INFINITY, f64::min);
    assert_condition(&sum(&[(1.0, &second_difference(200)), (-2.5, &Csr::eye(200))]), expected);
}

#[test]
fn multigrid_keeps_the_condition_number_small() {
    let condition = |a: &Csr, method| {
        super::solver(a, scalar(2), &using(method)).unwrap().preconditioned_condition_number()
    };
    for (n, sign) in [(30, 1.0), (60, -1.0), (150, 1.0)] {
        let estimate = condition(&sum(&[(sign, &five_point(n))]), Method::Multigrid).unwrap();
        assert!(estimate > 1.1 && estimate < 4.0, "{estimate}");
    }
    assert_eq!(condition(&five_point(5), Method::Direct), Ok(1.0));
    assert_eq!(condition(&dense([[2., 1.], [0., 2.]]), Method::Direct), Err(SolveError::NotSymmetric));
}

#[test]
fn symmetry_is_judged_to_rounding() {
    let skewed = |by: f64| condition_number(&dense([[2., 1. + by], [1., 2.]]));
    assert!((skewed(1e-15).unwrap() - 3.0).abs() < 1e-9);
    assert_eq!(skewed(1e-8), Err(SolveError::NotSymmetric));
    let one_sided = from_entries((2, 2), [(0, 0, 2.0), (1, 0, 1.0), (1, 1, 2.0)]);
    assert_eq!(condition_number(&one_sided), Err(SolveError::NotSymmetric));
    assert!(matches!(condition_number(&Line::new(9, 1).stiffness), Err(SolveError::Singular { .. })));
}
