//! The block preconditioner on saddle points.

use std::f64::consts::TAU;

use mmfem::prelude::*;
use mmfem::{PerPart, SolveError};

use super::{CREEPING, Stokes, assert_fields_agree, cavity, iterations, taylor_hood, using};
use crate::forms::{three_plates, two_boxes};

form! {
    /// A viscous fluid under gravity, or with a `compliance` a solid.
    Stress {
        cell: Triangle;
        trial u: VectorLagrange(2), p: Lagrange(1);
        test v: VectorLagrange(2), q: Lagrange(1);
        given mu, rho: Scalar;
        constant compliance: Scalar;

        bilinear = glued(
            (2 * mu * inner(sym(grad(u)), grad(v)) - p * div(v) - div(u) * q - compliance * p * q) * dx_visible
        );
        linear = -rho * v.y * dx_visible;
    }
}

form! {
    /// With the pressure first, its gradient not integrated by parts, and a penalty in the place of a lid.
    HandGlued {
        cell: Triangle;
        trial p: Lagrange(1), u: VectorLagrange(2);
        test q: Lagrange(1), v: VectorLagrange(2);
        constant penalty: Scalar;

        let traction = |w| avg(grad(w) * n[i]);
        bilinear = (inner(grad(u), grad(v)) + dot(grad(p), v) - dot(u, grad(q))) * dx_visible
            + (24 * (1 / h[i] + 1 / h[j]) * dot(jump(u), jump(v)) - dot(traction(u), jump(v)) - dot(jump(u), traction(v))
                - jump(p) * dot(avg(v), n[i]) + jump(q) * dot(avg(u), n[i])) * dS_interface(i, j)
            + (inner(jump(grad(u)), jump(grad(v))) + 0.1 * jump(p) * jump(q)) * dO_overlap(i, j)
            + penalty * dot(u, v) * ds_boundary;
        linear = x.y * v.x * dx_visible + penalty * x.y * x.x * (1 - x.x) * v.x * ds_boundary;
    }
}

form! {
    NavierStokes {
        cell: Triangle;
        unknown u: VectorLagrange(2), p: Lagrange(1);
        test v: VectorLagrange(2), q: Lagrange(1);
        constant nu: Scalar;

        residual = glued((nu * inner(grad(u), grad(v)) + dot(grad(u) * u, v) - p * div(v) - div(u) * q) * dx_visible);
    }
}

form! {
    /// A step of consolidation, with the pores' flux z as a field. Only the drained boundary fixes the pressure.
    Biot {
        cell: Triangle;
        trial u: VectorLagrange(2), z: VectorLagrange(2), p: Lagrange(1);
        test v: VectorLagrange(2), y: VectorLagrange(2), q: Lagrange(1);

        bilinear = (inner(grad(u), grad(v)) + dot(z, y) - p * div(v + y) - div(u + z) * q) * dx_visible;
        linear = x.y * v.x * dx_visible;
    }
}

form! {
    /// Pressures that are constant on each cell, which linear velocities need a stabilisation for.
    LowOrder {
        cell: Triangle;
        degree k: 1..=2;
        trial u: VectorLagrange(k), p: DiscontinuousLagrange(0);
        test v: VectorLagrange(k), q: DiscontinuousLagrange(0);

        bilinear = glued((inner(grad(u), grad(v)) - p * div(v) - div(u) * q) * dx_visible)
            - 0.1 * (2 - k) * avg(diameter) * jump(p) * jump(q) * dS_inner(a, b);
        linear = x.y * v.x * dx_visible;
    }
}

/// Solves Poiseuille's flow in a square or cube of side `size`, which the elements hold exactly.
fn poiseuille<const D: usize>(
    form: &Stokes,
    parts: Vec<Mesh<D>>,
    size: f64,
    method: Method,
) -> Result<SolveReport> {
    let space = taylor_hood(parts.iter().map(|mesh| mesh.mapped(|x| x * size)).collect::<Result<_>>()?)?;
    let velocity =
        |x: Point<f64, D>| SVector::<f64, D>::from_fn(|axis, _| f64::from(axis == 0) * x[1] * (size - x[1]));
    let pressure = |x: Point<f64, D>| 2.0 * form.mu * (size - x[0]);
    let conditions =
        [Dirichlet::outer_boundary(velocity).field("u"), Dirichlet::at_point([0.0; D], pressure).field("p")];
    let (w, report) = form.solve_with(&space, &conditions, &using(method))?;
    assert_fields_agree(
        &w,
        &Function::zero(&space).with_field("u", velocity)?.with_field("p", pressure)?,
        1e-6,
    );
    assert!(report.residual() <= 1e-10, "{report:?}");
    Ok(report)
}

#[test]
fn iterations_hardly_grow_with_the_mesh() -> Result<()> {
    let coarse = poiseuille(&CREEPING, three_plates(16)?, 1.0, Method::Multigrid)?;
    let fine = poiseuille(&CREEPING, three_plates(96)?, 1.0, Method::Auto)?;
    assert_eq!(fine.method(), Method::Multigrid);
    assert!(fine.is_indefinite());
    assert!(
        coarse.iterations() <= 45 && fine.iterations() <= coarse.iterations() * 5 / 4,
        "{coarse:?} {fine:?}"
    );
    Ok(())
}

#[test]
fn auto_takes_blocks_in_three_dimensions() -> Result<()> {
    let report = poiseuille(&CREEPING, two_boxes(8)?, 1.0, Method::Auto)?;
    assert!(report.method() == Method::Multigrid && report.iterations() <= 60, "{report:?}");
    Ok(())
}

/// Water in a microchannel, the Earth's mantle, and equations that are scaled apart.
#[test]
fn units_do_not_matter() -> Result<()> {
    let unit = poiseuille(&CREEPING, three_plates(16)?, 1.0, Method::Multigrid)?.iterations();
    for (mu, size, weight) in [(1e-3, 1e-5, 1.0), (1e21, 1e6, 1.0), (1.0, 1.0, -1e-9), (-1e-6, 1.0, 1e4)] {
        let form = Stokes { mu, weight, ..CREEPING };
        let (space, conditions) = (taylor_hood(three_plates(16)?)?, cavity());
        assert!(iterations(&form, &space, &conditions) <= 2 * unit, "{mu} {weight}");
        if size != 1.0 {
            assert!(poiseuille(&form, three_plates(16)?, size, Method::Multigrid)?.iterations() <= 2 * unit);
        }
    }
    Ok(())
}

#[test]
fn any_drag_or_time_step_is_solved_alike() -> Result<()> {
    let space = taylor_hood(three_plates(32)?)?;
    for drag in [1e2, 1e4, 1e6, 1e9] {
        let count = iterations(&Stokes { drag, ..CREEPING }, &space, &cavity());
        assert!(count <= 60, "{count} iterations under a drag of {drag}");
    }
    Ok(())
}

#[test]
fn a_long_channel_is_solved_as_a_square_is() -> Result<()> {
    let channel = Mesh::rectangle([0.0; 2], [50.0, 1.0], [300, 6])?;
    let space = taylor_hood(vec![channel, Mesh::disk([9.0, 0.5], 0.4, 3)?])?;
    let conditions = [
        Dirichlet::marked("left", |x: Point2<f64>| [x.y * (1.0 - x.y), 0.0]).field("u"),
        Dirichlet::marked(["bottom", "top"], [0.0; 2]).field("u"),
    ];
    assert!(iterations(&CREEPING, &space, &conditions) <= 40);
    Ok(())
}

#[test]
fn a_sum_of_matrices_keeps_its_structure() -> Result<()> {
    let space = taylor_hood(three_plates(16)?)?;
    let mut matrix =
        CREEPING.matrix(&space)?.plus(1e-3, &Stokes { drag: 1e8, ..CREEPING }.matrix(&space)?)?;
    let mut load = CREEPING.vector(&space)?;
    Constraints::new(&space, &cavity())?.apply(&mut matrix, &mut load)?;
    let (found, report) = Solver::new(&matrix, &using(Method::Multigrid))?.solve(&load)?;
    assert_fields_agree(&found, &Solver::new(&matrix, &using(Method::Direct))?.solve(&load)?.0, 1e-6);
    assert!(report.iterations() <= 60, "{report:?}");
    Ok(())
}

#[test]
fn a_stiff_or_a_thin_drop_sinks_between_slippery_walls() -> Result<()> {
    let space =
        taylor_hood(vec![Mesh::rectangle([0.0; 2], [1.0; 2], [24; 2])?, Mesh::disk([0.43, 0.6], 0.2, 5)?])?;
    let conditions = [
        Dirichlet::marked(["left", "right"], 0.0).field("u").component(0),
        Dirichlet::marked("bottom", 0.0).field("u").component(1),
    ];
    for contrast in [1e-4, 1.0, 1e4] {
        let form =
            Stress { mu: PerPart::new([1.0, contrast]), rho: PerPart::new([0.0, 1.0]), compliance: 0.0 };
        let count = iterations(&form, &space, &conditions);
        assert!(count <= 80, "{count} iterations at a contrast of {contrast}");
    }
    let smooth =
        Stress { mu: |x: Point2<f64>| (12.0 * x.y).exp(), rho: |x: Point2<f64>| x.x, compliance: 0.0 };
    assert!(iterations(&smooth, &space, &conditions) <= 80);
    Ok(())
}

#[test]
fn rubber_is_solved_however_incompressible() -> Result<()> {
    let space = taylor_hood(three_plates(24)?)?;
    let shear = 1e6;
    for clamped in [&["left"][..], &["left", "right", "bottom", "top"]] {
        for bulk in [shear, 1e3 * shear, 1e8 * shear] {
            let form = Stress { mu: shear, rho: |x: Point2<f64>| 1e4 * x.x, compliance: 1.0 / bulk };
            let conditions: Vec<_> =
                clamped.iter().map(|&side| Dirichlet::marked(side, [0.0; 2]).field("u")).collect();
            let count = iterations(&form, &space, &conditions);
            assert!(count <= 60, "{count} iterations at {bulk:e}, clamped {clamped:?}");
        }
    }
    Ok(())
}

#[test]
fn a_hand_glued_form_is_recognised_and_its_penalty_hides_no_error() -> Result<()> {
    let multimesh = MultiMesh::new(three_plates(24)?)?;
    let space = Space::mixed(&multimesh, [("p", Element::lagrange(1)), ("u", Element::vector_lagrange(2))])?;
    let conditions = [Dirichlet::at_point([0.0, 0.0], 0.0).field("p")];
    for penalty in [1e4, 1e12] {
        let count = iterations(&HandGlued { penalty }, &space, &conditions);
        assert!(count <= 90, "{count} iterations with a penalty of {penalty}");
    }
    Ok(())
}

/// Kovasznay's flow at Reynolds number 40.
#[test]
fn newton_solves_steady_flow_by_blocks() -> Result<()> {
    let decay = 20.0 - (400.0 + TAU * TAU).sqrt();
    let velocity = move |x: Point2<f64>| {
        let envelope = (decay * x.x).exp();
        [1.0 - envelope * (TAU * x.y).cos(), decay / TAU * envelope * (TAU * x.y).sin()]
    };
    let pressure = move |x: Point2<f64>| 0.5 * (1.0 - (2.0 * decay * x.x).exp());
    let space = taylor_hood(three_plates(32)?)?;
    let conditions = [
        Dirichlet::outer_boundary(velocity).field("u"),
        Dirichlet::at_point([0.5, 0.0], pressure).field("p"),
    ];
    let options = NewtonOptions::default().solver(using(Method::Multigrid));
    let (w, report) =
        NavierStokes { nu: 0.025 }.solve_with(&Function::zero(&space), &conditions, &options)?;
    assert!(report.iterations() <= 6);
    assert_fields_agree(
        &w,
        &Function::zero(&space).with_field("u", velocity)?.with_field("p", pressure)?,
        2e-3,
    );
    Ok(())
}

#[test]
fn a_pressure_that_nothing_fixes_is_an_error() -> Result<()> {
    let far = Mesh::rectangle([2.0, 0.0], [3.0, 1.0], [12; 2])?;
    let two_boxes = taylor_hood(vec![Mesh::rectangle([0.0; 2], [1.0; 2], [12; 2])?, far])?;
    let [lid, pin] = cavity();
    let outcomes = [
        CREEPING.solve_with(&two_boxes, &cavity(), &using(Method::Multigrid)),
        CREEPING.solve_with(&taylor_hood(three_plates(16)?)?, &[lid], &using(Method::Multigrid)),
    ];
    for outcome in outcomes {
        assert!(matches!(&outcome, Err(Error::Singular { field, .. }) if field == "p"), "{outcome:?}");
    }
    let floating = CREEPING.solve_with(&taylor_hood(three_plates(16)?)?, &[pin], &using(Method::Multigrid));
    let message = floating.unwrap_err().to_string();
    assert!(message.contains(r#"the field "u""#) && message.contains("Dirichlet"), "{message}");
    Ok(())
}

#[test]
fn a_failure_names_a_field_and_a_remedy_and_auto_falls_back() -> Result<()> {
    let space = taylor_hood(three_plates(48)?)?;
    let error =
        CREEPING.solve_with(&space, &cavity(), &using(Method::Multigrid).max_iterations(3)).unwrap_err();
    assert!(
        matches!(&error, Error::Solve(SolveError::NotConverged { field: Some(_), iterations: 3, .. })),
        "{error}"
    );
    assert!(
        error.to_string().contains("in the field \"") && error.to_string().contains("Allow more iterations")
    );
    let method =
        |options| CREEPING.solve_with(&space, &cavity(), &options).map(|(_, report)| report.method());
    assert_eq!(method(SolverOptions::default())?, Method::Multigrid);
    assert_eq!(method(SolverOptions::default().max_iterations(3))?, Method::Direct);
    Ok(())
}

#[test]
fn threads_change_no_bit() -> Result<()> {
    let solve = |threads, method| {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        pool.install(|| CREEPING.solve_with(&taylor_hood(three_plates(40)?)?, &cavity(), &using(method)))
    };
    for method in [Method::Multigrid, Method::Direct] {
        assert!(solve(1, method)?.0.values() == solve(3, method)?.0.values());
    }
    Ok(())
}

#[test]
fn a_pressure_that_a_third_field_fixes_is_not_called_singular() -> Result<()> {
    let multimesh = MultiMesh::new([Mesh::rectangle([0.0; 2], [1.0; 2], [80; 2])?])?;
    let vector = Element::vector_lagrange(2);
    let space = Space::mixed(&multimesh, [("u", vector), ("z", vector), ("p", Element::lagrange(1))])?;
    let (_, report) = Biot.solve_with(
        &space,
        &[Dirichlet::outer_boundary([0.0; 2]).field("u")],
        &SolverOptions::default(),
    )?;
    assert!(report.residual() <= 1e-10);
    Ok(())
}

#[test]
fn discontinuous_pressures_are_solved_too() -> Result<()> {
    let multimesh = MultiMesh::new(three_plates(24)?)?;
    for degree in [1, 2] {
        let fields = [("u", Element::vector_lagrange(degree)), ("p", Element::discontinuous_lagrange(0))];
        let count = iterations(&LowOrder, &Space::mixed(&multimesh, fields)?, &cavity());
        assert!(count <= 60, "{count} iterations at degree {degree}");
    }
    Ok(())
}
