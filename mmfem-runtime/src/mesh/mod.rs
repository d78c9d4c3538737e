//! Simplex meshes: the premeshes from which a multimesh is stacked.

mod bends;
mod build;
mod cell_tree;
mod curves;
mod curving;
mod elements;
mod facets;
mod grouping;
mod groups;
mod holes;
mod layered;
mod markers;
mod motion;
mod range;
mod record;
mod refine;
mod round;
mod round_walls;
mod shapes;
mod split;
mod voids;

use std::fmt;
use std::sync::{Arc, OnceLock};

use nalgebra::Point;

pub(crate) use bends::Bends;
pub(crate) use build::MAX_CELLS;
pub(crate) use elements::{Element, ElementList, Shape};
pub(crate) use facets::Facet;
pub(crate) use grouping::Memberships;
pub(crate) use groups::{Groups, Selection};
pub use markers::Marker;
pub(crate) use record::MeshRecord;
pub(crate) use round::Round;
pub(crate) use split::{Grouped, Pieces, Split, SplitError, split};

use crate::CellId;
use crate::base::memory::Array;
use crate::geometry::{Bounds, BoxIndex, Coords, Plane, Simplex, add, dot, norm, resize, scale, sub};
use cell_tree::CellTree;

/// A conforming mesh of triangles (`D` = 2) or tetrahedra (`D` = 3), with marked cells and facets. Its cells
/// are straight unless it is [curved](Self::curved_onto).
///
/// A mesh is immutable and cheap to clone. Methods that move or mark it return a new mesh, which
/// shares all that did not change.
///
/// ```
/// # use mmfem_runtime::{Mesh, Result};
/// # fn main() -> Result<()> {
/// let corners = [[0.0, 0.0], [2.0, 0.0], [2.0, 1.0], [0.0, 1.0]];
/// let plate = Mesh::new(corners, [[0, 1, 2], [0, 2, 3]])?.with_facets_where("left", |x| x.x == 0.0);
/// assert_eq!(plate.translated([0.5, 0.5])?.measure(), 2.0);
/// # Ok(()) }
/// ```
#[derive(Clone)]
pub struct Mesh<const D: usize> {
    topology: Arc<Topology>,
    placement: Arc<Placement<D>>,
    cell_groups: Groups<CellId>,
    facet_groups: Groups<Facet>,
    /// The walls of the openings that are declared holes, sorted.
    walls: Arc<[Facet]>,
    voids: Option<Arc<Voids>>,
    /// `None` for a straight mesh.
    bends: Option<Arc<Bends<D>>>,
    /// Known until a generated mesh is moved.
    round: Option<Round<D>>,
}

/// What survives any motion.
struct Topology {
    /// D + 1 vertices for each cell, in rising order, so that neighbours agree on the direction of
    /// every edge and face.
    cells: Vec<u32>,
    /// Sorted.
    boundary: Vec<Facet>,
    tree: CellTree,
}

/// Which cells are void.
struct Voids {
    /// By cell.
    is_void: Vec<bool>,
    /// The facets of solid cells against void ones, sorted.
    walls: Vec<Facet>,
    /// The same, with the facets that belong to one cell only.
    boundary: Vec<Facet>,
}

/// What depends on the coordinates.
struct Placement<const D: usize> {
    vertices: Vec<Coords<D>>,
    /// Whether each cell's determinant is positive.
    positive: Vec<bool>,
    mesh_size: f64,
    /// The box of each node of the cell tree.
    node_bounds: Array<Bounds<D>>,
    boundary_index: OnceLock<BoxIndex<D>>,
    /// The [`bearing`](Mesh::bearing) of each boundary facet, sorted.
    bearings: OnceLock<Vec<f64>>,
}

impl<const D: usize> Mesh<D> {
    /// The number of cells.
    pub fn cell_count(&self) -> usize {
        self.topology.cells.len() / (D + 1)
    }

    /// The vertices, in the order in which they were given.
    pub fn vertices(&self) -> impl ExactSizeIterator<Item = Point<f64, D>> + '_ {
        self.placement.vertices.iter().map(|&vertex| vertex.into())
    }

    /// For each cell, the positions of its vertices in rising order.
    pub fn cells(&self) -> impl ExactSizeIterator<Item = impl ExactSizeIterator<Item = usize> + '_> + '_ {
        self.topology.cells.chunks_exact(D + 1).map(|cell| cell.iter().map(|&vertex| vertex as usize))
    }

    /// The mean of each cell's vertices.
    pub fn centroids(&self) -> impl ExactSizeIterator<Item = Point<f64, D>> + '_ {
        self.cell_ids().map(|cell| self.simplex(cell).centroid().into())
    }

    /// The mesh parameter h: the largest diameter of a cell.
    pub fn mesh_size(&self) -> f64 {
        self.placement.mesh_size
    }

    /// The total area or volume of the cells that are not void.
    pub fn measure(&self) -> f64 {
        let solid = self.cell_ids().filter(|&cell| !self.is_void(cell));
        crate::geometry::accurate_sum(solid.map(|cell| self.cell_map(cell).measure()))
    }

    /// The lowest and the highest corner of the smallest box around the cells. For curved ones it is slightly larger.
    pub fn bounding_box(&self) -> (Point<f64, D>, Point<f64, D>) {
        let bounds = self.curved_bounds();
        (bounds.low.into(), bounds.high.into())
    }

    /// Unlike [`bounds`](Self::bounds), it also holds what curved cells have beyond their simplices.
    pub(crate) fn curved_bounds(&self) -> Bounds<D> {
        let around = |cell| self.simplex(cell).bounds().padded(self.cell_map(cell).sag());
        self.curved_cells().map(around).fold(*self.bounds(), Bounds::union)
    }

    pub(crate) fn cell_ids(&self) -> impl ExactSizeIterator<Item = CellId> + use<D> {
        (0..self.cell_count() as u32).map(CellId)
    }

    #[inline(always)]
    pub(crate) fn coordinates(&self) -> &[Coords<D>] {
        &self.placement.vertices
    }

    /// D + 1 for each cell.
    pub(crate) fn all_cell_vertices(&self) -> &[u32] {
        &self.topology.cells
    }

    #[inline(always)]
    pub(crate) fn cell_vertices(&self, cell: CellId) -> &[u32] {
        &self.topology.cells[cell.index() * (D + 1)..][..=D]
    }

    #[inline(always)]
    pub(crate) fn simplex(&self, cell: CellId) -> Simplex<D> {
        Simplex::of_cell(self.coordinates(), self.cell_vertices(cell))
    }

    #[inline]
    pub(crate) fn is_positive(&self, cell: CellId) -> bool {
        self.placement.positive[cell.index()]
    }

    /// The plane of a facet, positive on its cell's side.
    #[inline]
    pub(crate) fn inward_plane(&self, facet: Facet) -> Plane<D> {
        self.simplex(facet.cell()).face(facet.opposite()).flipped_if(!self.is_positive(facet.cell()))
    }

    /// The unit normal of a facet, out of its cell.
    #[inline]
    pub(crate) fn outward_normal(&self, facet: Facet) -> Coords<D> {
        let inward = self.inward_plane(facet).normal();
        scale(inward, -1.0 / norm(inward))
    }

    /// The vertices of a facet, in rising order.
    #[inline]
    pub(crate) fn facet_vertices(&self, facet: Facet) -> [u32; D] {
        facet.pick(self.cell_vertices(facet.cell()))
    }

    #[inline]
    pub(crate) fn facet_corners(&self, facet: Facet) -> [Coords<D>; D] {
        self.facet_vertices(facet).map(|vertex| self.coordinates()[vertex as usize])
    }

    /// The facets that belong to one cell only, and those of solid cells against void ones, sorted.
    pub(crate) fn boundary(&self) -> &[Facet] {
        self.voids.as_ref().map_or(&self.topology.boundary, |voids| &voids.boundary)
    }

    pub(crate) fn is_on_boundary(&self, facet: Facet) -> bool {
        self.boundary().binary_search(&facet).is_ok()
    }

    /// A search tree over [`boundary`](Self::boundary), built on first use.
    pub(crate) fn boundary_index(&self) -> &BoxIndex<D> {
        let boxes = self.boundary().iter().map(|&facet| Bounds::around(self.facet_corners(facet)));
        self.placement.boundary_index.get_or_init(|| BoxIndex::new(boxes))
    }

    /// A number that facets in one plane share to within rounding, with the sign of the way they face.
    fn bearing(&self, facet: Facet) -> f64 {
        let (plane, bounds) = (self.inward_plane(facet), self.bounds());
        let offset = scale(sub(plane.0[0], bounds.centre()), 1.0 / bounds.longest_side().1);
        dot(plane.normal(), add(offset, resize([0.577, 0.301, 0.693]))) / norm(plane.normal())
    }

    /// False if no boundary facet lies in the plane of this one and faces the other way, which is quick to tell.
    pub(crate) fn may_have_opposed_facet(&self, facet: Facet) -> bool {
        const SLACK: f64 = 1e-7;
        let bearings = self.placement.bearings.get_or_init(|| {
            let mut bearings: Vec<f64> = self.boundary().iter().map(|&facet| self.bearing(facet)).collect();
            bearings.sort_unstable_by(f64::total_cmp);
            bearings
        });
        let opposed = -self.bearing(facet);
        bearings
            .get(bearings.partition_point(|&bearing| bearing < opposed - SLACK))
            .is_some_and(|&bearing| bearing <= opposed + SLACK)
    }

    #[inline]
    pub(crate) fn bounds(&self) -> &Bounds<D> {
        &self.placement.node_bounds[0]
    }

    /// The boxes of the nodes of its tree, by their numbers. They are in spatial order.
    pub(crate) fn node_bounds(&self) -> &[Bounds<D>] {
        &self.placement.node_bounds
    }

    /// The few cells of a node that is a leaf, and none for any other.
    #[inline]
    pub(crate) fn leaf(&self, number: u32) -> &[CellId] {
        self.topology.tree.cells_of(number as usize)
    }

    /// Visits the cells in the tree's leaves that `reaches` accepts with all their ancestors, in spatial order.
    #[inline(always)]
    pub(crate) fn for_each_near(
        &self,
        mut reaches: impl FnMut(&Bounds<D>) -> bool,
        mut visit: impl FnMut(CellId),
    ) {
        let (tree, bounds, mut node) = (&self.topology.tree, &self.placement.node_bounds[..], 0);
        while let Some(cells) = tree.next_leaf(bounds, &mut node, &mut reaches) {
            for &cell in cells {
                visit(cell);
            }
        }
    }

    /// The cells whose boxes touch `bounds`, in spatial order.
    #[inline]
    pub(crate) fn cells_touching(&self, bounds: Bounds<D>) -> impl Iterator<Item = CellId> {
        let (tree, boxes, mut node) = (&self.topology.tree, &self.placement.node_bounds[..], 0);
        let leaves =
            std::iter::from_fn(move || tree.next_leaf(boxes, &mut node, &mut |own| own.touches(&bounds)));
        leaves.flatten().copied().filter(move |&cell| self.simplex(cell).bounds().touches(&bounds))
    }

    /// Whether both meshes have the same cells, wherever their vertices are.
    pub(crate) fn shares_cells_with(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.topology, &other.topology) || self.topology.cells == other.topology.cells
    }

    /// Whether they have their vertices in the same places too.
    pub(crate) fn lies_like(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.placement, &other.placement)
            || (self.coordinates() == other.coordinates() && self.shares_cells_with(other))
    }

    /// Whether one mesh is a clone of the other, but for its markers.
    pub(crate) fn has_geometry_of(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.placement, &other.placement)
            && self.walls == other.walls
            && self.bends.as_ref().map(Arc::as_ptr) == other.bends.as_ref().map(Arc::as_ptr)
    }

    /// Whether it has the same markers too.
    pub(crate) fn is_clone_of(&self, other: &Self) -> bool {
        self.has_geometry_of(other)
            && self.cell_groups == other.cell_groups
            && self.facet_groups == other.facet_groups
    }
}

impl<const D: usize> fmt::Debug for Mesh<D> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Mesh")
            .field("cells", &self.cell_count())
            .field("vertices", &self.coordinates().len())
            .field("mesh_size", &self.mesh_size())
            .finish_non_exhaustive()
    }
}
