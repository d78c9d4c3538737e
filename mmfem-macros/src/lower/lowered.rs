//! What lowering leaves of a form: scalar integrands, each with its domain.

use mmfem_element::{Element, Measure, Shape};

use crate::diagnostics::Outcome;
use crate::graph::Id;
use crate::parse::Role;

/// What stands in for the highest element degree in a form without elements.
const DEFAULT_DEGREE: usize = 2;

/// Terms with equal domains share their kernels.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Domain {
    pub measure: Measure,
    pub parts: [Option<usize>; 2],
    pub marker: Option<usize>,
    /// The user's choice of quadrature degree.
    pub degree: Option<usize>,
}

/// The sum of a definition's terms over one domain.
pub(crate) struct Integrand {
    pub domain: Domain,
    pub components: Vec<Id>,
}

/// The cell and elements of one variant.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) struct Elements {
    pub shape: Shape,
    pub test: Vec<Element>,
    /// Those of the trial function, or of the unknown.
    pub trial: Vec<Element>,
    pub functions: Vec<Element>,
}

impl Elements {
    pub(crate) fn dimension(&self) -> usize {
        self.shape.dimension()
    }

    pub(crate) fn highest_degree(&self) -> usize {
        let all = self.test.iter().chain(&self.trial).chain(&self.functions);
        all.map(|element| element.degree).max().unwrap_or(DEFAULT_DEGREE)
    }
}

/// A form or functional as a sum of integrals.
pub(crate) struct Sum {
    pub role: Role,
    pub rank: usize,
    pub uses_unknown: bool,
    pub integrands: Vec<Integrand>,
}

/// One variant: an entry for each of the signature's definitions.
pub(crate) struct Lowered {
    pub elements: Elements,
    pub sums: Vec<Outcome<Sum>>,
}
