//! Why a file is not read as a checkpoint.

/// What is wrong with a checkpoint file.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each variant's message explains its fields")]
pub enum CheckpointFault {
    #[error("it is no checkpoint of mmfem")]
    NotACheckpoint,
    #[error("it is truncated: its end is missing")]
    Truncated,
    #[error("it is corrupt: {reason}")]
    #[non_exhaustive]
    Corrupt { reason: String },
    #[error("it has version {version}, and this mmfem reads up to version {supported}: use a later one")]
    #[non_exhaustive]
    Newer { version: u64, supported: u64 },
    #[error("it is in {found} dimensions, not {expected}")]
    #[non_exhaustive]
    WrongDimension { found: usize, expected: usize },
}

impl CheckpointFault {
    pub(crate) fn corrupt(reason: impl ToString) -> Self {
        Self::Corrupt { reason: reason.to_string() }
    }
}
