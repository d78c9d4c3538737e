//! What the derived terms drive to zero on a facet: the jumps of the fields, or their misfit on a wall.

use std::collections::BTreeSet;

use mmfem_element::Measure;

use super::volume::{Components, difference};
use crate::graph::{Field, Graph, Id, Source, Terminal};
use crate::lower::Prescribed;
use crate::monomials::{differentiate, expand};

/// One entry for each component.
#[derive(Clone)]
pub(super) struct Jumps {
    pub test: Vec<Id>,
    /// `test` without its global fields.
    pub local_test: Vec<Id>,
    pub trial: Vec<Id>,
    /// What stands for `trial` in the vector: the unknown's, or the values that a linear form prescribes.
    pub data: Vec<Id>,
}

const NOT_A_COMPONENT: &str = "`glued_to` fixes the values of one field, or one combination of its components \
    such as `dot(u, n)`: give it no derivative, and nothing that is not linear";

impl Jumps {
    /// From side 0 to side 1. A continuous field has none within a part.
    pub(super) fn across(
        graph: &mut Graph,
        components: &Components,
        measure: Measure,
        is_nonlinear: bool,
    ) -> Self {
        let mut of = |source| -> Vec<Id> {
            let jump = |number| {
                let field = Field { source, ..components.field(number) };
                if measure == Measure::Inner && field.element.is_continuous() {
                    return Id::ZERO;
                }
                difference(graph, field, 2)
            };
            (0..components.count()).map(jump).collect()
        };
        let data = if is_nonlinear { of(Source::Unknown) } else { vec![Id::ZERO; components.count()] };
        Self { test: of(Source::Test), local_test: of(Source::Test), trial: of(Source::Trial), data }
    }

    /// Adds those of another condition on the same wall.
    pub(super) fn add(&mut self, graph: &mut Graph, other: &Self) {
        let own = [&mut self.test, &mut self.local_test, &mut self.trial, &mut self.data];
        for (own, theirs) in own.into_iter().zip([&other.test, &other.local_test, &other.trial, &other.data])
        {
            own.iter_mut().zip(theirs).for_each(|(own, &theirs)| *own = graph.add(*own, theirs));
        }
    }

    /// The projections on the directions that are `prescribed`, or why there are none.
    pub(super) fn on_wall(
        graph: &mut Graph,
        components: &Components,
        prescribed: &[Prescribed],
        is_nonlinear: bool,
    ) -> Result<Self, &'static str> {
        let zeros = vec![Id::ZERO; components.count()];
        let mut jumps =
            Self { test: zeros.clone(), local_test: zeros.clone(), trial: zeros.clone(), data: zeros };
        let mut fields = BTreeSet::new();
        for &Prescribed { what, value } in prescribed {
            let direction = direction_of(graph, what, is_nonlinear)?;
            // Global fields move the wall, and so feel its flux, but have none of their own.
            let held =
                || direction.iter().filter_map(|term| Some((term, components.number_of(&term.field)?)));
            let mut along = |terms: &mut dyn Iterator<Item = &Summand>, source| {
                terms.fold(Id::ZERO, |sum, term| {
                    let value = graph.terminal(Terminal::Field(Field { source, ..term.field }));
                    graph.mul_add(term.factor, value, sum)
                })
            };
            let test = along(&mut direction.iter(), Source::Test);
            let local_test = along(&mut held().map(|(term, _)| term), Source::Test);
            let trial = along(&mut direction.iter(), Source::Trial);
            let data = if is_nonlinear { graph.add(what, -value) } else { value };
            let squared_length = graph.dot(held().map(|(term, _)| (term.factor, term.factor)));
            for (term, number) in held() {
                fields.insert(term.field.index);
                if jumps.test[number] != Id::ZERO || fields.len() > 1 {
                    return Err(NOT_A_COMPONENT);
                }
                let share = graph.div(term.factor, squared_length);
                jumps.test[number] = graph.mul(share, test);
                jumps.local_test[number] = graph.mul(share, local_test);
                jumps.trial[number] = graph.mul(share, trial);
                jumps.data[number] = graph.mul(share, data);
            }
        }
        Ok(jumps)
    }
}

/// One term of a linear combination.
struct Summand {
    field: Field,
    factor: Id,
}

fn direction_of(graph: &mut Graph, what: Id, is_nonlinear: bool) -> Result<Vec<Summand>, &'static str> {
    let linear = if is_nonlinear { differentiate(graph, &[what], Source::Trial) } else { vec![what] };
    let mut direction = Vec::new();
    for monomial in expand(graph, &linear) {
        let field = monomial.trial.ok_or(NOT_A_COMPONENT)?;
        if monomial.differentiates() || graph.reads_the_unknown(monomial.factor) {
            return Err(NOT_A_COMPONENT);
        }
        direction.push(Summand { field, factor: monomial.factor });
    }
    Ok(direction)
}
