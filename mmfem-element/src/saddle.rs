//! What the compiler tells the solvers about a vector field and a scalar one that may constrain it.

use crate::Element;

/// A coefficient of the volume terms, averaged over the axes a. The fields are u and p, tested with v and q.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum SaddleTerm {
    /// That of ∂ₐuₐ ∂ₐvₐ, which resists a compression.
    Stiffness,
    /// That of uₐ vₐ.
    Reaction,
    /// That of p ∂ₐvₐ, less that of ∂ₐp vₐ.
    Gradient,
    /// That of ∂ₐuₐ q, less that of uₐ ∂ₐq.
    Divergence,
}

impl SaddleTerm {
    /// In the order in which kernels give them for each pair.
    pub const ALL: [Self; 4] = [Self::Stiffness, Self::Reaction, Self::Gradient, Self::Divergence];
}

/// Two fields of a mixed space, by their positions.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct FieldPair {
    /// Such as a velocity.
    pub vector: usize,
    /// Such as a pressure.
    pub scalar: usize,
}

impl FieldPair {
    /// All pairs among `fields`, in the order in which kernels give their terms.
    pub fn all(fields: &[Element]) -> Vec<Self> {
        let of_rank = |rank| {
            (0..fields.len()).filter(move |&field| fields[field].rank == rank && !fields[field].is_global())
        };
        of_rank(1).flat_map(|vector| of_rank(0).map(move |scalar| Self { vector, scalar })).collect()
    }
}
