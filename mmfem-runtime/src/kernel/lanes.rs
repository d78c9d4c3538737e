//! Vector lanes, on the widest instructions that the CPU has.

/// The instructions that a kernel runs on.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
pub enum Isa {
    /// The widest that the CPU has.
    #[default]
    Widest,
    /// One lane at a time.
    Scalar,
}
