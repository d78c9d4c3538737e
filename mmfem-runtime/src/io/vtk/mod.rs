//! Output for ParaView: the visible solution as one unstructured grid.

mod cell_type;
mod grid;
mod series;
mod visible;
mod xml;

use std::path::Path;

pub use series::TimeSeries;

use super::file::{Contents, with_extension, write_whole};
use crate::base::precompile::precompiled;
use crate::base::team::Team;
use crate::{Error, Function, Result};
use grid::Grid;
use visible::{Named, visible_grid};

impl<const D: usize> Function<D> {
    /// Writes the visible solution to a `.vtu` file, with one array for each field, under the field's name.
    ///
    /// Cut cells appear as their visible pieces, and cells have the degree of the function. The cell
    /// array `part` tells the parts apart, and a field of degree 0 is a cell array too. The extension is appended unless `path` has it.
    /// On MPI ranks each writes a piece, and the file to open ends in `.pvtu`.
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
    let team = team_of(functions);
    let grid = team.agree(precompiled!(visible_grid as fn(&[Named<'_, D>]) -> Result<Grid>)(functions))?;
    write_pieces(path, &grid, &team)
}

fn team_of<const D: usize>(functions: &[Named<'_, D>]) -> Team {
    functions.first().map(|(_, function)| function.space().multimesh().team().clone()).unwrap_or_default()
}

/// On MPI ranks a data set is an index of their pieces.
fn extension(team: &Team) -> &'static str {
    if team.has_ranks() { "pvtu" } else { "vtu" }
}

fn write_pieces(path: &Path, grid: &Grid, team: &Team) -> Result<()> {
    let path = with_extension(path, "vtu");
    if !team.has_ranks() {
        return write_whole(&path, &|out| xml::write_grid(out, grid));
    }
    let stem = unicode_stem(&path)?;
    let piece = |rank: usize| format!("{stem}_{rank}.vtu");
    team.agree(write_whole(&path.with_file_name(piece(team.rank())), &|out| xml::write_grid(out, grid)))?;
    write_once(team, &path.with_extension(extension(team)), &|out| {
        xml::write_index(out, grid, (0..team.size()).map(piece))
    })
}

/// Lets rank 0 write a file, and every rank know how that went.
fn write_once(team: &Team, path: &Path, contents: Contents) -> Result<()> {
    team.agree(if team.rank() == 0 { write_whole(path, contents) } else { Ok(()) })
}

/// The name of an index without its extension. The files that it lists are named after it, in XML.
fn unicode_stem(path: &Path) -> Result<&str> {
    let stem = path.file_stem().and_then(|stem| stem.to_str()).filter(|_| path.extension().is_some());
    let stem =
        stem.ok_or_else(|| Error::invalid(format!("the path {path:?} must end in a file name in Unicode")))?;
    xml::check_name(stem).map(|()| stem)
}
