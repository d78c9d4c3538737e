//! Turns integrands into integrals: their monomials, those of residuals and Jacobians, and quadrature degrees.

use std::collections::{BTreeMap, HashMap};

use mmfem_element::{DERIVATIVE_ORDERS, Measure};

use crate::glue::{Derived, Glue};
use crate::graph::{Derivative, Field, Graph, Id, Source, Terminal};
use crate::lower::{Domain, Elements, Integrand, Sum};
use crate::monomials::{Monomial, differentiate, expand};
use crate::parse::Role;
use crate::saddle::saddle_terms;

/// The cap on the estimate for a polynomial.
const MAX_POLYNOMIAL_DEGREE: usize = 20;
/// The highest quadrature degree for an integral of which only the magnitude matters.
const MAX_ROUGH_DEGREE: usize = 2;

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
        self.monomials.iter().any(Monomial::differentiates)
    }

    /// The product of this integral of a matrix with a trial function whose values are known. It has the same rule.
    pub(crate) fn action(&self, graph: &mut Graph) -> Self {
        let mut factors = BTreeMap::new();
        for &Monomial { test, trial, factor, .. } in &self.monomials {
            let trial = trial.map_or(Id::ONE, |trial| graph.terminal(Terminal::Field(trial)));
            let sum = factors.entry(test).or_insert(Id::ZERO);
            *sum = graph.mul_add(factor, trial, *sum);
        }
        let monomial = |(test, factor)| Monomial { component: 0, test, trial: None, factor };
        Self { monomials: factors.into_iter().map(monomial).collect(), symmetric: false, ..*self }
    }

    /// With the quadrature degree that `roots` themselves need.
    fn new(graph: &mut Graph, elements: &Elements, domain: Domain, roots: &[Id]) -> Self {
        let monomials = expand(graph, roots);
        Self {
            domain,
            degree: quadrature_degree(graph, &monomials, &domain, elements),
            components: roots.len(),
            symmetric: elements.test == elements.trial && is_symmetric(graph, &monomials),
            monomials,
        }
    }

    /// The same with the rule of this `degree`, or `None` if it is zero.
    fn with_degree(self, degree: Option<usize>) -> Option<Self> {
        (!self.monomials.is_empty()).then_some(Self { degree, ..self })
    }
}

#[derive(Default)]
pub(crate) struct Factorised {
    pub matrix: Vec<Integral>,
    pub vector: Vec<Integral>,
    /// For a residual, the bound on the rounding error of each integral of `vector`.
    pub rounding: Vec<Integral>,
    /// The means that derived terms read, as the components of one integral.
    pub means: Vec<Integral>,
    /// For a mixed space, the saddle terms of each volume integral of `matrix`.
    pub saddle: Vec<Integral>,
    /// Each functional's rank and integrals.
    pub functionals: Vec<(usize, Vec<Integral>)>,
}

pub(crate) fn factorise(
    graph: &mut Graph,
    elements: &Elements,
    sums: &[Sum],
    glue: Option<&Glue>,
) -> Factorised {
    let mut all = Factorised::default();
    for sum in sums {
        all.add_sum(graph, elements, sum);
    }
    if elements.test == elements.trial {
        let volumes = all.matrix.iter().filter(|integral| integral.domain.measure == Measure::Visible);
        all.saddle = volumes.filter_map(|integral| saddle(graph, integral, elements)).collect();
    }
    if let Some(glue) = glue {
        let is_nonlinear = sums.iter().any(|sum| sum.role.is_nonlinear());
        for derived in &glue.derived {
            all.add_derived(graph, elements, derived, is_nonlinear);
        }
        let means = for_kernels(graph, elements, &glue.means);
        let means = Integral::new(graph, elements, Domain::derived(Measure::Cut), &means);
        let degree = means.degree;
        all.means.extend(means.with_degree(degree));
    }
    all
}

impl Factorised {
    fn add_sum(&mut self, graph: &mut Graph, elements: &Elements, sum: &Sum) {
        let mut functional = Vec::new();
        for Integrand { domain, components } in &sum.integrands {
            // The definition itself, then each list that gets one more derivative of it.
            let lists = match sum.role {
                Role::Bilinear => vec![&mut self.matrix],
                Role::Linear => vec![&mut self.vector],
                Role::Functional | Role::Expression => vec![&mut functional],
                Role::Residual => vec![&mut self.vector, &mut self.matrix],
                Role::Energy => vec![&mut functional, &mut self.vector, &mut self.matrix],
            };
            let mut directions = [Source::Test, Source::Trial].into_iter().skip(3 - lists.len());
            let mut roots = for_kernels(graph, elements, components);
            // Derivatives keep the rule, or they would not be those of what is actually computed.
            let mut rule = None;
            for list in lists {
                let integral = Integral::new(graph, elements, *domain, &roots);
                let degree = *rule.get_or_insert(integral.degree);
                list.extend(integral.with_degree(degree));
                if let Some(direction) = directions.next() {
                    roots = differentiate(graph, &roots, direction);
                }
            }
        }
        if sum.role.is_method() {
            self.functionals.push((sum.rank, functional));
        }
        if sum.role.is_nonlinear() {
            self.rounding =
                self.vector.iter().filter_map(|residual| rounding(graph, residual, elements)).collect();
        }
    }

    fn add_derived(&mut self, graph: &mut Graph, elements: &Elements, derived: &Derived, is_nonlinear: bool) {
        let [matrix, vector, noise] = [derived.matrix, derived.vector, derived.noise].map(|root| {
            let roots = for_kernels(graph, elements, &[root]);
            Integral::new(graph, elements, derived.domain, &roots)
        });
        // Only with one rule do the two sides balance for an exact solution.
        let degree = matrix.degree.max(vector.degree);
        self.matrix.extend(matrix.with_degree(degree));
        self.vector.extend(vector.with_degree(degree));
        if let Some(noise) = noise.with_degree(degree).filter(|_| is_nonlinear) {
            self.rounding.extend(rounding(graph, &noise, elements));
        }
    }
}

/// `roots` in terms of the derivatives that kernels have: those within straight cells. That drops the gradients
/// of degree 0, which only gluing has a use for.
fn for_kernels(graph: &mut Graph, elements: &Elements, roots: &[Id]) -> Vec<Id> {
    let is_curved = graph.is_curved;
    let changes = |field: &Field| field.vanishes() || (is_curved && field.feels_bending());
    if !graph
        .terminals(roots)
        .iter()
        .any(|terminal| matches!(terminal, Terminal::Field(field) if changes(field)))
    {
        return roots.to_vec();
    }
    let dimension = elements.dimension();
    graph.substitute(roots, |graph, terminal| {
        let Terminal::Field(field) = terminal else { return graph.terminal(terminal) };
        let straight = if field.vanishes() { Id::ZERO } else { graph.terminal(terminal) };
        let (true, &[a, b]) = (is_curved && field.feels_bending(), &field.derivative.axes()[..]) else {
            return straight;
        };
        (0..dimension).fold(straight, |sum, axis| {
            let slope = graph
                .terminal(Terminal::Field(Field { derivative: Derivative::default().along(axis), ..field }));
            let bending =
                graph.terminal(Terminal::Bending(field.side, (axis * dimension + a) * dimension + b));
            graph.mul_add(-bending, slope, sum)
        })
    })
}

fn saddle(graph: &mut Graph, matrix: &Integral, elements: &Elements) -> Option<Integral> {
    let terms = saddle_terms(graph, elements, &matrix.monomials);
    let integral = Integral::new(graph, elements, matrix.domain, &terms);
    let degree = integral.degree.map(|degree| degree.min(MAX_ROUGH_DEGREE));
    integral.with_degree(degree)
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
        degree: residual.degree.map(|degree| degree.min(MAX_ROUGH_DEGREE)),
        components: sums.len(),
        monomials,
        symmetric: false,
    })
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
