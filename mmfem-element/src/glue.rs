//! What the compiler and the runtime agree on about the terms that `glued` derives.

/// The position of the trace constant among the numbers that the runtime finds for a cell. After it come a 1 or 0
/// for each region that the cell does or does not lie in, and the means of the form's coefficients.
///
/// It is the most that the square of a gradient on the cell's facets, times the cell's height, can exceed the
/// square that the form controls in the cell.
pub const TRACE_CONSTANT: usize = 0;

/// A kind of term in the strong form of an equation, by the derivatives that it takes of an unknown.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum TermKind {
    /// None.
    Reaction,
    /// One, along this axis.
    Transport(usize),
    /// Two, both along this axis.
    Diffusion(usize),
}

/// What derived terms read of a function's jump across a facet. The rest of it may be a true jump.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum JumpPart {
    /// All of it.
    Whole,
    /// The normal component, as for a divergence.
    Normal,
    /// The tangential components, as for a curl.
    Tangential,
}
