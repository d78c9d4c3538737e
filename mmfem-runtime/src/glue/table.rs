//! The numbers that one form has for each cell of the band.

use std::ops::Range;

use mmfem_element::{Measure, TRACE_CONSTANT};

use super::ghost_penalty::GhostPenalty;
use super::shapes::Shapes;
use crate::base::index::Slot;
use crate::cut::MultiMesh;
use crate::geometry::{Coords, resize};
use crate::kernel::{BATCH, Glue, Pack};
use crate::space::Space;

pub(crate) struct CellTable<'a> {
    pub shapes: &'a Shapes,
    pub glue: &'static Glue,
    /// A row for each cell.
    values: Vec<f64>,
    pub ghost_penalty: GhostPenalty,
}

/// A table apart from its space.
pub(crate) struct StoredTable {
    glue: &'static Glue,
    values: Vec<f64>,
    ghost_penalty: GhostPenalty,
}

impl StoredTable {
    /// `space` must be the one that it was made for.
    pub(crate) fn restore<const D: usize>(self, space: &Space<D>) -> CellTable<'_> {
        let Self { glue, values, ghost_penalty } = self;
        CellTable { shapes: Shapes::of(space, glue.has_walls), glue, values, ghost_penalty }
    }
}

impl<'a> CellTable<'a> {
    /// With the trace constants of cells that stand on their own, and zeros for the rest.
    pub(crate) fn new(shapes: &'a Shapes, glue: &'static Glue) -> Self {
        let mut table = Self { shapes, glue, values: Vec::new(), ghost_penalty: GhostPenalty::default() };
        table.values = vec![0.0; shapes.cells.len() * table.width()];
        for (position, shape) in shapes.cells.iter().enumerate() {
            table.row_mut(position)[TRACE_CONSTANT] = shape.share_constant;
        }
        table
    }

    pub(crate) fn store(self) -> StoredTable {
        let Self { glue, values, ghost_penalty, .. } = self;
        StoredTable { glue, values, ghost_penalty }
    }

    /// Whether kernels read the same of the cell at `position` as of that at `there` in an `other` table.
    pub(crate) fn agrees(&self, position: usize, other: &CellTable<'_>, there: usize) -> bool {
        let read = ..self.glue.read_columns;
        self.row(position)[read] == other.row(there)[read]
            && self.shapes.cells[position].anchor == other.shapes.cells[there].anchor
    }

    #[inline]
    fn width(&self) -> usize {
        self.mean_columns().end
    }

    #[inline]
    fn region_columns(&self) -> Range<usize> {
        TRACE_CONSTANT + 1..TRACE_CONSTANT + 1 + self.glue.regions.len()
    }

    #[inline]
    fn mean_columns(&self) -> Range<usize> {
        self.region_columns().end..self.region_columns().end + self.glue.mean_count
    }

    #[inline]
    pub(super) fn row(&self, position: usize) -> &[f64] {
        &self.values[position * self.width()..][..self.width()]
    }

    #[inline]
    pub(super) fn row_mut(&mut self, position: usize) -> &mut [f64] {
        let width = self.width();
        &mut self.values[position * width..][..width]
    }

    pub(crate) fn set_region(&mut self, position: usize, region: usize, lies_in_it: bool) {
        let column = self.region_columns().start + region;
        self.row_mut(position)[column] = f64::from(lies_in_it);
    }

    /// From a row of them for each cell.
    pub(crate) fn set_means(&mut self, means: &[f64]) {
        let columns = self.mean_columns();
        for (position, means) in means.chunks_exact(columns.len()).enumerate() {
            self.row_mut(position)[columns.clone()].copy_from_slice(means);
        }
    }

    /// Gives all cells one value.
    pub(crate) fn set_column(&mut self, column: usize, value: f64) {
        (0..self.shapes.cells.len()).for_each(|position| self.row_mut(position)[column] = value);
    }

    /// Fills `[column][side]` of a batch.
    #[inline(never)]
    pub(crate) fn gather(&self, sides: &[[Slot; BATCH]], out: &mut Vec<Pack>) {
        out.resize(self.glue.read_columns * sides.len(), Pack::default());
        for (side, slots) in sides.iter().enumerate() {
            let rows = slots.map(|slot| self.row(self.shapes.band.position(slot)));
            for (column, packs) in out.chunks_exact_mut(sides.len()).enumerate() {
                packs[side] = Pack(rows.map(|row| row[column]));
            }
        }
    }

    /// Whether the two sides of an item of `measure` may differ in a sampled `given`, though it is a closure.
    pub(crate) fn has_two_values(&self, measure: Measure, given: usize) -> bool {
        measure.facts().has_facet && self.glue.two_valued.contains(&given)
    }

    /// A point that has the material of the cell's visible share.
    pub(crate) fn anchor<const D: usize>(&self, multimesh: &MultiMesh<D>, slot: Slot) -> Coords<D> {
        let anchor = self.shapes.cells[self.shapes.band.position(slot)].anchor;
        multimesh.cell_map_of(slot).position(resize(anchor))
    }
}
