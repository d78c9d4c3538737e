//! Takes the kinks out of squares such as `norm(u) * norm(u)`, before they are differentiated.
//!
//! Such a square is smooth, but at zero the chain rule finds a NaN or a zero for its second derivative.

use super::{Binary, Graph, Id, Node, Unary};

/// How deep in a product a root is looked for. Shared factors make a full descent exponential.
const MAX_DEPTH: usize = 5;

impl Graph {
    /// `roots`, with the same values and first two derivatives wherever they have those.
    pub(super) fn with_smooth_squares(&mut self, roots: &[Id]) -> Vec<Id> {
        if !self.reachable(roots).into_iter().any(|id| self.is_kink(id)) {
            return roots.to_vec();
        }
        self.transform(roots, |graph, id, new| {
            let plain = graph.rebuilt(id, new);
            match graph.node(id) {
                Node::Mul(a, b) => graph.smooth_product(new.of(a), new.of(b)).unwrap_or(plain),
                Node::Binary(Binary::Pow, base, power) => {
                    let Some(square) = graph.smooth_product(new.of(base), new.of(base)) else { return plain };
                    let two = graph.number(2.0);
                    let is_square = graph.binary(Binary::Equal, new.of(power), two);
                    graph.select(is_square, square, plain)
                }
                Node::Unary(function @ (Unary::Cos | Unary::Cosh), a) => {
                    let Some(square) = graph.smooth_product(new.of(a), new.of(a)) else { return plain };
                    let bend = graph.scale(if function == Unary::Cos { -0.5 } else { 0.5 }, square);
                    let series = graph.add(Id::ONE, bend);
                    let at_zero = graph.is_zero(new.of(a));
                    graph.select(at_zero, series, plain)
                }
                _ => plain,
            }
        })
    }

    fn is_kink(&self, id: Id) -> bool {
        matches!(self.node(id), Node::Unary(Unary::Sqrt | Unary::Abs, _))
    }

    /// `a * b` without a root or absolute value that both have as a factor, if there is one.
    fn smooth_product(&mut self, a: Id, b: Id) -> Option<Id> {
        let mut left = self.factors(a, MAX_DEPTH);
        let mut right = self.factors(b, MAX_DEPTH);
        let kink = *left.iter().find(|&&factor| self.is_kink(factor) && right.contains(&factor))?;
        for factors in [&mut left, &mut right] {
            factors.remove(factors.iter().position(|&factor| factor == kink)?);
        }
        let square = match self.node(kink) {
            Node::Unary(Unary::Abs, inner) => self.mul(inner, inner),
            root => root.operands()[0],
        };
        let rest = left.into_iter().chain(right).fold(Id::ONE, |product, factor| self.mul(product, factor));
        Some(self.mul(rest, square).times_sign_of(a).times_sign_of(b))
    }

    /// The unsigned factors of `id`.
    fn factors(&self, id: Id, depth: usize) -> Vec<Id> {
        match self.node(id) {
            Node::Mul(a, b) if depth > 0 => [self.factors(a, depth - 1), self.factors(b, depth - 1)].concat(),
            _ => vec![id.unsigned()],
        }
    }
}
