//! Mixed spaces are solved by blocks on ranks as in one process, also while a part moves.

use mmfem::mpi::World;
use mmfem::prelude::*;
use mmfem::{History, SolverSequence};

use crate::agreement::compare;
use crate::forms::{three_plates, two_boxes};

form! {
    Stokes {
        cell: Triangle | Tetrahedron;
        trial u: VectorLagrange(2), p: Lagrange(1);
        test v: VectorLagrange(2), q: Lagrange(1);
        constant transposed: Scalar;

        bilinear = glued((inner(grad(u) + transposed * transpose(grad(u)), grad(v)) - p * div(v) - div(u) * q) * dx_visible);
        linear = x.y * v.x * dx_visible;
    }
}

form! {
    Step {
        cell: Triangle;
        trial u: VectorLagrange(2), p: Lagrange(1);
        test v: VectorLagrange(2), q: Lagrange(1);
        constant rate: Scalar;
        given past, guess: VectorLagrange(2);
        given w: MeshVelocity;

        bilinear = glued(
            (0.005 * inner(grad(u), grad(v)) + dot(rate * u + grad(u) * (guess - w), v) - p * div(v) - div(u) * q) * dx_visible
        );
        linear = dot(past, v) * dx_visible;
    }
}

fn taylor_hood<const D: usize>(multimesh: &MultiMesh<D>) -> Result<Space<D>> {
    Space::mixed(multimesh, [("u", Element::vector_lagrange(2)), ("p", Element::lagrange(1))])
}

fn enclosed<const D: usize>() -> [Dirichlet<'static, D>; 2] {
    [Dirichlet::outer_boundary([0.0; D]).field("u"), Dirichlet::at_point([0.1; D], 0.0).field("p")]
}

fn blocks() -> SolverOptions {
    SolverOptions::default().method(Method::Multigrid)
}

/// The norms of both fields, and their values at a point.
fn summary<const D: usize>(w: &Function<D>) -> Result<Vec<f64>> {
    let [u, p] = [w.field("u")?, w.field("p")?];
    let point: [f64; D] = std::array::from_fn(|axis| [0.45, 0.8, 0.5][axis]);
    Ok(vec![u.l2_error([0.0; D])?, p.l2_error(0.0)?, u.evaluate_vector(point)?[0], p.evaluate(point)?])
}

fn stokes_in_space(world: &World) -> Result<()> {
    let form = Stokes { transposed: 0.0 };
    let solve = |multimesh: MultiMesh<3>| {
        form.solve_with(&taylor_hood(&multimesh)?, &enclosed(), &SolverOptions::default())
    };
    let (alone, _) = solve(MultiMesh::new(two_boxes(12)?)?)?;
    let (shared, report) = solve(world.multimesh(two_boxes(12)?)?)?;
    assert!(report.method() == Method::Multigrid && report.iterations() <= 80, "{report:?}");
    let differences = summary(&shared)?
        .into_iter()
        .zip(summary(&alone)?)
        .map(|(shared, alone)| (shared / alone - 1.0).abs());
    let difference = differences.fold(0.0, f64::max);
    let entries = |w: &Function<3>| form.matrix(w.space()).map(|matrix| matrix.csr().nnz() as f64);
    let share = entries(&shared)? / entries(&alone)?;
    println!(
        "rank {}: {} iterations, {difference:.1e} from serial, {share:.3} of the entries",
        world.rank(),
        report.iterations()
    );
    assert!(difference < 1e-6);
    assert!(world.size() < 4 || share < 0.35);
    Ok(())
}

/// A stirrer in a box, in steps of such a `length`. Long ones make convection rule.
fn stirred(multimesh: &MultiMesh<2>, length: f64) -> Result<Vec<f64>> {
    let mut history = History::new(2, 0.0, Function::zero(&taylor_hood(multimesh)?))?;
    let mut sequence = SolverSequence::new();
    let mut moved = multimesh.clone();
    for count in 1..=4 {
        let time = length * f64::from(count);
        // The last step has the space of the one before, and so its preconditioner.
        if count < 4 {
            moved = moved.with_part(1, multimesh.parts()[1].rotated(0.1 * f64::from(count), [0.5; 2])?)?;
        }
        let step = history.step_to(time, &moved)?;
        let w = step.mesh_velocity()?;
        let form =
            Step { rate: step.rate(), past: step.past().field("u")?, guess: step.guess().field("u")?, w: &w };
        let conditions = [
            Dirichlet::marked(["left", "bottom", "top"], |x: Point2<f64>| [x.y * (1.0 - x.y), 0.0])
                .field("u"),
            Dirichlet::marked("inner", &w).field("u"),
        ];
        history.push(time, sequence.solve(&form, step.guess(), &conditions, &blocks())?.0)?;
    }
    let along = Function::interpolate(history.latest().space(), |x: Point2<f64>| [x.x, x.y, 0.0])?;
    Ok([summary(history.latest())?, vec![sequence.reactions()?.dot(&along)?]].concat())
}

fn supplied(multimesh: &MultiMesh<2>) -> Result<Vec<f64>> {
    let space = taylor_hood(multimesh)?;
    let operator = Stokes { transposed: 1.0 }.matrix(&space)?;
    let simpler = Stokes { transposed: 0.0 };
    let mut approximation = simpler.matrix(&space)?;
    let mut load = simpler.vector(&space)?;
    let conditions = [Dirichlet::marked(["left", "top"], |x: Point2<f64>| [x.y, 0.0]).field("u")];
    Constraints::new(&space, &conditions)?.apply(&mut approximation, &mut load)?;
    let mut numbers = Vec::new();
    for options in [blocks(), SolverOptions::default().method(Method::Direct)] {
        numbers.extend(summary(
            &Solver::of_operator(|x| operator.multiply(x), &approximation, &options)?.solve(&load)?.0,
        )?);
    }
    Ok(numbers)
}

pub(crate) fn check(world: &World) -> Result<()> {
    stokes_in_space(world)?;
    compare(world, "a symmetric gradient", three_plates(16)?, |multimesh| {
        summary(&Stokes { transposed: 1.0 }.solve_with(&taylor_hood(multimesh)?, &enclosed(), &blocks())?.0)
    })?;
    compare(world, "an operator", three_plates(16)?, supplied)?;
    let ring = Mesh::annulus([0.4, 0.45], 0.07, 0.2, [3, 24])?.with_hole("inner")?;
    let parts = vec![Mesh::rectangle([0.0; 2], [1.0; 2], [24; 2])?, ring];
    for length in [0.05, 5.0] {
        compare(world, "a stirrer", parts.clone(), |multimesh| stirred(multimesh, length))?;
    }
    let [walls, _] = enclosed();
    let unfixed =
        Stokes { transposed: 0.0 }.solve(&taylor_hood(&world.multimesh(three_plates(8)?)?)?, &[walls]);
    assert!(matches!(&unfixed, Err(Error::Singular { field, .. }) if field == "p"), "{unfixed:?}");
    println!("all agree");
    Ok(())
}
