//! Operators without matrices against our own matrices, for `compare.py`. Each job prints one JSON object.

use std::time::Instant;

use mmfem::OperatorSolver;
use mmfem::prelude::*;
use serde_json::{Value, json};

/// The products of each kind, which take turns.
const TURNS: usize = 15;

form! {
    Poisson {
        cell: Tetrahedron;
        degree p: 3..=4;
        trial u: Lagrange(p);
        test v: Lagrange(p);
        matrix_free;

        bilinear = glued(dot(grad(u), grad(v)) * dx_visible);
        linear = v * dx_visible;
    }
}

/// A unit cube, alone or under a turned box of 0.2 times its size.
fn space(scene: &str, cells: usize, degree: usize) -> Result<Space<3>> {
    let mut parts = vec![Mesh::cuboid([0.0; 3], [1.0; 3], [cells; 3])?];
    if scene == "stack" {
        let inner = Mesh::cuboid([0.4; 3], [0.6; 3], [cells / 5; 3])?;
        parts.push(inner.rotated_about([1.0, 2.0, 3.0], 0.5, [0.48; 3])?);
    }
    Space::lagrange(&MultiMesh::new(parts)?, degree)
}

fn seconds<T>(work: impl FnOnce() -> Result<T>) -> Result<f64> {
    let start = Instant::now();
    work().map(|_| start.elapsed().as_secs_f64())
}

fn products(space: &Space<3>) -> Result<Value> {
    let u = Function::interpolate(space, |x: Point3<f64>| x.x * x.y.sin())?;
    let matrix = Poisson.matrix(space)?;
    let operator = Poisson.operator(space)?.prepared()?;
    let turn = |_| Ok(seconds(|| matrix.multiply(&u))? / seconds(|| operator.multiply(&u))?);
    let mut ratios = (0..TURNS).map(turn).collect::<Result<Vec<f64>>>()?;
    ratios.sort_by(f64::total_cmp);
    Ok(json!({ "dofs": space.dof_count(), "ratio": ratios[TURNS / 2] }))
}

/// The time is that from the space to the solution.
fn solve(space: &Space<3>, has_matrix: bool) -> Result<Value> {
    let start = Instant::now();
    let walls = [Dirichlet::outer_boundary(0.0)];
    let options = SolverOptions::default().method(Method::Multigrid);
    let (u, report) = if has_matrix {
        Poisson.solve_with(space, &walls, &options)?
    } else {
        let constraints = Constraints::new(space, &walls)?;
        let solver = OperatorSolver::new(Poisson.operator(space)?, &constraints, &options)?;
        solver.solve(&Poisson.vector(space)?, &constraints)?
    };
    let seconds = start.elapsed().as_secs_f64();
    Ok(json!({ "solve": seconds, "iterations": report.iterations(), "centre": u.evaluate([0.5; 3])? }))
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let [job, scene, cells, degree] = &arguments[..] else {
        println!("run benches/compare.py, which calls this program");
        return Ok(());
    };
    let space = space(scene, cells.parse()?, degree.parse()?)?;
    println!("{}", if job == "products" { products(&space)? } else { solve(&space, job == "matrix")? });
    Ok(())
}
