//! Operators without matrices, against matrices and closed forms.

use mmfem::prelude::*;
use mmfem::{Operator, OperatorSolver};

use crate::asserts::assert_refused;
use crate::forms::{three_plates, two_boxes};

form! {
    Screened {
        cell: Triangle | Tetrahedron;
        degree p: 1..=3;
        trial u: Lagrange(p);
        test v: Lagrange(p);
        constant k, c: Scalar;
        given f: Scalar;
        matrix_free;

        bilinear = glued((k * dot(grad(u), grad(v)) + c * u * v) * dx_visible);
        linear = f * v * dx_visible;
    }
}

form! {
    /// Every measure, and every kind of input, without symmetry.
    Medley {
        cell: Triangle;
        trial u: VectorLagrange(4), p: DiscontinuousLagrange(1);
        test v: VectorLagrange(4), q: DiscontinuousLagrange(1);
        given k: Scalar;
        given w: Lagrange(1);
        marker core;
        matrix_free;

        bilinear = (inner(grad(u), grad(v)) + 2 * p * div(v) + grad(w).x * grad(grad(u.x)).x.y * q) * dx_visible
            + k * w * p * v.y * dx_visible.marked(core)
            + u.x * q * dx_cut
            + dot(u, n) * q * ds_boundary(0)
            + jump(p) * avg(v).x * dS_interface(i, j)
            + p[i] * jump(q) * dO_overlap(i, j);
    }
}

form! {
    Solid {
        cell: Triangle;
        trial u: VectorLagrange(2);
        test v: VectorLagrange(2);
        given mu: Scalar;
        matrix_free;

        bilinear = glued(inner(2 * mu * sym(grad(u)), grad(v)) * dx_visible);
        linear = -2 * v.x * dx_visible;
    }
}

form! {
    Radiating {
        cell: Triangle;
        unknown u: Lagrange(2);
        test v: Lagrange(2);
        matrix_free;

        let exact = x.x + x.y * x.y;
        let flux = |t| (1 + t * t) * grad(t);

        residual = glued(dot(flux(u), grad(v)) * dx_visible) + div(flux(exact)) * v * dx_visible;
    }
}

fn rough<const D: usize>(space: &Space<D>) -> Result<Function<D>> {
    let mut random = fastrand::Rng::with_seed(7);
    Function::from_values(space, (0..space.dof_count()).map(|_| random.f64() - 0.5).collect())
}

#[track_caller]
fn assert_acts_as<const D: usize>(operator: Operator<'_, D>, matrix: &mmfem::Matrix<D>) -> Result<()> {
    let u = rough(operator.space())?;
    let expected = matrix.multiply(&u)?;
    for found in [operator.multiply(&u)?, operator.prepared()?.multiply(&u)?] {
        let error = found.minus(&expected)?.norm()? / expected.norm()?;
        assert!(error < 1e-13, "{error:e}");
    }
    Ok(())
}

fn solve<const D: usize>(
    form: &(impl LinearProblem<D> + mmfem::MatrixFreeForm<D>),
    space: &Space<D>,
    conditions: &[Dirichlet<'_, D>],
) -> Result<(Function<D>, SolveReport)> {
    let constraints = Constraints::new(space, conditions)?;
    let solver = OperatorSolver::new(form.operator(space)?, &constraints, &SolverOptions::default())?;
    solver.solve(&form.vector(space)?, &constraints)
}

const LAPLACE: Screened<f64> = Screened { k: 1.0, c: 0.0, f: 1.0 };

#[test]
fn products_are_those_of_the_matrix_on_stacks_curves_and_periodic_spaces() -> Result<()> {
    let form = Screened { k: 2.0, c: 30.0, f: 0.0 };
    let round = vec![Mesh::disk([0.0; 2], 1.0, 8)?.curved("outer", 3)?, Mesh::disk([0.1; 2], 0.2, 2)?];
    for degree in 1..=3 {
        let plates = Space::lagrange(&MultiMesh::new(three_plates(24)?)?, degree)?;
        let round = Space::lagrange(&MultiMesh::new(round.clone())?, degree)?;
        for space in [plates.periodic("left", "right")?, round] {
            assert_acts_as(form.operator(&space)?, &form.matrix(&space)?)?;
        }
        let boxes = Space::lagrange(&MultiMesh::new(two_boxes(8)?)?, degree)?;
        assert_acts_as(form.operator(&boxes)?, &form.matrix(&boxes)?)?;
    }
    Ok(())
}

#[test]
fn a_mixed_form_acts_on_every_measure() -> Result<()> {
    let parts = three_plates(24)?.into_iter().map(|part| part.with_cells_where("core", |x| x.y > 0.3));
    let multimesh = MultiMesh::new(parts)?;
    let fields = [("u", Element::vector_lagrange(4)), ("p", Element::discontinuous_lagrange(1))];
    let space = Space::mixed(&multimesh, fields)?;
    let form =
        Medley { k: |x: Point2<f64>| x.x.exp(), w: rough(&Space::lagrange(&multimesh, 1)?)?, core: "core" };
    assert_acts_as(form.operator(&space)?, &form.matrix(&space)?)
}

#[test]
fn a_cubic_temperature_in_a_stack_of_steel_is_exact_on_any_number_of_threads() -> Result<()> {
    let exact = |x: Point3<f64>| 300.0 + 50.0 * x.x * x.x * x.y - 20.0 * x.z;
    let heat = Screened { k: 50.0, c: 0.0, f: |x: Point3<f64>| -5000.0 * x.y };
    let on = |threads| {
        rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap().install(|| {
            solve(
                &heat,
                &Space::lagrange(&MultiMesh::new(two_boxes(8)?)?, 3)?,
                &[Dirichlet::outer_boundary(exact)],
            )
        })
    };
    let (u, report) = on(1)?;
    assert!(u.l2_error(exact)? < 1e-6 && report.iterations() < 40, "{report:?}");
    assert!(on(3)?.0.values() == u.values());
    Ok(())
}

#[test]
fn iterations_do_not_grow_with_the_mesh_for_either_sign() -> Result<()> {
    for (cells, k) in [(12, 1e-30), (96, -1e9)] {
        let space = Space::lagrange(&MultiMesh::new(three_plates(cells)?)?, 3)?;
        let (u, report) = solve(&Screened { k, c: 0.0, f: k }, &space, &[Dirichlet::outer_boundary(0.0)])?;
        // The middle of a square membrane.
        assert!(
            (u.evaluate([0.5; 2])? - 0.073_671_35).abs() < 1e-6 && report.iterations() < 30,
            "{report:?}"
        );
    }
    Ok(())
}

#[test]
fn one_solver_serves_a_solid_under_several_wall_values() -> Result<()> {
    let space = Space::vector_lagrange(&MultiMesh::new(three_plates(24)?)?, 2)?;
    let solid = Solid { mu: |_: Point2<f64>| 1.0 };
    let fixed = Constraints::new(&space, &[Dirichlet::outer_boundary([0.0; 2])])?;
    let solver = OperatorSolver::new(solid.operator(&space)?, &fixed, &SolverOptions::default())?;
    for turn in [0.0, 3.0] {
        let exact = |x: Point2<f64>| [x.y * x.y - turn * x.y, turn * x.x];
        let walls = Constraints::new(&space, &[Dirichlet::outer_boundary(exact)])?;
        let (u, report) = solver.solve(&solid.vector(&space)?, &walls)?;
        assert!(u.l2_error(exact)? < 1e-8 && report.iterations() < 40, "{report:?}");
    }
    let others = Constraints::new(&space, &[])?;
    assert_refused!(
        solver.solve(&solid.vector(&space)?, &others),
        Error::InvalidArgument { .. },
        "other dofs"
    );
    Ok(())
}

#[test]
fn one_fixed_node_on_an_edge_is_enough() -> Result<()> {
    let space = Space::lagrange(&MultiMesh::new(three_plates(16)?)?, 2)?;
    let (u, _) =
        solve(&Screened { f: 0.0, ..LAPLACE }, &space, &[Dirichlet::at_point([1.0 / 32.0, 0.0], 5.0)])?;
    assert!(u.l2_error(5.0)? < 1e-7);
    Ok(())
}

#[test]
fn newtons_method_runs_on_a_jacobian_without_a_matrix() -> Result<()> {
    let exact = |x: Point2<f64>| x.x + x.y * x.y;
    let space = Space::lagrange(&MultiMesh::new(three_plates(24)?)?, 2)?;
    let bubble = |x: Point2<f64>| 4.0 * x.x * (1.0 - x.x) * x.y * (1.0 - x.y);
    let mut u = Function::interpolate(&space, |x: Point2<f64>| exact(x) + bubble(x))?;
    assert_acts_as(Radiating.jacobian_operator(&u)?, &Radiating.jacobian(&u)?)?;
    let walls = Constraints::new(&space, &[Dirichlet::outer_boundary(0.0)])?;
    for _ in 0..4 {
        let solver =
            OperatorSolver::new(Radiating.jacobian_operator(&u)?, &walls, &SolverOptions::default())?;
        u = u.minus(&solver.solve(&Radiating.residual(&u)?, &walls)?.0)?;
    }
    assert!(u.l2_error(exact)? < 1e-8);
    Ok(())
}

#[test]
fn what_cannot_be_solved_without_a_matrix_is_refused() -> Result<()> {
    let multimesh = MultiMesh::new(three_plates(24)?)?;
    let space = Space::lagrange(&multimesh, 2)?;
    let walls = [Dirichlet::outer_boundary(0.0)];
    assert_refused!(
        solve(&LAPLACE, &Space::lagrange(&multimesh, 1)?, &walls),
        Error::InvalidArgument { .. },
        "degree 2"
    );
    assert_refused!(solve(&LAPLACE, &space, &[]), Error::Singular { .. }, "singular");
    assert_refused!(solve(&Screened { c: -500.0, ..LAPLACE }, &space, &walls), Error::Solve(_), "definite");
    let broken = Solid { mu: |x: Point2<f64>| (x.x - 0.01).sqrt() };
    let vectors = Space::vector_lagrange(&multimesh, 2)?;
    assert_refused!(solve(&broken, &vectors, &[]), Error::NotFinite { .. }, "`mu`");
    assert_refused!(LAPLACE.operator(&space)?.multiply(&Function::zero(&vectors)), _, "the operator");
    Ok(())
}
