//! Finds the givens that may be a flux which earlier steps have stored, so that the runtime can warn of it.
//!
//! A stored stress adds to the flux as the unknown's gradient does. An inelastic strain, a thermal stress or a pore
//! pressure takes from it. Constants are not known yet, so the signs are taken at a sample of small positive values.

use super::volume::{Volume, is_diffusion};
use crate::graph::{Field, Graph, Id, Source, Terminal};
use crate::monomials::Monomial;

/// The value of all constants and other givens. It suits Poisson's ratio too.
const SAMPLE: f64 = 0.3;
/// That of the givens which may be stored. It is far below any yield stress of the above size.
const SMALL: f64 = 1e-4;

/// The given of each component that adds to the flux. A residual has the flux itself, and a load its negative.
pub(super) fn added_to_flux(graph: &mut Graph, volume: &Volume, is_residual: bool) -> Vec<Source> {
    let has_flux = |monomial: &&Monomial| monomial.differentiates();
    let fluxes: Vec<Id> = volume.vector.iter().filter(has_flux).map(|monomial| monomial.factor).collect();
    let is_diagonal = |monomial: &&Monomial| {
        is_diffusion(monomial)
            && monomial.trial.map(|trial| Field { source: Source::Test, ..trial }) == monomial.test
    };
    let diffusions: Vec<Id> =
        volume.matrix.iter().filter(is_diagonal).map(|monomial| monomial.factor).collect();
    let values: Vec<Field> = graph.terminals(&fluxes).into_iter().filter_map(value_of_given).collect();

    let mut added = Vec::new();
    for &value in &values {
        let own = |field: Field| field.source == value.source;
        let [before, after] = [SMALL, 2.0 * SMALL].map(|changed| {
            sum_at(graph, &fluxes, |field| match field {
                _ if field == value => changed,
                _ if own(field) => SMALL,
                _ => SAMPLE,
            })
        });
        let diffusion = sum_at(graph, &diffusions, |field| if own(field) { SMALL } else { SAMPLE });
        let change = if is_residual { after - before } else { before - after };
        if change * diffusion > 0.0 {
            added.push(value.source);
        }
    }
    added
}

fn value_of_given(terminal: Terminal) -> Option<Field> {
    match terminal {
        Terminal::Field(field @ Field { source: Source::Given(_) | Source::Function(_), .. }) => {
            (field.derivative.order() == 0).then_some(field)
        }
        _ => None,
    }
}

/// Where the unknown and all gradients are zero, and each given has this `value`. NaN if that is no number.
fn sum_at(graph: &mut Graph, terms: &[Id], value: impl Fn(Field) -> f64) -> f64 {
    let terms = graph.substitute(terms, |graph, terminal| {
        graph.number(match terminal {
            Terminal::Field(_) => value_of_given(terminal).map_or(0.0, &value),
            Terminal::CellValue(..) => 1.0,
            _ => SAMPLE,
        })
    });
    terms.into_iter().map(|term| graph.as_number(term).unwrap_or(f64::NAN)).sum()
}
