//! What the velocity of the meshes changes on an interface.
//!
//! Each side convects relative to its own mesh, but the interface moves with the upper one. So what crosses
//! it, and decides which side is upwind, is the flow relative to the upper mesh on both sides. And since each mesh
//! takes its earlier values along, those of two meshes that slide differ even for the exact solution.

use mmfem_element::{Element, Family};

use super::volume::{all_on_side, difference};
use crate::graph::{Binary, Derivative, Field, Graph, Id, Side, Source, Terminal};

/// Velocities that are differences of positions may differ by this share although they are the same.
const ROUNDING: f64 = 1e-8;

/// The `given` declarations that are the velocity of the meshes, by their positions.
#[derive(Clone, Copy)]
pub(super) struct Motion<'a>(pub &'a [usize]);

impl Motion<'_> {
    pub(super) fn is_velocity(self, terminal: &Terminal) -> bool {
        matches!(terminal, Terminal::Field(Field { source: Source::Given(given), .. }) if self.0.contains(given))
    }

    /// `term` where the meshes of the two sides move alike, and else zero.
    pub(super) fn unless_sliding(self, graph: &mut Graph, dimension: usize, term: Id) -> Id {
        let element = Element { family: Family::Lagrange, degree: 1, rank: 1 };
        let mut kept = term;
        for &given in self.0 {
            let source = Source::Given(given);
            let derivative = Derivative::default();
            let velocity =
                |component| Field { source, side: Side::Slot(0), index: 0, component, element, derivative };
            let [squared_speed, squared_slip] = [1, 2].map(|sides| {
                let vector: Vec<Id> =
                    (0..dimension).map(|axis| difference(graph, velocity(axis), sides)).collect();
                graph.dot(vector.iter().map(|&entry| (entry, entry)))
            });
            let rounding = graph.scale(ROUNDING * ROUNDING, squared_speed);
            let is_alike = graph.binary(Binary::LessOrEqual, squared_slip, rounding);
            kept = graph.select(is_alike, kept, Id::ZERO);
        }
        kept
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
