//! Why arrays or parameters do not make a mesh.

use crate::CellId;

/// A fault in a mesh. Vertices and cells are named by their positions in the input, from zero.
#[derive(Debug, Clone, PartialEq, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each variant's message explains its fields")]
pub enum MeshError {
    #[error("the mesh has no cells")]
    Empty,
    #[error("the mesh has {count} {what}, and the limit is {limit}")]
    #[non_exhaustive]
    TooLarge { what: &'static str, count: usize, limit: usize },
    #[error(
        "vertex {vertex} has the coordinate {value:e}; coordinates must be finite and below 1e40 in size"
    )]
    #[non_exhaustive]
    BadCoordinate { vertex: usize, value: f64 },
    #[error(
        "{what} {position} has {found} vertices, not {expected}; cells are triangles on vertices with two coordinates, or tetrahedra on vertices with three"
    )]
    #[non_exhaustive]
    WrongCorners { what: &'static str, position: usize, found: usize, expected: usize },
    #[error("cell {cell} names vertex {vertex}, but there are only {count} vertices")]
    #[non_exhaustive]
    MissingVertex { cell: CellId, vertex: usize, count: usize },
    #[error("cell {cell} near {near:?} is flat: its corners enclose no area or volume")]
    #[non_exhaustive]
    FlatCell { cell: CellId, near: Vec<f64> },
    #[error("cells {}, {} and {} share one facet, which at most two cells may", cells[0], cells[1], cells[2])]
    #[non_exhaustive]
    CrowdedFacet { cells: [CellId; 3] },
    #[error("cells {} and {} lie on the same side of their shared facet: the mesh is folded or lists a cell twice", cells[0], cells[1])]
    #[non_exhaustive]
    Folded { cells: [CellId; 2] },
    #[error("{found} vertices were given for a mesh of {expected}")]
    #[non_exhaustive]
    VertexCount { found: usize, expected: usize },
    #[error("cell {cell} is marked, but there are only {count} cells")]
    #[non_exhaustive]
    MissingCell { cell: CellId, count: usize },
    #[error("marked facet {position}, with vertices {vertices:?}, is not a facet of any cell")]
    #[non_exhaustive]
    MissingFacet { position: usize, vertices: Vec<usize> },
    #[error("the facets marked {marker} are not the wall of a hole: {reason}")]
    #[non_exhaustive]
    NotAHole { marker: String, reason: &'static str },
    #[error("cannot generate the mesh: {reason}")]
    #[non_exhaustive]
    BadShape { reason: String },
    #[error(
        "cell {cell} is too small: its coordinate {value:e} becomes zero, as all below 1e-60 in size do; use a smaller unit of length"
    )]
    #[non_exhaustive]
    TinyCell { cell: CellId, value: f64 },
    #[error(
        "curved cell {cell} is tangled near {near:?}: its sides cross. Mesh finer along the curve, or make the \
         cells beside it thicker"
    )]
    #[non_exhaustive]
    TangledCell { cell: CellId, near: Vec<f64> },
    #[error("a node of curved cell {cell} near {near:?} is not finite")]
    #[non_exhaustive]
    BadCurve { cell: CellId, near: Vec<f64> },
}
