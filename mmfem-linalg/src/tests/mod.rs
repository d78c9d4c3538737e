//! Solves systems whose solutions or spectra are known, through the crate's public interface.

mod condition;
mod direct;
mod input;
mod matrices;
mod multigrid;
mod operator;

use crate::vector::{max_norm, noise};
use crate::{Csr, LinearSolver, Method, SolveError, SolveReport, SolverOptions, Structure};

fn using(method: Method) -> SolverOptions {
    SolverOptions::default().method(method)
}

fn scalar(dimension: usize) -> Structure {
    Structure { dimension, components: 1, ..Structure::default() }
}

fn product(a: &Csr, x: &[f64]) -> Vec<f64> {
    a.outer_iterator().map(|row| row.iter().map(|(j, a)| a * x[j]).sum()).collect()
}

fn solver(a: &Csr, structure: Structure, options: &SolverOptions) -> Result<LinearSolver, SolveError> {
    LinearSolver::new(a.clone().into(), structure, options)
}

fn solve(
    a: &Csr,
    b: &[f64],
    structure: Structure,
    options: &SolverOptions,
) -> Result<(Vec<f64>, SolveReport), SolveError> {
    let mut x = vec![0.0; b.len()];
    let report = solver(a, structure, options)?.solve(b, &mut x)?;
    Ok((x, report))
}

/// A solution with smooth and rough parts, and no entry near zero.
fn known_solution(n: usize) -> Vec<f64> {
    noise(n)
        .iter()
        .enumerate()
        .map(|(i, noise)| 2.0 + (5.0 * i as f64 / n as f64).sin() + 0.01 * noise)
        .collect()
}

/// Solves for the load of a known solution, and checks that it comes back to within `accuracy`.
#[track_caller]
fn recover(a: &Csr, structure: Structure, method: Method, accuracy: f64) -> SolveReport {
    let exact = known_solution(a.rows());
    let (x, report) = solve(a, &product(a, &exact), structure, &using(method)).unwrap();
    let error: Vec<f64> = x.iter().zip(&exact).map(|(x, exact)| x - exact).collect();
    assert!(max_norm(&error) < accuracy, "the error is {:e}", max_norm(&error));
    assert!(report.residual() <= 1e-10, "{report:?}");
    report
}

/// The error for a load that lies in the range of the matrix.
#[track_caller]
fn failure(a: &Csr, structure: Structure, options: &SolverOptions) -> SolveError {
    solve(a, &product(a, &known_solution(a.cols())), structure, options)
        .map(|(_, report)| report)
        .unwrap_err()
}
