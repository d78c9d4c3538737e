//! The steps of `solve`, taken one by one so that each can be timed.

use mmfem::prelude::*;

use crate::command::{self, Arguments, Summary};
use crate::problem::Manufactured;

/// The processes that do the work: this one, or all MPI ranks.
pub(crate) trait Processes {
    /// Pictures need the whole solution in one process.
    const CAN_DRAW: bool;

    fn stack<const D: usize>(&self, parts: Vec<Mesh<D>>, rule: CutRule) -> Result<MultiMesh<D>>;

    /// The `count` of each process.
    fn gather(&self, count: usize) -> Vec<usize>;
}

pub(crate) fn run(arguments: &Arguments, processes: &impl Processes) -> Result<Summary> {
    let mut summary = Summary::default();
    let files = summary.time("read", || arguments.read_meshes())?;
    match files[0].dimension() {
        2 => solve::<2, _>(files, arguments, processes, summary),
        _ => solve::<3, _>(files, arguments, processes, summary),
    }
}

fn solve<const D: usize, P: Processes>(
    files: Vec<GmshFile>,
    arguments: &Arguments,
    processes: &P,
    mut summary: Summary,
) -> Result<Summary> {
    let problem = Manufactured::<D> { solution: arguments.solution, degree: arguments.degree };
    let (poisson, conditions) = (problem.form(), [problem.boundary_condition()]);

    let multimesh =
        summary.time("cut", || processes.stack(command::into_meshes(files)?, arguments.cut_rule()))?;
    let space = summary.time("space", || Space::lagrange(&multimesh, problem.degree))?;
    let mut matrix = summary.time("assemble", || poisson.matrix(&space))?;
    let mut load = summary.time("assemble", || poisson.vector(&space))?;
    summary.time("reassemble", || poisson.reassemble(&mut matrix))?;
    summary.time("constrain", || Constraints::new(&space, &conditions)?.apply(&mut matrix, &mut load))?;
    let (u, report) = summary.time("solve", || Solver::new(&matrix, &arguments.solver())?.solve(&load))?;
    summary.record(&u, &report, problem.errors(&u)?, processes.gather(matrix.csr().nnz()));

    if let Some(folder) = arguments.folder() {
        u.write_vtk(folder.join("poisson"))?;
        let files: &[&str] = if P::CAN_DRAW {
            u.write_png(folder.join("poisson"))?;
            multimesh.write_png(folder.join("poisson-cut"))?;
            &["poisson.vtu", "poisson.png", "poisson-cut.png"]
        } else {
            &["poisson.pvtu"]
        };
        summary.files = files.iter().map(|name| folder.join(name)).collect();
    }
    Ok(summary)
}
