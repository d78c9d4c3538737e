//! Tells whether two cells have one material, so that the solution has no kink between them.

use super::jumps::jumps_between;
use super::table::CellTable;
use crate::base::index::{PartCell, Slot};
use crate::cut::MultiMesh;
use crate::space::{Function, Source};

/// Values that differ by less than this share are the same.
const ROUNDING: f64 = 1e-12;

pub(super) struct Materials<'a, const D: usize> {
    pub multimesh: &'a MultiMesh<D>,
    pub table: &'a CellTable<'a>,
    /// What the coefficients of the unknown read.
    pub inputs: &'a [Source<'a, D>],
}

impl<const D: usize> Materials<'_, D> {
    pub(super) fn are_alike(&self, slots: [Slot; 2]) -> bool {
        let Self { multimesh, table, inputs } = self;
        let cells = slots.map(|slot| multimesh.active().cells[slot.index()]);
        let [first, second] = cells.map(|at| multimesh.mesh(at.part).groups_of(at.cell));
        let rows = slots.map(|slot| table.row(table.shapes.band.position(slot)));
        table.glue.truths.iter().all(|&column| (rows[0][column] > 0.5) == (rows[1][column] > 0.5))
            && first.eq(second)
            && inputs.iter().all(|input| self.is_smooth(input, slots, cells))
    }

    fn is_smooth(&self, source: &Source<'_, D>, slots: [Slot; 2], cells: [PartCell; 2]) -> bool {
        match source {
            Source::Constant(_) => true,
            Source::Closure(closure) => {
                !jumps_between(*closure, slots.map(|slot| self.table.anchor(self.multimesh, slot)))
            }
            Source::Function(function) => self.is_smooth_function(function, slots, cells),
            Source::PerPart(_) | Source::PerCell(_) => {
                let [first, second] = cells.map(|at| source.value_on(at));
                are_within(first, second, 0.0)
            }
        }
    }

    /// Two polynomials that stand for one smooth coefficient differ by less than they vary.
    fn is_smooth_function(&self, function: &Function<D>, slots: [Slot; 2], cells: [PartCell; 2]) -> bool {
        let space = function.space();
        if cells[0].part == cells[1].part
            && space.fields().iter().all(|field| field.element.0.is_continuous())
        {
            return true;
        }
        // Both are taken at one point, so that the polynomial of the larger cell is the one to be extended.
        let maps = cells.map(|at| self.multimesh.cell_map(at));
        let point =
            self.table.anchor(self.multimesh, slots[usize::from(maps[1].measure() < maps[0].measure())]);
        let [first, second] = [0, 1].map(|side| {
            let mut value = vec![0.0; space.components()];
            function.value_in_cell(cells[side], maps[side].reference(point), &mut value);
            value
        });
        are_within(&first, &second, oscillation(function, slots[0]) + oscillation(function, slots[1]))
    }
}

/// The widest range of any component's nodal values in a cell.
pub(super) fn oscillation<const D: usize>(function: &Function<D>, slot: Slot) -> f64 {
    let space = function.space();
    let mut widest = 0.0;
    for field in space.fields() {
        let dofs = &space.dofs().of(slot)[field.nodes.clone()];
        for component in 0..field.components {
            let values = || dofs.iter().map(|&dof| function.values()[dof as usize + component]);
            widest = f64::max(widest, values().fold(f64::MIN, f64::max) - values().fold(f64::MAX, f64::min));
        }
    }
    widest
}

fn are_within(first: &[f64], second: &[f64], tolerance: f64) -> bool {
    let size = first.iter().chain(second).fold(0.0, |size: f64, value| size.max(value.abs()));
    first.iter().zip(second).all(|(a, b)| (a - b).abs() <= tolerance + ROUNDING * size)
}
