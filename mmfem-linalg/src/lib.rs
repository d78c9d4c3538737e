//! Sparse linear solvers. They know no meshes.
