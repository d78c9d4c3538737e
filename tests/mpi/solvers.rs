//! On matrices that strain a solver, ranks give the answer of one process, or its kind of error.

use mmfem::SolveError;
use mmfem::mpi::World;
use mmfem::prelude::*;

use crate::forms::{glue, three_plates, two_boxes};

form! {
    /// −∇·(k ∇u) + b x·∇u + c u = f, with a penalty that pulls u to 1 on the boundary.
    General {
        use glue;
        cell: Triangle | Tetrahedron;
        trial u: Lagrange(1);
        test v: Lagrange(1);
        given k: Scalar;
        constant b, c, f, glued, penalty: Scalar;

        bilinear = (k * dot(grad(u), grad(v)) + b * dot(x, grad(u)) * v + c * u * v) * dx_visible
            + glued * glue(u, v, 1) + penalty * u * v * ds_boundary;
        linear = f * v * dx_visible + penalty * v * ds_boundary;
    }
}

form! {
    /// Symmetric, with zeros on the diagonal. Its solution is (2, 1).
    Saddle {
        cell: Triangle;
        trial u: VectorLagrange(1);
        test v: VectorLagrange(1);

        bilinear = (u.x * v.y + u.y * v.x) * dx_visible;
        linear = (v.x + 2 * v.y) * dx_visible;
    }
}

/// The data of `General`.
#[derive(Clone, Copy)]
struct Problem {
    k: f64,
    /// Multiplies k where x > 0.7.
    contrast: f64,
    b: f64,
    c: f64,
    f: f64,
    /// Multiplies k in the terms that glue the parts.
    glued: f64,
    penalty: f64,
    boundary_value: Option<f64>,
}

const POISSON: Problem = Problem {
    k: 1.0,
    contrast: 1.0,
    b: 0.0,
    c: 0.0,
    f: 1.0,
    glued: 1.0,
    penalty: 0.0,
    boundary_value: Some(0.0),
};
const NEUMANN: Problem = Problem { boundary_value: None, ..POISSON };
const HELMHOLTZ: Problem = Problem { c: -200.0, ..POISSON };

struct Answer {
    norm: f64,
    report: SolveReport,
}

impl Problem {
    /// The same solution, in other units.
    fn times(self, factor: f64) -> Self {
        Self { k: factor * self.k, c: factor * self.c, f: factor * self.f, ..self }
    }

    fn solve<const D: usize>(self, multimesh: &MultiMesh<D>, options: &SolverOptions) -> Result<Answer> {
        let Self { k, contrast, b, c, f, glued, penalty, boundary_value } = self;
        let conductivity = move |x: Point<f64, D>| if x[0] > 0.7 { contrast * k } else { k };
        let form = General { k: conductivity, b, c, f, glued: glued * k, penalty };
        let conditions = Vec::from_iter(boundary_value.map(Dirichlet::outer_boundary));
        let (u, report) = form.solve_with(&Space::lagrange(multimesh, 1)?, &conditions, options)?;
        Ok(Answer { norm: u.l2_error(0.0)?, report })
    }
}

/// The same parts, for this process alone and shared by all ranks.
struct Both<const D: usize> {
    alone: MultiMesh<D>,
    shared: MultiMesh<D>,
}

impl<const D: usize> Both<D> {
    fn new(world: &World, parts: Vec<Mesh<D>>) -> Result<Self> {
        Ok(Self { alone: MultiMesh::new(parts.clone())?, shared: world.multimesh(parts)? })
    }

    /// Ranks must find the solution of a serial factorisation. Returns their report.
    fn same_answer(&self, name: &str, problem: Problem, method: Method) -> SolveReport {
        let solve = |multimesh, method| {
            problem.solve(multimesh, &using(method)).unwrap_or_else(|error| panic!("{name}: {error}"))
        };
        let alone = solve(&self.alone, Method::Direct);
        let shared = solve(&self.shared, method);
        let error = (shared.norm / alone.norm - 1.0).abs();
        assert!(error < 1e-7, "{name}: {} on ranks, but {} alone", shared.norm, alone.norm);
        assert_eq!(shared.report.is_indefinite(), alone.report.is_indefinite(), "{name}");
        shared.report
    }

    /// Both must fail with an error that is `expected`.
    fn same_error(
        &self,
        name: &str,
        problem: Problem,
        options: &SolverOptions,
        expected: fn(&Error) -> bool,
    ) {
        for (side, multimesh) in [("alone", &self.alone), ("on ranks", &self.shared)] {
            let outcome = problem.solve(multimesh, options).map(|answer| answer.norm);
            assert!(outcome.as_ref().is_err_and(expected), "{name} {side} with {options:?}: {outcome:?}");
        }
    }
}

fn using(method: Method) -> SolverOptions {
    SolverOptions::default().method(method)
}

fn square(n: usize) -> Result<Vec<Mesh<2>>> {
    Ok(vec![Mesh::rectangle([0.0; 2], [1.0; 2], [n; 2])?])
}

fn definite_matrices_get_multigrid<const D: usize>(both: &Both<D>) {
    let lifted = Problem { boundary_value: Some(1.0), ..POISSON };
    let mass = Problem { k: 1e-3, c: 1.0, ..NEUMANN };
    for (name, problem) in [
        ("negated", lifted.times(-1.0)),
        ("permittivity", lifted.times(8.85e-12)),
        ("negated permittivity", lifted.times(-8.85e-12)),
        ("modulus", lifted.times(2e11)),
        ("tiny", lifted.times(1e-180)),
        ("huge", lifted.times(1e180)),
        ("no load but the boundary's", Problem { f: 0.0, ..lifted }),
        ("mass", mass),
        ("negated mass", mass.times(-1.0)),
        ("negated, not symmetric", Problem { b: -1.0, ..POISSON.times(-1.0) }),
        ("huge penalty", Problem { penalty: 1e30, ..NEUMANN }),
    ] {
        assert_eq!(both.same_answer(name, problem, Method::Auto).method(), Method::Multigrid, "{name}");
        both.same_answer(name, problem, Method::Direct);
    }
}

fn indefinite_matrices_are_factorised_or_named<const D: usize>(both: &Both<D>) {
    for (name, problem) in [
        ("Helmholtz", HELMHOLTZ),
        ("negated Helmholtz", HELMHOLTZ.times(-1.0)),
        ("both signs on the diagonal", Problem { contrast: -2.0, ..POISSON }),
    ] {
        for method in [Method::Auto, Method::Direct] {
            assert!(both.same_answer(name, problem, method).is_indefinite(), "{name}");
        }
        both.same_error(name, problem, &using(Method::Multigrid), |error| {
            matches!(error, Error::Solve(SolveError::Indefinite))
        });
    }
}

fn singular_matrices_are_located<const D: usize>(single: &Both<D>, stack: &Both<D>) {
    for method in [Method::Auto, Method::Direct, Method::Multigrid] {
        let options = &using(method);
        single.same_error("zero rows", Problem { contrast: 0.0, ..POISSON }, options, |error| {
            matches!(error, Error::Singular { field, position, .. } if field == "u" && position[0] > 0.7)
        });
        let is_singular =
            |error: &Error| matches!(error, Error::Singular { position, .. } if position.len() == D);
        stack.same_error("Neumann", NEUMANN, options, is_singular);
        stack.same_error("Neumann, consistent", Problem { f: 0.0, ..NEUMANN }, options, is_singular);
    }
    let loose = Problem { glued: 0.0, f: 0.0, boundary_value: Some(1.0), ..POISSON };
    stack.same_error(
        "parts tied to nothing",
        loose,
        &using(Method::Auto),
        |error| matches!(error, Error::Singular { part, .. } if part.index() > 0),
    );
}

fn a_slow_iteration_falls_back_or_says_so(both: &Both<2>) -> Result<()> {
    both.same_answer("convection", Problem { k: 1e-4, b: 1.0, ..POISSON }, Method::Auto);
    both.same_error("too few iterations", POISSON, &using(Method::Multigrid).max_iterations(1), |error| {
        matches!(error, Error::Solve(SolveError::NotConverged { iterations: 1, .. }))
    });
    let impatient = POISSON.solve(&both.shared, &using(Method::Auto).max_iterations(1))?;
    assert_eq!(impatient.report.method(), Method::Direct);
    let exacting = POISSON.solve(&both.shared, &using(Method::Multigrid).tolerance(1e-300))?;
    assert!(exacting.report.residual() < 1e-11);
    Ok(())
}

fn zeros_on_the_diagonal_are_factorised(multimesh: &MultiMesh<2>) -> Result<()> {
    let space = Space::vector_lagrange(multimesh, 1)?;
    assert!(Saddle.solve(&space, &[])?.l2_error([2.0, 1.0])? < 1e-12);
    let refused = Saddle.solve_with(&space, &[], &using(Method::Multigrid));
    assert!(matches!(refused, Err(Error::Solve(SolveError::Indefinite))));
    Ok(())
}

fn a_nan_on_one_rank_is_an_error_on_all(world: &World, multimesh: &MultiMesh<2>) -> Result<()> {
    let mut matrix = Saddle.matrix(&Space::vector_lagrange(multimesh, 1)?)?;
    if world.rank() + 1 == world.size() {
        matrix.values_mut()[0] = f64::NAN;
    }
    for method in [Method::Direct, Method::Multigrid] {
        let refused = Solver::new(&matrix, &using(method));
        assert!(matches!(refused, Err(Error::Solve(SolveError::NotFinite { what: "matrix", .. }))));
    }
    Ok(())
}

pub(crate) fn check(world: &World) -> Result<()> {
    let single = Both::new(world, square(32)?)?;
    let plates = Both::new(world, three_plates(16)?)?;
    let cube = Both::new(world, vec![Mesh::cuboid([0.0; 3], [1.0; 3], [10; 3])?])?;
    let boxes = Both::new(world, two_boxes(6)?)?;
    for both in [&single, &plates] {
        definite_matrices_get_multigrid(both);
        indefinite_matrices_are_factorised_or_named(both);
    }
    definite_matrices_get_multigrid(&boxes);
    indefinite_matrices_are_factorised_or_named(&boxes);
    singular_matrices_are_located(&single, &plates);
    singular_matrices_are_located(&cube, &boxes);
    a_slow_iteration_falls_back_or_says_so(&single)?;
    zeros_on_the_diagonal_are_factorised(&single.shared)?;
    a_nan_on_one_rank_is_an_error_on_all(world, &single.shared)?;
    // Each rank sends rank 0 over a mebibyte, which takes several rounds.
    Both::new(world, square(200)?)?.same_answer("long messages", POISSON, Method::Direct);
    println!("all agree");
    Ok(())
}
