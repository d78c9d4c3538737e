//! Finds where a term of a derivative is zero, although the chain rule makes it 0 × ∞.
//!
//! An expression has the *order* ω at a point if moving the variable by δ changes it by O(δ^ω). So
//! `u` has order 1, `sqrt(u)` at zero ½, and `1 / u` there −1. Orders are lower bounds, which kernels
//! compute beside the values. What has an order above n has an n-th derivative of zero. Any other
//! 0 × ∞ stays a NaN, and so becomes an error instead of a guess.

use super::{Binary, Field, Graph, Id, Images, Node, Source, Terminal, Unary};

/// The order of what does not change. It is finite, so that orders can be multiplied by zero.
const FLAT: f64 = 1e30;

/// What can go wrong in an expression's derivative, as far as its structure tells.
#[derive(Clone, Copy, Default)]
pub(super) struct Hazards {
    varies: bool,
    has_argument: bool,
    /// Its derivative may be infinite or NaN where its value is finite, as that of a root is.
    rough: bool,
    /// Its value may be infinite.
    unbounded: bool,
    /// It is made of sums and products of exponentials, so its derivative may overflow before it does.
    exponential: bool,
    sign: Sign,
}

#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
enum Sign {
    #[default]
    Unknown,
    NotNegative,
    Positive,
}

/// The hazards and orders of all that some roots depend on.
pub(super) struct Limits {
    hazards: Vec<Hazards>,
    /// `None` if no derivative needs them.
    orders: Option<Images>,
}

impl Limits {
    /// `is_variable` tells the terminals whose derivatives are not zero.
    pub(super) fn new(
        graph: &mut Graph,
        roots: &[Id],
        mut is_variable: impl FnMut(&mut Graph, Terminal) -> bool,
    ) -> Limits {
        let mut limits = Limits { hazards: vec![Hazards::default(); graph.len()], orders: None };
        let mut needs_orders = false;
        for id in graph.reachable(roots) {
            limits.hazards[id.index()] = match graph.node(id) {
                Node::Terminal(terminal) => Hazards {
                    varies: is_variable(graph, terminal),
                    has_argument: is_argument(terminal),
                    ..Hazards::default()
                },
                node => limits.hazards_of(graph, node),
            };
            needs_orders |= limits.may_vanish(graph, id);
        }
        if needs_orders {
            limits.orders = Some(graph.images(roots, |graph, id, orders| limits.order_of(graph, id, orders)));
        }
        limits
    }

    /// Whether any term needs a limit.
    pub(super) fn are_needed(&self) -> bool {
        self.orders.is_some()
    }

    /// Whether a small factor must meet the exponentials in `id` before its derivative is complete.
    pub(super) fn may_overflow(&self, id: Id) -> bool {
        self.at(id).exponential && !self.at(id).rough
    }

    /// `derivative`, which is that of the function `id`, with zero where the order of `id` says so.
    pub(super) fn of_function(&self, graph: &mut Graph, id: Id, derivative: Id) -> Id {
        match self.orders.as_ref().filter(|_| self.may_vanish(graph, id)) {
            Some(orders) => graph.zero_above_order(orders.of(id), 1.0, derivative),
            None => derivative,
        }
    }

    /// `term`, which is `factor` times the derivative of `other`, with zero where the factor makes up
    /// for an infinite derivative.
    pub(super) fn of_product(&self, graph: &mut Graph, factor: Id, other: Id, term: Id) -> Id {
        let has_argument = self.at(factor).has_argument || self.at(other).has_argument;
        let Some(orders) = self.orders.as_ref().filter(|_| self.at(other).rough && !has_argument) else {
            return term;
        };
        let joint = graph.add(orders.of(factor.unsigned()), orders.of(other.unsigned()));
        let vanishes = graph.is_zero(factor);
        let order = graph.select(vanishes, joint, Id::ZERO);
        graph.zero_above_order(order, 1.0, term)
    }

    fn at(&self, id: Id) -> Hazards {
        let hazards = self.hazards[id.index()];
        if id.is_negated() { Hazards { sign: Sign::Unknown, ..hazards } } else { hazards }
    }

    fn may_vanish(&self, graph: &Graph, id: Id) -> bool {
        match graph.node(id) {
            Node::Unary(Unary::Recip | Unary::Exp | Unary::Tanh | Unary::Atan, a)
            | Node::Binary(Binary::Pow, a, _) => self.at(id).rough || self.at(a).unbounded,
            Node::Unary(..) | Node::Binary(Binary::Atan2, ..) => self.at(id).rough,
            _ => false,
        }
    }

    fn hazards_of(&self, graph: &Graph, node: Node) -> Hazards {
        let operands = match node {
            Node::Select(condition, a, b) => {
                [a, b].into_iter().chain(graph.operand_of_sign(condition)).collect()
            }
            Node::Binary(Binary::Pow | Binary::Atan2, ..)
            | Node::Add(..)
            | Node::Mul(..)
            | Node::Unary(..) => node.operands(),
            _ => Vec::new(),
        };
        let any = |holds: fn(Hazards) -> bool| operands.iter().any(|&operand| holds(self.at(operand)));
        let mut hazards = Hazards {
            varies: any(|operand| operand.varies),
            has_argument: any(|operand| operand.has_argument),
            rough: any(|operand| operand.rough),
            unbounded: any(|operand| operand.unbounded),
            exponential: false,
            sign: self.sign_of(node),
        };
        let may_be_zero = |a: Id| self.at(a).sign != Sign::Positive;
        match node {
            _ if !hazards.varies => {}
            Node::Add(..) | Node::Mul(..) => hazards.exponential = any(|operand| operand.exponential),
            Node::Unary(Unary::Exp | Unary::Sinh | Unary::Cosh, _) => {
                hazards.unbounded = true;
                hazards.exponential = true;
            }
            Node::Unary(Unary::Sqrt, a) => hazards.rough |= may_be_zero(a),
            Node::Unary(Unary::Asin | Unary::Acos, _) | Node::Binary(Binary::Atan2, ..) => {
                hazards.rough = true
            }
            Node::Unary(Unary::Recip, a) => hazards.unbounded = may_be_zero(a),
            Node::Unary(Unary::Ln, a) => hazards.unbounded |= may_be_zero(a),
            Node::Unary(Unary::Tanh | Unary::Atan, _) => hazards.unbounded = false,
            Node::Binary(Binary::Pow, base, power) if may_be_zero(base) => {
                let power = graph.as_number(power);
                hazards.rough |= power.is_none_or(|power| 0.0 < power && power < 1.0);
                hazards.unbounded |= power.is_none_or(|power| power < 0.0);
            }
            _ => {}
        }
        hazards
    }

    fn sign_of(&self, node: Node) -> Sign {
        let sign = |id: Id| self.at(id).sign;
        match node {
            Node::Number(0) => Sign::NotNegative,
            Node::Number(_) | Node::Unary(Unary::Cosh, _) => Sign::Positive,
            Node::Add(a, b) if sign(a).min(sign(b)) != Sign::Unknown => sign(a).max(sign(b)),
            Node::Mul(a, b) if a == b => Sign::NotNegative,
            // A product of positive numbers can underflow.
            Node::Mul(a, b) => sign(a).min(sign(b)).min(Sign::NotNegative),
            Node::Unary(Unary::Sqrt | Unary::Abs | Unary::Exp, _) => Sign::NotNegative,
            _ => Sign::Unknown,
        }
    }

    fn order_of(&self, graph: &mut Graph, id: Id, orders: &Images) -> Id {
        let order = |id: Id| orders.of(id.unsigned());
        let flat = graph.number(FLAT);
        match graph.node(id) {
            _ if !self.at(id).varies || self.at(id).has_argument => flat,
            Node::Add(a, b) => graph.lower_order(order(a), order(b)),
            Node::Mul(a, b) => {
                // The change is Δa b + a Δb + Δa Δb.
                let [first, second] = [(a, b), (b, a)].map(|(changing, factor)| {
                    let vanishes = graph.is_zero(factor);
                    graph.select(vanishes, flat, order(changing))
                });
                let linear = graph.lower_order(first, second);
                let joint = graph.add(order(a), order(b));
                graph.lower_order(linear, joint)
            }
            Node::Select(condition, a, b) => match graph.node(condition) {
                // The zero of a sign holds at one point, with a jump on either side.
                _ if graph.operand_of_sign(condition).is_some() => {
                    let operand = graph.node(condition).operands()[0];
                    let at_zero = graph.is_zero(operand);
                    let regular = graph.select(condition, order(a), order(b));
                    graph.order_of_jump(at_zero, order(operand), regular)
                }
                Node::Binary(Binary::OrderAbove, before, derivatives) => {
                    let left = graph.add(before, -derivatives);
                    graph.select(condition, left, order(b))
                }
                _ => graph.select(condition, order(a), order(b)),
            },
            Node::Unary(function, a) => graph.order_of_function(function, a, order(a)),
            Node::Binary(Binary::Pow, base, power) => {
                let regular = graph.lower_order(order(base), order(power));
                let own = graph.order_of_power(base, order(base), power, regular);
                let is_one = graph.is_zero(power);
                graph.select(is_one, order(power), own)
            }
            Node::Binary(_, y, x) => {
                let square = graph.dot([(x, x), (y, y)]);
                let at_origin = graph.is_zero(square);
                let regular = graph.lower_order(order(x), order(y));
                graph.order_of_jump(at_origin, regular, regular)
            }
            Node::Terminal(_) | Node::Number(_) | Node::Total(_) => Id::ONE,
        }
    }
}

fn is_argument(terminal: Terminal) -> bool {
    matches!(terminal, Terminal::Field(Field { source: Source::Test | Source::Trial, .. }))
}

impl Graph {
    /// `value`, but zero where `order` is above the number of `derivatives` that it came from.
    pub(super) fn zero_above_order(&mut self, order: Id, derivatives: f64, value: Id) -> Id {
        let derivatives = self.number(derivatives);
        let vanishes = self.binary(Binary::OrderAbove, order, derivatives);
        self.select(vanishes, Id::ZERO, value)
    }

    pub(super) fn is_zero(&mut self, a: Id) -> Id {
        self.binary(Binary::Equal, a.unsigned(), Id::ZERO)
    }

    fn is_infinite(&mut self, a: Id) -> Id {
        let size = self.unary(Unary::Abs, a.unsigned());
        let largest = self.number(f64::MAX);
        self.binary(Binary::Less, largest, size)
    }

    fn lower_order(&mut self, a: Id, b: Id) -> Id {
        let is_flat = |order: Id| self.as_number(order).is_some_and(|order| order >= FLAT);
        if is_flat(a) || is_flat(b) {
            return if is_flat(a) { b } else { a };
        }
        let less = self.binary(Binary::Less, b, a);
        self.select(less, b, a)
    }

    /// Zero at a jump, unless the operand stays where it is, as its order `inner` tells.
    fn order_of_jump(&mut self, at_jump: Id, inner: Id, regular: Id) -> Id {
        let flat = self.number(FLAT);
        let moves = self.binary(Binary::Less, inner, flat);
        let jumps = self.binary(Binary::And, at_jump, moves);
        self.select(jumps, Id::ZERO, regular)
    }

    /// The order of `function` at `a`, which has the order `inner`.
    fn order_of_function(&mut self, function: Unary, a: Id, inner: Id) -> Id {
        let half = self.number(0.5);
        match function {
            Unary::Sqrt => self.order_of_power(a, inner, half, inner),
            Unary::Recip => self.order_of_power(a, inner, -Id::ONE, inner),
            Unary::Atan => {
                let of_reciprocal = self.order_of_power(a, inner, -Id::ONE, inner);
                let is_infinite = self.is_infinite(a);
                self.select(is_infinite, of_reciprocal, inner)
            }
            Unary::Asin | Unary::Acos => {
                let gap = self.mul_add(-a, a, Id::ONE);
                self.order_of_power(gap, inner, half, inner)
            }
            Unary::Ln => {
                let vanishes = self.is_zero(a);
                self.select(vanishes, Id::ZERO, inner)
            }
            // These level off faster than any power, unless the infinity is only a logarithm's.
            Unary::Exp | Unary::Tanh => {
                let is_infinite = self.is_infinite(a);
                let is_logarithmic = self.is_zero(inner);
                let is_level = self.binary(Binary::And, is_infinite, -is_logarithmic);
                let flat = self.number(FLAT);
                self.select(is_level, flat, inner)
            }
            Unary::Cos | Unary::Cosh => {
                let is_stationary = self.is_zero(a);
                let doubled = self.scale(2.0, inner);
                self.select(is_stationary, doubled, inner)
            }
            Unary::Abs | Unary::Sin | Unary::Tan | Unary::Sinh => inner,
        }
    }

    /// The order of a power of `base`, which has the order `inner`. It is `regular` unless the base is
    /// zero or infinite. A base that is infinite without a pole has overflowed, and its powers are level.
    fn order_of_power(&mut self, base: Id, inner: Id, power: Id, regular: Id) -> Id {
        let scaled = self.mul(power, inner);
        let has_overflowed = self.binary(Binary::Less, Id::ZERO, inner);
        let flat = self.number(FLAT);
        let at_infinity = self.select(has_overflowed, flat, scaled);
        let is_infinite = self.is_infinite(base);
        let elsewhere = self.select(is_infinite, at_infinity, regular);
        let vanishes = self.is_zero(base);
        self.select(vanishes, scaled, elsewhere)
    }
}
