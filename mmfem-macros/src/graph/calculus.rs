//! Symbolic derivatives, in space and with respect to the unknown.
//!
//! They run forwards, so the derivative of a selection is a selection of derivatives, and a NaN in
//! the branch not taken is never multiplied by zero.

use super::limits::Limits;
use super::{Binary, Field, Graph, Id, Images, Node, Source, Terminal, Unary};

/// How deep in sums and products a factor looks for an exponential.
const MAX_DEPTH: usize = 4;

impl Graph {
    /// The partial derivatives of `roots` along a physical axis.
    pub(crate) fn partial(&mut self, roots: &[Id], axis: usize) -> Vec<Id> {
        self.differentiate(roots, |graph, terminal| match terminal {
            Terminal::Position(along) if along == axis => Id::ONE,
            Terminal::Field(field) => {
                let raised = Field { derivative: field.derivative.along(axis), ..field };
                graph.has_second_derivatives |= raised.feels_bending();
                let kept =
                    if graph.is_curved && raised.feels_bending() { Some(raised) } else { field.along(axis) };
                kept.map_or(Id::ZERO, |field| graph.terminal(Terminal::Field(field)))
            }
            _ => Id::ZERO,
        })
    }

    /// The derivatives of `roots` with respect to the unknown, in the direction of an argument.
    pub(crate) fn gateaux(&mut self, roots: &[Id], direction: Source) -> Vec<Id> {
        let roots = self.with_smooth_squares(roots);
        self.differentiate(&roots, |graph, terminal| match terminal {
            Terminal::Field(field) if field.source == Source::Unknown => {
                graph.terminal(Terminal::Field(Field { source: direction, ..field }))
            }
            _ => Id::ZERO,
        })
    }

    /// Whether the chain rule may give 0 × ∞ in the derivatives of `roots` with respect to the unknown.
    pub(crate) fn needs_limits(&mut self, roots: &[Id]) -> bool {
        let is_unknown = |_: &mut Graph, terminal| {
            matches!(terminal, Terminal::Field(Field { source: Source::Unknown, .. }))
        };
        Limits::new(self, roots, is_unknown).are_needed()
    }

    /// Extends the derivatives of the terminals to `roots`.
    pub(crate) fn differentiate(
        &mut self,
        roots: &[Id],
        mut of_terminal: impl FnMut(&mut Graph, Terminal) -> Id,
    ) -> Vec<Id> {
        let limits = Limits::new(self, roots, |graph, terminal| of_terminal(graph, terminal) != Id::ZERO);
        self.transform(roots, |graph, id, known| match graph.node(id) {
            Node::Terminal(terminal) => of_terminal(graph, terminal),
            _ => Rules { graph, limits: &limits, known }.derivative(id),
        })
    }

    /// The derivatives of a power with respect to its base and its exponent, where it takes `value`.
    pub(super) fn slopes_of_power(&mut self, base: Id, power: Id, value: Id) -> [Id; 2] {
        let lower = self.add(power, -Id::ONE);
        let lowered = self.binary(Binary::Pow, base, lower);
        let logarithm = self.unary(Unary::Ln, base);
        let by_power = self.mul(logarithm, value);
        // All positive powers of zero are zero.
        let vanishes = self.is_zero(value);
        [self.mul(power, lowered), self.select(vanishes, Id::ZERO, by_power)]
    }

    /// The derivative of `function` at `a`, where it takes `value`.
    pub(super) fn slope(&mut self, function: Unary, a: Id, value: Id) -> Id {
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

/// The rules of calculus for one node, whose operands have `known` derivatives.
struct Rules<'a> {
    graph: &'a mut Graph,
    limits: &'a Limits,
    known: &'a Images,
}

impl Rules<'_> {
    fn derivative(&mut self, id: Id) -> Id {
        let d = self.known;
        let node = self.graph.node(id);
        if node.operands().into_iter().all(|operand| d.of(operand) == Id::ZERO) {
            return Id::ZERO;
        }
        let derivative = match node {
            Node::Add(a, b) => self.graph.add(d.of(a), d.of(b)),
            Node::Mul(a, b) => {
                let terms = [self.term_of_product(b, a), self.term_of_product(a, b)];
                self.graph.sum(terms)
            }
            Node::Select(condition, a, b) => match self.graph.node(condition) {
                // A limit holds at one point, so its zero is no constant.
                Node::Binary(Binary::OrderAbove, order, taken) => {
                    let taken = self.graph.as_number(taken).unwrap_or(f64::INFINITY);
                    self.graph.zero_above_order(order, taken + 1.0, d.of(b))
                }
                _ => self.graph.select(condition, d.of(a), d.of(b)),
            },
            // The square of a tiny reciprocal would underflow.
            Node::Unary(Unary::Recip, a) if self.limits.may_overflow(a) => {
                let relative = self.times_derivative(id, a, MAX_DEPTH);
                self.graph.mul(-id, relative)
            }
            Node::Unary(function, a) => {
                let slope = self.graph.slope(function, a, id);
                self.chain(slope, a)
            }
            Node::Binary(Binary::Pow, base, power) => {
                let [by_base, by_power] = self.graph.slopes_of_power(base, power, id);
                let terms = [self.chain(by_base, base), self.chain(by_power, power)];
                self.graph.sum(terms)
            }
            Node::Binary(Binary::Atan2, y, x) => {
                let turn = self.graph.dot([(x, d.of(y)), (-y, d.of(x))]);
                let square = self.graph.dot([(x, x), (y, y)]);
                self.graph.div(turn, square)
            }
            Node::Number(_) | Node::Terminal(_) | Node::Binary(..) => Id::ZERO,
            Node::Total(_) => unreachable!("totals arise after differentiation"),
        };
        self.limits.of_function(self.graph, id, derivative)
    }

    fn term_of_product(&mut self, factor: Id, changing: Id) -> Id {
        let term = self.times_derivative(factor, changing, MAX_DEPTH);
        self.limits.of_product(self.graph, factor, changing, term)
    }

    /// The chain rule. Where a selection makes the derivative of `inner` zero the result is zero too,
    /// even if the value is infinite there, as that of `ln(max(u, 0))` is.
    fn chain(&mut self, slope: Id, inner: Id) -> Id {
        let change = self.known.of(inner);
        match self.graph.node(change) {
            Node::Select(condition, a, b)
                if (a == Id::ZERO || b == Id::ZERO) && !self.graph.is_limit(condition) =>
            {
                let [a, b] = [a, b].map(|branch| self.graph.mul(slope, branch));
                self.graph.select(condition, a, b).times_sign_of(change)
            }
            _ => self.times_derivative(slope, inner, MAX_DEPTH),
        }
    }

    /// `factor` times the derivative of `id`. The factor meets an exponential before the derivative of
    /// the exponent does, since in a steep sigmoid that product would overflow.
    fn times_derivative(&mut self, factor: Id, id: Id, depth: usize) -> Id {
        if depth == 0 || !self.limits.may_overflow(id) {
            return self.graph.mul(factor, self.known.of(id));
        }
        let factor = factor.times_sign_of(id);
        let terms = match self.graph.node(id) {
            Node::Add(a, b) => vec![(factor, a), (factor, b)],
            Node::Mul(a, b) => vec![(self.graph.mul(factor, b), a), (self.graph.mul(factor, a), b)],
            Node::Unary(function, exponent) => {
                let slope = self.graph.slope(function, exponent, id.unsigned());
                let scaled = self.graph.mul(factor, slope);
                let term = self.graph.mul(scaled, self.known.of(exponent));
                return self.limits.of_function(self.graph, id.unsigned(), term);
            }
            _ => unreachable!("only sums, products and exponentials may overflow"),
        };
        terms.into_iter().fold(Id::ZERO, |sum, (factor, operand)| {
            let term = self.times_derivative(factor, operand, depth - 1);
            self.graph.add(sum, term)
        })
    }
}
