//! The ways to give a mesh curved cells.

use std::collections::{BTreeMap, HashSet};
use std::sync::Arc;

use mmfem_element::{MAX_DEGREE, Node};
use nalgebra::Point;

use super::bends::{Bend, Bends, Entity, corners_of, fit};
use super::{Facet, Marker, Mesh};
use crate::base::precompile::precompiled;
use crate::geometry::{Coords, modes, norm, sub};
use crate::{CellId, Error, MeshError, Result};

/// A vertex that a projection would move by less than this share of the mesh's size stays, and so stays flush.
const ROUNDING: f64 = 1e-13;

/// A map of space with its type erased.
pub(super) type PointMap<'a, const D: usize> = &'a mut dyn FnMut(Coords<D>) -> Coords<D>;

impl<const D: usize> Mesh<D> {
    /// The polynomial degree of the cells' shapes: 1 for a straight mesh, and 2 to 4 for a curved one.
    pub fn geometry_order(&self) -> usize {
        self.bends.as_ref().map_or(1, |bends| bends.order)
    }

    /// This mesh with the facets marked `wall` curved to the given `order`, onto the surface that `project` maps
    /// nearby points to. Their vertices are projected too, and only the cells beside them become curved.
    /// The facets may be inner ones, as between two materials.
    ///
    /// ```
    /// # use mmfem_runtime::{Mesh, Result, nalgebra::Point2};
    /// # fn main() -> Result<()> {
    /// let arch = Mesh::rectangle([-1.0, -1.0], [1.0, 1.0], [8, 2])?
    ///     .curved_onto("top", 2, |x: Point2<f64>| Point2::new(x.x, 1.5 - 0.5 * x.x * x.x))?;
    /// assert!((arch.measure() - 14.0 / 3.0).abs() < 1e-14);
    /// # Ok(()) }
    /// ```
    ///
    /// # Errors
    /// A [`MeshError`] if a cell becomes tangled, flat or folded.
    pub fn curved_onto(
        &self,
        wall: impl Into<Marker>,
        order: usize,
        mut project: impl FnMut(Point<f64, D>) -> Point<f64, D>,
    ) -> Result<Self> {
        let facets: Vec<Facet> = wall.into().facets(std::slice::from_ref(self))?[0].iter().collect();
        let curved = self.projected(&facets, order, &mut |x| project(x.into()).into())?;
        Ok(curved.untangled()?)
    }

    /// Like [`mapped`](Self::mapped), but all cells follow `map` with curves of the given `order`.
    ///
    /// # Errors
    /// A [`MeshError`] if a cell becomes tangled, flat or folded.
    pub fn curved_by(
        &self,
        order: usize,
        mut map: impl FnMut(Point<f64, D>) -> Point<f64, D>,
    ) -> Result<Self> {
        check_order(order)?;
        Ok(self.following(order, Extent::AllCells, &mut |x| map(x.into()).into())?)
    }

    /// The work of [`curved_onto`](Self::curved_onto), which may leave cells tangled.
    pub(super) fn projected(&self, facets: &[Facet], order: usize, project: PointMap<'_, D>) -> Result<Self> {
        check_order(order)?;
        let work = precompiled!(
            projected as fn(&Mesh<D>, &[Facet], usize, PointMap<'_, D>) -> Result<Mesh<D>, MeshError>
        );
        Ok(work(self, facets, order, project)?)
    }

    /// This mesh with `map` applied to its vertices, and to the nodes of what the `extent` says.
    pub(super) fn following(
        &self,
        order: usize,
        extent: Extent,
        map: PointMap<'_, D>,
    ) -> Result<Self, MeshError> {
        let work = precompiled!(
            following as fn(&Mesh<D>, usize, Extent, PointMap<'_, D>) -> Result<Mesh<D>, MeshError>
        );
        work(self, order, extent, map)
    }

    /// This mesh with curves of `order` through the `position` of each node of `cells`, which must rise.
    pub(super) fn through_nodes(
        &self,
        order: usize,
        cells: impl Iterator<Item = CellId>,
        mut position: impl FnMut(CellId, &Node) -> Coords<D>,
    ) -> Result<Self, MeshError> {
        self.with_bends(
            order,
            cells.map(|cell| (cell, fit(order, self.simplex(cell), |node| position(cell, node)))),
        )
        .untangled()
    }

    /// The same for all cells, where an edge, face or cell whose nodes have no `position` gets no modes of its own.
    pub(crate) fn through_some_nodes(
        &self,
        order: usize,
        position: impl Fn(CellId, &Node) -> Option<Coords<D>>,
    ) -> Result<Self, MeshError> {
        let bends = self.cell_ids().map(|cell| {
            let mut lacking = Vec::new();
            let mut bend = fit(order, self.simplex(cell), |node| {
                position(cell, node).unwrap_or_else(|| {
                    lacking.push(corners_of(node));
                    self.cell_map(cell).node_position(order, node)
                })
            });
            let terms = modes(D).iter().zip(&mut bend);
            terms.filter(|(mode, _)| lacking.contains(&mode.corners)).for_each(|(_, term)| *term = [0.0; D]);
            (cell, bend)
        });
        self.with_bends(order, bends).untangled()
    }

    pub(super) fn with_bends(
        &self,
        order: usize,
        bends: impl IntoIterator<Item = (CellId, Bend<D>)>,
    ) -> Self {
        Self { bends: Some(Arc::new(Bends::new(order, self.cell_count(), bends))), ..self.clone() }
    }

    pub(super) fn straight(&self) -> Self {
        Self { bends: None, ..self.clone() }
    }

    /// This mesh, unless a cell that is not void is tangled.
    pub(super) fn untangled(self) -> Result<Self, MeshError> {
        for cell in self.curved_cells() {
            if !self.bend(cell).as_flattened().iter().all(|x| x.is_finite()) {
                return Err(MeshError::BadCurve { cell, near: self.simplex(cell).centroid().to_vec() });
            }
            if let Some(near) = self.cell_map(cell).tangle().filter(|_| !self.is_void(cell)) {
                return Err(MeshError::TangledCell { cell, near: near.to_vec() });
            }
        }
        Ok(self)
    }
}

/// What follows a map.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Extent {
    AllCells,
    /// The edges and faces that are curved already.
    Curves,
}

pub(super) fn check_order(order: usize) -> Result<()> {
    let supported = 2..=MAX_DEGREE;
    if supported.contains(&order) {
        Ok(())
    } else {
        Err(Error::UnsupportedDegree { what: "geometry's", degree: order, supported })
    }
}

fn following<const D: usize>(
    mesh: &Mesh<D>,
    order: usize,
    extent: Extent,
    map: PointMap<'_, D>,
) -> Result<Mesh<D>, MeshError> {
    let moved = mesh.straight().placed_at(mesh.coordinates().iter().map(|&vertex| map(vertex)).collect())?;
    let cells = mesh.cell_ids().filter(|&cell| extent == Extent::AllCells || !mesh.bend(cell).is_empty());
    let bends = cells.map(|cell| {
        let mut bend =
            fit(order, moved.simplex(cell), |node| map(mesh.cell_map(cell).node_position(order, node)));
        let curved = || modes(D).iter().zip(mesh.bend(cell)).filter(|(_, term)| **term != [0.0; D]);
        for (mode, term) in modes(D).iter().zip(&mut bend).filter(|_| extent == Extent::Curves) {
            if !curved().any(|(within, _)| within.corners & !mode.corners == 0) {
                *term = [0.0; D];
            }
        }
        (cell, bend)
    });
    moved.with_bends(order, bends).untangled()
}

fn projected<const D: usize>(
    mesh: &Mesh<D>,
    facets: &[Facet],
    order: usize,
    project: PointMap<'_, D>,
) -> Result<Mesh<D>, MeshError> {
    let mut vertices = mesh.coordinates().to_vec();
    let mut is_on_wall = vec![false; vertices.len()];
    for vertex in facets.iter().flat_map(|&facet| mesh.facet_vertices(facet)).map(|vertex| vertex as usize) {
        if !std::mem::replace(&mut is_on_wall[vertex], true) {
            let image = project(vertices[vertex]);
            let stays = norm(sub(image, vertices[vertex])) <= ROUNDING * mesh.bounds().longest_side().1;
            vertices[vertex] = if stays { vertices[vertex] } else { image };
        }
    }
    let moved = mesh.straight().placed_at(vertices)?;
    let mut bends: BTreeMap<CellId, Bend<D>> = mesh.bends_moved_to(&moved).into_iter().collect();
    let wall: HashSet<Entity> =
        facets.iter().flat_map(|facet| mesh.closure(facet.cell(), facet.corners::<D>())).collect();
    let may_touch = |&cell: &CellId| {
        mesh.cell_vertices(cell).iter().filter(|&&vertex| is_on_wall[vertex as usize]).count() > 1
    };
    for cell in mesh.cell_ids().filter(may_touch) {
        let is_wall = |corners| wall.contains(&mesh.entity(cell, corners));
        let straight = moved.cell_map(cell);
        let onto_wall = fit(order, moved.simplex(cell), |node| {
            let position = straight.node_position(order, node);
            if is_wall(corners_of(node)) { project(position) } else { position }
        });
        let bend = bends.entry(cell).or_default();
        bend.resize(bend.len().max(onto_wall.len()), [0.0; D]);
        for (number, term) in
            bend.iter_mut().enumerate().filter(|&(number, _)| is_wall(modes(D)[number].corners))
        {
            *term = onto_wall.get(number).copied().unwrap_or([0.0; D]);
        }
    }
    Ok(moved.with_bends(order.max(mesh.geometry_order()), bends))
}
