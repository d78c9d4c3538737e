//! What a solver cannot see in a matrix.

use crate::Csr;

/// What the discretisation knows about its matrix. Only multigrid uses it.
#[derive(Clone, Debug, Default)]
pub struct Structure {
    /// The dimension of the domain.
    pub dimension: usize,
    /// The dofs of each node, which are interleaved; 0 for a mixed space.
    pub components: usize,
    /// Vectors of little energy, such as the rigid-body modes. Empty means the constants of each component.
    /// They are given on the P1 dofs if there is a `linear_interpolation`.
    pub near_null_space: Vec<Vec<f64>>,
    /// For degrees above 1, the embedding of the P1 space, interleaved in the same way.
    pub linear_interpolation: Option<Csr>,
    /// The part of each dof. Multigrid needs it to find the stiff rows that
    /// couple two parts, and converges several times more slowly without. Empty means one part.
    pub parts: Vec<u32>,
}
