//! Output for ParaView: the visible solution as one unstructured grid.

mod cell_type;
mod grid;
mod series;
mod xml;

use std::path::Path;

pub use series::TimeSeries;

use super::file::{with_extension, write_whole};
use crate::precompile::precompiled;
use crate::{Function, Result};
use grid::{Grid, Named, visible_grid};

impl<const D: usize> Function<D> {
    /// Writes the visible solution to a `.vtu` file, with one array for each field, under the field's name.
    ///
    /// Cut cells appear as their visible pieces, and cells have the degree of the function. The cell
    /// array `part` tells the parts apart. The extension is appended unless `path` has it.
    pub fn write_vtk(&self, path: impl AsRef<Path>) -> Result<()> {
        write(path.as_ref(), &[(None, self)])
    }
}

/// Writes several named functions on one multimesh to one `.vtu` file, as [`Function::write_vtk`] does for one.
///
/// The fields of a mixed function are named `function.field`.
pub fn write_vtk<'a, const D: usize>(
    path: impl AsRef<Path>,
    functions: impl IntoIterator<Item = (&'a str, &'a Function<D>)>,
) -> Result<()> {
    write(path.as_ref(), &all_named(functions))
}

fn all_named<'a, const D: usize>(
    functions: impl IntoIterator<Item = (&'a str, &'a Function<D>)>,
) -> Vec<Named<'a, D>> {
    functions.into_iter().map(|(name, function)| (Some(name), function)).collect()
}

fn write<const D: usize>(path: &Path, functions: &[Named<'_, D>]) -> Result<()> {
    let grid = precompiled!(visible_grid as fn(&[Named<'_, D>]) -> Result<Grid>)(functions)?;
    write_whole(&with_extension(path, "vtu"), &|out| xml::write_grid(out, &grid))
}
