//! What the steps of gluing ask about a cell of the band.

use smallvec::SmallVec;

use super::cell_shape::CellShape;
use super::materials::Materials;
use super::scales::Symbol;
use super::shapes::Shapes;
use super::table::CellTable;
use crate::base::index::{PartCell, Slot};
use crate::cut::MultiMesh;
use crate::geometry::Simplex;
use crate::space::{Source, Space};

pub(super) struct Context<'a, const D: usize> {
    pub space: &'a Space<D>,
    pub multimesh: &'a MultiMesh<D>,
    pub shapes: &'a Shapes,
    pub table: &'a CellTable<'a>,
    pub materials: Materials<'a, D>,
}

/// The sizes of the terms of one component's equation, for the shortest wave on a cell.
#[derive(Clone, Copy)]
pub(super) struct Terms {
    /// Of all of them, with the sign of the equation.
    pub scale: f64,
    pub diffusion: f64,
    pub transport: f64,
}

impl<'a, const D: usize> Context<'a, D> {
    pub(super) fn new(space: &'a Space<D>, table: &'a CellTable<'a>, inputs: &'a [Source<'a, D>]) -> Self {
        let multimesh = space.multimesh();
        Self {
            space,
            multimesh,
            shapes: table.shapes,
            table,
            materials: Materials { multimesh, table, inputs },
        }
    }

    pub(super) fn cell(&self, slot: Slot) -> PartCell {
        self.multimesh.active().cells[slot.index()]
    }

    pub(super) fn simplex(&self, slot: Slot) -> Simplex<D> {
        self.multimesh.active_vertices().simplex(slot)
    }

    pub(super) fn measure(&self, slot: Slot) -> f64 {
        self.simplex(slot).measure()
    }

    pub(super) fn shape(&self, slot: Slot) -> &'a CellShape {
        &self.shapes.cells[self.shapes.band.position(slot)]
    }

    pub(super) fn symbol(&self, slot: Slot) -> Symbol<D> {
        Symbol::new(self.table, self.shapes.band.position(slot), self.space.components())
    }

    /// That of the shortest wave on a cell.
    pub(super) fn wave_number(&self, slot: Slot) -> f64 {
        self.shapes.degree as f64 * self.simplex(slot).steepness()
    }

    /// Those of each component.
    pub(super) fn terms(&self, slot: Slot) -> SmallVec<[Terms; 4]> {
        let symbol = self.symbol(slot);
        let wave_number = self.wave_number(slot);
        let terms = |(own, scale)| Terms {
            scale,
            diffusion: symbol.diffusion(own) * wave_number * wave_number,
            transport: symbol.speed(own) * wave_number,
        };
        symbol.scales(wave_number).into_iter().enumerate().map(terms).collect()
    }
}
