//! What the velocity of the meshes changes on an interface.
//!
//! Each side convects relative to its own mesh, but the interface moves with the upper one. So what crosses
//! it, and decides which side is upwind, is the flow relative to the upper mesh on both sides.

use super::volume::all_on_side;
use crate::graph::{Field, Graph, Id, Side, Source, Terminal};

/// The `given` declarations that are the velocity of the meshes, by their positions.
#[derive(Clone, Copy)]
pub(super) struct Motion<'a>(pub &'a [usize]);

impl Motion<'_> {
    pub(super) fn is_velocity(self, terminal: &Terminal) -> bool {
        matches!(terminal, Terminal::Field(Field { source: Source::Given(given), .. }) if self.0.contains(given))
    }

    /// Expressions of side 0, taken to `side`, but for the velocity of the mesh.
    pub(super) fn seen_from_facet(self, graph: &mut Graph, ids: &[Id], side: usize) -> Vec<Id> {
        let own = all_on_side(graph, ids, side);
        if self.0.is_empty() {
            return own;
        }
        graph.substitute(&own, |graph, terminal| match terminal {
            Terminal::Field(field) if self.is_velocity(&terminal) => {
                graph.terminal(Terminal::Field(Field { side: Side::Slot(0), ..field }))
            }
            _ => graph.terminal(terminal),
        })
    }
}
