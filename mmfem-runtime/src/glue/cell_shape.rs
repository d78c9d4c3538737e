//! What the geometry alone tells about one cell of the band.

use bytemuck::{Pod, Zeroable};
use mmfem_element::ReferencePoint;

use super::constants::{LARGE, TINY};
use crate::cut::{FILM, MultiMesh};

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct CellShape {
    /// The visible share of its measure.
    pub fraction: f64,
    /// About the width of that share, in heights of the cell.
    pub thickness: f64,
    /// Its trace constant if the form controls the gradient in all of the cell.
    pub whole_constant: f64,
    /// The same if it does so only in the visible share.
    pub share_constant: f64,
    /// 1 if that has been raised for a pressure projection, and else 0.
    pub is_raised: u64,
    /// How much of its pieces of facet lies on walls with derived terms, and how much does not, in whole facets.
    pub on_walls: f64,
    pub on_cells: f64,
    /// A point that has the material of the visible share.
    pub anchor: ReferencePoint,
    /// That of the share, or the anchor if the share is too small to tell.
    pub centroid: ReferencePoint,
}

impl CellShape {
    pub(super) fn is_large(&self) -> bool {
        self.fraction >= LARGE.get()
    }

    pub(super) fn is_film(&self) -> bool {
        self.thickness < FILM
    }

    /// Whether it is a film whose facets have gone to the cells around it.
    pub(super) fn is_closed_film(&self) -> bool {
        self.is_film() && self.facets() < FILM
    }

    /// The measure of all its pieces of facet, in whole facets.
    pub(super) fn facets(&self) -> f64 {
        self.on_walls + self.on_cells
    }

    /// Whether only the anchor is sure to have the cell's material.
    pub(crate) fn hides_its_points<const D: usize>(&self, multimesh: &MultiMesh<D>) -> bool {
        self.fraction < TINY.get() || (self.fraction < 1.0 && multimesh.has_signed_shares())
    }
}
