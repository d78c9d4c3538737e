//! Newton's method: units, damping, rounding and options.

use std::sync::{Arc, Mutex};

use mmfem::prelude::*;

use crate::forms::{glue, three_plates};

fn square(cells: usize) -> Result<MultiMesh<2>> {
    MultiMesh::new([Mesh::rectangle([0.0; 2], [1.0; 2], [cells; 2])?])
}

form! {
    /// A concentration, and a temperature whose square is linear in x.
    Independent {
        cell: Triangle;
        unknown c: Lagrange(2), t: Lagrange(2);
        test a: Lagrange(2), b: Lagrange(2);
        residual = (1e-9 * dot(grad(c), grad(a)) + t / 300 * dot(grad(t), grad(b))) * dx_visible;
    }
}

#[test]
fn a_huge_field_does_not_hide_the_error_of_another() -> Result<()> {
    let space = Space::mixed(&square(16)?, [("c", Element::lagrange(2)), ("t", Element::lagrange(2))])?;
    for (inlet, warm) in [(1.0, 0.0), (1e20, 0.0), (1e20, 1.0), (0.0, 0.0)] {
        let conditions = [
            Dirichlet::marked("left", inlet).field("c"),
            Dirichlet::marked("right", 0.0).field("c"),
            Dirichlet::marked("left", 1200.0).field("t"),
            Dirichlet::marked("right", 300.0).field("t"),
        ];
        let start = Function::interpolate(&space, move |x: Point2<f64>| [warm * inlet * (1.0 - x.x), 300.0])?;
        let middle = Independent.solve(&start, &conditions)?.field("t")?.evaluate([0.5, 0.5])?;
        assert!((middle - 765_000f64.sqrt()).abs() < 0.01, "{inlet:e}: {middle}");
    }
    Ok(())
}

form! {
    /// A reactor in which each field has a unit, and each equation a weight. With `back` and `forth`
    /// the coupling runs both ways, one way or not at all.
    Reactor {
        use glue;
        cell: Triangle;
        unknown c: Lagrange(1), t: Lagrange(1);
        test a: Lagrange(1), b: Lagrange(1);
        constant units, weights: Vector, back, forth, heating: Scalar;

        let c = c / units.0;
        let t = t / units.1;
        let a = a * weights.0;
        let b = b * weights.1;
        residual = (dot(grad(c), grad(a)) + 9 * c * c * exp(back * tanh(t)) * a) * dx_visible + glue(c, a, 1)
            + (dot(grad(t), grad(b)) + (sinh(t) - heating - forth * c * c) * b) * dx_visible + glue(t, b, 1);
    }
}

form! {
    /// Navier–Stokes, likewise.
    Flow {
        cell: Triangle;
        unknown u: VectorLagrange(2), p: Lagrange(1);
        test v: VectorLagrange(2), q: Lagrange(1);
        constant units, weights, gravity: Vector;

        let u = u / units.0;
        let p = p / units.1;
        residual = weights.0 * (0.01 * inner(grad(u), grad(v)) + dot(grad(u) * u - gravity, v) - p * div(v)) * dx_visible
            - weights.1 * q * div(u) * dx_visible;
    }
}

fn taylor_hood() -> Result<Space<2>> {
    Space::mixed(&square(6)?, [("u", Element::vector_lagrange(2)), ("p", Element::lagrange(1))])
}

/// Solves in random units, and compares each field with the solution in units of 1.
fn assert_independent_of_scales(
    seed: u64,
    solve: impl Fn([f64; 2], [f64; 2]) -> Result<(Function<2>, mmfem::NewtonReport)>,
) -> Result<()> {
    let mut random = fastrand::Rng::with_seed(seed);
    let (expected, plain) = solve([1.0; 2], [1.0; 2])?;
    let corners = (0..16).map(|bits| [0, 1, 2, 3].map(|bit| if bits >> bit & 1 == 1 { 20.0 } else { -20.0 }));
    let inside: Vec<_> = (0..24).map(|_| [(); 4].map(|()| 40.0 * random.f64() - 20.0)).collect();
    for exponents in corners.chain(inside) {
        let [a, b, c, d] = exponents.map(|exponent| 10f64.powf(exponent));
        let (found, report) = solve([a, b], [c, d]).unwrap_or_else(|error| panic!("{exponents:?}: {error}"));
        assert!(report.iterations() <= plain.iterations() + 1, "{exponents:?}: {report:?}");
        for ((name, _), unit) in expected.space().elements().zip([a, b]) {
            let [expected, found] = [expected.field(name)?, found.field(name)?];
            let size = expected.values().iter().fold(0.0, |size, value| value.abs().max(size));
            let mut pairs = expected.values().iter().zip(found.values());
            assert!(pairs.all(|(x, y)| (x - y / unit).abs() <= 1e-9 * size), "{name} at {exponents:?}");
        }
    }
    Ok(())
}

#[test]
fn rescaling_fields_and_equations_leaves_the_solution() -> Result<()> {
    let elements = [("c", Element::lagrange(1)), ("t", Element::lagrange(1))];
    let start = Function::zero(&Space::mixed(&MultiMesh::new(three_plates(8)?)?, elements)?);
    // The last heating needs damping.
    let cases = [[1.0, 20.0, 3.0], [0.0, 20.0, 0.0], [1.0, 0.0, 30.0], [0.0, 0.0, 3.0], [1.0, 20.0, 3000.0]];
    for (seed, [back, forth, heating]) in (0..).zip(cases) {
        assert_independent_of_scales(seed, |units, weights| {
            let conditions =
                [Dirichlet::marked("left", units[0]).field("c"), Dirichlet::outer_boundary(0.0).field("t")];
            Reactor { units, weights, back, forth, heating }.solve_with(
                &start,
                &conditions,
                &NewtonOptions::default(),
            )
        })?;
    }
    let start = Function::zero(&taylor_hood()?);
    assert_independent_of_scales(9, |units, weights| {
        let conditions = [
            Dirichlet::marked("top", [units[0], 0.0]).field("u"),
            Dirichlet::marked(["left", "right", "bottom"], [0.0; 2]).field("u"),
            Dirichlet::at_point([0.0, 0.0], 0.0).field("p"),
        ];
        Flow { units, weights, gravity: [0.0; 2] }.solve_with(&start, &conditions, &NewtonOptions::default())
    })
}

#[test]
fn a_field_whose_solution_is_zero_converges() -> Result<()> {
    let space = taylor_hood()?;
    let swirl = Function::interpolate(&space, |x: Point2<f64>| [0.1 * x.y * x.y, 0.1 * x.x, 1.0])?;
    for start in [Function::zero(&space), swirl] {
        for [speed, gravity] in [[1.0, 0.0], [0.0, -9.81], [0.0, 0.0]] {
            let shear = move |x: Point2<f64>| [speed * x.y, 0.0];
            let conditions = [
                Dirichlet::outer_boundary(shear).field("u"),
                Dirichlet::at_point([0.0, 0.0], 0.0).field("p"),
            ];
            let flow = Flow { units: [1.0; 2], weights: [1.0; 2], gravity: [0.0, gravity] };
            let (solution, report) = flow.solve_with(&start, &conditions, &NewtonOptions::default())?;
            assert!(solution.field("u")?.l2_error(shear)? < 1e-12, "{report:?}");
            assert!(solution.field("p")?.l2_error(|x: Point2<f64>| gravity * x.y)? < 1e-12, "{report:?}");
            assert!(report.iterations() <= 9, "{report:?}");
        }
    }
    Ok(())
}

form! {
    /// A neo-Hookean solid with λ = 1.5 μ, under a dead traction.
    Solid {
        cell: Triangle | Tetrahedron;
        unknown u: VectorLagrange(2);
        constant mu: Scalar, traction: Vector;
        marker end;

        let f = I + grad(u);
        energy = mu * ((inner(f, f) - dim) / 2 - ln(det(f)) + 0.75 * pow(ln(det(f)), 2)) * dx_visible
            - dot(traction, u) * ds_boundary.marked(end);
    }
}

/// The steps of plain Newton until one is below 1e-7 of the solution.
fn undamped_steps<const D: usize>(
    form: &impl NonlinearProblem<D>,
    space: &Space<D>,
    conditions: &[Dirichlet<'_, D>],
) -> Result<Option<(usize, Function<D>)>> {
    let constraints = Constraints::new(space, conditions)?;
    let norm = |function: &Function<D>| function.values().iter().map(|x| x * x).sum::<f64>().sqrt();
    let mut u = Function::zero(space);
    for step in 1..=50 {
        let (mut jacobian, mut residual) = (form.jacobian(&u)?, form.residual(&u)?);
        constraints.apply(&mut jacobian, &mut residual)?;
        let (change, _) = Solver::new(&jacobian, &SolverOptions::default())?.solve(&residual)?;
        u = Function::from_values(
            space,
            u.values().iter().zip(change.values()).map(|(u, d)| u - d).collect(),
        )?;
        if norm(&change) < 1e-7 * norm(&u) {
            return Ok(Some((step, u)));
        }
    }
    Ok(None)
}

/// Bends a beam by several loads, given as the linear theory's deflection over the length.
fn assert_as_fast_as_undamped<const D: usize>(beam: Mesh<D>, length: f64, deflections: &[f64]) -> Result<()> {
    let space = Space::vector_lagrange(&MultiMesh::new([beam])?, 2)?;
    let clamp = [Dirichlet::marked("left", [0.0; D])];
    for deflection in deflections {
        let mut traction = [0.0; D];
        traction[1] = deflection * (20.0 / 7.0) / (4.0 * length * length);
        let solid = Solid { mu: 1.0, traction, end: "right" };
        let (steps, expected) = undamped_steps(&solid, &space, &clamp)?.expect("full steps converge");
        let (u, report) = solid.solve_with(&Function::zero(&space), &clamp, &NewtonOptions::default())?;
        assert!(report.iterations() <= steps + 2, "{length}, {deflection}: {steps} against {report:?}");
        assert!(u.l2_error(&expected)? < 1e-6 * expected.l2_error([0.0; D])?);
    }
    Ok(())
}

#[test]
fn cantilevers_take_at_most_two_steps_more_than_undamped() -> Result<()> {
    let deflections = [1e-3, 0.1, 0.3, 0.7];
    for length in [3.0, 10.0, 100.0] {
        assert_as_fast_as_undamped(
            Mesh::rectangle([0.0; 2], [length, 1.0], [length as usize, 2])?,
            length,
            &deflections,
        )?;
    }
    for length in [5.0, 20.0] {
        assert_as_fast_as_undamped(
            Mesh::cuboid([0.0; 3], [length, 1.0, 1.0], [length as usize / 2, 1, 1])?,
            length,
            &deflections,
        )?;
    }
    Ok(())
}

/// Full steps would turn cells inside out. Ten smaller loads in turn give the expected solution.
#[test]
fn a_cantilever_under_a_huge_load_converges_by_damping() -> Result<()> {
    let space =
        Space::vector_lagrange(&MultiMesh::new([Mesh::rectangle([0.0; 2], [10.0, 1.0], [10, 2])?])?, 2)?;
    let clamp = [Dirichlet::marked("left", [0.0; 2])];
    let solid = |load: f64| Solid { mu: 1.0, traction: [0.0, load], end: "right" };
    let full = NewtonOptions::default().full_steps(true);
    let mut expected = Function::zero(&space);
    assert!(solid(0.02).solve_with(&expected, &clamp, &full).is_err());
    for step in 1..=10 {
        expected = solid(0.002 * f64::from(step)).solve_with(&expected, &clamp, &full)?.0;
    }
    assert!(solid(0.02).solve(&Function::zero(&space), &clamp)?.l2_error(&expected)? < 1e-8);
    Ok(())
}

#[test]
fn a_nearly_linear_cantilever_bends_as_beam_theory_says() -> Result<()> {
    let space =
        Space::vector_lagrange(&MultiMesh::new([Mesh::rectangle([0.0; 2], [100.0, 1.0], [100, 2])?])?, 2)?;
    let beam = Solid { mu: 1.0, traction: [0.0, 0.1 * (20.0 / 7.0) / 4e6], end: "right" };
    let u = beam.solve(&Function::zero(&space), &[Dirichlet::marked("left", [0.0; 2])])?;
    assert!((u.evaluate_vector([100.0, 0.5])?.y - 0.1).abs() < 1e-3);
    Ok(())
}

/// The stress of steel is uncertain by about 1e-5 Pa, and so its strain by 1e-16, whatever the load.
#[test]
fn a_residual_at_rounding_level_has_converged() -> Result<()> {
    let start = Function::zero(&Space::vector_lagrange(&square(8)?, 2)?);
    let rollers =
        [Dirichlet::marked("left", 0.0).component(0), Dirichlet::marked("bottom", 0.0).component(1)];
    for pull in [1e6, 1e4, 1e3, 1.0, 1e-3, 1e-9, 0.0] {
        let steel = Solid { mu: 8e10, traction: [pull, 0.0], end: "right" };
        let (u, report) = steel.solve_with(&start, &rollers, &NewtonOptions::default())?;
        let strain = 4.375e-12 * pull;
        assert!((u.evaluate_vector([1.0, 0.5])?.x - strain).abs() < 1e-15 + 3.0 * strain * strain, "{pull}");
        assert!(report.iterations() <= 4, "{pull}: {report:?}");
        let (again, report) = steel.solve_with(&u, &rollers, &NewtonOptions::default())?;
        assert!(again.l2_error(&u)? < 1e-15 && report.iterations() <= 2, "{pull}: {report:?}");
    }
    Ok(())
}

form! {
    /// One equation in each point, chosen by `case`, with a little diffusion.
    Pointwise {
        cell: Triangle;
        unknown u: Lagrange(1);
        test v: Lagrange(1);
        constant case: Scalar;

        let reaction = if case == 0 { atan(u - 1) }
            else if case == 1 { exp(u) - 1000 }
            else if case == 2 { u * u * u - 8 }
            else if case == 3 { ln(u) - 1 }
            else if case == 4 { u + 10 * tanh(u) }
            else if case == 5 { u * u }
            else if case == 6 { u + 1e12 * max(u - 1, 0) }
            else { exp(u) };
        residual = reaction * v * dx_visible;
    }
}

fn solve_pointwise(case: u8, start: f64, options: &NewtonOptions) -> Result<(f64, mmfem::NewtonReport)> {
    let start = Function::interpolate(&Space::lagrange(&square(2)?, 1)?, start)?;
    let (u, report) = Pointwise { case: case.into() }.solve_with(&start, &[], options)?;
    Ok((u.evaluate([0.3, 0.6])?, report))
}

#[test]
fn what_needs_damping_converges() -> Result<()> {
    let cases = [
        (0, 30.0, 1.0),
        (1, 0.0, 1000f64.ln()),
        (1, 2.0, 1000f64.ln()),
        (2, 1e-6, 2.0),
        (3, 100.0, 1f64.exp()),
        (4, 3.0, 0.0),
    ];
    for (case, start, root) in cases {
        let (found, report) = solve_pointwise(case, start, &NewtonOptions::default())?;
        assert!((found - root).abs() < 1e-9 && report.iterations() <= 12, "case {case}: {found}, {report:?}");
        assert!(report.step_lengths().iter().any(|&length| length < 1.0));
        let undamped = solve_pointwise(case, start, &NewtonOptions::default().full_steps(true));
        assert!(matches!(undamped, Err(Error::NewtonFailed { .. })), "case {case}");
    }
    Ok(())
}

#[test]
fn small_steps_or_a_huge_guess_do_not_pass_for_convergence() -> Result<()> {
    let patient = NewtonOptions::default().max_iterations(200);
    assert!((solve_pointwise(2, 1e13, &patient)?.0 - 2.0).abs() < 1e-9);
    assert!(solve_pointwise(5, 1.0, &patient)?.0.abs() < 1e-10);
    for depth in [1e-12, 1e-9, 1e-6] {
        assert!(solve_pointwise(6, 1.0 + depth, &patient)?.0.abs() < 1e-10);
    }
    assert!(matches!(solve_pointwise(7, 0.0, &patient), Err(Error::NewtonFailed { .. })));
    Ok(())
}

form! {
    Degenerate {
        cell: Triangle;
        unknown u: Lagrange(1);
        test v: Lagrange(1);
        residual = (u * u - 0.49) * dot(grad(u), grad(v)) * dx_visible;
    }
}

#[test]
fn a_root_with_a_singular_jacobian_is_accepted_as_the_first_guess() -> Result<()> {
    assert_eq!(solve_pointwise(5, 0.0, &NewtonOptions::default())?.1.iterations(), 0);
    let disk = MultiMesh::new([Mesh::disk([0.3; 2], 1.0, 4)?])?;
    for level in [0.7, 0.3] {
        let start = Function::interpolate(&Space::lagrange(&disk, 1)?, level)?;
        assert!(Degenerate.solve(&start, &[Dirichlet::outer_boundary(level)])?.l2_error(level)? < 1e-14);
        assert!(Degenerate.solve(&start, &[])?.l2_error(level)? < 1e-14);
    }
    Ok(())
}

#[test]
fn an_absolute_tolerance_stops_early_and_each_step_can_be_watched() -> Result<()> {
    let seen = Arc::new(Mutex::new(Vec::new()));
    let record = seen.clone();
    let options = NewtonOptions::default().on_step(move |report| record.lock().unwrap().push(report.clone()));
    let (_, report) = solve_pointwise(2, 3.0, &options.clone().absolute_tolerance(1e-2))?;
    // The iterates of u³ = 8 from 3 are 62/27, 2.0366 and 2.00065, and the basis integrates to a norm of 0.377.
    assert_eq!(report.iterations(), 3);
    assert!((report.corrections()[0] - 19.0 / 81.0).abs() < 1e-12);
    let seen = seen.lock().unwrap().clone();
    assert_eq!(seen.iter().map(mmfem::NewtonReport::iterations).collect::<Vec<_>>(), [1, 2, 3]);
    assert_eq!(seen[2], report);
    let refused = solve_pointwise(2, 3.0, &options.absolute_tolerance(f64::NAN));
    assert!(matches!(refused, Err(Error::InvalidArgument { .. })));
    Ok(())
}
