//! Integrals without a test function.

use super::Form;
use super::binding::{Binding, Spaces};
use super::integrate::{integrate, measures_of};
use super::schedule::Schedule;
use super::sink::{Items, Sink, are_finite};
use crate::Result;
use crate::base::precompile::precompiled;
use crate::cut::MultiMesh;
use crate::geometry::accurate_sum;
use crate::kernel::{Integral, Measure, Pack};
use crate::space::Function;

/// The components of a form's functional number `index`.
pub fn functional<const D: usize>(
    form: &impl Form<D>,
    index: usize,
    multimesh: &MultiMesh<D>,
    unknown: Option<&Function<D>>,
) -> Result<Vec<f64>> {
    assemble_functional(form, index, multimesh, unknown)
}

pub(super) fn assemble_functional<const D: usize>(
    form: &dyn Form<D>,
    index: usize,
    multimesh: &MultiMesh<D>,
    unknown: Option<&Function<D>>,
) -> Result<Vec<f64>> {
    let assemble = precompiled!(
        assemble as fn(&dyn Form<D>, usize, &MultiMesh<D>, Option<&Function<D>>) -> Result<Vec<f64>>
    );
    assemble(form, index, multimesh, unknown)
}

fn assemble<const D: usize>(
    form: &dyn Form<D>,
    index: usize,
    multimesh: &MultiMesh<D>,
    unknown: Option<&Function<D>>,
) -> Result<Vec<f64>> {
    let spaces = Spaces { multimesh, test: None, trial: unknown.map(Function::space), unknown };
    let (binding, variant) = Binding::new(form, spaces)?;
    let functional = &variant.functionals[index];
    total(&binding, functional.integrals, functional.components)
}

/// The sum of `integrals` over the whole multimesh.
pub(super) fn total<const D: usize>(
    binding: &Binding<'_, D>,
    integrals: &[Integral],
    components: usize,
) -> Result<Vec<f64>> {
    let terms = binding.terms(integrals)?;
    let schedule = Schedule::for_functionals(binding.multimesh.active().cells.len());
    let team = binding.multimesh.team();
    let blocks = team.try_map(schedule.tasks(binding.multimesh, measures_of(integrals)), |task| {
        let mut sums = Sums(vec![0.0; components]);
        integrate(binding, &terms, task, &mut sums).map(|()| sums.0)
    })?;
    let own = (0..components).map(|component| accurate_sum(blocks.iter().map(|sums| sums[component])));
    Ok(team.sum_each(&own.collect::<Vec<_>>()))
}

struct Sums(Vec<f64>);

impl Sink for Sums {
    fn finish(&mut self) -> bool {
        are_finite(&self.0)
    }

    fn tensor_size(&self, _sides: usize) -> usize {
        self.0.len()
    }

    fn add(&mut self, _measure: Measure, items: &Items, tensor: &[Pack]) {
        self.0
            .iter_mut()
            .zip(tensor)
            .for_each(|(sum, pack)| *sum += pack.0[..items.count].iter().sum::<f64>());
    }
}
