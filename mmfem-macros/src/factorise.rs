//! Writes each integrand as Σ c(x) · Dᵅ(test) · Dᵝ(trial), derives residuals and Jacobians, and
//! chooses the quadrature degrees.

use std::collections::{BTreeMap, HashMap};

use mmfem_element::DERIVATIVE_ORDERS;

use crate::graph::{Field, Graph, Id, Node, Representatives, Source, Terminal};
use crate::lower::{Domain, Elements, Integrand, Sum};
use crate::parse::Role;

/// The cap on the estimate for a polynomial.
const MAX_POLYNOMIAL_DEGREE: usize = 20;
/// The highest quadrature degree for a bound on rounding, of which only the magnitude matters.
const MAX_ROUNDING_DEGREE: usize = 2;

/// One product of a factor and derivatives of the arguments.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Monomial {
    /// The component of a functional. Forms have only one.
    pub component: usize,
    pub test: Option<Field>,
    pub trial: Option<Field>,
    pub factor: Id,
}

pub(crate) struct Integral {
    pub domain: Domain,
    /// `None` if the integrand is constant on an item.
    pub degree: Option<usize>,
    pub components: usize,
    pub monomials: Vec<Monomial>,
    pub symmetric: bool,
}

impl Integral {
    /// Whether it has a derivative of the test or the trial function.
    pub(crate) fn differentiates(&self) -> bool {
        let mut arguments =
            self.monomials.iter().flat_map(|monomial| monomial.test.iter().chain(&monomial.trial));
        arguments.any(|argument| argument.derivative.order() > 0)
    }
}

#[derive(Default)]
pub(crate) struct Factorised {
    pub matrix: Vec<Integral>,
    pub vector: Vec<Integral>,
    /// For a residual, the bound on the rounding error of each integral of `vector`.
    pub rounding: Vec<Integral>,
    /// Each functional's rank and integrals.
    pub functionals: Vec<(usize, Vec<Integral>)>,
}

pub(crate) fn factorise(graph: &mut Graph, elements: &Elements, sums: &[Sum]) -> Factorised {
    let mut all = Factorised::default();
    for sum in sums {
        let mut functional = Vec::new();
        for Integrand { domain, components } in &sum.integrands {
            // The definition itself, then each list that gets one more derivative of it.
            let lists = match sum.role {
                Role::Bilinear => vec![&mut all.matrix],
                Role::Linear => vec![&mut all.vector],
                Role::Functional => vec![&mut functional],
                Role::Residual => vec![&mut all.vector, &mut all.matrix],
                Role::Energy => vec![&mut functional, &mut all.vector, &mut all.matrix],
            };
            let mut directions = [Source::Test, Source::Trial].into_iter().skip(3 - lists.len());
            let mut roots = components.clone();
            let mut monomials = expand(graph, &roots);
            // Derivatives keep the rule, or they would not be those of what is actually computed.
            let degree = quadrature_degree(graph, &monomials, domain, elements);
            for list in lists {
                if !monomials.is_empty() {
                    list.push(Integral {
                        domain: *domain,
                        degree,
                        components: roots.len(),
                        monomials: monomials.clone(),
                        symmetric: elements.test == elements.trial && is_symmetric(graph, &monomials),
                    });
                }
                if let Some(direction) = directions.next() {
                    if graph.needs_limits(&roots) {
                        roots = vec![sum_of(graph, &monomials)];
                    }
                    roots = graph.gateaux(&roots, direction);
                    monomials = expand(graph, &roots);
                }
            }
        }
        if matches!(sum.role, Role::Functional | Role::Energy) {
            all.functionals.push((sum.rank, functional));
        }
        if matches!(sum.role, Role::Residual | Role::Energy) {
            all.rounding =
                all.vector.iter().filter_map(|residual| rounding(graph, residual, elements)).collect();
        }
    }
    all
}

/// An integrand with the test function outermost. A limit must see which factors vanish, and it cannot
/// ask that of `dot(u, v)`.
fn sum_of(graph: &mut Graph, monomials: &[Monomial]) -> Id {
    monomials.iter().fold(Id::ZERO, |sum, monomial| {
        let test = monomial.test.map_or(Id::ONE, |test| graph.terminal(Terminal::Field(test)));
        graph.mul_add(monomial.factor, test, sum)
    })
}

/// The rounding errors of a residual's factors, by `[side][test field][order of its derivative]`.
fn rounding(graph: &mut Graph, residual: &Integral, elements: &Elements) -> Option<Integral> {
    let factors: Vec<Id> = residual.monomials.iter().map(|monomial| monomial.factor).collect();
    let mut sums = vec![Id::ZERO; residual.domain.measure.sides() * elements.test.len() * DERIVATIVE_ORDERS];
    for (monomial, error) in residual.monomials.iter().zip(graph.rounding_errors(&factors)) {
        let test = monomial.test?;
        let component = (test.side.slot() * elements.test.len() + test.index) * DERIVATIVE_ORDERS
            + test.derivative.order();
        sums[component] = graph.add(sums[component], error);
    }
    let monomials = expand(graph, &sums);
    (!monomials.is_empty()).then(|| Integral {
        domain: residual.domain,
        degree: residual.degree.map(|degree| degree.min(MAX_ROUNDING_DEGREE)),
        components: sums.len(),
        monomials,
        symmetric: false,
    })
}

/// The factor of each pair of test and trial terminals. An absent argument is `None`.
type Expansion = BTreeMap<(Option<Id>, Option<Id>), Id>;

/// Lowering has checked linearity, so arguments occur only in sums, products and branches.
fn expand(graph: &mut Graph, roots: &[Id]) -> Vec<Monomial> {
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

fn quadrature_degree(
    graph: &Graph,
    monomials: &[Monomial],
    domain: &Domain,
    elements: &Elements,
) -> Option<usize> {
    let estimate = |monomial: &Monomial| {
        let variation = graph.variation(monomial.factor);
        let arguments: usize = monomial.test.iter().chain(&monomial.trial).map(Field::remaining_degree).sum();
        let cap =
            if variation.polynomial { MAX_POLYNOMIAL_DEGREE } else { 2 * elements.highest_degree() + 2 };
        (variation.degree + arguments).min(cap)
    };
    let estimate = monomials.iter().map(estimate).max().filter(|&degree| degree > 0)?;
    Some(domain.degree.unwrap_or(estimate))
}

fn is_symmetric(graph: &Graph, monomials: &[Monomial]) -> bool {
    let as_test = |field: Option<Field>| field.map(|field| Field { source: Source::Test, ..field });
    let entry =
        |monomial: &Monomial| ((monomial.test, as_test(monomial.trial)), graph.fingerprint(monomial.factor));
    let factors: HashMap<_, _> = monomials.iter().map(entry).collect();
    factors
        .iter()
        .all(|(&(test, trial), factor)| trial.is_some() && factors.get(&(trial, test)) == Some(factor))
}
