//! Small expressions that the derived terms share.

use crate::graph::{Binary, Graph, Id, Unary};

pub(super) fn average(graph: &mut Graph, terms: &[Id]) -> Id {
    if terms.iter().all(|&term| term == terms[0]) {
        return terms[0];
    }
    let sum = graph.sum(terms.iter().copied());
    graph.scale(1.0 / terms.len() as f64, sum)
}

pub(super) fn product(graph: &mut Graph, factors: impl IntoIterator<Item = Id>) -> Id {
    factors.into_iter().fold(Id::ONE, |product, factor| graph.mul(product, factor))
}

/// `a / b`, or `otherwise` where `b` is too small to have a reciprocal.
pub(super) fn quotient_or(graph: &mut Graph, a: Id, b: Id, otherwise: Id) -> Id {
    let size = graph.unary(Unary::Abs, b);
    let least = graph.number(f64::MIN_POSITIVE);
    let vanishes = graph.binary(Binary::Less, size, least);
    if vanishes == Id::TRUE {
        return otherwise;
    }
    let quotient = graph.div(a, b);
    graph.select(vanishes, otherwise, quotient)
}

/// The share of the first of two sizes in their sum, or `otherwise` if both are zero.
pub(super) fn share_or(graph: &mut Graph, sizes: [Id; 2], otherwise: Id) -> Id {
    let both = graph.sum(sizes);
    quotient_or(graph, sizes[0], both, otherwise)
}

/// Their harmonic mean if they have one sign, and else zero. It is at most twice the smaller one.
pub(super) fn common_part(graph: &mut Graph, values: [Id; 2]) -> Id {
    if values[0] == values[1] {
        return values[0];
    }
    let sizes = values.map(|value| graph.unary(Unary::Abs, value));
    let share = share_or(graph, sizes, Id::ZERO);
    let rest = graph.add(Id::ONE, -share);
    graph.dot([(rest, values[0]), (share, values[1])])
}
