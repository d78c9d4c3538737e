//! Reads the nodal values of the cells of a batch.

use crate::base::index::Slot;
use crate::kernel::{BATCH, Pack};
use crate::space::{DofMap, Function};

/// A value for each dof of a space.
#[derive(Clone, Copy)]
pub(in crate::assemble) struct NodalValues<'a> {
    pub dofs: &'a DofMap,
    pub values: &'a [f64],
}

impl<'a> NodalValues<'a> {
    pub(super) fn of<const D: usize>(function: &'a Function<D>) -> Self {
        Self { dofs: function.space().dofs(), values: function.values() }
    }

    /// Sets `[node][component]` of `out`.
    #[inline(always)]
    pub(super) fn gather(self, slots: [Slot; BATCH], out: &mut [Pack]) {
        let widths = self.dofs.widths();
        let cells: [&[u32]; BATCH] = std::array::from_fn(|lane| self.dofs.of(slots[lane]));
        // Adding zero makes the compiler fill whole registers, as for the corners.
        let pack = |node: usize, component: usize| {
            Pack(std::array::from_fn(|lane| self.values[cells[lane][node] as usize + component] + 0.0))
        };
        if out.len() == widths.len() {
            for (node, out) in out.iter_mut().enumerate() {
                *out = pack(node, 0);
            }
            return;
        }
        let mut unfilled = out.iter_mut();
        for (node, &width) in widths.iter().enumerate() {
            for (component, out) in (0..width).zip(&mut unfilled) {
                *out = pack(node, component);
            }
        }
    }
}
