//! Tells whether two cells have one material, so that the solution has no kink between them.

use crate::assemble::band::{CellTable, jumps_between};
use crate::assemble::binding::Binding;
use crate::base::index::Slot;
use crate::space::{Function, Source};

/// Two polynomials that stand for one smooth coefficient may differ by this share.
const APPROXIMATION: f64 = 0.05;
/// The same for values that stand for themselves.
const ROUNDING: f64 = 1e-12;

pub(super) struct Materials<'a, const D: usize> {
    pub binding: &'a Binding<'a, D>,
    pub table: &'a CellTable<'a>,
}

impl<const D: usize> Materials<'_, D> {
    pub(super) fn are_alike(&self, slots: [Slot; 2]) -> bool {
        let Self { binding, table } = self;
        let [first, second] = slots.map(|slot| table.truths(table.shapes.band.position(slot)));
        let loads = table.glue.loads.iter().map(|&given| &binding.givens[given].1);
        first.eq(second)
            && loads
                .filter(|load| !matches!(load, Source::Function(_)))
                .all(|load| self.is_smooth(load, slots))
            && table.glue.givens.iter().all(|&given| self.is_smooth(&binding.givens[given].1, slots))
            && table
                .glue
                .functions
                .iter()
                .all(|&function| self.is_smooth_function(binding.functions[function], slots))
    }

    fn is_smooth(&self, source: &Source<'_, D>, slots: [Slot; 2]) -> bool {
        let multimesh = self.binding.multimesh;
        match source {
            Source::Constant(_) => true,
            Source::Closure(closure) => {
                !jumps_between(*closure, slots.map(|slot| self.table.anchor(multimesh, slot)))
            }
            Source::Function(function) => self.is_smooth_function(function, slots),
            Source::PerPart(_) | Source::PerCell(_) => {
                let [first, second] =
                    slots.map(|slot| source.value_on(multimesh.active().cells[slot.index()]));
                are_close(first, second, ROUNDING)
            }
        }
    }

    fn is_smooth_function(&self, function: &Function<D>, slots: [Slot; 2]) -> bool {
        let multimesh = self.binding.multimesh;
        let cells = slots.map(|slot| multimesh.active().cells[slot.index()]);
        let elements = || function.space().fields().iter().map(|field| field.element.0);
        if cells[0].part == cells[1].part && elements().all(|element| element.is_continuous()) {
            return true;
        }
        // Both are taken at one point, so that the polynomial of the larger cell is the one to be extended.
        let maps = cells.map(|at| multimesh.cell_map(at));
        let point = self.table.anchor(multimesh, slots[usize::from(maps[1].measure() < maps[0].measure())]);
        let [first, second] = [0, 1].map(|side| {
            let mut value = vec![0.0; function.space().components()];
            function.value_in_cell(cells[side], maps[side].reference(point), &mut value);
            value
        });
        are_close(
            &first,
            &second,
            if elements().all(|element| element.degree == 0) { ROUNDING } else { APPROXIMATION },
        )
    }
}

fn are_close(first: &[f64], second: &[f64], tolerance: f64) -> bool {
    let size = first.iter().chain(second).fold(0.0, |size: f64, value| size.max(value.abs()));
    first.iter().zip(second).all(|(a, b)| (a - b).abs() <= tolerance * size)
}
