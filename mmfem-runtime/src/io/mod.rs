//! Reading meshes, and writing results.

mod file;
mod gmsh;
mod matrix_market;
mod node_order;
mod picture;
mod visible;
mod vtk;

pub use gmsh::GmshFile;
pub use picture::{Picture, PictureOptions};
pub use vtk::{TimeSeries, write_vtk};
