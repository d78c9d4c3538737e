//! Pictures of solutions and of the cut geometry, drawn with no help from the system.

mod canvas;
mod geometry;
mod options;
mod raster;
mod solution;
mod ticks;
mod view;

use std::path::Path;

pub use canvas::Picture;
pub use options::PictureOptions;

use crate::geometry::{Bounds, resize};
use crate::index::PartCell;
use crate::precompile::precompiled;
use crate::{Error, Function, MultiMesh, Result};
use geometry::draw_geometry;
use raster::Layer;
use solution::draw_solution;
use view::View;

impl<const D: usize> Function<D> {
    /// Draws the visible solution, or the length of a vector, with the meshes' edges, the parts'
    /// outlines and a colour bar. In 3D it draws a slice.
    pub fn picture(&self, options: &PictureOptions) -> Result<Picture> {
        precompiled!(draw_solution as fn(&Function<D>, &PictureOptions) -> Result<Picture>)(self, options)
    }

    /// Writes the [`picture`](Self::picture) with default options. The extension is appended unless `path` has it.
    pub fn write_png(&self, path: impl AsRef<Path>) -> Result<()> {
        self.picture(&PictureOptions::default())?.write_png(path)
    }
}

impl<const D: usize> MultiMesh<D> {
    /// Draws how the parts cut each other. In 3D it draws a slice.
    ///
    /// Each part has a colour: pale for its uncut cells, strong for the visible shares of its cut
    /// cells, and hatched where those cells reach under a higher part.
    pub fn picture(&self, options: &PictureOptions) -> Result<Picture> {
        precompiled!(draw_geometry as fn(&MultiMesh<D>, &PictureOptions) -> Result<Picture>)(self, options)
    }

    /// Writes the [`picture`](Self::picture) with default options. The extension is appended unless `path` has it.
    pub fn write_png(&self, path: impl AsRef<Path>) -> Result<()> {
        self.picture(&PictureOptions::default())?.write_png(path)
    }
}

/// What both kinds of picture start from: pieces that can be drawn, the view, and the cell at each pixel.
fn scene<const D: usize>(
    multimesh: &MultiMesh<D>,
    options: &PictureOptions,
) -> Result<(MultiMesh<D>, View, Layer<Option<PartCell>>)> {
    multimesh.team().require_alone("a picture")?;
    options.check(D)?;
    let multimesh = multimesh.with_positive_pieces()?;
    let corners = multimesh.parts().iter().flat_map(|mesh| [mesh.bounds().low, mesh.bounds().high]);
    let view = View::new(Bounds::around(corners.map(resize)), D, options);
    let cells = raster::visible_cells(&multimesh, &view);
    if cells.values.iter().all(Option::is_none) {
        return Err(Error::invalid("the picture would be empty: its view or slice misses the domain"));
    }
    Ok((multimesh, view, cells))
}
