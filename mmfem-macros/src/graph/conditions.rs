//! The conditions with which a form tells one material from another.

use super::{Binary, Field, Graph, Id, Node, Source, Terminal};

impl Graph {
    /// `roots`, with each choice that depends on the place, and not on the unknown, made by `settle` of its
    /// condition instead. Where the branch that is so taken has no value, the choice stays as it was.
    /// So does one whose value is continuous, such as that of a `min` or `max`.
    pub(crate) fn with_settled_choices(
        &mut self,
        roots: &[Id],
        mut settle: impl FnMut(&mut Graph, Id) -> Id,
    ) -> Vec<Id> {
        self.transform(roots, |graph, id, new| {
            let original = graph.rebuilt(id, new);
            match graph.node(id) {
                Node::Select(condition, a, b)
                    if graph.as_extremum(id).is_none()
                        && graph.divides_space(condition)
                        && !graph.is_continuous(condition, [a, b]) =>
                {
                    let settled = settle(graph, condition);
                    let chosen = graph.select(settled, new.of(a), new.of(b));
                    let is_number = graph.binary(Binary::Equal, chosen, chosen);
                    graph.select(is_number, chosen, original)
                }
                _ => original,
            }
        })
    }

    /// Whether the `branches` are equal once one side of the comparison `condition` is put for the other.
    fn is_continuous(&mut self, condition: Id, branches: [Id; 2]) -> bool {
        let Node::Binary(Binary::Less | Binary::LessOrEqual, a, b) = self.node(condition) else {
            return false;
        };
        let [from, to] = if self.varies(a) { [a, b] } else { [b, a] };
        let on_border = self.transform(&branches, |graph, id, new| {
            if id == from.unsigned() { to.times_sign_of(from) } else { graph.rebuilt(id, new) }
        });
        self.fingerprint(on_border[0]) == self.fingerprint(on_border[1])
    }

    fn divides_space(&self, condition: Id) -> bool {
        self.varies(condition) && !self.picks_exceptions(condition) && !self.reads_the_unknown(condition)
    }

    pub(crate) fn reads_the_unknown(&self, id: Id) -> bool {
        let is_unknown = |terminal: &Terminal| {
            matches!(terminal, Terminal::Field(Field { source: Source::Unknown | Source::Lagged, .. }))
        };
        self.terminals(&[id]).iter().any(is_unknown)
    }

    /// The name and the operands of the `min` or `max` that `id` is.
    pub(crate) fn as_extremum(&self, id: Id) -> Option<(&'static str, [Id; 2])> {
        let Node::Select(mut condition, mut second, mut first) = self.node(id) else { return None };
        match self.node(condition) {
            Node::Binary(Binary::And, is_number, comparison) if self.operand_of_sign(is_number).is_some() => {
                condition = comparison
            }
            // A number needs no test for NaN, which leaves the comparison alone.
            _ => std::mem::swap(&mut first, &mut second),
        }
        match self.node(condition) {
            Node::Binary(Binary::LessOrEqual, a, b) if [a, b] == [first, second] => {
                Some(("min", [first, second]))
            }
            Node::Binary(Binary::LessOrEqual, a, b) if [b, a] == [first, second] => {
                Some(("max", [first, second]))
            }
            _ => None,
        }
    }
}
