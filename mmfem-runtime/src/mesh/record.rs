//! All that a mesh is, as plain lists from which it can be made again to the last bit.

use std::sync::Arc;

use super::curving::check_order;
use super::{Facet, Mesh, Round};
use crate::geometry::{Coords, mode_count};
use crate::{CellId, Error, Group, Result};

/// Nothing in it is known to be valid.
pub(crate) struct MeshRecord<const D: usize> {
    pub vertices: Vec<Coords<D>>,
    /// D + 1 vertices for each cell, in rising order.
    pub cells: Vec<u32>,
    pub cell_groups: Vec<(Group, Vec<u32>)>,
    pub facet_groups: Vec<(Group, Vec<FacetRecord>)>,
    pub hole_walls: Vec<FacetRecord>,
    pub void_cells: Vec<u32>,
    pub geometry_order: usize,
    /// In rising order.
    pub curved_cells: Vec<u32>,
    /// `[curved cell][mode]`
    pub bends: Vec<Coords<D>>,
    pub round: Option<Round<D>>,
}

/// A cell, and its corner that is not on the facet.
pub(crate) type FacetRecord = [u32; 2];

impl<const D: usize> Mesh<D> {
    pub(crate) fn record(&self) -> MeshRecord<D> {
        let facets =
            |list: &[Facet]| list.iter().map(|facet| [facet.cell().0, facet.opposite() as u32]).collect();
        let cells = |list: &[CellId]| list.iter().map(|cell| cell.0).collect();
        MeshRecord {
            vertices: self.coordinates().to_vec(),
            cells: self.all_cell_vertices().to_vec(),
            cell_groups: self
                .cell_groups
                .iter()
                .map(|(group, members)| (group.clone(), cells(members)))
                .collect(),
            facet_groups: self
                .facet_groups
                .iter()
                .map(|(group, members)| (group.clone(), facets(members)))
                .collect(),
            hole_walls: facets(self.hole_walls()),
            void_cells: self.void_cells().map(|cell| cell.0).collect(),
            geometry_order: self.geometry_order(),
            curved_cells: self.curved_cells().map(|cell| cell.0).collect(),
            bends: self.curved_cells().flat_map(|cell| self.bend(cell)).copied().collect(),
            round: self.round,
        }
    }

    pub(crate) fn from_record(record: MeshRecord<D>) -> Result<Self> {
        let mut mesh = Self::from_arrays(record.vertices, record.cells)?;
        for (group, members) in record.cell_groups {
            let members = mesh.checked_cells(&members)?;
            mesh.cell_groups.0.push((group, Arc::from(members)));
        }
        for (group, members) in record.facet_groups {
            let members = mesh.checked_facets(&members)?;
            mesh.facet_groups.0.push((group, Arc::from(members)));
        }
        if !record.hole_walls.is_empty() {
            mesh = mesh.with_wall(mesh.checked_facets(&record.hole_walls)?, &"as holes".into())?;
        }
        mesh = mesh.with_void_cells(mesh.checked_cells(&record.void_cells)?)?;
        if record.geometry_order != 1 || !record.curved_cells.is_empty() {
            check_order(record.geometry_order)?;
            let cells = mesh.checked_cells(&record.curved_cells)?;
            let modes = mode_count(D, record.geometry_order);
            Error::check_count(
                || "modes of curved cells".to_owned(),
                record.bends.len(),
                cells.len() * modes,
            )?;
            let bends = cells.into_iter().zip(record.bends.chunks_exact(modes).map(<[_]>::to_vec));
            mesh = mesh.with_bends(record.geometry_order, bends).untangled()?;
        }
        Ok(Self { round: record.round, ..mesh })
    }

    fn checked_cells(&self, cells: &[u32]) -> Result<Vec<CellId>> {
        if !cells.is_sorted_by(|a, b| a < b)
            || cells.last().is_some_and(|&last| last as usize >= self.cell_count())
        {
            return Err(Error::invalid("a list of cells is out of order, or names one that the mesh lacks"));
        }
        Ok(cells.iter().copied().map(CellId).collect())
    }

    fn checked_facets(&self, facets: &[FacetRecord]) -> Result<Vec<Facet>> {
        let exists =
            |&[cell, opposite]: &FacetRecord| (cell as usize) < self.cell_count() && opposite as usize <= D;
        if !facets.is_sorted_by(|a, b| a < b) || !facets.iter().all(exists) {
            return Err(Error::invalid("a list of facets is out of order, or names one that the mesh lacks"));
        }
        Ok(facets.iter().map(|&[cell, opposite]| Facet::new(CellId(cell), opposite as usize)).collect())
    }
}
