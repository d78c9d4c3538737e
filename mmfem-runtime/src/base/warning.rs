//! Warnings: what is probably a mistake, but may be meant.

use std::collections::HashSet;
use std::fmt;
use std::sync::{Arc, LazyLock, Mutex, MutexGuard, PoisonError};

/// Something that often gives a wrong solution, but is no error because a program may mean it.
///
/// Each is printed to standard error once, unless [`set_warning_handler`] says otherwise.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each variant's message explains its fields")]
pub enum Warning {
    /// A system with derivatives is solved, but nothing in it couples two parts that have an interface.
    #[non_exhaustive]
    Uncoupled { form: &'static str },
    /// `solve` found the symmetric matrix of one field indefinite, on a stack.
    #[non_exhaustive]
    Indefinite { form: &'static str },
    /// An integral over marked cells or facets is empty.
    #[non_exhaustive]
    EmptyIntegral { form: &'static str, measure: &'static str, marker: String },
    /// A flush upper part covers marked boundary with facets that have other markers.
    #[non_exhaustive]
    InterruptedCondition { marker: String, part: crate::PartId },
    /// A glued form sees a material only in a layer that is too thin for its cells, and yet matters.
    #[non_exhaustive]
    ThinLayer { form: &'static str, part: crate::PartId, place: String },
    /// A part shows in a narrow gap beside far finer cells, so a glued form has only its resolution there.
    #[non_exhaustive]
    CoarseGap { form: &'static str, part: crate::PartId, place: String },
    /// A glued form has terms that are so much stiffer than its others that an interface locks.
    #[non_exhaustive]
    StiffConstraint { form: &'static str, part: crate::PartId, place: String },
    /// The edges of many parts with unlike grids lie within a fraction of a cell, and lock a glued form of degree 1.
    #[non_exhaustive]
    NestedRims { form: &'static str, part: crate::PartId, place: String },
    /// A glued form adds a discontinuous function to its flux, as a step does that starts from a stored stress.
    #[non_exhaustive]
    StoredFlux { form: &'static str, part: crate::PartId, place: String },
    /// A glued form drives a velocity by a given pressure, across an interface between unlike densities.
    #[non_exhaustive]
    SplitScheme { form: &'static str, part: crate::PartId, place: String },
    /// A glued transport equation without diffusion may be a growth, or a negated step in the opposite stream.
    #[non_exhaustive]
    DoubtfulUpwind { form: &'static str, part: crate::PartId, place: String },
    /// A point source lies on an interface, in a form that has no matrix to divide it by.
    #[non_exhaustive]
    SourceOnInterface { form: &'static str, part: crate::PartId, place: String },
    /// A load has the diffusion of a function, such as an earlier step, and `glued_to` acts on the wall of a void.
    #[non_exhaustive]
    UnstableWall { form: &'static str, part: crate::PartId, place: String },
    /// Curved cells of a part are cut or carry an interface, and so were straightened. It is given once for each part.
    #[non_exhaustive]
    Straightened { part: crate::PartId, count: usize },
    /// A system with derivatives is solved on a stack that hides all of a part. It is given for one part only.
    #[non_exhaustive]
    HiddenPart { part: crate::PartId },
    /// Later Dirichlet conditions fix all dofs of the one at this position in the list, and not to its values.
    #[non_exhaustive]
    OverriddenCondition { position: usize },
    /// A move has uncovered what lay in a hole or a void, where there is no value to carry.
    #[non_exhaustive]
    UncoveredHole {},
}

impl fmt::Display for Warning {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Uncoupled { form } => write!(
                f,
                "`{form}` has derivatives, but couples nothing across an interface of the stack, so the parts \
                 are solved as if a wall stood between them. Wrap its volume terms in `glued(…)`, or add \
                 terms over `dS_interface(i, j)` and `dO_overlap(i, j)`"
            ),
            Self::Indefinite { form } => write!(
                f,
                "the matrix of `{form}` is symmetric but indefinite. If the problem is elliptic, the interface \
                 penalty is too small and the solution is unreliable: raise it, or a glued form's strength. If it \
                 is indefinite by nature, use `solve_with`"
            ),
            Self::EmptyIntegral { form, measure, marker } => write!(
                f,
                "an integral of `{form}` is empty: no part of `{measure}` is marked {marker}. What has that \
                 marker is hidden, or belongs to another measure"
            ),
            Self::InterruptedCondition { marker, part } => write!(
                f,
                "the condition on {marker} is interrupted where part {part} lies flush with that boundary, because \
                 its facets there have other markers. Add theirs to the condition, or leave them unmarked"
            ),
            Self::Straightened { part, count } => write!(
                f,
                "{count} curved cells of part {part} are straightened where they are cut or meet another part. That \
                 costs nothing where the curve is no wall and divides no materials; elsewhere the error is of second \
                 order. To keep the curve, put it inside the part, with a layer of cells around it"
            ),
            Self::HiddenPart { part } => write!(
                f,
                "part {part} is wholly hidden, and has no effect. Later parts lie over earlier ones, so list the \
                 background first"
            ),
            Self::OverriddenCondition { position } => write!(
                f,
                "condition {position} has no effect, because later ones fix all its dofs anew. List the \
                 general condition first. `outer_boundary` includes the walls of holes"
            ),
            Self::UncoveredHole {} => write!(
                f,
                "a move has uncovered what lay in a hole or a void, so the earlier values there are only \
                 extrapolated. Take shorter steps, or surround the body with a thicker mesh"
            ),
            Self::ThinLayer { form, part, place } => write!(
                f,
                "part {part} shows in a layer far thinner than its cells at {place}, of another material than what \
                 covers it. `{form}` cannot resolve that layer, so the solution may be inaccurate. Close the gap, mesh it \
                 as a part of its own, or raise a degree of 1"
            ),
            Self::CoarseGap { form, part, place } => write!(
                f,
                "part {part} shows in a narrow gap at {place}, and its cells are far larger than those beside it. \
                 Along the gap, `{form}` has only the resolution of the large cells. Make the finer part flush or \
                 let it stick out, or mesh the gap as a part of its own"
            ),
            Self::UnstableWall { form, part, place } => write!(
                f,
                "the load of `{form}` has the diffusion of a function, and `glued_to` acts where a void cuts part {part} \
                 at {place}. If that function is an earlier step, the steps may grow without bound. \
                 Assemble the diffusion as a glued form of its own, and use its matrix times the earlier step, less its load"
            ),
            Self::NestedRims { form, part, place } => write!(
                f,
                "the edges of many parts with unlike grids lie close together along part {part} at {place}. They lock \
                 `{form}`, so the error may be several times that of one mesh. Make those edges flush, give them one \
                 grid, or raise the degree"
            ),
            Self::StoredFlux { form, part, place } => write!(
                f,
                "`{form}` adds a discontinuous function to its flux. If that is a stress or a flux to which each step \
                 adds its increment, the steps pull the glued facets apart, such as those of part {part} at {place}. \
                 Solve for the total field, and store what it lacks, such as an inelastic strain. A function that \
                 stays the same does no harm"
            ),
            Self::SplitScheme { form, part, place } => write!(
                f,
                "`{form}` drives a field by the gradient of a given function, and its density jumps at the interface of \
                 part {part} at {place}. If that function is solved for in turn, as in a pressure projection or a leapfrog \
                 step, the steps may be inaccurate or unstable there. Solve for both fields in one form, or put the change \
                 of material inside a part"
            ),
            Self::DoubtfulUpwind { form, part, place } => write!(
                f,
                "`{form}` has transport with a negative reaction and no diffusion in part {part} at {place}, and is \
                 upwinded as a growth. If it is a negated step in time, that is downwind: write it with the sign of \
                 `u / dt`. Any small diffusion settles the sign too"
            ),
            Self::SourceOnInterface { form, part, place } => write!(
                f,
                "a source of `{form}` lies on an interface at {place}, and goes to part {part} alone. Between unlike \
                 materials that is inaccurate. Give it to the form that has the glued matrix, which divides it"
            ),
            Self::StiffConstraint { form, part, place } => write!(
                f,
                "`{form}` has a stiff constraint, as a nearly incompressible solid or a thin plate has. It locks the \
                 interface of part {part} at {place}, so the error may be many times that of one mesh. Give the \
                 constraint a field of its own, such as a pressure or a shear force, or keep interfaces out of it"
            ),
        }
    }
}

type Handler = dyn Fn(&Warning) + Send + Sync;

struct Warnings {
    handler: Arc<Handler>,
    given: HashSet<Warning>,
}

static WARNINGS: LazyLock<Mutex<Warnings>> = LazyLock::new(|| {
    let handler = Arc::new(|warning: &Warning| eprintln!("mmfem warning: {warning}"));
    Mutex::new(Warnings { handler, given: HashSet::new() })
});

fn warnings() -> MutexGuard<'static, Warnings> {
    WARNINGS.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Passes this process's warnings to `handler` from now on, in place of printing them.
///
/// A handler gets each distinct warning once, on the thread whose call caused it. Of several MPI ranks,
/// only rank 0 is warned. Setting a handler forgets which were given, so set it again for each case of a study.
///
/// ```
/// # use mmfem_runtime::{Warning, set_warning_handler};
/// set_warning_handler(|_| {}); // Silence.
/// set_warning_handler(|warning| match warning {
///     Warning::Indefinite { .. } => {}
///     other => println!("{other}"),
/// });
/// ```
pub fn set_warning_handler(handler: impl Fn(&Warning) + Send + Sync + 'static) {
    *warnings() = Warnings { handler: Arc::new(handler), given: HashSet::new() };
}

impl Warning {
    /// Tells the user, unless that has been done.
    pub(crate) fn give(self) {
        let mut warnings = warnings();
        let mut key = self.clone();
        match &mut key {
            // The count changes with every move.
            Self::Straightened { count, .. } => *count = 0,
            // So does the place.
            Self::ThinLayer { place, .. }
            | Self::CoarseGap { place, .. }
            | Self::StiffConstraint { place, .. }
            | Self::NestedRims { place, .. }
            | Self::StoredFlux { place, .. }
            | Self::SplitScheme { place, .. }
            | Self::DoubtfulUpwind { place, .. }
            | Self::SourceOnInterface { place, .. }
            | Self::UnstableWall { place, .. } => place.clear(),
            // Random stacks hide dozens.
            Self::HiddenPart { part } => *part = crate::PartId(0),
            _ => {}
        }
        if warnings.given.insert(key) {
            // The handler may itself call the library.
            let handler = warnings.handler.clone();
            drop(warnings);
            handler(&self);
        }
    }
}
