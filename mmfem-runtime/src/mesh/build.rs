//! Checks arrays and turns them into a mesh.

use std::sync::{Arc, OnceLock};

use nalgebra::Point;

use super::range::{Zeroed, confine};
use super::{CellTree, Groups, Mesh, Placement, Topology, facets};
use crate::base::memory::Array;
use crate::base::parallel;
use crate::base::precompile::precompiled;
use crate::geometry::{Bounds, Coords, Simplex, norm};
use crate::{Coordinates, MeshError, Result};

/// The most cells, and the most vertices, of one mesh. A facet packs its cell into 30 bits.
pub(crate) const MAX_CELLS: usize = (1 << 30) - 1;

/// Cells for one task of a threaded loop.
const CHUNK: usize = 4096;

impl<const D: usize> Mesh<D> {
    /// A mesh of `cells`, each of which lists the positions of its D + 1 `vertices`, in any order.
    ///
    /// # Errors
    /// A [`MeshError`] for a non-finite coordinate, a missing vertex, a flat or tiny cell, a facet
    /// shared by three cells, or a fold.
    pub fn new(
        vertices: impl IntoIterator<Item = impl Coordinates<Point<f64, D>>>,
        cells: impl IntoIterator<Item = impl AsRef<[usize]>>,
    ) -> Result<Self> {
        let vertices: Vec<Coords<D>> = vertices.into_iter().map(|vertex| vertex.into().into()).collect();
        let mut flat = Vec::new();
        for (position, cell) in cells.into_iter().enumerate() {
            let (cell, count) = (cell.as_ref(), vertices.len());
            if cell.len() != D + 1 {
                Err(MeshError::WrongCorners { what: "cell", position, found: cell.len(), expected: D + 1 })?;
            }
            if let Some(&vertex) = cell.iter().find(|&&vertex| vertex >= count) {
                Err(MeshError::MissingVertex { cell: position.into(), vertex, count })?;
            }
            flat.extend(cell.iter().map(|&vertex| vertex as u32));
        }
        Ok(Self::from_arrays(vertices, flat)?)
    }

    /// Like [`new`](Self::new), from D + 1 vertices for each cell in one array.
    pub(crate) fn from_arrays(vertices: Vec<Coords<D>>, cells: Vec<u32>) -> Result<Self, MeshError> {
        precompiled!(build as fn(Vec<Coords<D>>, Vec<u32>) -> Result<Mesh<D>, MeshError>)(vertices, cells)
    }

    /// The same cells and markers on other vertices.
    pub(super) fn placed_at(&self, vertices: Vec<Coords<D>>) -> Result<Self, MeshError> {
        precompiled!(place as fn(&Mesh<D>, Vec<Coords<D>>) -> Result<Mesh<D>, MeshError>)(self, vertices)
    }
}

impl<const D: usize> Placement<D> {
    fn new(
        vertices: Vec<Coords<D>>,
        positive: Vec<bool>,
        mesh_size: f64,
        node_bounds: Array<Bounds<D>>,
    ) -> Self {
        Self {
            vertices,
            positive,
            mesh_size,
            node_bounds,
            boundary_index: OnceLock::new(),
            bearings: OnceLock::new(),
        }
    }
}

fn build<const D: usize>(vertices: Vec<Coords<D>>, cells: Vec<u32>) -> Result<Mesh<D>, MeshError> {
    for (what, count) in [("cells", cells.len() / (D + 1)), ("vertices", vertices.len())] {
        if count > MAX_CELLS {
            return Err(MeshError::TooLarge { what, count, limit: MAX_CELLS });
        }
    }
    if cells.is_empty() {
        return Err(MeshError::Empty);
    }
    parallel::on_pool(|| check_and_index(vertices, cells))
}

fn check_and_index<const D: usize>(
    mut vertices: Vec<Coords<D>>,
    mut cells: Vec<u32>,
) -> Result<Mesh<D>, MeshError> {
    let zeroed = confine(&mut vertices)?;
    let extents = parallel::map(vertices.chunks(CHUNK), |vertices| Bounds::around(vertices.iter().copied()));
    let extent = extents.into_iter().fold(Bounds::EMPTY, Bounds::union);
    parallel::try_map(cells.chunks_mut(CHUNK * (D + 1)).enumerate(), |(chunk, cells)| {
        sort_corners::<D>(cells, chunk * CHUNK, vertices.len())
    })?;
    let (positive, mesh_size) = measure_cells(&vertices, &cells, &zeroed)?;
    let (boundary, (tree, node_bounds)) = parallel::join(
        || facets::find_boundary::<D>(&cells, vertices.len(), &positive),
        || {
            let tree = CellTree::new(&vertices, &extent, &cells);
            let node_bounds = tree.fit(&vertices, &cells);
            (tree, node_bounds)
        },
    );
    Ok(Mesh {
        topology: Arc::new(Topology { cells, boundary: boundary?, tree }),
        placement: Arc::new(Placement::new(vertices, positive, mesh_size, node_bounds)),
        cell_groups: Groups::default(),
        facet_groups: Groups::default(),
        walls: Arc::default(),
        voids: None,
        bends: None,
        round: None,
    })
}

fn place<const D: usize>(mesh: &Mesh<D>, mut vertices: Vec<Coords<D>>) -> Result<Mesh<D>, MeshError> {
    let (found, expected) = (vertices.len(), mesh.coordinates().len());
    if found != expected {
        return Err(MeshError::VertexCount { found, expected });
    }
    let zeroed = confine(&mut vertices)?;
    let Topology { cells, tree, .. } = &*mesh.topology;
    let (positive, mesh_size) = measure_cells(&vertices, cells, &zeroed)?;
    if positive != mesh.placement.positive {
        // Turning cells over is fine where it is a reflection, and matching the facets tells.
        facets::find_boundary::<D>(cells, vertices.len(), &positive)?;
    }
    let node_bounds = tree.fit(&vertices, cells);
    let placement = Placement::new(vertices, positive, mesh_size, node_bounds);
    let moved = Mesh { placement: Arc::new(placement), round: None, ..mesh.clone() };
    match mesh.geometry_order() {
        1 => Ok(moved),
        order => moved.with_bends(order, mesh.bends_moved_to(&moved)).untangled(),
    }
}

/// For the cells from number `first` on, in a mesh with `count` vertices.
fn sort_corners<const D: usize>(cells: &mut [u32], first: usize, count: usize) -> Result<(), MeshError> {
    let network: &[(usize, usize)] =
        if D == 2 { &[(0, 1), (1, 2), (0, 1)] } else { &[(0, 1), (2, 3), (0, 2), (1, 3), (1, 2)] };
    for (position, cell) in (first..).zip(cells.chunks_exact_mut(D + 1)) {
        for &(a, b) in network {
            (cell[a], cell[b]) = (cell[a].min(cell[b]), cell[a].max(cell[b]));
        }
        if cell[D] as usize >= count {
            return Err(MeshError::MissingVertex { cell: position.into(), vertex: cell[D] as usize, count });
        }
    }
    Ok(())
}

/// Each cell's orientation, and the largest diameter.
fn measure_cells<const D: usize>(
    vertices: &[Coords<D>],
    cells: &[u32],
    zeroed: &Zeroed,
) -> Result<(Vec<bool>, f64), MeshError> {
    let mut positive = vec![false; cells.len() / (D + 1)];
    let chunks = positive.chunks_mut(CHUNK).zip(cells.chunks(CHUNK * (D + 1))).enumerate();
    let longest = parallel::try_map(chunks, |(chunk, (positive, cells))| {
        let mut longest = 0.0;
        for (k, (positive, cell)) in positive.iter_mut().zip(cells.chunks_exact(D + 1)).enumerate() {
            let simplex = Simplex::of_cell(vertices, cell);
            let determinant = simplex.determinant();
            // The product of the squared lengths would underflow for the smallest tetrahedra.
            let lengths: f64 = simplex.edges().into_iter().map(norm).product();
            // Above this bound the rounded determinant has the right sign; below, it is noise.
            if determinant.abs() <= 32.0 * f64::EPSILON * lengths {
                let id = (chunk * CHUNK + k).into();
                let flat = MeshError::FlatCell { cell: id, near: simplex.centroid().to_vec() };
                return Err(zeroed.blame(id, cell, vertices).unwrap_or(flat));
            }
            *positive = determinant > 0.0;
            let diameter = simplex.squared_diameter();
            longest = if diameter > longest { diameter } else { longest };
        }
        Ok(longest)
    })?;
    Ok((positive, longest.into_iter().fold(0.0, f64::max).sqrt()))
}
