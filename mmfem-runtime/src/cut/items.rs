//! The shape behind a link of each measure. This is all that assembly knows of them.

use mmfem_element::Measure;

use super::neighbours::Extent;
use super::points::QuadraturePoint;
use super::{FacetPiece, Intersector, Link, MultiMesh, Overlap};
use crate::base::index::PartCell;
use crate::geometry::Coords;
use crate::mesh::Facet;

/// What a link is integrated over.
#[derive(Clone, Copy)]
pub(crate) enum LinkShape<'a, const D: usize> {
    Piece(&'a FacetPiece<D>),
    Overlap(&'a Overlap),
    /// All of an inner facet, with the cell on its outer side.
    Facet(Facet, PartCell),
    /// The two whole cells on such a facet.
    Pair(Facet, PartCell),
}

impl<const D: usize> LinkShape<'_, D> {
    /// Its facet, in the link's part.
    #[inline]
    pub(crate) fn facet(self) -> Option<Facet> {
        match self {
            LinkShape::Piece(piece) => Some(piece.facet),
            LinkShape::Overlap(_) => None,
            LinkShape::Facet(facet, _) | LinkShape::Pair(facet, _) => Some(facet),
        }
    }
}

impl<const D: usize> MultiMesh<D> {
    #[inline]
    pub(crate) fn item(&self, measure: Measure, link: &Link) -> LinkShape<'_, D> {
        let position = link.position as usize;
        match measure {
            Measure::Visible | Measure::Cut => unreachable!("a measure over cells has no links"),
            Measure::Boundary | Measure::Interface => LinkShape::Piece(self.piece(link.part, link.position)),
            Measure::Overlap => LinkShape::Overlap(&self.overlaps(link.part)[position]),
            Measure::Inner | Measure::Ghost => match Extent::of(link) {
                Extent::Piece(position) => LinkShape::Piece(&self.link_list(measure).pieces[position]),
                Extent::Whole { opposite } => {
                    let [own, beyond] = link.slots.map(|slot| self.active().cells[slot.index()]);
                    let facet = Facet::new(own.cell, opposite);
                    if measure == Measure::Inner {
                        LinkShape::Facet(facet, beyond)
                    } else {
                        LinkShape::Pair(facet, beyond)
                    }
                }
            },
        }
    }

    /// Appends points that integrate polynomials of `degree` over `item`. Without a degree they serve
    /// only an integrand that is constant on it.
    #[inline]
    pub(crate) fn item_points(
        &self,
        item: LinkShape<'_, D>,
        degree: Option<usize>,
        intersector: &mut Intersector<D>,
        points: &mut Vec<QuadraturePoint<D>>,
    ) {
        match (item, degree) {
            (LinkShape::Piece(piece), Some(degree)) => self.facet_points(piece, degree, points),
            (LinkShape::Piece(piece), None) => {
                points.push(QuadraturePoint::lumped(piece.measure(self.mesh(piece.part))))
            }
            (LinkShape::Overlap(overlap), Some(degree)) => {
                self.overlap_points(overlap, degree, intersector, points)
            }
            (LinkShape::Overlap(overlap), None) => points.push(QuadraturePoint::lumped(overlap.measure)),
            (LinkShape::Facet(facet, beyond), _) => {
                self.item_points(
                    LinkShape::Piece(&FacetPiece::whole(facet, beyond)),
                    degree,
                    intersector,
                    points,
                );
            }
            (LinkShape::Pair(facet, beyond), _) => {
                self.pair_points(
                    [PartCell { cell: facet.cell(), ..beyond }, beyond],
                    degree.unwrap_or(0),
                    points,
                );
            }
        }
    }

    /// The unit normal out of the cell on side 0, or zero if the item has no facet.
    #[inline]
    pub(crate) fn item_normal(&self, link: &Link, item: LinkShape<'_, D>) -> Coords<D> {
        let normal = item.facet().map_or([0.0; D], |facet| self.mesh(link.part).outward_normal(facet));
        if matches!(item, LinkShape::Piece(piece) if piece.is_of_void) { normal.map(|x| -x) } else { normal }
    }
}
