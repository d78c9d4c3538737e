//! Picks from a matrix's volume terms the coefficients that a solver needs for a saddle point.
//!
//! The matrix alone does not show them where penalties hide the viscosity, as along every interface.

use mmfem_element::{FieldPair, SaddleTerm};

use crate::graph::{Field, Graph, Id};
use crate::lower::Elements;
use crate::monomials::Monomial;

/// Each term of each pair of fields, from the `monomials` of one integral.
pub(crate) fn saddle_terms(graph: &mut Graph, elements: &Elements, monomials: &[Monomial]) -> Vec<Id> {
    let mut terms = Vec::new();
    for pair in FieldPair::all(&elements.trial) {
        for term in SaddleTerm::ALL {
            let sum = graph.sum(monomials.iter().filter_map(|monomial| share(monomial, pair, term)));
            terms.push(graph.scale(1.0 / elements.dimension() as f64, sum));
        }
    }
    terms
}

/// What a monomial adds to a term.
fn share(monomial: &Monomial, pair: FieldPair, term: SaddleTerm) -> Option<Id> {
    let test = monomial.test?;
    let trial = monomial.trial?;
    match term {
        SaddleTerm::Stiffness | SaddleTerm::Reaction => {
            let axes = if term == SaddleTerm::Stiffness { vec![test.component] } else { Vec::new() };
            let fits = |field: Field| {
                field.index == pair.vector
                    && field.component == test.component
                    && field.derivative.axes() == axes
            };
            (fits(test) && fits(trial)).then_some(monomial.factor)
        }
        SaddleTerm::Gradient => coupling(monomial.factor, pair, test, trial),
        SaddleTerm::Divergence => coupling(monomial.factor, pair, trial, test),
    }
}

/// The factor of a divergence times a scalar, whether it was integrated by parts or not.
fn coupling(factor: Id, pair: FieldPair, vector: Field, scalar: Field) -> Option<Id> {
    if vector.index != pair.vector || scalar.index != pair.scalar {
        return None;
    }
    match (&vector.derivative.axes()[..], &scalar.derivative.axes()[..]) {
        (&[axis], []) if axis == vector.component => Some(factor),
        ([], &[axis]) if axis == vector.component => Some(-factor),
        _ => None,
    }
}
