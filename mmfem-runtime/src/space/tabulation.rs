//! Evaluates a finite element function and its derivatives at reference points, in a batch of cells.

use std::array::from_fn;

use mmfem_element::{Factors, Mapping};

use super::{Function, Space};
use crate::base::index::Slot;
use crate::geometry::{Simplex, add};
use crate::kernel::{BATCH, Pack};

type PerLane = [f64; BATCH];

#[inline(always)]
fn product(a: PerLane, b: PerLane) -> PerLane {
    from_fn(|lane| a[lane] * b[lane])
}

/// One order of reference derivatives of a space's basis functions at some points.
#[derive(Default)]
pub(crate) struct Tabulation {
    order: usize,
    /// `[point][derivative][node]`
    values: Vec<PerLane>,
    factors: Box<Factors<BATCH>>,
    nodal: Vec<PerLane>,
}

impl Tabulation {
    /// Tabulates anew at points with D coordinates each, reusing the memory. `order` is at most two.
    pub(crate) fn fill<const D: usize>(
        &mut self,
        space: &Space<D>,
        order: usize,
        points: impl ExactSizeIterator<Item = [PerLane; D]>,
    ) {
        let (nodes, derivatives) = (space.dofs().nodes_per_cell(), D.pow(order as u32));
        self.order = order;
        self.values.resize(points.len() * derivatives * nodes, [0.0; BATCH]);
        for (point, table) in points.zip(self.values.chunks_exact_mut(derivatives * nodes)) {
            for field in space.fields() {
                self.factors.set(field.basis, &point, order);
                for (derivative, row) in table.chunks_exact_mut(nodes).enumerate() {
                    let axes = [derivative % D, derivative / D];
                    self.factors.multiply_into(field.basis, &axes[..order], &mut row[field.nodes.clone()]);
                }
            }
        }
    }

    /// Writes the physical derivatives of `function` in each lane's cell as `[point][component][derivative]`.
    /// They are those in the straight cell that `simplex` gives for a lane.
    pub(crate) fn evaluate<const D: usize>(
        &mut self,
        function: &Function<D>,
        slots: &[Slot; BATCH],
        simplex: &dyn Fn(usize) -> Simplex<D>,
        out: &mut [Pack],
    ) {
        let (space, values) = (function.space(), function.values());
        let (dofs, components) = (slots.map(|slot| space.dofs().of(slot)), space.components());
        let (nodes, derivatives) = (space.dofs().nodes_per_cell(), D.pow(self.order as u32));
        for field in space.fields() {
            let Mapping::Identity = field.element.0.mapping();
            for component in 0..field.components {
                let nodal = |node: usize| from_fn(|lane| values[dofs[lane][node] as usize + component]);
                self.nodal.clear();
                self.nodal.extend(field.nodes.clone().map(nodal));
                for (table, out) in self
                    .values
                    .chunks_exact(derivatives * nodes)
                    .zip(out.chunks_exact_mut(components * derivatives))
                {
                    for (row, out) in table
                        .chunks_exact(nodes)
                        .zip(&mut out[(field.first_component + component) * derivatives..])
                    {
                        let terms = row[field.nodes.clone()].iter().zip(&self.nodal);
                        out.0 =
                            terms.fold([0.0; BATCH], |sum, (&basis, &nodal)| add(sum, product(basis, nodal)));
                    }
                }
            }
        }
        if self.order == 0 {
            return;
        }
        // The chain rule, once for each index of the derivatives.
        let inverses: [_; BATCH] = from_fn(|lane| simplex(lane).chart().rows);
        let inverse: [[PerLane; D]; D] =
            from_fn(|row| from_fn(|axis| from_fn(|lane| inverses[lane][row][axis])));
        for tensor in out.chunks_exact_mut(derivatives) {
            for (step, other) in [(1, D), (D, 1)].into_iter().take(self.order) {
                for start in (0..derivatives / D).map(|k| k * other) {
                    let reference: [PerLane; D] = from_fn(|row| tensor[start + row * step].0);
                    for axis in 0..D {
                        let terms = (0..D).map(|row| product(reference[row], inverse[row][axis]));
                        tensor[start + axis * step].0 = terms.fold([0.0; BATCH], add);
                    }
                }
            }
        }
    }
}
