//! The form compiler.
