//! The state that all steps of lowering share.

use std::fmt;

use crate::check::Declaration;
use crate::diagnostics::Errors;
use crate::graph::{Graph, Terminal};
use crate::tensor::Tensor;

pub(super) struct Lowering<'a, 'b> {
    pub graph: &'b mut Graph,
    pub errors: &'b mut Errors,
    pub dimension: usize,
    pub labels: Vec<Label>,
    /// The declared names, for the message about a subform that mentions one.
    pub declarations: &'a [Declaration<'a>],
    pub steps: usize,
    pub depth: usize,
    pub abandoned: bool,
}

impl Lowering<'_, '_> {
    pub(super) fn terminals(&mut self, rank: usize, mut terminal: impl FnMut(usize) -> Terminal) -> Tensor {
        Tensor::from_fn(vec![self.dimension; rank], |component| self.graph.terminal(terminal(component)))
    }
}

/// A part index.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(super) enum Label {
    Name(String),
    Part(usize),
}

impl fmt::Display for Label {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Label::Name(name) => name.fmt(formatter),
            Label::Part(part) => part.fmt(formatter),
        }
    }
}
