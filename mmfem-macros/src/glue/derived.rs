//! What gluing adds to a form.

use std::collections::BTreeSet;

use crate::graph::Id;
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

pub(crate) struct Glue {
    pub derived: Vec<Derived>,
    /// The parts and markers that some volume terms are restricted to.
    pub regions: Vec<Domain>,
    /// The integrands whose means over each cell the derived terms read.
    pub means: Vec<Id>,
    /// So many of the means come first, and are the truths of conditions.
    pub conditions: usize,
    /// So many come next, and are the sizes of each field's diffusion.
    pub diffusions: usize,
    /// And so many are the reactions of the fields that have none.
    pub reactions: usize,
    /// The sampled givens whose jumps put kinks in the solution.
    pub givens: BTreeSet<usize>,
    /// Those of the load whose jumps do so, unless they are functions.
    pub loads: BTreeSet<usize>,
    /// The givens with an element whose jumps do so.
    pub functions: BTreeSet<usize>,
    /// The sampled givens that are the velocity of the meshes.
    pub mesh_velocities: Vec<usize>,
    pub has_walls: bool,
    /// The terms in the notation of forms, line by line.
    pub notation: Vec<String>,
}
