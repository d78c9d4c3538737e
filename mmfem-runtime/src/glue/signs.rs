//! The sign with which the equation of each transported component is written. Upwind depends on it.
//!
//! A diffusion tells it. Without one, a negated step in time is the very equation of a growth in the opposite stream.
//! It counts as negated if that growth would be more than e in each cell, and as doubtful if so over a whole part.

use super::diagnosis::warn;
use super::scales::Symbol;
use super::table::CellTable;
use crate::Warning;
use crate::cut::MultiMesh;
use crate::geometry::{norm, sub};

/// Sets the columns of the signs, for a space with `count` components.
pub(crate) fn set_signs<const D: usize>(
    multimesh: &MultiMesh<D>,
    table: &mut CellTable<'_>,
    count: usize,
    form: &'static str,
) {
    let slots = &table.shapes.band.slots;
    let sizes = multimesh.parts().iter().map(|mesh| norm(sub(mesh.bounds().high, mesh.bounds().low)));
    let largest_part = sizes.fold(0.0, f64::max);
    for &(own, column) in table.glue.signs {
        let [mut speed, mut growth_in_cell, mut growth_in_part] = [0.0; 3];
        let mut undecided = Vec::new();
        for (position, &slot) in slots.iter().enumerate() {
            let symbol = Symbol::<D>::new(table, position, count);
            let [reaction, diffusion] = symbol.even_terms(own);
            if diffusion != 0.0 {
                table.row_mut(position)[column] = diffusion.signum();
                continue;
            }
            undecided.push(position);
            if multimesh.is_own(multimesh.active().cells[slot.index()]) {
                speed += symbol.speed(own);
                growth_in_cell -=
                    reaction * multimesh.active_vertices().simplex(slot).squared_diameter().sqrt();
                growth_in_part -= reaction * largest_part;
            }
        }
        let sums = multimesh.team().sum_each(&[speed, growth_in_cell, growth_in_part]);
        let is_negated = sums[1] > sums[0];
        if !is_negated && sums[2] > sums[0] {
            let found = undecided.iter().map(|&position| slots[position]);
            warn(multimesh, table, found, |part, place| Warning::DoubtfulUpwind { form, part, place });
        }
        for position in undecided {
            table.row_mut(position)[column] = if is_negated { -1.0 } else { 1.0 };
        }
    }
}
