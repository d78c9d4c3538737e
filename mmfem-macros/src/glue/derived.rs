//! What gluing adds to a form.

use std::collections::BTreeSet;

use mmfem_element::{JumpPart, TermKind};

use crate::graph::{Id, Source};
use crate::lower::Domain;

/// The derived terms over one domain.
pub(crate) struct Derived {
    pub domain: Domain,
    /// For the bilinear form or the Jacobian.
    pub matrix: Id,
    /// For the linear form or the residual.
    pub vector: Id,
    /// A simpler integrand with about the rounding error of `vector`.
    pub noise: Id,
}

/// The derived terms, and what the runtime's description of the same name holds.
pub(crate) struct Glue {
    pub derived: Vec<Derived>,
    /// The parts and markers that some volume terms are restricted to.
    pub regions: Vec<Domain>,
    /// The integrands whose means over each cell follow the regions among its values.
    pub means: Vec<Id>,
    /// The derived terms read so many of a cell's values.
    pub read_columns: usize,
    pub coefficients: Vec<MeanCoefficient>,
    /// Each transported component, with the column of the sign of its equation.
    pub signs: Vec<(usize, usize)>,
    /// Each given whose gradient is in the load, with the column that says whether this part of its jump is glued.
    pub states: Vec<(Source, usize, JumpPart)>,
    /// Each component that one of those drives as a pressure does, with the given's column and that of the mobility.
    pub mobilities: Vec<(usize, usize, usize)>,
    /// Whether the gradient of one of those meets that of the test function.
    pub diffuses_a_state: bool,
    /// The given of each component that adds to the flux as the unknown's gradient does.
    pub added_to_flux: Vec<Source>,
    pub materials: Materials,
    /// The sampled givens that may have two values on a facet.
    pub two_valued: BTreeSet<usize>,
    /// The sampled givens that are the velocity of the meshes.
    pub mesh_velocities: Vec<usize>,
    pub has_walls: bool,
    /// The terms in the notation of forms, line by line.
    pub notation: Vec<String>,
}

/// The column with the mean coefficient of a term in the equation of one component.
pub(crate) struct MeanCoefficient {
    pub test: usize,
    pub trial: usize,
    pub kind: TermKind,
    pub column: usize,
}

/// What the coefficients of the unknown read. Where any of it jumps, the solution may have a kink.
#[derive(Default)]
pub(crate) struct Materials {
    /// The columns of regions and conditions.
    pub truths: BTreeSet<usize>,
    pub givens: BTreeSet<usize>,
    pub functions: BTreeSet<usize>,
}
