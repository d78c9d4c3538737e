//! Evaluates a form's expression at the nodes of a space.
//!
//! Each cell gives the values from its own inside. A node of several cells gets their mean, weighted by how much of
//! each is visible.

use super::Form;
use super::binding::{Binding, Spaces};
use super::gather::Gatherer;
use super::schedule::{RowBlock, Schedule};
use crate::base::index::Slot;
use crate::cut::{MultiMesh, QuadraturePoint, Role, TangentPoint};
use crate::geometry::{Coords, add, resize, scale, sub};
use crate::glue::{NUDGE, Shapes, value_from_inside};
use crate::kernel::{BATCH, Integral};
use crate::space::{Function, Space};
use crate::{Error, Result};

/// A form's expression, which is number `index` among its functionals, as a function of `space`.
pub fn expression<const D: usize>(
    form: &dyn Form<D>,
    index: usize,
    space: &Space<D>,
    unknown: Option<&Function<D>>,
) -> Result<Function<D>> {
    let multimesh = space.multimesh();
    let spaces = Spaces { multimesh, test: None, trial: unknown.map(Function::space), unknown };
    let (mut binding, variant) = Binding::new(form, spaces)?;
    let expression = &variant.functionals[index];
    binding.name = format!("`{}` of `{}`", expression.name, binding.form);
    let what = || format!("components in the space for {}", binding.name);
    Error::check_count(what, space.components(), expression.components)?;
    if space.has_globals() {
        return Err(Error::invalid(format!(
            "{} cannot go into a global field: integrate it as a `functional`",
            binding.name
        )));
    }
    let terms = binding.terms(expression.integrals)?;
    let Some(term) = terms.first() else { return Ok(Function::zero(space)) };

    let averaging = Averaging {
        binding: &binding,
        integral: term.integral,
        space,
        shapes: Shapes::of(space, false),
        weights: multimesh.visible_measure_by_slot(),
    };
    let schedule = Schedule::of(space);
    let mut sums = vec![0.0; space.local_dof_count()];
    let mut weights = sums.clone();
    let rows = schedule.split_rows(&mut sums).into_iter().zip(schedule.split_rows(&mut weights));
    multimesh.team().try_map(schedule.blocks.iter().zip(rows), |(block, (sums, weights))| {
        averaging.add(block, sums, weights)
    })?;
    space.sum_over_ranks(&mut sums);
    space.sum_over_ranks(&mut weights);
    Function::from_values(space, sums.iter().zip(weights).map(|(sum, weight)| sum / weight).collect())
}

struct Averaging<'a, const D: usize> {
    binding: &'a Binding<'a, D>,
    integral: &'a Integral,
    space: &'a Space<D>,
    shapes: &'a Shapes,
    /// By slot.
    weights: &'a [f64],
}

impl<const D: usize> Averaging<'_, D> {
    /// Adds each cell's weighted values, and its weight, to the rows of `block`.
    fn add(&self, block: &RowBlock, sums: &mut [f64], weights: &mut [f64]) -> Result<()> {
        let multimesh = self.space.multimesh();
        let width = self.space.components();
        let gatherer =
            Gatherer::new(self.binding, self.integral, (self.integral.piece.run, None), (1, width));
        let mut probe = Probe { multimesh, gatherer, values: Vec::new() };
        let centroid = [1.0 / (D + 1) as f64; D];
        let mut nodes = Vec::new();
        for slot in (0..block.cell_count()).map(|position| block.slot_at(position)) {
            let role = multimesh.active().roles[slot.index()];
            if role == Role::Guest {
                continue;
            }
            let anchor = (role == Role::Cut)
                .then(|| resize(self.shapes.cells[self.shapes.band.position(slot)].anchor));
            let weight = self.weights[slot.index()];
            for field in self.space.fields() {
                nodes.clear();
                nodes.extend(field.basis.nodes().iter().map(|node| resize(field.basis.position(node))));
                match anchor {
                    Some(anchor) if field.element.degree() == 0 => probe.evaluate(slot, &[anchor])?,
                    Some(anchor) => probe.evaluate_from(anchor, slot, &nodes)?,
                    None => {
                        // A material may end at the node's facet.
                        nodes
                            .iter_mut()
                            .for_each(|node| *node = add(*node, scale(sub(centroid, *node), NUDGE)));
                        probe.evaluate(slot, &nodes)?;
                    }
                }
                let dofs = self.space.dofs().of(slot)[field.nodes.clone()].iter().map(|&dof| dof as usize);
                for (dof, all) in
                    dofs.zip(probe.values.chunks_exact(width)).filter(|(dof, _)| block.rows.contains(dof))
                {
                    for (row, value) in
                        (dof - block.rows.start..).zip(&all[field.first_component..][..field.components])
                    {
                        sums[row] += weight * value;
                        weights[row] += weight;
                    }
                }
            }
        }
        Ok(())
    }
}

/// Runs the expression's kernel on single points of unit weight.
struct Probe<'a, const D: usize> {
    multimesh: &'a MultiMesh<D>,
    gatherer: Gatherer<'a, D>,
    /// `[point][component]`, of the last call.
    values: Vec<f64>,
}

impl<const D: usize> Probe<'_, D> {
    fn evaluate(&mut self, slot: Slot, references: &[Coords<D>]) -> Result<()> {
        let map = self.multimesh.cell_map_of(slot);
        let tangent = |&reference: &Coords<D>| TangentPoint {
            point: QuadraturePoint { reference: [reference; 2], weight: 1.0 },
            cells: [map.tangent(reference); 2],
            normal: [0.0; D],
        };
        self.values.clear();
        for references in references.chunks(BATCH) {
            let points: smallvec::SmallVec<[_; BATCH]> = references.iter().map(tangent).collect();
            self.gatherer.run_tangents([slot; 2], &points)?;
            self.gatherer.check()?;
            for lane in 0..points.len() {
                self.values.extend(self.gatherer.tensor.iter().map(|component| component.0[lane]));
            }
        }
        Ok(())
    }

    /// The same with the values that are reached from `anchor` without a jump. At a hidden node, a material that is
    /// chosen by position may be that of the part above.
    fn evaluate_from(&mut self, anchor: Coords<D>, slot: Slot, references: &[Coords<D>]) -> Result<()> {
        let width = self.gatherer.tensor.len();
        let mut values = vec![0.0; references.len() * width];
        for (&reference, out) in references.iter().zip(values.chunks_exact_mut(width)) {
            let mut outcome = Ok(());
            let mut value_at = |point: Coords<D>, out: &mut [f64]| match self.evaluate(slot, &[point]) {
                Ok(()) => out[..width].copy_from_slice(&self.values),
                Err(error) => outcome = Err(error),
            };
            value_from_inside(&mut value_at, anchor, reference, out);
            if outcome.is_err() {
                let position = self.multimesh.cell_map_of(slot).position(reference);
                if self.multimesh.shows(self.multimesh.active().cells[slot.index()].part, position) {
                    return outcome;
                }
                // The expression need not exist where the cell is hidden.
                self.evaluate(slot, &[anchor])?;
                out.copy_from_slice(&self.values);
            }
        }
        self.values = values;
        Ok(())
    }
}
