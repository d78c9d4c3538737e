//! Markers, which select groups of cells and facets, and the marking of a mesh.

use std::fmt;

use nalgebra::Point;

use super::{Facet, Groups, Mesh, Selection};
use crate::geometry::mean;
use crate::{CellId, Error, Group, MeshError, Result};

/// Selects groups by number or name, in every part that has them.
///
/// Make one from `7`, `"wall"`, or an array, `Vec` or slice of those, as in `["top", "bottom"]`.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Marker(Vec<Group>);

impl<G: Into<Group>> From<G> for Marker {
    fn from(group: G) -> Self {
        Self(vec![group.into()])
    }
}

impl<G: Into<Group>, const N: usize> From<[G; N]> for Marker {
    fn from(groups: [G; N]) -> Self {
        groups.into_iter().collect()
    }
}

impl<G: Into<Group>> From<Vec<G>> for Marker {
    fn from(groups: Vec<G>) -> Self {
        groups.into_iter().collect()
    }
}

impl<G: Into<Group> + Clone> From<&[G]> for Marker {
    fn from(groups: &[G]) -> Self {
        groups.iter().cloned().collect()
    }
}

impl<G: Into<Group>> FromIterator<G> for Marker {
    fn from_iter<I: IntoIterator<Item = G>>(groups: I) -> Self {
        Self(groups.into_iter().map(Into::into).collect())
    }
}

impl fmt::Display for Marker {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0.iter().map(Group::to_string).collect::<Vec<_>>().join(", "))
    }
}

impl Marker {
    /// The selected cells of each mesh. Every number or name must be known to some mesh.
    pub(crate) fn cells<const D: usize>(&self, meshes: &[Mesh<D>]) -> Result<Vec<Selection<CellId>>> {
        self.select("cell", meshes.iter().map(|mesh| &mesh.cell_groups).collect())
    }

    /// The same for facets.
    pub(crate) fn facets<const D: usize>(&self, meshes: &[Mesh<D>]) -> Result<Vec<Selection<Facet>>> {
        self.select("facet", meshes.iter().map(|mesh| &mesh.facet_groups).collect())
    }

    pub(crate) fn groups(&self) -> &[Group] {
        &self.0
    }

    pub(super) fn selects(&self, group: &Group) -> bool {
        self.0.iter().any(|wanted| wanted.matches(group))
    }

    fn select<T>(&self, kind: &'static str, meshes: Vec<&Groups<T>>) -> Result<Vec<Selection<T>>> {
        let known = || meshes.iter().flat_map(|groups| &groups.0).map(|(group, _)| group);
        if let Some(unknown) = self.0.iter().find(|wanted| !known().any(|group| wanted.matches(group))) {
            let mut known: Vec<Group> = known().cloned().collect();
            known.sort();
            known.dedup();
            return Err(Error::UnknownMarker { kind, marker: unknown.clone(), known });
        }
        let selection = |groups: &&Groups<T>| {
            let chosen = groups.0.iter().filter(|(group, _)| self.selects(group));
            Selection(chosen.map(|(_, members)| members.clone()).collect())
        };
        Ok(meshes.iter().map(selection).collect())
    }
}

impl<const D: usize> Mesh<D> {
    /// The groups of cells.
    pub fn cell_groups(&self) -> impl Iterator<Item = &Group> {
        self.cell_groups.iter().map(|(group, _)| group)
    }

    /// The groups of facets.
    pub fn facet_groups(&self) -> impl Iterator<Item = &Group> {
        self.facet_groups.iter().map(|(group, _)| group)
    }

    /// The groups that a cell is in.
    pub(crate) fn groups_of(&self, cell: CellId) -> impl Iterator<Item = &Group> {
        self.cell_groups
            .iter()
            .filter(move |(_, members)| members.binary_search(&cell).is_ok())
            .map(|(group, _)| group)
    }

    /// Whether a facet is in any group.
    pub(crate) fn is_marked(&self, facet: Facet) -> bool {
        self.facet_groups.iter().any(|(_, members)| members.binary_search(&facet).is_ok())
    }

    /// The cells that `marker` selects, in rising order.
    pub fn marked_cells(&self, marker: impl Into<Marker>) -> Result<Vec<CellId>> {
        let mut cells: Vec<CellId> = marker.into().cells(std::slice::from_ref(self))?[0].iter().collect();
        cells.sort_unstable();
        cells.dedup();
        Ok(cells)
    }

    /// The vertices of each facet that `marker` selects, in rising order.
    pub fn marked_facets(&self, marker: impl Into<Marker>) -> Result<Vec<Vec<usize>>> {
        let selection = marker.into().facets(std::slice::from_ref(self))?.remove(0);
        let vertices = |facet| self.facet_vertices(facet).map(|vertex| vertex as usize).to_vec();
        let mut facets: Vec<_> = selection.iter().map(vertices).collect();
        facets.sort_unstable();
        facets.dedup();
        Ok(facets)
    }

    /// This mesh with the cells whose centroids satisfy `inside` added to `group`.
    #[must_use]
    pub fn with_cells_where(&self, group: impl Into<Group>, inside: impl Fn(Point<f64, D>) -> bool) -> Self {
        let members = self.cell_ids().zip(self.centroids()).filter(|&(_, centroid)| inside(centroid));
        let mut mesh = self.clone();
        mesh.cell_groups.add(group.into(), members.map(|(cell, _)| cell).collect());
        mesh
    }

    /// This mesh with the boundary facets whose corners and centroid all satisfy `inside` added to `group`.
    /// The walls of voids are boundary too.
    #[must_use]
    pub fn with_facets_where(&self, group: impl Into<Group>, inside: impl Fn(Point<f64, D>) -> bool) -> Self {
        let satisfies = |&facet: &Facet| {
            let corners = self.facet_corners(facet);
            // Averaging offsets keeps a coordinate that all corners share exactly as it is.
            let offset = mean(corners.iter().map(|&corner| crate::geometry::sub(corner, corners[0])));
            corners.into_iter().chain([crate::geometry::add(corners[0], offset)]).all(|x| inside(x.into()))
        };
        let mut mesh = self.clone();
        mesh.facet_groups.add(group.into(), self.boundary().iter().copied().filter(satisfies).collect());
        mesh
    }

    /// This mesh with `cells` added to `group`.
    pub fn with_cells(
        &self,
        group: impl Into<Group>,
        cells: impl IntoIterator<Item = impl Into<CellId>>,
    ) -> Result<Self> {
        let (members, count): (Vec<CellId>, _) =
            (cells.into_iter().map(Into::into).collect(), self.cell_count());
        if let Some(&cell) = members.iter().find(|cell| cell.index() >= count) {
            Err(MeshError::MissingCell { cell, count })?;
        }
        let mut mesh = self.clone();
        mesh.cell_groups.add(group.into(), members);
        Ok(mesh)
    }

    /// This mesh with `facets` added to `group`. Each lists its D vertices, and may be an inner facet.
    pub fn with_facets(
        &self,
        group: impl Into<Group>,
        facets: impl IntoIterator<Item = impl AsRef<[usize]>>,
    ) -> Result<Self> {
        let (mut flat, count) = (Vec::new(), self.coordinates().len());
        for (position, facet) in facets.into_iter().enumerate() {
            let (facet, what) = (facet.as_ref(), "marked facet");
            if facet.len() != D {
                Err(MeshError::WrongCorners { what, position, found: facet.len(), expected: D })?;
            }
            if facet.iter().any(|&vertex| vertex >= count) {
                Err(MeshError::MissingFacet { position, vertices: facet.to_vec() })?;
            }
            flat.extend(facet.iter().map(|&vertex| vertex as u32));
        }
        let mut mesh = self.clone();
        mesh.add_facet_groups(&flat, vec![(group.into(), (0..(flat.len() / D) as u32).collect())])?;
        Ok(mesh)
    }
}
