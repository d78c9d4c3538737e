//! Solvers for mixed spaces, solvers that are carried along or supplied, and parts that move in a flow.

mod carried;
mod coupled;
mod moving;
mod saddles;
mod supplied;

use mmfem::prelude::*;

form! {
    /// Flow of any viscosity, through a porous medium or a time step. `weight` multiplies the equation of continuity.
    pub(crate) Stokes {
        cell: Triangle | Tetrahedron;
        trial u: VectorLagrange(2), p: Lagrange(1);
        test v: VectorLagrange(2), q: Lagrange(1);
        constant mu, drag, weight: Scalar;

        bilinear = glued((mu * inner(grad(u), grad(v)) + drag * dot(u, v) - p * div(v) - weight * div(u) * q) * dx_visible);
        linear = 0;
    }
}

pub(crate) const CREEPING: Stokes = Stokes { mu: 1.0, drag: 0.0, weight: 1.0 };

fn taylor_hood<const D: usize>(parts: Vec<Mesh<D>>) -> Result<Space<D>> {
    Space::mixed(&MultiMesh::new(parts)?, [("u", Element::vector_lagrange(2)), ("p", Element::lagrange(1))])
}

fn using(method: Method) -> SolverOptions {
    SolverOptions::default().method(method)
}

/// A lid that slides over a closed box.
fn cavity() -> [Dirichlet<'static, 2>; 2] {
    let lid = |x: Point2<f64>| [if x.y == 1.0 { 4.0 * x.x * (1.0 - x.x) } else { 0.0 }, 0.0];
    [Dirichlet::outer_boundary(lid).field("u"), Dirichlet::at_point([0.0, 0.0], 0.0).field("p")]
}

/// Checks that each field of `found` is within `tolerance` of that of `expected`, relative to its norm.
#[track_caller]
fn assert_fields_agree<const D: usize>(found: &Function<D>, expected: &Function<D>, tolerance: f64) {
    for (name, _) in expected.space().elements() {
        let [found, expected] = [found, expected].map(|function| function.field(name).unwrap());
        let error =
            found.l2_error(&expected).unwrap() / expected.l2_error(Function::zero(expected.space())).unwrap();
        assert!(error < tolerance, "the field {name} is off by {error:e}");
    }
}

/// Solves by blocks, checks the solution against a factorisation's, and returns the number of iterations.
#[track_caller]
fn iterations<const D: usize>(
    form: &impl LinearProblem<D>,
    space: &Space<D>,
    conditions: &[Dirichlet<'_, D>],
) -> usize {
    let (expected, _) = form.solve_with(space, conditions, &using(Method::Direct)).unwrap();
    let (found, report) = form.solve_with(space, conditions, &using(Method::Multigrid)).unwrap();
    assert_eq!(report.method(), Method::Multigrid);
    assert_fields_agree(&found, &expected, 1e-6);
    report.iterations()
}
