//! Void cells, which hide what lies below them and have no dofs.

use std::sync::Arc;

use super::{Facet, Marker, Mesh, Voids};
use crate::geometry::{Bounds, Plane};
use crate::{CellId, Group, MeshError, Result};

impl<const D: usize> Mesh<D> {
    /// This mesh with the marked `cells` void: they hide the parts below, and have no dofs.
    ///
    /// The facets between void and solid cells are boundary, and so is the surface where void cells cut through
    /// the cells of a lower part. If the cells' group has a name, both join the facet group of that name.
    ///
    /// ```
    /// # use mmfem_runtime::{Mesh, MultiMesh, Result};
    /// # fn main() -> Result<()> {
    /// let plate = Mesh::rectangle([0.0, 0.0], [4.0, 4.0], [7, 7])?;
    /// let frame = Mesh::rectangle([1.0, 0.0], [3.0, 2.0], [4, 4])?
    ///     .with_cells_where("notch", |x| (x.x - 2.0).abs() < 0.5 && x.y < 1.0)
    ///     .with_void("notch")?;
    /// assert!((MultiMesh::new([plate, frame])?.boundary_measure() - 18.0).abs() < 1e-13);
    /// # Ok(()) }
    /// ```
    pub fn with_void(&self, cells: impl Into<Marker>) -> Result<Self> {
        let marker = cells.into();
        let mut mesh = self.clone();
        let mut all = Vec::new();
        marker.cells(std::slice::from_ref(self))?;
        for (group, members) in self.cell_groups.iter().filter(|(group, _)| marker.selects(group)) {
            // Gmsh numbers groups of cells and of facets apart, so a number may be taken.
            if let Some(name) = group.name() {
                let outer = self
                    .topology
                    .boundary
                    .iter()
                    .filter(|facet| members.binary_search(&facet.cell()).is_ok());
                mesh.facet_groups
                    .add(name.into(), outer.copied().chain(self.facets_around(members)).collect());
            }
            all.extend(members);
        }
        Ok(mesh.with_void_cells(all)?)
    }

    /// This mesh with all its cells void. Where it cuts through a lower part, its facets are boundary.
    pub fn void(&self) -> Result<Self> {
        Ok(self.with_void_cells(self.cell_ids())?)
    }

    /// This mesh with the inner facets between the marked `cells` and the others added to `group`.
    pub fn with_facets_around(&self, group: impl Into<Group>, cells: impl Into<Marker>) -> Result<Self> {
        let mut mesh = self.clone();
        mesh.facet_groups.add(group.into(), self.facets_around(&self.marked_cells(cells)?));
        Ok(mesh)
    }

    /// Both sides of each facet between one of the sorted `cells` and another cell.
    fn facets_around(&self, cells: &[CellId]) -> Vec<Facet> {
        let is_inside = |cell: CellId| cells.binary_search(&cell).is_ok();
        let mut is_shared = vec![[false; 2]; self.coordinates().len()];
        for cell in self.cell_ids() {
            let side = usize::from(is_inside(cell));
            self.cell_vertices(cell).iter().for_each(|&vertex| is_shared[vertex as usize][side] = true);
        }
        let facets = self.cell_ids().flat_map(|cell| (0..=D).map(move |opposite| Facet::new(cell, opposite)));
        let mut candidates: Vec<Facet> = facets
            .filter(|&facet| {
                self.facet_vertices(facet).iter().all(|&vertex| is_shared[vertex as usize] == [true; 2])
            })
            .collect();
        candidates.sort_unstable_by_key(|&facet| self.facet_vertices(facet));
        let pairs = candidates.chunk_by(|&a, &b| self.facet_vertices(a) == self.facet_vertices(b));
        let divides = |pair: &&[Facet]| matches!(pair, [a, b] if is_inside(a.cell()) != is_inside(b.cell()));
        pairs.filter(divides).flatten().copied().collect()
    }

    /// With `cells` void too.
    pub(crate) fn with_void_cells(&self, cells: impl IntoIterator<Item = CellId>) -> Result<Self, MeshError> {
        let mut is_void: Vec<bool> = self.cell_ids().map(|cell| self.is_void(cell)).collect();
        cells.into_iter().for_each(|cell| is_void[cell.index()] = true);
        let void: Vec<CellId> = self.cell_ids().filter(|cell| is_void[cell.index()]).collect();
        if void.is_empty() {
            return Ok(self.clone());
        }
        let mut walls = self.facets_around(&void);
        walls.retain(|facet| !is_void[facet.cell().index()]);
        walls.sort_unstable();
        let mut boundary = [&self.topology.boundary[..], &walls].concat();
        boundary.sort_unstable();
        // A placement holds a search tree over the boundary.
        let placement = self.straight().placed_at(self.coordinates().to_vec())?.placement;
        Ok(Self { voids: Some(Arc::new(Voids { is_void, walls, boundary })), placement, ..self.clone() })
    }

    pub(crate) fn has_voids(&self) -> bool {
        self.voids.is_some()
    }

    #[inline]
    pub(crate) fn is_void(&self, cell: CellId) -> bool {
        self.voids.as_ref().is_some_and(|voids| voids.is_void[cell.index()])
    }

    pub(crate) fn void_cells(&self) -> impl Iterator<Item = CellId> {
        self.cell_ids().take_while(|_| self.has_voids()).filter(|&cell| self.is_void(cell))
    }

    pub(crate) fn is_all_void(&self) -> bool {
        self.cell_ids().all(|cell| self.is_void(cell))
    }

    /// Whether a facet of a solid cell has a void one beyond it.
    pub(crate) fn is_void_wall(&self, facet: Facet) -> bool {
        self.voids.as_ref().is_some_and(|voids| voids.walls.binary_search(&facet).is_ok())
    }

    /// Whether a void cell contains a point that lies within `near`, and on the given `side` of any plane.
    pub(crate) fn void_contains(&self, near: Bounds<D>, side: &mut impl FnMut(&Plane<D>) -> i8) -> bool {
        self.has_voids()
            && self
                .cells_touching(near)
                .any(|cell| self.is_void(cell) && self.simplex(cell).winding(side) != 0)
    }
}
