//! The command line of the Poisson examples: arguments, timing and the report.

use std::collections::BTreeMap;
use std::path::PathBuf;

use std::time::Instant;

use clap::{Parser, ValueEnum};
use mmfem::PartId;
use mmfem::prelude::*;
use rayon::prelude::*;
use serde_json::{Value, json};

use crate::problem::Solution;

/// Solves Poisson's equation on a stack of meshes and compares with a known solution.
#[derive(Parser)]
pub(crate) struct Arguments {
    /// Gmsh files, from the bottom up [default: a propeller and a ring over a square]
    meshes: Vec<PathBuf>,
    /// The degree of the elements, 1 to 4
    #[arg(long, default_value_t = 1)]
    pub degree: usize,
    #[arg(long, value_enum, default_value_t = Solution::Sine)]
    pub solution: Solution,
    #[arg(long, value_enum, default_value_t = SolverName::Auto)]
    solver: SolverName,
    #[arg(long, value_enum, default_value_t = RuleName::Clip)]
    cut_rule: RuleName,
    /// Keep the curves of cells of order 2 to 4
    #[arg(long)]
    curved: bool,
    /// The number of threads [default: one for each core]
    #[arg(long)]
    threads: Option<std::num::NonZeroUsize>,
    /// The folder for the VTK file and the pictures [default: out, or none with --json]
    #[arg(long)]
    out: Option<PathBuf>,
    /// Print one JSON object
    #[arg(long)]
    json: bool,
}

#[derive(Clone, Copy, ValueEnum)]
enum SolverName {
    Auto,
    Direct,
    Amg,
}

#[derive(Clone, Copy, ValueEnum)]
enum RuleName {
    Clip,
    InclusionExclusion,
}

impl Arguments {
    pub(crate) fn cut_rule(&self) -> CutRule {
        match self.cut_rule {
            RuleName::Clip => CutRule::Clip,
            RuleName::InclusionExclusion => CutRule::InclusionExclusion,
        }
    }

    pub(crate) fn solver(&self) -> SolverOptions {
        let method = match self.solver {
            SolverName::Auto => Method::Auto,
            SolverName::Direct => Method::Direct,
            SolverName::Amg => Method::Multigrid,
        };
        // The patch test has no discretisation error behind which the solver's could hide.
        SolverOptions::default().method(method).tolerance(if self.solution == Solution::Sine {
            1e-10
        } else {
            1e-13
        })
    }

    pub(crate) fn read_meshes(&self) -> Result<Vec<GmshFile>> {
        if self.meshes.is_empty() {
            return BUNDLED.iter().map(|(name, bytes)| GmshFile::from_bytes(name, bytes)).collect();
        }
        let read = |path| GmshFile::read(path).map(|file| if self.curved { file.curved() } else { file });
        let files: Vec<_> = self.meshes.par_iter().map(read).collect();
        let files: Vec<_> = files.into_iter().collect::<Result<_>>()?;
        for (path, file) in self.meshes.iter().zip(&files) {
            file.notes().for_each(|note| eprintln!("note: {}: {note}", path.display()));
        }
        Ok(files)
    }

    /// The folder for output, if any is wanted.
    pub(crate) fn folder(&self) -> Option<PathBuf> {
        self.out.clone().or_else(|| (!self.json).then(|| "out".into()))
    }
}

const BUNDLED: [(&str, &[u8]); 3] = [
    ("background.msh", include_bytes!("../meshes/background.msh")),
    ("propeller.msh", include_bytes!("../meshes/propeller.msh")),
    ("ring.msh", include_bytes!("../meshes/ring.msh")),
];

/// Checks the meshes and finds their boundaries, on all threads.
pub(crate) fn into_meshes<const D: usize>(files: Vec<GmshFile>) -> Result<Vec<Mesh<D>>> {
    files.into_par_iter().map(GmshFile::into_mesh).collect::<Vec<_>>().into_iter().collect()
}

/// What a run found, and how long it took.
#[derive(Default)]
pub(crate) struct Summary {
    pub results: Value,
    seconds: BTreeMap<&'static str, f64>,
    pub files: Vec<PathBuf>,
}

impl Summary {
    /// Runs `work`, and adds its time to `phase`.
    pub(crate) fn time<T>(&mut self, phase: &'static str, work: impl FnOnce() -> T) -> T {
        let start = Instant::now();
        let result = work();
        *self.seconds.entry(phase).or_default() += start.elapsed().as_secs_f64();
        result
    }

    pub(crate) fn record<const D: usize>(
        &mut self,
        u: &Function<D>,
        report: &SolveReport,
        [l2, h1]: [f64; 2],
        entries: Vec<usize>,
    ) {
        let multimesh = u.space().multimesh();
        let pairs = |measures: BTreeMap<(PartId, PartId), f64>| -> Vec<Value> {
            measures.into_iter().map(|((i, j), size)| json!([i.index(), j.index(), size])).collect()
        };
        self.results = json!({
            "dim": D,
            "degree": u.space().elements().map(|(_, element)| element.degree()).max(),
            "cells": multimesh.parts().iter().map(Mesh::cell_count).sum::<usize>(),
            "dofs": u.space().dof_count(),
            "matrix_entries": entries,
            "visible": multimesh.visible_measures(),
            "interfaces": pairs(multimesh.interface_measures()),
            "overlaps": pairs(multimesh.overlap_measures()),
            "boundary": multimesh.boundary_measure(),
            "l2_error": l2,
            "h1_error": h1,
            "iterations": report.iterations(),
            "indefinite": report.is_indefinite(),
            "seconds": self.seconds,
        });
    }

    fn text(&self) -> String {
        let results = &self.results;
        let (count, number) = (
            |key| results[key].as_array().map_or(0, Vec::len),
            |key| results[key].as_f64().unwrap_or(f64::NAN),
        );
        let milliseconds =
            |phases: &[&str]| 1e3 * phases.iter().filter_map(|phase| self.seconds.get(phase)).sum::<f64>();
        let mut lines = vec![
            format!(
                "meshes    {} parts, {} cells in {}D",
                count("visible"),
                results["cells"],
                results["dim"]
            ),
            format!("cut       {} interfaces, {} overlaps", count("interfaces"), count("overlaps")),
            format!("space     degree {}, {} dofs", results["degree"], results["dofs"]),
            format!("error     {:.3e} in L2, {:.3e} in H1", number("l2_error"), number("h1_error")),
            format!(
                "time      {:.1} ms to set up, {:.1} ms to solve",
                milliseconds(&["cut", "space", "assemble", "constrain"]),
                milliseconds(&["solve"])
            ),
        ];
        if results["indefinite"] == true {
            lines.push(
                "warning   the matrix is indefinite: the penalty is too small for these cells".to_owned(),
            );
        }
        lines.extend(self.files.iter().map(|path| format!("wrote     {}", path.display())));
        lines.join("\n")
    }
}

/// Parses the arguments, runs `job` and returns what to print.
pub(crate) fn run(
    job: impl FnOnce(&Arguments) -> Result<Summary>,
) -> Result<String, Box<dyn std::error::Error>> {
    let arguments = match Arguments::try_parse() {
        Ok(arguments) => arguments,
        Err(help) if !help.use_stderr() => return Ok(help.to_string()),
        // Returned instead of printed, so that the status is 1 as for every other failure.
        Err(error) => return Err(error.to_string().trim_start_matches("error: ").into()),
    };
    if let Some(threads) = arguments.threads {
        rayon::ThreadPoolBuilder::new().num_threads(threads.get()).build_global()?;
    }
    let summary = job(&arguments)?;
    Ok(if arguments.json { summary.results.to_string() } else { summary.text() })
}
