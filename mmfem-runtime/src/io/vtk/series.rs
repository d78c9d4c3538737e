//! A sequence of VTK files with their times.

use std::path::{Path, PathBuf};

use super::xml::write_collection;
use super::{Named, all_named, extension, team_of, unicode_stem, write_once};
use crate::io::file::with_extension;
use crate::{Error, Function, Result};

/// A `.pvd` file that ParaView plays as an animation, with one `.vtu` file beside it for each step.
///
/// The index is replaced after each step is on disk, so it opens however the program ends. Each step
/// may have its own multimesh.
#[derive(Debug)]
pub struct TimeSeries {
    path: PathBuf,
    stem: String,
    /// Each with its time and file.
    steps: Vec<(f64, String)>,
}

impl TimeSeries {
    /// A series with its index at `path`, to which `.pvd` is appended unless it is there.
    ///
    /// Nothing is written before the first step, which replaces an earlier series of the same name.
    pub fn new(path: impl AsRef<Path>) -> Result<Self> {
        let path = with_extension(path.as_ref(), "pvd");
        Ok(Self { stem: unicode_stem(&path)?.to_owned(), path, steps: Vec::new() })
    }

    /// Adds a step, as [`Function::write_vtk`] would write it. Times must rise.
    pub fn write<const D: usize>(&mut self, time: f64, function: &Function<D>) -> Result<()> {
        self.add_step(time, &[(None, function)])
    }

    /// Adds a step of several named functions, as [`write_vtk`](crate::write_vtk) would write them.
    pub fn write_named<'a, const D: usize>(
        &mut self,
        time: f64,
        functions: impl IntoIterator<Item = (&'a str, &'a Function<D>)>,
    ) -> Result<()> {
        self.add_step(time, &all_named(functions))
    }

    fn add_step<const D: usize>(&mut self, time: f64, functions: &[Named<'_, D>]) -> Result<()> {
        if !time.is_finite() {
            return Err(Error::invalid(format!("the time of a step must be finite, not {time}")));
        }
        if let Some((last, _)) = self.steps.last().filter(|&&(last, _)| time <= last) {
            return Err(Error::invalid(format!(
                "the times of a series must rise, but {time} follows {last}"
            )));
        }
        let (name, team) = (format!("{}_{:06}", self.stem, self.steps.len()), team_of(functions));
        super::write(&self.path.with_file_name(&name), functions)?;
        let step = (time, format!("{name}.{}", extension(&team)));
        write_once(&team, &self.path, &|out| {
            write_collection(out, self.steps.iter().chain([&step]).cloned())
        })?;
        self.steps.push(step);
        Ok(())
    }
}
