//! A run that some ranks save, and others resume.

use std::path::Path;

use mmfem::Checkpoint;
use mmfem::mpi::World;
use mmfem::prelude::*;

use crate::runs::{advance, at_rest, difference, parts};

pub(crate) fn save(world: &World, folder: &Path) -> Result<()> {
    let history = advance(at_rest(&world.multimesh(parts()?)?)?, 1..=4, &SolverOptions::default())?;
    Checkpoint::new().with_history("flow", &history).write(folder.join("half"))?;
    println!("saved");
    Ok(())
}

pub(crate) fn resume(world: &World, folder: &Path) -> Result<()> {
    let saved = world.read_checkpoint(folder.join("half"))?;
    saved.write(folder.join("again"))?;
    let [half, again] = ["half.npz", "again.npz"].map(|name| std::fs::read(folder.join(name)).unwrap());
    assert!(half == again, "the file depends on the ranks");

    let resumed = advance(saved.history("flow")?, 5..=8, &SolverOptions::default())?;
    Checkpoint::new().with_function("flow", resumed.latest()).write(folder.join("end"))?;
    let alone = advance(
        at_rest(&MultiMesh::new(parts()?)?)?,
        1..=8,
        &SolverOptions::default().method(Method::Direct),
    )?;
    let difference = difference(&Checkpoint::read(folder.join("end"))?.function("flow")?, alone.latest())?;
    assert!(difference < 1e-8, "the runs differ by {difference:e}");
    println!("all agree to {difference:e}");
    Ok(())
}
