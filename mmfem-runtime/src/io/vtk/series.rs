//! A sequence of VTK files with their times.

use std::path::{Path, PathBuf};

use super::xml::{check_name, write_collection};
use super::{Named, all_named};
use crate::io::file::{with_extension, write_whole};
use crate::{Error, Function, Result};

/// A `.pvd` file that ParaView plays as an animation, with one `.vtu` file beside it for each step.
///
/// The index is replaced after each step is on disk, so it opens however the program ends. Each step
/// may have its own multimesh.
#[derive(Debug)]
pub struct TimeSeries {
    path: PathBuf,
    stem: String,
    times: Vec<f64>,
}

impl TimeSeries {
    /// A series with its index at `path`, to which `.pvd` is appended unless it is there.
    ///
    /// Nothing is written before the first step, which replaces an earlier series of the same name.
    pub fn new(path: impl AsRef<Path>) -> Result<Self> {
        let path = with_extension(path.as_ref(), "pvd");
        let Some(stem) =
            path.file_stem().and_then(|stem| stem.to_str()).filter(|_| path.extension().is_some())
        else {
            return Err(Error::invalid(format!(
                "the path {path:?} of a time series must end in a file name in Unicode"
            )));
        };
        check_name(stem)?;
        Ok(Self { stem: stem.to_owned(), path, times: Vec::new() })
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
        if let Some(last) = self.times.last().filter(|&&last| time <= last) {
            return Err(Error::invalid(format!(
                "the times of a series must rise, but {time} follows {last}"
            )));
        }
        super::write(&self.path.with_file_name(self.file_name(self.times.len())), functions)?;
        self.index_step(time)
    }

    fn index_step(&mut self, time: f64) -> Result<()> {
        let steps =
            || self.times.iter().chain([&time]).enumerate().map(|(step, &time)| (time, self.file_name(step)));
        write_whole(&self.path, &|out| write_collection(out, steps()))?;
        self.times.push(time);
        Ok(())
    }

    fn file_name(&self, step: usize) -> String {
        format!("{}_{step:06}.vtu", self.stem)
    }
}
