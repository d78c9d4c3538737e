//! The numbers that one form's derived terms read of each cell of the band, and the weights of its ties.

use std::ops::Range;

use mmfem_element::{CellFact, Measure, PerMeasure};

use super::shapes::Shapes;
use crate::base::index::Slot;
use crate::cut::MultiMesh;
use crate::geometry::{Coords, resize};
use crate::kernel::{BATCH, Glue, Pack};
use crate::space::Space;

/// The weight of a ghost pair over each of its two cells, or that of an overlap twice.
pub(crate) type TieWeights = [f64; 2];

pub(crate) struct CellTable<'a> {
    pub shapes: &'a Shapes,
    pub glue: &'static Glue,
    /// A row for each cell.
    values: Vec<f64>,
    /// For the measures of ties, those of each link.
    pub tie_weights: PerMeasure<Option<Vec<TieWeights>>>,
    /// For each cut cell, the weight of its damping. Empty if none has any.
    pub damping: Vec<f64>,
}

/// A table apart from its space.
pub(crate) struct StoredTable {
    glue: &'static Glue,
    values: Vec<f64>,
    tie_weights: PerMeasure<Option<Vec<TieWeights>>>,
    damping: Vec<f64>,
}

impl StoredTable {
    /// `space` must be the one that it was made for.
    pub(crate) fn restore<const D: usize>(self, space: &Space<D>) -> CellTable<'_> {
        let Self { glue, values, tie_weights, damping } = self;
        CellTable { shapes: Shapes::of(space, glue.has_walls), glue, values, tie_weights, damping }
    }
}

impl<'a> CellTable<'a> {
    pub(crate) fn store(self) -> StoredTable {
        let Self { glue, values, tie_weights, damping, .. } = self;
        StoredTable { glue, values, tie_weights, damping }
    }

    /// Whether kernels read the same of the cell at `position` as of that at `there` in an `other` table.
    pub(crate) fn agrees(&self, position: usize, other: &CellTable<'_>, there: usize) -> bool {
        self.row(position) == other.row(there)
            && self.shapes.cells[position].anchor == other.shapes.cells[there].anchor
            && self.damping.get(position).unwrap_or(&0.0) == other.damping.get(there).unwrap_or(&0.0)
    }

    /// With the facts of cells that stand on their own, and zeros for the rest.
    pub(crate) fn new(shapes: &'a Shapes, glue: &'static Glue) -> Self {
        let mut table = Self {
            shapes,
            glue,
            values: Vec::new(),
            tie_weights: PerMeasure::default(),
            damping: Vec::new(),
        };
        table.values = vec![0.0; shapes.cells.len() * table.width()];
        for (position, shape) in shapes.cells.iter().enumerate() {
            table.set(position, CellFact::TraceConstant, shape.share_constant);
            table.set(position, CellFact::HasFlux, 1.0);
            table.set(position, CellFact::VisibleFraction, shape.fraction);
        }
        table
    }

    #[inline]
    fn width(&self) -> usize {
        self.mean_columns().end
    }

    #[inline]
    fn region_columns(&self) -> Range<usize> {
        CellFact::ALL.len()..CellFact::ALL.len() + self.glue.regions.len()
    }

    #[inline]
    fn mean_columns(&self) -> Range<usize> {
        self.region_columns().end..self.region_columns().end + self.glue.mean_count
    }

    #[inline]
    fn row(&self, position: usize) -> &[f64] {
        &self.values[position * self.width()..][..self.width()]
    }

    #[inline]
    fn row_mut(&mut self, position: usize) -> &mut [f64] {
        let width = self.width();
        &mut self.values[position * width..][..width]
    }

    #[inline]
    pub(crate) fn set(&mut self, position: usize, fact: CellFact, value: f64) {
        self.row_mut(position)[fact as usize] = value;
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

    /// Whether the cell lies in each region, and whether each condition holds in most of it.
    #[inline]
    pub(crate) fn truths(&self, position: usize) -> impl Iterator<Item = bool> {
        let columns = self.region_columns().start..self.mean_columns().start + self.glue.conditions;
        self.row(position)[columns].iter().map(|&share| share > 0.5)
    }

    /// The size of each field's diffusion.
    pub(crate) fn diffusions(&self, position: usize) -> &[f64] {
        &self.row(position)[self.mean_columns()][self.glue.conditions..][..self.glue.diffusions]
    }

    /// The same, and then the reaction of each field that has none.
    pub(crate) fn scales(&self, position: usize) -> &[f64] {
        &self.row(position)[self.mean_columns()][self.glue.conditions..]
            [..self.glue.diffusions + self.glue.reactions]
    }

    /// Fills `[value][side]` of a batch.
    #[inline(never)]
    pub(crate) fn gather(&self, sides: &[[Slot; BATCH]], out: &mut Vec<Pack>) {
        out.resize(self.width() * sides.len(), Pack::default());
        for (side, slots) in sides.iter().enumerate() {
            let rows = slots.map(|slot| self.row(self.shapes.band.position(slot)));
            for (column, packs) in out.chunks_exact_mut(sides.len()).enumerate() {
                packs[side] = Pack(rows.map(|row| row[column]));
            }
        }
    }

    /// Whether the two sides of an item of `measure` may differ in a sampled `given`, though it is a closure.
    pub(crate) fn has_two_values(&self, measure: Measure, given: usize) -> bool {
        measure.facts().has_facet && self.glue.givens.contains(&given)
    }

    /// A point that has the material of the cell's visible share.
    pub(crate) fn anchor<const D: usize>(&self, multimesh: &MultiMesh<D>, slot: Slot) -> Coords<D> {
        let anchor = self.shapes.cells[self.shapes.band.position(slot)].anchor;
        multimesh.cell_map_of(slot).position(resize(anchor))
    }
}
