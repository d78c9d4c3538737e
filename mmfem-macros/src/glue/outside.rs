//! The volume terms that stand outside `glued`.

use mmfem_element::Measure;

use crate::graph::{Graph, Id, Source};
use crate::lower::Sum;
use crate::monomials::{Monomial, differentiate, expand};
use crate::parse::Role;

fn terms(graph: &mut Graph, sum: &Sum) -> Vec<Monomial> {
    let mut terms = Vec::new();
    for all in sum.integrands.iter().filter(|integrand| integrand.domain.measure == Measure::Visible) {
        let glued = sum.glued.iter().find(|glued| glued.domain == all.domain);
        let mut roots =
            vec![graph.add(all.components[0], glued.map_or(Id::ZERO, |glued| -glued.components[0]))];
        if sum.role == Role::Energy {
            roots = differentiate(graph, &roots, Source::Test);
        }
        terms.extend(expand(graph, &roots));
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
    terms(graph, sum).into_iter().filter(has_flux).map(|monomial| monomial.factor).collect()
}
