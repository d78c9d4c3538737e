//! What multigrid keeps of the element matrices of the plain cells: their diagonals, and their projections on degree 1.

use mmfem_element::Measures;
use mmfem_linalg::Pieces;

use super::Operator;
use crate::assemble::Matrix;
use crate::assemble::sink::{Adapter, Items, Sink};
use crate::assemble::vector::add_by_dof;
use crate::base::memory;
use crate::base::vectorised::vectorised;
use crate::geometry::{add, scale};
use crate::kernel::{Measure, Pack};
use crate::space::{Field, Space};
use crate::{Error, Result};

impl<const D: usize> Operator<'_, D> {
    /// Those of a prepared operator of one `field`. `linear` has the same components at degree 1.
    pub(crate) fn pieces(&self, field: &Field, linear: &Space<D>) -> Result<Pieces> {
        let halves = self.halves.as_ref().ok_or_else(|| Error::invalid("the operator is not prepared"))?;
        let terms = halves.computed_terms(self.variant.matrix, self.binding.multimesh);
        let size = self.space.dofs().dofs_per_cell();
        let weights = weights_of_corners(field);

        let mut diagonal = memory::zeroed_vec(self.space.local_dof_count());
        let take_diagonal = |matrix: &[Pack], out: &mut [Pack], _: &mut Vec<Pack>| {
            out.iter_mut().zip(matrix.iter().step_by(size + 1)).for_each(|(out, entry)| *out = *entry)
        };
        add_by_dof(&self.binding, &terms, self.space, &*reducing(size, &take_diagonal), &mut diagonal)?;

        let width = linear.dofs().dofs_per_cell();
        let mut projected = Matrix::zero(linear, linear, Measures::default())?;
        let project = |matrix: &[Pack], out: &mut [Pack], half: &mut Vec<Pack>| {
            half.resize(size * width, Pack::default());
            vectorised(
                #[inline(always)]
                || project(&weights, width, matrix, half, out),
            )
        };
        projected.set_values(&self.binding, &terms, &*reducing(size, &project))?;
        Ok(Pieces {
            stored: halves.stored.clone(),
            is_stiff: halves.is_stiff.clone(),
            diagonal,
            projected: projected.csr,
        })
    }
}

/// The value of a linear basis function at a node, both by their places in an element vector.
struct Weight {
    fine: usize,
    coarse: usize,
    value: f64,
}

fn weights_of_corners(field: &Field) -> Vec<Weight> {
    let mut weights = Vec::new();
    for (position, node) in field.basis.nodes().iter().enumerate() {
        for (corner, value) in
            field.basis.barycentric(node).into_iter().enumerate().filter(|&(_, value)| value > 0.0)
        {
            weights.extend((0..field.components).map(|component| Weight {
                fine: position * field.components + component,
                coarse: corner * field.components + component,
                value,
            }));
        }
    }
    weights
}

/// Sets `out`, whose rows have this `width`, to Wᵀ `matrix` W. `half` is room for Wᵀ `matrix`.
#[inline(always)]
fn project(weights: &[Weight], width: usize, matrix: &[Pack], half: &mut [Pack], out: &mut [Pack]) {
    let size = half.len() / width;
    half.fill(Pack::default());
    out.fill(Pack::default());
    for &Weight { fine, coarse, value } in weights {
        for (sum, entry) in half[coarse * size..][..size].iter_mut().zip(&matrix[fine * size..]) {
            sum.0 = add(sum.0, scale(entry.0, value));
        }
    }
    for (half, out) in half.chunks_exact(size).zip(out.chunks_exact_mut(width)) {
        for &Weight { fine, coarse, value } in weights {
            out[coarse].0 = add(out[coarse].0, scale(half[fine].0, value));
        }
    }
}

/// Turns element matrices into smaller tensors, with a workspace.
type Reduce<'a> = dyn Fn(&[Pack], &mut [Pack], &mut Vec<Pack>) + Sync + 'a;

/// For element matrices with `size` rows.
fn reducing<'a>(size: usize, reduce: &'a Reduce<'a>) -> Box<Adapter<'a>> {
    Box::new(move |next, fill| {
        let reduced = vec![Pack::default(); next.tensor_size(1)];
        fill(&mut Reducing { size, reduce, reduced, workspace: Vec::new(), next })
    })
}

struct Reducing<'a> {
    size: usize,
    reduce: &'a Reduce<'a>,
    reduced: Vec<Pack>,
    workspace: Vec<Pack>,
    next: &'a mut dyn Sink,
}

impl Sink for Reducing<'_> {
    fn tensor_size(&self, _: usize) -> usize {
        self.size * self.size
    }

    fn add(&mut self, measure: Measure, items: &Items, tensor: &[Pack]) {
        (self.reduce)(tensor, &mut self.reduced, &mut self.workspace);
        self.next.add(measure, items, &self.reduced);
    }

    fn finish(&mut self) -> bool {
        self.next.finish()
    }
}
