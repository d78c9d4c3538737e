//! Words the faults of a mesh in the terms of its file: by tags, not by positions.

use super::element_type::singular;
use super::listing::Listing;
use super::tags::Tags;
use crate::mesh::{Pieces, SplitError};
use crate::{CellId, MeshError};

/// Leads from simplices back to the elements of the file.
pub(super) struct Origin<'a> {
    pub tags: &'a Tags,
    /// None if the elements are not split.
    pub pieces: Option<&'a Pieces>,
}

impl Origin<'_> {
    fn tag(&self, simplex: usize) -> u64 {
        self.tags.get(self.pieces.map_or(simplex, |pieces| pieces.element_of(simplex)))
    }
}

pub(super) struct Blame<'a> {
    pub nodes: &'a Tags,
    pub cells: Origin<'a>,
    pub facets: Origin<'a>,
    /// Whether cells of higher order were read by their corners.
    pub is_straightened: bool,
}

impl Blame<'_> {
    pub(super) fn mesh_error(&self, error: MeshError) -> String {
        let tag = |cell: CellId| self.cells.tag(cell.index());
        match error {
            MeshError::BadCoordinate { vertex, value } if vertex < self.nodes.len() => format!(
                "node {} has the coordinate {value:e}; coordinates must be below 1e40 in size",
                self.nodes.get(vertex)
            ),
            MeshError::TinyCell { cell, value } => format!(
                "element {} is too small: its coordinate {value:e} becomes zero, as all below 1e-60 in size do; \
                 use a smaller unit of length",
                tag(cell)
            ),
            MeshError::FlatCell { cell, near } => {
                let fault = format!("element {} near {near:?} is flat", tag(cell));
                self.with_cause(fault, "its corners enclose no area or volume")
            }
            MeshError::TangledCell { cell, near } => format!(
                "curved element {} is tangled near {near:?}: its sides cross; mesh finer where it curves, or set \
                 Mesh.HighOrderOptimize",
                tag(cell)
            ),
            MeshError::BadCurve { cell, .. } => {
                format!("element {} has a node that is not finite", tag(cell))
            }
            MeshError::CrowdedFacet { cells } => {
                let [a, b, c] = cells.map(tag);
                format!("elements {a}, {b} and {c} share one facet, which at most two cells may")
            }
            MeshError::Folded { cells } => {
                let [a, b] = cells.map(tag);
                let fault = format!("elements {a} and {b} lie on the same side of their shared facet");
                self.with_cause(fault, "the mesh is folded or lists a cell twice")
            }
            MeshError::MissingFacet { position, .. } => format!(
                "element {} is in a physical group, but is not a facet of any cell; embed its curve or surface in \
                 the meshed region, or take it out of the group",
                self.facets.tag(position)
            ),
            other => other.to_string(),
        }
    }

    pub(super) fn split_error(&self, error: SplitError, cells: &Listing) -> String {
        match error {
            SplitError::Mesh(error) => self.mesh_error(error),
            SplitError::Tangled(cell) => {
                let shape = cells.elements.shapes[cell.index()];
                let fault = format!(
                    "element {}, a {}, is tangled or flat",
                    self.cells.tag(cell.index()),
                    singular(shape)
                );
                let cause =
                    "it cannot be split without a fold; check the order of its nodes, or mesh finer there";
                self.with_cause(fault, cause)
            }
        }
    }

    /// Curved cells may be sound although their corners are not, so `cause` holds for straight ones only.
    fn with_cause(&self, fault: String, cause: &str) -> String {
        if self.is_straightened {
            format!(
                "{fault} once straightened: cells of higher order are read by their corners, and straightening \
                 can spoil a valid curved mesh; mesh finer where it curves, or with Mesh.ElementOrder = 1"
            )
        } else {
            format!("{fault}: {cause}")
        }
    }
}
