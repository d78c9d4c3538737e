//! The nodes of the expression graph, and references to them.

use std::ops::Neg;

use super::Terminal;

/// A node with a sign. Negation costs no node, so `a - b` and `b - a` share one.
/// On a condition the sign means "not".
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Id(pub(super) u32);

impl Id {
    pub(crate) const ZERO: Id = Id(0);
    pub(crate) const ONE: Id = Id(2);
    pub(crate) const TRUE: Id = Id::ONE;
    pub(crate) const FALSE: Id = Id(3);

    /// The node's position in the graph. Operands come before their users.
    pub(crate) fn index(self) -> usize {
        (self.0 >> 1) as usize
    }

    pub(crate) fn is_negated(self) -> bool {
        self.0 & 1 == 1
    }

    pub(crate) fn unsigned(self) -> Id {
        Id(self.0 & !1)
    }

    /// `self`, negated if `other` is.
    pub(crate) fn times_sign_of(self, other: Id) -> Id {
        if other.is_negated() { -self } else { self }
    }
}

impl Neg for Id {
    type Output = Id;

    fn neg(self) -> Id {
        if self.0 == 0 { self } else { Id(self.0 ^ 1) }
    }
}

/// A function of one number.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Unary {
    Recip,
    Sqrt,
    Abs,
    Exp,
    Ln,
    Sin,
    Cos,
    Tan,
    Asin,
    Acos,
    Atan,
    Sinh,
    Cosh,
    Tanh,
}

impl Unary {
    /// The method of `f64` that computes it, by name and as a function.
    pub(crate) fn method(self) -> (&'static str, fn(f64) -> f64) {
        match self {
            Unary::Recip => ("recip", f64::recip),
            Unary::Sqrt => ("sqrt", f64::sqrt),
            Unary::Abs => ("abs", f64::abs),
            Unary::Exp => ("exp", f64::exp),
            Unary::Ln => ("ln", f64::ln),
            Unary::Sin => ("sin", f64::sin),
            Unary::Cos => ("cos", f64::cos),
            Unary::Tan => ("tan", f64::tan),
            Unary::Asin => ("asin", f64::asin),
            Unary::Acos => ("acos", f64::acos),
            Unary::Atan => ("atan", f64::atan),
            Unary::Sinh => ("sinh", f64::sinh),
            Unary::Cosh => ("cosh", f64::cosh),
            Unary::Tanh => ("tanh", f64::tanh),
        }
    }
}

/// An operation on two numbers or two conditions, other than sum and product.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Binary {
    Pow,
    Atan2,
    Less,
    LessOrEqual,
    Equal,
    /// Whether an [order](super::limits) is above a number of derivatives.
    OrderAbove,
    And,
}

/// One scalar operation.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Node {
    /// The bits of a number that is not negative.
    Number(u64),
    Terminal(Terminal),
    Add(Id, Id),
    Mul(Id, Id),
    Unary(Unary, Id),
    Binary(Binary, Id, Id),
    /// A condition, the value where it holds, and the value elsewhere.
    Select(Id, Id, Id),
    /// The sum over an item's quadrature points.
    Total(Id),
}

impl Node {
    pub(crate) fn operands(&self) -> Vec<Id> {
        match *self {
            Node::Number(_) | Node::Terminal(_) => Vec::new(),
            Node::Unary(_, a) | Node::Total(a) => vec![a],
            Node::Add(a, b) | Node::Mul(a, b) | Node::Binary(_, a, b) => vec![a, b],
            Node::Select(condition, a, b) => vec![condition, a, b],
        }
    }
}
