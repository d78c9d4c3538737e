//! Recognises equal expressions by evaluating them in a finite field.
//!
//! Terminals and transcendental functions take pseudo-random values. Two different rational
//! functions of degree n then agree with a probability of about n / 2⁶⁴ (Schwartz–Zippel).

use std::collections::HashMap;
use std::hash::{DefaultHasher, Hash, Hasher};

use super::{Graph, Id, Node, Unary};

/// The largest prime below 2⁶⁴. A Mersenne prime would confuse powers of two.
const PRIME: u64 = u64::MAX - 58;

fn add(a: u64, b: u64) -> u64 {
    ((a as u128 + b as u128) % PRIME as u128) as u64
}

fn mul(a: u64, b: u64) -> u64 {
    (a as u128 * b as u128 % PRIME as u128) as u64
}

fn neg(a: u64) -> u64 {
    (PRIME - a) % PRIME
}

fn pow(mut base: u64, mut power: u64) -> u64 {
    let mut result = 1;
    while power > 0 {
        if power & 1 == 1 {
            result = mul(result, base);
        }
        base = mul(base, base);
        power >>= 1;
    }
    result
}

/// The same in every run, which keeps the expansion deterministic.
fn scramble(key: impl Hash) -> u64 {
    let mut hasher = DefaultHasher::new();
    key.hash(&mut hasher);
    hasher.finish() % PRIME
}

/// The image of the dyadic fraction that a float stands for.
fn of_number(bits: u64) -> u64 {
    let (exponent, fraction) = (bits >> 52, bits & ((1 << 52) - 1));
    let mantissa = if exponent == 0 { fraction << 1 } else { fraction | 1 << 52 };
    let half = PRIME.div_ceil(2);
    mul(mantissa, if exponent >= 1075 { pow(2, exponent - 1075) } else { pow(half, 1075 - exponent) })
}

impl Graph {
    pub(crate) fn fingerprint(&self, id: Id) -> u64 {
        let unsigned = self.entries[id.index()].fingerprint;
        if id.is_negated() { neg(unsigned) } else { unsigned }
    }

    pub(super) fn fingerprint_of(&self, node: Node) -> u64 {
        let of = |id| self.fingerprint(id);
        match node {
            Node::Number(bits) => of_number(bits),
            Node::Terminal(terminal) => scramble(terminal),
            Node::Add(a, b) => add(of(a), of(b)),
            Node::Mul(a, b) => mul(of(a), of(b)),
            Node::Unary(Unary::Recip, a) if of(a) != 0 => pow(of(a), PRIME - 2),
            Node::Unary(function, a) => scramble(("unary", function, of(a))),
            Node::Binary(operation, a, b) => scramble(("binary", operation, of(a), of(b))),
            // What holds for every weight of the two branches holds for the weights 0 and 1.
            Node::Select(condition, a, b) => add(of(b), mul(of(condition), add(of(a), of(-b)))),
            Node::Total(a) => mul(scramble("total"), of(a)),
        }
    }
}

/// One expression for each class of those that are equal up to sign.
#[derive(Default)]
pub(crate) struct Representatives(HashMap<(u64, bool), Id>);

impl Representatives {
    /// The first expression seen that equals `id`, and is constant on an item if `id` is.
    pub(crate) fn of(&mut self, graph: &Graph, id: Id) -> Id {
        let (plus, minus) = (graph.fingerprint(id), graph.fingerprint(-id));
        if plus == 0 {
            return Id::ZERO;
        }
        let sign = if plus < minus { Id::ONE } else { -Id::ONE };
        let class = (plus.min(minus), graph.varies(id));
        self.0.entry(class).or_insert(id.times_sign_of(sign)).times_sign_of(sign)
    }
}
