//! mmfem's side of `compare.py`, where the `poisson` example cannot serve. Each job prints one JSON object.

#[path = "../examples/cylinder/problem.rs"]
mod cylinder;
#[path = "../examples/support/flow.rs"]
mod flow;
mod forms;
#[path = "../examples/poisson/problem.rs"]
mod problem;

use std::time::Instant;

use flow::stokes;
use mmfem::prelude::*;
use mmfem::{Matrix, PerPart, SystemSequence, Vector};
use problem::{Manufactured, Solution};
use serde_json::{Value, json};

const TURNS: usize = 15;

form! {
    Stokes {
        use stokes;
        cell: Tetrahedron;
        trial u: VectorLagrange(2), p: Lagrange(1);
        test v: VectorLagrange(2), q: Lagrange(1);

        bilinear = glued(stokes(u, p, v, q, 1));
        linear = x.y * v.x * dx_visible;
    }
}

fn timed<T>(work: impl FnOnce() -> Result<T>) -> Result<(T, f64)> {
    let start = Instant::now();
    work().map(|result| (result, start.elapsed().as_secs_f64()))
}

/// The least time of three runs, or of as many as fit in two seconds. The peers are timed the same way.
fn best(mut seconds: impl FnMut() -> Result<f64>) -> Result<f64> {
    let (start, mut times) = (Instant::now(), Vec::new());
    while times.len() < 3 || start.elapsed().as_secs() < 2 {
        times.push(seconds()?);
    }
    Ok(times.into_iter().fold(f64::INFINITY, f64::min))
}

/// The median ratio of two times, which are taken in turns.
fn median_ratio(first: impl Fn() -> Result<f64>, second: impl Fn() -> Result<f64>) -> Result<f64> {
    Ok(median((0..TURNS).map(|_| Ok(first()? / second()?)).collect::<Result<_>>()?))
}

/// The median of each.
fn medians(first: impl Fn() -> Result<f64>, second: impl Fn() -> Result<f64>) -> Result<[f64; 2]> {
    let (first, second) = (0..TURNS).map(|_| Ok((first()?, second()?))).collect::<Result<_>>()?;
    Ok([median(first), median(second)])
}

fn median(mut values: Vec<f64>) -> f64 {
    values.sort_by(f64::total_cmp);
    values[values.len() / 2]
}

/// The first assembly starts from a new space, so it includes all that reassembly keeps.
fn assembly<const D: usize>(form: impl BilinearForm<D>, element: Element, file: &str) -> Result<Value> {
    let multimesh = MultiMesh::new([Mesh::read_gmsh(file)?])?;
    let space = || Space::mixed(&multimesh, [("u", element)]);
    let first = best(|| space().and_then(|space| Ok(timed(|| form.matrix(&space))?.1)))?;
    let mut matrix = form.matrix(&space()?)?;
    Ok(json!({ "first": first, "again": best(|| Ok(timed(|| form.reassemble(&mut matrix))?.1))? }))
}

fn single_mesh<const D: usize>(form: &str, degree: usize, file: &str) -> Result<Value> {
    match form {
        "laplace" => assembly::<D>(forms::Laplace, Element::lagrange(degree), file),
        "elasticity" => assembly::<D>(forms::STEEL, Element::vector_lagrange(degree), file),
        _ => assembly::<D>(forms::Variable, Element::lagrange(degree), file),
    }
}

/// Moves the smallest part by a few cells, and stacks all finished meshes afresh or only that one. The times are
/// those to the cut, and to the constrained system with the old solution transferred.
fn moving(files: &[&str]) -> Result<Value> {
    let parts = files.iter().map(Mesh::<2>::read_gmsh).collect::<Result<Vec<_>>>()?;
    let smallest = (0..parts.len()).min_by_key(|&part| parts[part].cell_count()).unwrap_or(0);
    let problem = Manufactured::<2> { solution: Solution::Sine, degree: 1 };
    let before = MultiMesh::new(parts.clone())?;
    let old = Function::interpolate(&Space::lagrange(&before, 1)?, 1.0)?;
    let moved = || parts[smallest].translated([0.01, 0.005]);
    let step = || before.with_part(smallest, moved()?);
    let afresh = || MultiMesh::new([&parts[..smallest], &[moved()?], &parts[smallest + 1..]].concat());
    let form = problem.form();
    let conditions = [problem.boundary_condition()];
    let system_afresh = || {
        let space = Space::lagrange(&afresh()?, 1)?;
        Ok((constrained(problem, &space)?, old.transferred_to(&space)?))
    };
    let system_by_step = || {
        let mut sequence = SystemSequence::new(&form);
        sequence.assemble(old.space(), &conditions)?;
        let work = || {
            let space = old.space().on(&step()?)?;
            Ok((sequence.assemble(&space, &conditions)?, old.transferred_to(&space)?))
        };
        Ok(timed(work)?.1)
    };
    let cuts = medians(|| Ok(timed(afresh)?.1), || Ok(timed(step)?.1))?;
    let systems = medians(|| Ok(timed(system_afresh)?.1), system_by_step)?;
    let named = |[afresh, step]: [f64; 2]| json!({ "afresh": afresh, "step": step });
    Ok(json!({ "cut": named(cuts), "system": named(systems) }))
}

fn constrained<const D: usize>(problem: Manufactured<D>, space: &Space<D>) -> Result<(Matrix<D>, Vector<D>)> {
    let mut matrix = problem.form().matrix(space)?;
    let mut load = problem.form().vector(space)?;
    Constraints::new(space, &[problem.boundary_condition()])?.apply(&mut matrix, &mut load)?;
    Ok((matrix, load))
}

/// The P1 Poisson problem on the meshes that `parts` makes. Making them counts as set-up.
fn poisson<const D: usize>(parts: impl FnOnce() -> Result<Vec<Mesh<D>>>) -> Result<Value> {
    let problem = Manufactured::<D> { solution: Solution::Sine, degree: 1 };
    let ((matrix, load), setup) =
        timed(|| constrained(problem, &Space::lagrange(&MultiMesh::new(parts()?)?, 1)?))?;
    let ((u, report), solve) =
        timed(|| Solver::new(&matrix, &SolverOptions::default().method(Method::Multigrid))?.solve(&load))?;
    let cells: usize = u.space().multimesh().parts().iter().map(Mesh::cell_count).sum();
    Ok(
        json!({ "cells": cells, "setup": setup, "solve": solve, "iterations": report.iterations(), "l2_error": problem.errors(&u)?[0] }),
    )
}

/// A unit box with `n` cells to a side, under a turned box of 0.4 times its size.
fn scaling(dimension: &str, n: usize) -> Result<Value> {
    let inner = 2 * n / 5;
    match dimension {
        "2" => poisson(|| {
            Ok(vec![
                Mesh::rectangle([0.0; 2], [1.0; 2], [n; 2])?,
                Mesh::rectangle([0.3; 2], [0.7; 2], [inner; 2])?.rotated(0.5, [0.48; 2])?,
            ])
        }),
        _ => poisson(|| {
            let turned = Mesh::cuboid([0.3; 3], [0.7; 3], [inner; 3])?.rotated_about(
                [1.0, 2.0, 3.0],
                0.5,
                [0.48; 3],
            )?;
            Ok(vec![Mesh::cuboid([0.0; 3], [1.0; 3], [n; 3])?, turned])
        }),
    }
}

form! {
    Glued {
        cell: Triangle | Tetrahedron;
        degree p: 1..=2;
        trial u: Lagrange(p);
        test v: Lagrange(p);
        given k, f: Scalar;

        bilinear = glued(k * dot(grad(u), grad(v)) * dx_visible);
        linear = f * v * dx_visible;
    }
}

/// The time from finished meshes to the constrained system.
fn set_up<const D: usize>(parts: &[Mesh<D>], form: &impl LinearProblem<D>, degree: usize) -> Result<f64> {
    let work = || {
        let space = Space::lagrange(&MultiMesh::new(parts.to_vec())?, degree)?;
        let mut matrix = form.matrix(&space)?;
        let mut load = form.vector(&space)?;
        Constraints::new(&space, &[Dirichlet::outer_boundary(0.0)])?.apply(&mut matrix, &mut load)?;
        Ok((matrix, load))
    };
    Ok(timed(work)?.1)
}

/// The median ratio of the set-up of a glued form to that of the paper's, taken in turns, and the iterations
/// of multigrid when every other part has another conductivity.
fn glued<const D: usize>(degree: usize, files: &[&str]) -> Result<Value> {
    let parts = files.iter().map(Mesh::<D>::read_gmsh).collect::<Result<Vec<_>>>()?;
    let paper = || Manufactured::<D> { solution: Solution::Sine, degree }.form();
    let glued = |contrast: f64| Glued {
        k: PerPart::new((0..parts.len()).map(|part| if part % 2 == 1 { contrast } else { 1.0 })),
        f: paper().f,
    };
    let ratio = median_ratio(|| set_up(&parts, &glued(1.0), degree), || set_up(&parts, &paper(), degree))?;

    let space = Space::lagrange(&MultiMesh::new(parts.clone())?, degree)?;
    let multigrid = SolverOptions::default().method(Method::Multigrid);
    let mut iterations = serde_json::Map::new();
    for contrast in [1.0, 1e6, 1e-6] {
        let (_, report) =
            glued(contrast).solve_with(&space, &[Dirichlet::outer_boundary(0.0)], &multigrid)?;
        iterations.insert(format!("{contrast:e}"), report.iterations().into());
    }
    Ok(json!({ "setup_ratio": ratio, "iterations": iterations }))
}

/// The first assembly of the cylinder's Jacobian and residual with a curved wall, over that with a straight one.
fn curved() -> Result<Value> {
    let form = cylinder::NavierStokes { nu: 0.001 };
    let ratio = |resolution: cylinder::Resolution| {
        let seconds = |is_curved| {
            let w = Function::interpolate(
                &cylinder::Resolution { is_curved, ..resolution }.space()?,
                [0.2, 0.0, 0.0],
            )?;
            Ok(timed(|| Ok((form.jacobian(&w)?, form.residual(&w)?)))?.1)
        };
        median_ratio(|| seconds(true), || seconds(false))
    };
    Ok(json!({ "cylinder": ratio(cylinder::STRAIGHT)?, "cylinder --curved": ratio(cylinder::CURVED)? }))
}

/// The peer's Stokes flow in the unit cube, under a turned box with cells of the same size.
fn stokes_in_cube(cells: usize) -> Result<Value> {
    let cube = Mesh::cuboid([0.0; 3], [1.0; 3], [cells; 3])?;
    let inner = Mesh::cuboid([0.3; 3], [0.7; 3], [(2 * cells + 2) / 5; 3])?;
    let space =
        flow::taylor_hood(&MultiMesh::new([cube, inner.rotated_about([1.0, 2.0, 3.0], 0.5, [0.5; 3])?])?, 2)?;
    let conditions =
        [Dirichlet::outer_boundary([0.0; 3]).field("u"), Dirichlet::at_point([0.1; 3], 0.0).field("p")];
    let mut matrix = Stokes.matrix(&space)?;
    let mut load = Stokes.vector(&space)?;
    Constraints::new(&space, &conditions)?.apply(&mut matrix, &mut load)?;
    let ((w, report), seconds) = timed(|| Solver::new(&matrix, &SolverOptions::default())?.solve(&load))?;
    Ok(
        json!({ "dofs": space.dof_count(), "iterations": report.iterations(), "work": load.dot(&w)?, "solve": seconds }),
    )
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let result = match arguments.iter().map(String::as_str).collect::<Vec<_>>()[..] {
        ["single", "2", form, degree, file] => single_mesh::<2>(form, degree.parse()?, file)?,
        ["single", "3", form, degree, file] => single_mesh::<3>(form, degree.parse()?, file)?,
        ["scaling", dimension, n] => scaling(dimension, n.parse()?)?,
        ["glued", "2", degree, ref files @ ..] => glued::<2>(degree.parse()?, files)?,
        ["glued", "3", degree, ref files @ ..] => glued::<3>(degree.parse()?, files)?,
        ["stokes", cells] => stokes_in_cube(cells.parse()?)?,
        ["curved"] => curved()?,
        ["moving", ref files @ ..] => moving(files)?,
        _ => json!("run benches/compare.py, which calls this program"),
    };
    println!("{result}");
    Ok(())
}
