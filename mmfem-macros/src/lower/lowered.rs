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
    pub origin: Origin,
}

/// Who wrote some terms.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Origin {
    User,
    Gluing,
}

impl Domain {
    /// All of `measure`, for derived terms.
    pub(crate) fn derived(measure: Measure) -> Self {
        Self { measure, parts: [None; 2], marker: None, degree: None, origin: Origin::Gluing }
    }

    pub(crate) fn has_cells_of(&self, other: &Domain) -> bool {
        self.parts == other.parts && self.marker == other.marker
    }
}

/// What `glued` or `glued_to` has made of a term.
#[derive(Clone)]
pub(super) enum Gluing {
    Volume { strength: Id },
    Wall { prescribed: Vec<Prescribed>, strength: Id },
}

/// One scalar condition on a wall.
#[derive(Clone, Copy)]
pub(crate) struct Prescribed {
    /// A linear expression in the trial function or the unknown.
    pub what: Id,
    pub value: Id,
}

/// A boundary on which `glued_to` imposes values.
pub(crate) struct Wall {
    pub domain: Domain,
    pub prescribed: Vec<Prescribed>,
    pub strength: Id,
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
    /// The share of `integrands` that stands in `glued`.
    pub glued: Vec<Integrand>,
    pub walls: Vec<Wall>,
    /// The factor of the derived penalties.
    pub strength: Id,
}

impl Sum {
    pub(crate) fn is_glued(&self) -> bool {
        !(self.glued.is_empty() && self.walls.is_empty())
    }
}

/// One variant: an entry for each of the signature's definitions.
pub(crate) struct Lowered {
    pub elements: Elements,
    pub sums: Vec<Outcome<Sum>>,
}
