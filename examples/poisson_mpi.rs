//! The `poisson` example on MPI ranks, with the same flags. Only the making of the multimesh differs.

#[path = "poisson/command.rs"]
mod command;
#[path = "poisson/problem.rs"]
mod problem;
#[path = "poisson/steps.rs"]
mod steps;

use mmfem::mpi::World;
use mmfem::prelude::*;

impl steps::Processes for World {
    const CAN_DRAW: bool = false;

    fn stack<const D: usize>(&self, parts: Vec<Mesh<D>>, rule: CutRule) -> Result<MultiMesh<D>> {
        self.multimesh_with_rule(parts, rule)
    }

    fn gather(&self, count: usize) -> Vec<usize> {
        World::gather(self, count as f64).into_iter().map(|count| count as usize).collect()
    }
}

fn main() {
    mmfem::mpi::run(|world| {
        command::run(|arguments| steps::run(arguments, world)).map(|report| {
            if world.rank() == 0 {
                println!("{report}");
            }
        })
    })
}
