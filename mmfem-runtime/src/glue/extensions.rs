//! The terms that pull each ill-posed node towards its donor's polynomial.

use mmfem_element::MAX_NODES;

use super::constants::{GHOST_PENALTY, LARGE};
use super::context::Context;
use super::ghost_penalty::GhostPenalty;
use super::nodes::Extension;

/// One component in the equation of another. Each is given by its field, and its number in that.
struct Crossing {
    test: (usize, usize),
    trial: (usize, usize),
    size: f64,
}

pub(super) fn add<const D: usize>(
    context: &Context<'_, D>,
    extensions: &[Extension<D>],
    penalty: &mut GhostPenalty,
) {
    let Context { space, shapes, .. } = *context;
    let local = space.fields().iter().enumerate().filter(|(_, field)| !field.is_global());
    let components: Vec<(usize, usize)> =
        local.flat_map(|(position, field)| (0..field.components).map(move |own| (position, own))).collect();
    let have_like_nodes = |pair: [usize; 2]| {
        let [test, trial] =
            pair.map(|own| components.get(own).map(|&(field, _)| space.fields()[field].element.0));
        test.zip(trial)
            .is_some_and(|(test, trial)| (test.family, test.degree) == (trial.family, trial.degree))
    };
    let pairs: Vec<[usize; 2]> = (0..components.len())
        .flat_map(|test| (0..components.len()).map(move |trial| [test, trial]))
        .filter(|&pair| pair[0] != pair[1] && have_like_nodes(pair))
        .collect();

    let mut buffer = [0.0; MAX_NODES];
    for group in extensions.chunk_by(|a, b| a.node.cell == b.node.cell) {
        let cell = group[0].node.cell;
        let (symbol, wave_number, measure) =
            (context.symbol(cell), context.wave_number(cell), context.measure(cell));
        let crossing =
            |pair: [usize; 2]| symbol.crossing(pair, wave_number).filter(|_| have_like_nodes(pair));
        let scales = symbol.scales_beside(wave_number, |pair| crossing(pair).is_some());
        let crossings: Vec<Crossing> = pairs
            .iter()
            .filter_map(|&pair| {
                crossing(pair).map(|size| Crossing {
                    test: components[pair[0]],
                    trial: components[pair[1]],
                    size,
                })
            })
            .collect();
        for extension @ &Extension { node, donor, .. } in group {
            let field = &space.fields()[node.field];
            let factors = extension.factors(space, &mut buffer);
            let need = (1.0 - shapes.support(node.dof(space)) / LARGE.get()).powi(2);
            // Dividing by the growth keeps the entries in the donor's rows as small as its own.
            let weight = GHOST_PENALTY.get() * need * measure / (factors.len() as f64 * growth(factors));
            let scales = scales[field.first_component..][..field.components].iter();
            penalty.push(node, donor, factors, scales.map(|scale| weight * scale));
            for &Crossing { test, trial, size } in crossings.iter().filter(|own| own.trial.0 == node.field) {
                penalty.push_coupling((node, donor), (test.0, [test.1, trial.1]), factors, weight * size);
            }
        }
    }
}

/// How much the square of a polynomial can grow from a donor's nodes to one that has these `factors`.
pub(super) fn growth(factors: &[f64]) -> f64 {
    factors.iter().map(|factor| factor * factor).sum::<f64>().max(1.0)
}
