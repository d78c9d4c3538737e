//! Bounds the rounding error of expressions, to first order.
//!
//! Newton's method needs it to tell noise from a residual. The size of a value does not show its noise:
//! the stress at `I + grad(u)` is uncertain by a share of the modulus, however small the strain is.

use super::{Binary, Field, Graph, Id, Node, Source, Terminal, Unary};

impl Graph {
    /// For each of `roots`, its size plus the error that changes with the unknown, in units of the
    /// machine epsilon. Zero where that is not finite.
    pub(crate) fn rounding_errors(&mut self, roots: &[Id]) -> Vec<Id> {
        // What does not depend on the unknown is rounded alike in every step, and so is no noise.
        let mut is_noisy = vec![false; self.len()];
        let errors = self.images(roots, |graph, id, errors| {
            let node = graph.node(id);
            is_noisy[id.index()] = matches!(
                node,
                Node::Terminal(Terminal::Field(Field { source: Source::Unknown | Source::Lagged, .. }))
            ) || node.operands().iter().any(|operand| is_noisy[operand.index()]);
            if is_noisy[id.index()] {
                graph.rounding_error(id, |operand| errors.of(operand.unsigned()))
            } else {
                Id::ZERO
            }
        });
        let largest = self.number(f64::MAX);
        let bound = |&root: &Id| {
            let size = self.size(root);
            let bound = self.add(size, errors.of(root.unsigned()));
            let is_finite = self.binary(Binary::LessOrEqual, bound, largest);
            self.select(is_finite, bound, Id::ZERO)
        };
        roots.iter().map(bound).collect()
    }

    fn size(&mut self, a: Id) -> Id {
        self.unary(Unary::Abs, a.unsigned())
    }

    /// The error of `id`, from the `error` of each operand.
    fn rounding_error(&mut self, id: Id, error: impl Fn(Id) -> Id) -> Id {
        let inherited = match self.node(id) {
            Node::Add(a, b) => self.add(error(a), error(b)),
            Node::Mul(a, b) => {
                let terms = [(self.size(a), error(b)), (self.size(b), error(a))];
                self.dot(terms)
            }
            Node::Unary(Unary::Abs, a) => return error(a),
            Node::Unary(function, a) => {
                let slope = self.slope(function, a, id);
                self.amplified(error(a), slope)
            }
            Node::Binary(Binary::Pow, base, power) => {
                let [by_base, by_power] = self.slopes_of_power(base, power, id);
                let terms = [self.amplified(error(base), by_base), self.amplified(error(power), by_power)];
                self.sum(terms)
            }
            Node::Binary(Binary::Atan2, y, x) => {
                let square = self.dot([(x, x), (y, y)]);
                let by_x = self.div(y, square);
                let by_y = self.div(x, square);
                let terms = [self.amplified(error(x), by_x), self.amplified(error(y), by_y)];
                self.sum(terms)
            }
            Node::Select(condition, a, b) => return self.select(condition, error(a), error(b)),
            Node::Number(_) | Node::Terminal(_) | Node::Binary(..) | Node::Total(_) => return Id::ZERO,
        };
        let own = self.size(id);
        self.add(own, inherited)
    }

    /// An exact operand passes on no error, even through an infinite slope.
    fn amplified(&mut self, error: Id, slope: Id) -> Id {
        let slope = self.size(slope);
        let product = self.mul(error, slope);
        let is_exact = self.is_zero(error);
        self.select(is_exact, Id::ZERO, product)
    }
}
