//! Solves Poisson's equation on a stack of Gmsh meshes and compares with a known solution.
//!
//! The weak form is in `problem.rs`, and the calls that solve it are in `steps.rs`.

mod command;
mod problem;
mod steps;
#[cfg(test)]
mod tests;

use std::process::ExitCode;

use command::Arguments;
use mmfem::prelude::*;

struct ThisProcess;

impl steps::Processes for ThisProcess {
    const CAN_DRAW: bool = true;

    fn stack<const D: usize>(&self, parts: Vec<Mesh<D>>, rule: CutRule) -> Result<MultiMesh<D>> {
        MultiMesh::with_rule(parts, rule)
    }

    fn gather(&self, count: usize) -> Vec<usize> {
        vec![count]
    }
}

fn main() -> ExitCode {
    match command::run(|arguments: &Arguments| steps::run(arguments, &ThisProcess)) {
        Ok(report) => println!("{report}"),
        Err(error) => {
            eprintln!("error: {error}");
            return ExitCode::FAILURE;
        }
    }
    ExitCode::SUCCESS
}
