//! Solves Poisson's equation on a stack of Gmsh meshes and compares with a known solution.
//!
//! The weak form is in `problem.rs`. This file takes the steps of `solve` one by one, to time them.

mod command;
mod problem;

use std::process::ExitCode;

use command::{Arguments, Summary};
use mmfem::prelude::*;
use problem::Manufactured;

fn solve<const D: usize>(
    files: Vec<GmshFile>,
    arguments: &Arguments,
    summary: &mut Summary,
) -> Result<Function<D>> {
    let problem = Manufactured::<D> { solution: arguments.solution, degree: arguments.degree };
    let poisson = problem.form();

    let multimesh =
        summary.time("cut", || MultiMesh::with_rule(command::into_meshes(files)?, arguments.cut_rule()))?;
    let space = summary.time("space", || Space::lagrange(&multimesh, problem.degree))?;
    let mut matrix = summary.time("assemble", || poisson.matrix(&space))?;
    let mut load = summary.time("assemble", || poisson.vector(&space))?;
    summary.time("reassemble", || poisson.reassemble(&mut matrix))?;
    summary.time("constrain", || {
        Constraints::new(&space, &[problem.boundary_condition()])?.apply(&mut matrix, &mut load)
    })?;
    let (u, report) = summary.time("solve", || Solver::new(&matrix, &arguments.solver())?.solve(&load))?;

    summary.record(&u, &report, problem.errors(&u)?);
    Ok(u)
}

fn run(arguments: &Arguments) -> Result<Summary> {
    let mut summary = Summary::default();
    let files = summary.time("read", || arguments.read_meshes())?;
    match files[0].dimension() {
        2 => arguments.write(&solve::<2>(files, arguments, &mut summary)?, &mut summary)?,
        _ => arguments.write(&solve::<3>(files, arguments, &mut summary)?, &mut summary)?,
    }
    Ok(summary)
}

fn main() -> ExitCode {
    command::main(|arguments| run(arguments).map(Some))
}

#[cfg(test)]
mod tests;
