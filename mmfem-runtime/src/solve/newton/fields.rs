//! Measures a list of dof values field by field, since fields have different units.

use crate::space::Space;

/// The field of each dof of a space.
pub(super) struct Fields<'a, const D: usize> {
    space: &'a Space<D>,
    of_dof: Vec<u32>,
}

impl<'a, const D: usize> Fields<'a, D> {
    pub(super) fn new(space: &'a Space<D>) -> Self {
        let mut of_dof = vec![0; space.local_dof_count()];
        for (number, field) in (0..).zip(space.fields()).skip(1) {
            for slot in space.dofs().slots() {
                for &dof in &space.dofs().of(slot)[field.nodes.clone()] {
                    of_dof[dof as usize..][..field.components].fill(number);
                }
            }
        }
        Self { space, of_dof }
    }

    pub(super) fn count(&self) -> usize {
        self.space.fields().len()
    }

    pub(super) fn of(&self, dof: usize) -> usize {
        self.of_dof[dof] as usize
    }

    /// The largest magnitude in each field.
    pub(super) fn largest(&self, values: &[f64]) -> Vec<f64> {
        let mut own = vec![0.0f64; self.count()];
        for (dof, value) in values.iter().enumerate() {
            own[self.of(dof)] = own[self.of(dof)].max(value.abs());
        }
        self.space.multimesh().team().max_each(&own)
    }

    /// The Euclidean norm of each field. No square overflows or underflows.
    pub(super) fn norms(&self, values: &[f64]) -> Vec<f64> {
        let largest = self.largest(values);
        let squares = self.products(values, values, &largest);
        largest.iter().zip(squares).map(|(largest, square)| largest * square.sqrt()).collect()
    }

    /// The Euclidean product with each field in units of its scale. A field whose scale is zero is left out.
    pub(super) fn product(&self, a: &[f64], b: &[f64], scales: &[f64]) -> f64 {
        self.products(a, b, scales).iter().sum()
    }

    fn products(&self, a: &[f64], b: &[f64], scales: &[f64]) -> Vec<f64> {
        let mut sums = vec![0.0; self.count()];
        for dof in self.space.owned_dofs() {
            let scale = scales[self.of(dof)];
            if scale > 0.0 {
                sums[self.of(dof)] += a[dof] / scale * (b[dof] / scale);
            }
        }
        self.space.multimesh().team().sum_each(&sums)
    }
}
