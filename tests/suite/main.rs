//! The integration tests, in one binary because each binary costs a link.

mod assembly;
mod boundaries;
mod convergence;
mod elements;
mod elements_oracle;
mod forms;
mod geometry;
mod gmsh;
mod jacobians;
mod language;
mod meshes;
mod motion;
mod operators;
mod output;
mod placements;
mod refusals;
mod stacks;
