//! Symbolic derivatives, in space and with respect to the unknown.
//!
//! They run forwards, so the derivative of a selection is a selection of derivatives, and a NaN in
//! the branch not taken is never multiplied by zero.

use super::{Binary, Field, Graph, Id, Node, Source, Terminal, Unary};

impl Graph {
    /// The partial derivatives of `roots` along a physical axis.
    pub(crate) fn partial(&mut self, roots: &[Id], axis: usize) -> Vec<Id> {
        self.differentiate(roots, |graph, terminal| match terminal {
            Terminal::Position(along) if along == axis => Id::ONE,
            Terminal::Field(field) if field.remaining_degree() > 0 => {
                graph.terminal(Terminal::Field(Field { derivative: field.derivative.along(axis), ..field }))
            }
            _ => Id::ZERO,
        })
    }

    /// The derivatives of `roots` with respect to the unknown, in the direction of an argument.
    pub(crate) fn gateaux(&mut self, roots: &[Id], direction: Source) -> Vec<Id> {
        self.differentiate(roots, |graph, terminal| match terminal {
            Terminal::Field(field) if field.source == Source::Unknown => {
                graph.terminal(Terminal::Field(Field { source: direction, ..field }))
            }
            _ => Id::ZERO,
        })
    }

    /// Extends the derivatives of the terminals to `roots`.
    pub(crate) fn differentiate(
        &mut self,
        roots: &[Id],
        mut of_terminal: impl FnMut(&mut Graph, Terminal) -> Id,
    ) -> Vec<Id> {
        self.transform(roots, |graph, id, d| match graph.node(id) {
            Node::Terminal(terminal) => of_terminal(graph, terminal),
            Node::Add(a, b) => graph.add(d.of(a), d.of(b)),
            Node::Mul(a, b) => graph.dot([(d.of(a), b), (a, d.of(b))]),
            Node::Select(condition, a, b) => graph.select(condition, d.of(a), d.of(b)),
            Node::Unary(function, a) => graph.chain(d.of(a), |graph| graph.slope(function, a, id)),
            Node::Binary(Binary::Pow, base, power) => {
                let by_base = graph.chain(d.of(base), |graph| {
                    let lower = graph.add(power, -Id::ONE);
                    let lowered = graph.binary(Binary::Pow, base, lower);
                    graph.mul(power, lowered)
                });
                let by_power = graph.chain(d.of(power), |graph| {
                    let logarithm = graph.unary(Unary::Ln, base);
                    graph.mul(logarithm, id)
                });
                graph.add(by_base, by_power)
            }
            Node::Binary(Binary::Atan2, y, x) => {
                let turn = graph.dot([(x, d.of(y)), (-y, d.of(x))]);
                graph.chain(turn, |graph| {
                    let square = graph.dot([(x, x), (y, y)]);
                    graph.unary(Unary::Recip, square)
                })
            }
            Node::Number(_) | Node::Binary(..) => Id::ZERO,
            Node::Total(_) => unreachable!("totals arise after differentiation"),
        })
    }

    /// The chain rule. Where a selection makes `inner` zero the result is zero too, even if the slope
    /// is infinite there, as it is in `sqrt(max(u, 0))`.
    fn chain(&mut self, inner: Id, slope: impl FnOnce(&mut Graph) -> Id) -> Id {
        if inner == Id::ZERO {
            return inner;
        }
        let slope = slope(self);
        match self.node(inner) {
            Node::Select(condition, a, b) if a == Id::ZERO || b == Id::ZERO => {
                let (a, b) = (self.mul(slope, a), self.mul(slope, b));
                self.select(condition, a, b).times_sign_of(inner)
            }
            _ => self.mul(slope, inner),
        }
    }

    /// The derivative of `function` at `a`, where it takes `value`.
    fn slope(&mut self, function: Unary, a: Id, value: Id) -> Id {
        match function {
            Unary::Recip => self.mul(-value, value),
            Unary::Sqrt => {
                let half = self.number(0.5);
                self.div(half, value)
            }
            Unary::Abs => self.sign(a),
            Unary::Exp => value,
            Unary::Ln => self.unary(Unary::Recip, a),
            Unary::Sin => self.unary(Unary::Cos, a),
            Unary::Cos => -self.unary(Unary::Sin, a),
            Unary::Tan => self.mul_add(value, value, Id::ONE),
            Unary::Asin => {
                let square = self.mul_add(-a, a, Id::ONE);
                let root = self.unary(Unary::Sqrt, square);
                self.unary(Unary::Recip, root)
            }
            Unary::Acos => -self.slope(Unary::Asin, a, value),
            Unary::Atan => {
                let square = self.mul_add(a, a, Id::ONE);
                self.unary(Unary::Recip, square)
            }
            Unary::Sinh => self.unary(Unary::Cosh, a),
            Unary::Cosh => self.unary(Unary::Sinh, a),
            Unary::Tanh => self.mul_add(-value, value, Id::ONE),
        }
    }
}
