//! The hash-consed graph of scalar expressions. Nodes never change: a pass adds new ones.
//!
//! Passes visit nodes in the order of their creation instead of recursing, so depth costs no stack.

mod calculus;
mod conditions;
mod fingerprint;
mod limits;
mod node;
mod rounding;
mod squares;
mod terminal;

use std::collections::HashMap;

pub(crate) use fingerprint::Representatives;
pub(crate) use node::{Binary, Id, Node, Unary};
pub(crate) use terminal::{BasisRow, Derivative, Field, Side, Size, Source, Terminal};

/// The steps that one graph may take: a few seconds in an unoptimised macro.
const WORK_BUDGET: usize = 1_500_000;
/// What a function that is no polynomial adds to the degree of its argument.
const NONPOLYNOMIAL_DEGREE: usize = 2;
/// The highest whole power that is multiplied out.
const MAX_EXPANDED_POWER: f64 = 64.0;

/// How an expression varies over an item.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Variation {
    /// Its degree, or an estimate if it is no polynomial. Zero exactly if it is constant.
    pub degree: usize,
    pub polynomial: bool,
}

struct Entry {
    node: Node,
    variation: Variation,
    fingerprint: u64,
}

/// Once its budget is spent, a graph answers everything with zero, so that any pass ends soon.
/// The driver then reports the form as too large.
pub(crate) struct Graph {
    entries: Vec<Entry>,
    ids: HashMap<Node, Id>,
    work: usize,
    /// Whether cells may be curved, on which not even a linear element's second derivatives vanish.
    pub is_curved: bool,
    /// Whether any have been taken, if only to vanish.
    pub has_second_derivatives: bool,
}

/// What a pass has made of each node so far.
struct Images(Vec<u32>);

impl Images {
    fn of(&self, id: Id) -> Id {
        Id(self.0[id.index()]).times_sign_of(id)
    }
}

impl Graph {
    pub(crate) fn new() -> Graph {
        let mut graph = Graph {
            entries: Vec::new(),
            ids: HashMap::new(),
            work: 0,
            is_curved: false,
            has_second_derivatives: false,
        };
        graph.number(0.0);
        graph.number(1.0);
        graph
    }

    pub(crate) fn is_exhausted(&self) -> bool {
        self.work > WORK_BUDGET
    }

    pub(crate) fn len(&self) -> usize {
        self.entries.len()
    }

    pub(crate) fn node(&self, id: Id) -> Node {
        self.entries[id.index()].node
    }

    pub(crate) fn variation(&self, id: Id) -> Variation {
        self.entries[id.index()].variation
    }

    pub(crate) fn varies(&self, id: Id) -> bool {
        self.variation(id).degree > 0
    }

    pub(crate) fn as_number(&self, id: Id) -> Option<f64> {
        match self.entries[id.index()].node {
            Node::Number(bits) if id.is_negated() => Some(-f64::from_bits(bits)),
            Node::Number(bits) => Some(f64::from_bits(bits)),
            _ => None,
        }
    }

    fn intern(&mut self, node: Node) -> Id {
        self.work += 1;
        if self.is_exhausted() {
            return Id::ZERO;
        }
        let fresh = Id(2 * self.entries.len() as u32);
        let id = *self.ids.entry(node).or_insert(fresh);
        if id == fresh {
            let (variation, fingerprint) = (self.variation_of(node), self.fingerprint_of(node));
            self.entries.push(Entry { node, variation, fingerprint });
        }
        id
    }

    fn variation_of(&self, node: Node) -> Variation {
        let degree = |id| self.variation(id).degree;
        let bent = |degree| if degree == 0 { 0 } else { degree + NONPOLYNOMIAL_DEGREE };
        let both = |a, b| self.variation(a).polynomial && self.variation(b).polynomial;
        let (degree, polynomial) = match node {
            Node::Number(_) | Node::Total(_) => (0, true),
            Node::Terminal(terminal) => (terminal.degree(), true),
            Node::Add(a, b) => (degree(a).max(degree(b)), both(a, b)),
            Node::Mul(a, b) => (degree(a) + degree(b), both(a, b)),
            Node::Unary(_, a) => (bent(degree(a)), false),
            Node::Binary(_, a, b) => (bent(degree(a).max(degree(b))), false),
            Node::Select(condition, a, b) if self.varies(condition) && self.picks_exceptions(condition) => {
                (degree(a).max(degree(b)).max(1), false)
            }
            Node::Select(condition, a, b) if self.varies(condition) => {
                (degree(a).max(degree(b)) + NONPOLYNOMIAL_DEGREE, false)
            }
            Node::Select(_, a, b) => (degree(a).max(degree(b)), both(a, b)),
        };
        // Repeated squaring must not overflow the degree.
        Variation { degree: degree.min(1 << 16), polynomial: polynomial || degree == 0 }
    }

    /// Whether `condition` only sets apart a limit or a NaN, which makes nothing harder to integrate.
    fn picks_exceptions(&self, condition: Id) -> bool {
        self.is_limit(condition) || self.operand_of_sign(condition).is_some()
    }

    fn is_limit(&self, condition: Id) -> bool {
        matches!(self.node(condition), Node::Binary(Binary::OrderAbove, ..))
    }

    /// The operand, if `condition` is the one with which a [`sign`](Self::sign) starts.
    fn operand_of_sign(&self, condition: Id) -> Option<Id> {
        match self.node(condition) {
            Node::Binary(Binary::Equal, a, b) if a == b => Some(a),
            _ => None,
        }
    }

    pub(crate) fn number(&mut self, value: f64) -> Id {
        let id = self.intern(Node::Number(value.abs().to_bits()));
        if value < 0.0 { -id } else { id }
    }

    pub(crate) fn terminal(&mut self, terminal: Terminal) -> Id {
        self.intern(Node::Terminal(terminal))
    }

    pub(crate) fn add(&mut self, a: Id, b: Id) -> Id {
        self.work += 1;
        let (a, b) = (a.min(b), a.max(b));
        match (self.as_number(a), self.as_number(b)) {
            _ if a == Id::ZERO => b,
            (Some(a), Some(b)) => self.number(a + b),
            _ if a == -b => Id::ZERO,
            _ if a == b => self.scale(2.0, a),
            _ => self.intern(Node::Add(a.unsigned(), b.times_sign_of(a))).times_sign_of(a),
        }
    }

    pub(crate) fn mul(&mut self, a: Id, b: Id) -> Id {
        self.work += 1;
        let (low, high) = (a.min(b).unsigned(), a.max(b).unsigned());
        let product = match (self.as_number(low), self.as_number(high)) {
            _ if low == Id::ZERO => Id::ZERO,
            _ if low == Id::ONE => high,
            (Some(a), Some(b)) => self.number(a * b),
            (Some(_), None) => self.mul_by_number(low, high),
            (None, Some(_)) => self.mul_by_number(high, low),
            (None, None) => self.intern(Node::Mul(low, high)),
        };
        product.times_sign_of(a).times_sign_of(b)
    }

    /// A number stands first in its product, and absorbs the number of the other factor.
    fn mul_by_number(&mut self, number: Id, other: Id) -> Id {
        match self.node(other) {
            Node::Mul(inner, rest) if self.as_number(inner).is_some() => {
                let number = self.mul(number, inner);
                self.mul(number, rest)
            }
            _ => self.intern(Node::Mul(number, other)),
        }
    }

    pub(crate) fn scale(&mut self, factor: f64, a: Id) -> Id {
        let factor = self.number(factor);
        self.mul(factor, a)
    }

    /// `a * b + sum`.
    pub(crate) fn mul_add(&mut self, a: Id, b: Id, sum: Id) -> Id {
        let product = self.mul(a, b);
        self.add(product, sum)
    }

    pub(crate) fn sum(&mut self, terms: impl IntoIterator<Item = Id>) -> Id {
        terms.into_iter().fold(Id::ZERO, |sum, term| self.add(sum, term))
    }

    pub(crate) fn dot(&mut self, pairs: impl IntoIterator<Item = (Id, Id)>) -> Id {
        pairs.into_iter().fold(Id::ZERO, |sum, (a, b)| self.mul_add(a, b, sum))
    }

    /// Quotients with one denominator share a single division.
    pub(crate) fn div(&mut self, a: Id, b: Id) -> Id {
        if let (Some(a), Some(b)) = (self.as_number(a), self.as_number(b)) {
            return self.number(a / b);
        }
        let reciprocal = self.unary(Unary::Recip, b);
        self.mul(a, reciprocal)
    }

    pub(crate) fn unary(&mut self, function: Unary, a: Id) -> Id {
        match (function, self.as_number(a)) {
            (_, Some(value)) => self.number(function.method().1(value)),
            (Unary::Recip, _) => self.intern(Node::Unary(function, a.unsigned())).times_sign_of(a),
            _ => self.intern(Node::Unary(function, a)),
        }
    }

    pub(crate) fn binary(&mut self, operation: Binary, a: Id, b: Id) -> Id {
        let truth = |holds| if holds { Id::TRUE } else { Id::FALSE };
        match (operation, self.as_number(a), self.as_number(b)) {
            (Binary::And, Some(_), _) => {
                if a == Id::TRUE {
                    b
                } else {
                    Id::FALSE
                }
            }
            (Binary::And, _, Some(_)) => {
                if b == Id::TRUE {
                    a
                } else {
                    Id::FALSE
                }
            }
            (Binary::Less, Some(a), Some(b)) => truth(a < b),
            (Binary::LessOrEqual, Some(a), Some(b)) => truth(a <= b),
            (Binary::Equal, Some(a), Some(b)) => truth(a == b),
            (Binary::OrderAbove, Some(a), Some(b)) => truth(a > b),
            (Binary::Atan2, Some(a), Some(b)) => self.number(a.atan2(b)),
            (Binary::Pow, Some(a), Some(b)) => self.number(a.powf(b)),
            (Binary::Pow, _, Some(0.5)) => self.unary(Unary::Sqrt, a),
            (Binary::Pow, _, Some(power)) if power.fract() == 0.0 && power.abs() <= MAX_EXPANDED_POWER => {
                let base = if power < 0.0 { self.unary(Unary::Recip, a) } else { a };
                self.whole_power(base, power.abs() as u32)
            }
            _ => self.intern(Node::Binary(operation, a, b)),
        }
    }

    fn whole_power(&mut self, base: Id, power: u32) -> Id {
        if power == 0 {
            return Id::ONE;
        }
        let root = self.whole_power(base, power / 2);
        let square = self.mul(root, root);
        if power % 2 == 1 { self.mul(square, base) } else { square }
    }

    pub(crate) fn select(&mut self, condition: Id, a: Id, b: Id) -> Id {
        let (a, b) = if condition.is_negated() { (b, a) } else { (a, b) };
        if condition.unsigned() == Id::TRUE || a == b {
            return a;
        }
        self.intern(Node::Select(condition.unsigned(), a, b))
    }

    /// The larger operand; `a` if they are equal, and NaN if either is.
    pub(crate) fn max(&mut self, a: Id, b: Id) -> Id {
        let keeps_first = self.binary(Binary::LessOrEqual, b, a);
        self.first_or_second(keeps_first, a, b)
    }

    /// The smaller operand; `a` if they are equal, and NaN if either is.
    pub(crate) fn min(&mut self, a: Id, b: Id) -> Id {
        let keeps_first = self.binary(Binary::LessOrEqual, a, b);
        self.first_or_second(keeps_first, a, b)
    }

    /// `a` where `comparison` holds or `a` is NaN. A NaN in `b` fails the comparison, and so is chosen too.
    fn first_or_second(&mut self, comparison: Id, a: Id, b: Id) -> Id {
        let is_number = self.binary(Binary::Equal, a, a);
        let takes_second = self.binary(Binary::And, is_number, -comparison);
        self.select(takes_second, b, a)
    }

    /// −1, 0 or 1, and NaN for a NaN.
    pub(crate) fn sign(&mut self, a: Id) -> Id {
        let negative = self.binary(Binary::Less, a, Id::ZERO);
        let positive = self.binary(Binary::Less, Id::ZERO, a);
        let otherwise = self.select(negative, -Id::ONE, Id::ZERO);
        let sign = self.select(positive, Id::ONE, otherwise);
        let is_number = self.binary(Binary::Equal, a, a);
        let not_a_number = self.number(f64::NAN);
        self.select(is_number, sign, not_a_number)
    }

    /// The sum of `a` over the points of an item, with constant factors taken out.
    pub(crate) fn total(&mut self, a: Id) -> Id {
        if a == Id::ZERO {
            return a;
        }
        let (constant, varying) = self.split(a);
        let total = self.intern(Node::Total(varying));
        self.mul(constant, total)
    }

    /// Two factors of `a`: one that is constant on an item, and an unsigned rest.
    pub(crate) fn split(&mut self, a: Id) -> (Id, Id) {
        // Shared factors make a full descent exponential, and deep constants are rare.
        self.split_within(a, 6)
    }

    fn split_within(&mut self, id: Id, depth: usize) -> (Id, Id) {
        match self.node(id) {
            _ if !self.varies(id) => (id, Id::ONE),
            Node::Mul(a, b) if depth > 0 => {
                let (a, b) = (self.split_within(a, depth - 1), self.split_within(b, depth - 1));
                (self.mul(a.0, b.0).times_sign_of(id), self.mul(a.1, b.1))
            }
            _ => (Id::ONE.times_sign_of(id), id.unsigned()),
        }
    }

    /// The unsigned nodes that `roots` depend on, themselves included, operands first.
    pub(crate) fn reachable(&self, roots: &[Id]) -> Vec<Id> {
        let mut seen = vec![false; self.len()];
        let (mut found, mut pending) = (Vec::new(), roots.to_vec());
        while let Some(id) = pending.pop() {
            if !std::mem::replace(&mut seen[id.index()], true) {
                found.push(id.unsigned());
                pending.append(&mut self.node(id).operands());
            }
        }
        found.sort_unstable();
        found
    }

    pub(crate) fn terminals(&self, roots: &[Id]) -> Vec<Terminal> {
        let terminal = |id| if let Node::Terminal(terminal) = self.node(id) { Some(terminal) } else { None };
        self.reachable(roots).into_iter().filter_map(terminal).collect()
    }

    /// Gives each node below `roots` an image, made from the images of its operands.
    fn images(&mut self, roots: &[Id], mut image: impl FnMut(&mut Graph, Id, &Images) -> Id) -> Images {
        let mut images = Images(vec![0; self.len()]);
        if !self.is_exhausted() {
            for id in self.reachable(roots) {
                self.work += 1;
                images.0[id.index()] = image(self, id, &images).0;
            }
        }
        images
    }

    /// The [`images`](Self::images) of `roots` themselves.
    fn transform(&mut self, roots: &[Id], image: impl FnMut(&mut Graph, Id, &Images) -> Id) -> Vec<Id> {
        let images = self.images(roots, image);
        roots.iter().map(|&root| images.of(root)).collect()
    }

    /// `roots`, with each terminal replaced.
    pub(crate) fn substitute(
        &mut self,
        roots: &[Id],
        mut replace: impl FnMut(&mut Graph, Terminal) -> Id,
    ) -> Vec<Id> {
        self.transform(roots, |graph, id, new| match graph.node(id) {
            Node::Terminal(terminal) => replace(graph, terminal),
            _ => graph.rebuilt(id, new),
        })
    }

    /// The operation of `id`, on the `new` operands.
    fn rebuilt(&mut self, id: Id, new: &Images) -> Id {
        match self.node(id) {
            Node::Number(_) | Node::Terminal(_) => id,
            Node::Add(a, b) => self.add(new.of(a), new.of(b)),
            Node::Mul(a, b) => self.mul(new.of(a), new.of(b)),
            Node::Unary(function, a) => self.unary(function, new.of(a)),
            Node::Binary(operation, a, b) => self.binary(operation, new.of(a), new.of(b)),
            Node::Select(condition, a, b) => self.select(new.of(condition), new.of(a), new.of(b)),
            Node::Total(a) => self.total(new.of(a)),
        }
    }
}
