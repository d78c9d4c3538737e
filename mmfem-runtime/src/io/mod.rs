//! Reading meshes, writing results, and checkpoints.

mod checkpoint;
mod file;
mod gmsh;
mod matrix_market;
mod node_order;
mod picture;
mod visible;
mod vtk;

pub use checkpoint::Checkpoint;
pub use gmsh::GmshFile;
pub use picture::{Picture, PictureOptions};
pub use vtk::{TimeSeries, write_vtk};
