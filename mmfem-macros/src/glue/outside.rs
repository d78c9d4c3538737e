//! The volume terms that stand outside `glued`.

use mmfem_element::Measure;

use crate::graph::{Field, Graph, Id, Source, Terminal};
use crate::lower::{Domain, Integrand, Sum};
use crate::monomials::{Monomial, differentiate, expand};
use crate::parse::Role;

fn terms(graph: &mut Graph, sum: &Sum) -> Vec<(Domain, Monomial)> {
    let mut terms = Vec::new();
    for all in sum.integrands.iter().filter(|integrand| integrand.domain.measure == Measure::Visible) {
        let glued = sum.glued.iter().find(|glued| glued.domain == all.domain);
        let mut roots =
            vec![graph.add(all.components[0], glued.map_or(Id::ZERO, |glued| -glued.components[0]))];
        if sum.role == Role::Energy {
            roots = differentiate(graph, &roots, Source::Test);
        }
        terms.extend(expand(graph, &roots).into_iter().map(|monomial| (all.domain, monomial)));
    }
    terms
}

fn has_flux(monomial: &Monomial) -> bool {
    monomial.test.is_some_and(|test| test.derivative.order() > 0)
}

/// Judged by the derivative, since the glued terms have been subtracted without cancelling.
pub(super) fn depends_on_the_unknown(graph: &mut Graph, factors: &[Id]) -> bool {
    let slopes = differentiate(graph, factors, Source::Trial);
    slopes.into_iter().any(|slope| graph.fingerprint(slope) != 0)
}

/// The factors of the test function's derivatives.
pub(super) fn fluxes(graph: &mut Graph, sum: &Sum) -> Vec<Id> {
    let monomials = terms(graph, sum).into_iter().map(|(_, monomial)| monomial);
    monomials.filter(has_flux).map(|monomial| monomial.factor).collect()
}

/// The terms of the `load` that multiply the test function's value by the gradient of a given, which is not whole
/// without its jumps. There are none if the `operator` has such terms of the unknown, which they may have to cancel.
pub(super) fn gradients_of_givens(graph: &mut Graph, operator: &Sum, load: &Sum) -> Vec<Integrand> {
    let has_gradient_of_unknown = terms(graph, operator).into_iter().any(|(_, monomial)| {
        let of_trial = monomial.trial.is_some_and(|trial| trial.derivative.order() > 0);
        let is_unknown = |source| source == Source::Unknown;
        !has_flux(&monomial)
            && ((of_trial && graph.fingerprint(monomial.factor) != 0)
                || has_gradient(graph, monomial.factor, is_unknown))
    });
    if has_gradient_of_unknown || load.role == Role::Bilinear {
        return Vec::new();
    }
    let mut integrands = Vec::new();
    for (domain, monomial) in terms(graph, load) {
        let is_given = |source| matches!(source, Source::Given(_) | Source::Function(_));
        if let Some(test) = monomial.test
            && !has_flux(&monomial)
            && has_gradient(graph, monomial.factor, is_given)
        {
            let test = graph.terminal(Terminal::Field(test));
            integrands.push(Integrand { domain, components: vec![graph.mul(monomial.factor, test)] });
        }
    }
    integrands
}

/// Whether `factor` depends on the gradient of a function whose source `is_meant`.
fn has_gradient(graph: &mut Graph, factor: Id, is_meant: impl Fn(Source) -> bool) -> bool {
    let without = graph.substitute(&[factor], |graph, terminal| match terminal {
        Terminal::Field(Field { source, derivative, .. }) if is_meant(source) && derivative.order() == 1 => {
            Id::ZERO
        }
        _ => graph.terminal(terminal),
    });
    graph.fingerprint(without[0]) != graph.fingerprint(factor)
}
