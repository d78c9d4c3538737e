//! Writes an integrand as Σ c(x) · Dᵅ(test) · Dᵝ(trial), and differentiates it with respect to the unknown.

use std::collections::{BTreeMap, HashMap};

use crate::graph::{Field, Graph, Id, Node, Representatives, Source, Terminal};

/// One product of a factor and derivatives of the arguments.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Monomial {
    /// The component of a functional. Forms have only one.
    pub component: usize,
    pub test: Option<Field>,
    pub trial: Option<Field>,
    pub factor: Id,
}

impl Monomial {
    /// Whether it has a derivative of the test or the trial function.
    pub(crate) fn differentiates(&self) -> bool {
        self.test.iter().chain(&self.trial).any(|argument| argument.derivative.order() > 0)
    }
}

/// The derivative of an integrand with respect to the unknown, in the direction of an argument.
pub(crate) fn differentiate(graph: &mut Graph, roots: &[Id], direction: Source) -> Vec<Id> {
    if !graph.needs_limits(roots) {
        return graph.gateaux(roots, direction);
    }
    let monomials = expand(graph, roots);
    let sum = sum_of(graph, &monomials);
    graph.gateaux(&[sum], direction)
}

/// An integrand with the test function outermost. A limit must see which factors vanish, and it cannot
/// ask that of `dot(u, v)`.
fn sum_of(graph: &mut Graph, monomials: &[Monomial]) -> Id {
    monomials.iter().fold(Id::ZERO, |sum, monomial| {
        let test = monomial.test.map_or(Id::ONE, |test| graph.terminal(Terminal::Field(test)));
        graph.mul_add(monomial.factor, test, sum)
    })
}

/// The factor of each pair of test and trial terminals. An absent argument is `None`.
type Expansion = BTreeMap<(Option<Id>, Option<Id>), Id>;

/// Lowering has checked linearity, so arguments occur only in sums, products and branches.
pub(crate) fn expand(graph: &mut Graph, roots: &[Id]) -> Vec<Monomial> {
    let mut expansions: HashMap<Id, Expansion> = HashMap::new();
    let of = |expansions: &HashMap<Id, Expansion>, id: Id| match expansions.get(&id.unsigned()) {
        Some(expansion) => expansion.iter().map(|(&key, factor)| (key, factor.times_sign_of(id))).collect(),
        None if id == Id::ZERO => Expansion::new(),
        None => Expansion::from([((None, None), id)]),
    };
    for id in graph.reachable(roots) {
        let node = graph.node(id);
        let has_argument = node.operands().iter().any(|operand| expansions.contains_key(&operand.unsigned()));
        let expansion = match node {
            _ if graph.is_exhausted() => return Vec::new(),
            Node::Terminal(Terminal::Field(Field { source: Source::Test, .. })) => {
                [((Some(id), None), Id::ONE)].into()
            }
            Node::Terminal(Terminal::Field(Field { source: Source::Trial, .. })) => {
                [((None, Some(id)), Id::ONE)].into()
            }
            _ if !has_argument => continue,
            Node::Add(a, b) => merge(of(&expansions, a), of(&expansions, b), |a, b| graph.add(a, b)),
            Node::Select(condition, a, b) => {
                merge(of(&expansions, a), of(&expansions, b), |a, b| graph.select(condition, a, b))
            }
            Node::Mul(a, b) => {
                let (mut product, right) = (Expansion::new(), of(&expansions, b));
                for (left, a) in of(&expansions, a) {
                    for (right, &b) in &right {
                        product.insert((left.0.or(right.0), left.1.or(right.1)), graph.mul(a, b));
                    }
                }
                product
            }
            _ => unreachable!("an argument inside a nonlinear function"),
        };
        expansions.insert(id, expansion);
    }
    let field = |id: Option<Id>| match graph.node(id?) {
        Node::Terminal(Terminal::Field(field)) => Some(field),
        _ => None,
    };
    let (mut monomials, mut representatives) = (Vec::new(), Representatives::default());
    for (component, &root) in roots.iter().enumerate() {
        for ((test, trial), factor) in of(&expansions, root) {
            let factor = representatives.of(graph, factor);
            if factor != Id::ZERO {
                monomials.push(Monomial { component, test: field(test), trial: field(trial), factor });
            }
        }
    }
    monomials
}

fn merge(a: Expansion, b: Expansion, mut combine: impl FnMut(Id, Id) -> Id) -> Expansion {
    let factor = |expansion: &Expansion, key| expansion.get(key).copied().unwrap_or(Id::ZERO);
    let keys = a.keys().chain(b.keys().filter(|key| !a.contains_key(key)));
    keys.map(|key| (*key, combine(factor(&a, key), factor(&b, key)))).collect()
}
