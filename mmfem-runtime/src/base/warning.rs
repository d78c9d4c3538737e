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
    ThinLayer { form: &'static str, part: crate::PartId },
    /// Curved cells of a part are cut or carry an interface, and so were straightened. It is given once for each part.
    #[non_exhaustive]
    Straightened { part: crate::PartId, count: usize },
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
                 costs nothing where the curve is no wall and divides no materials; elsewhere the error is of second order"
            ),
            Self::ThinLayer { form, part } => write!(
                f,
                "part {part} shows in a layer far thinner than its cells, of another material than what covers it. \
                 `{form}` cannot resolve that layer, so the solution may be inaccurate. Close the gap, or mesh it \
                 as a part of its own"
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
/// only rank 0 is warned.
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
        // The count changes with every move.
        let key = if let Self::Straightened { part, .. } = self {
            Self::Straightened { part, count: 0 }
        } else {
            self.clone()
        };
        if warnings.given.insert(key) {
            // The handler may itself call the library.
            let handler = warnings.handler.clone();
            drop(warnings);
            handler(&self);
        }
    }
}
