//! The integration tests, in one binary because each binary costs a link.

mod assembly;
mod boundaries;
mod convergence;
mod discontinuous;
mod elements;
mod elements_oracle;
mod flow;
mod flush;
mod forms;
mod geometry;
mod gluing;
mod gmsh;
mod jacobians;
mod kinks;
mod language;
mod meshes;
mod motion;
mod newton;
mod operators;
mod output;
mod placements;
mod refusals;
mod shapes;
mod splitting;
mod stacks;
mod warnings;
