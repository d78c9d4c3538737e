//! Pictures of solutions and of the cut geometry, drawn with no help from the system.

mod canvas;
mod flatten;
mod geometry;
mod options;
mod raster;
mod scene;
mod solution;
mod ticks;
mod view;

use std::path::Path;

pub use canvas::Picture;
pub use options::PictureOptions;

use crate::base::precompile::precompiled;
use crate::{Function, MultiMesh, Result};
use geometry::draw_geometry;
use solution::draw_solution;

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
