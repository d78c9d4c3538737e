//! Takes the points of an item from its simplices to its curved cells.

use mmfem_element::{MAX_RULE_DEGREE, Measure};

use super::points::QuadraturePoint;
use super::{Intersector, Link, MultiMesh, View};
use crate::base::index::{PartCell, Slot};
use crate::geometry::{Chart, Coords, Simplex, accurate_sum, combine, dot, norm, scale};

/// A quadrature point, with the straight cells that agree with the curved ones there.
#[derive(Clone, Copy)]
pub(crate) struct TangentPoint<const D: usize> {
    pub point: QuadraturePoint<D>,
    pub cells: [Simplex<D>; 2],
    pub normal: Coords<D>,
}

impl<const D: usize> MultiMesh<D> {
    fn cells_at(&self, slots: [Slot; 2]) -> [PartCell; 2] {
        slots.map(|slot| self.active().cells[slot.index()])
    }

    /// Whether an item with these cells has a curved one.
    #[inline]
    pub(crate) fn is_curved(&self, slots: [Slot; 2]) -> bool {
        self.has_curved_cells() && self.cells_at(slots).into_iter().any(|at| !self.bend(at).is_empty())
    }

    /// The degree of a rule on such an item for an integrand that has `degree` on straight cells.
    pub(crate) fn curved_degree(&self, slots: [Slot; 2], degree: usize) -> usize {
        let extra = slots.map(|slot| self.cell_map_of(slot).extra_degree());
        (degree + extra[0].max(extra[1])).min(MAX_RULE_DEGREE)
    }

    /// The `points` of an item of `measure`, which has this `normal` on its simplices.
    pub(crate) fn tangent_points(
        &self,
        measure: Measure,
        slots: [Slot; 2],
        normal: Coords<D>,
        points: &[QuadraturePoint<D>],
    ) -> impl Iterator<Item = TangentPoint<D>> {
        let maps = slots.map(|slot| self.cell_map_of(slot));
        let simplices = slots.map(|slot| self.active_vertices().simplex(slot));
        points.iter().filter_map(move |&(mut point)| {
            let is_in_first = (0..=D).all(|corner| Chart::barycentric(point.reference[0], corner) >= 0.0);
            let is_in_volume = matches!(measure, Measure::Overlap | Measure::Ghost);
            // The side whose cell the point moves with. Cells that share a facet move it alike.
            let own = usize::from(measure == Measure::Overlap || (measure == Measure::Ghost && !is_in_first));
            let other = 1 - own;
            let mut cells = [maps[own].tangent(point.reference[own]); 2];
            if is_in_volume {
                // Where the other map has no inverse, its function has no extension to compare with.
                point.reference[other] =
                    maps[other].try_reference(cells[own].point_at(point.reference[own]))?;
            }
            if slots[0] != slots[1] {
                cells[other] = maps[other].tangent(point.reference[other]);
            }
            point.weight *= cells[own].determinant() / simplices[own].determinant();
            if is_in_volume || normal == [0.0; D] {
                return Some(TangentPoint { point, cells, normal });
            }
            // Nanson's formula.
            let slope = combine(&simplices[0].edges().map(|edge| dot(edge, normal)), &cells[0].chart().rows);
            point.weight *= norm(slope);
            Some(TangentPoint { point, cells, normal: scale(slope, 1.0 / norm(slope)) })
        })
    }

    /// What curving adds to the measure of a link's item.
    pub(super) fn gain_by_curving(&self, measure: Measure, link: &Link) -> f64 {
        // The element of length or area is no polynomial.
        const DEGREE: usize = 10;
        let item = self.item(measure, link);
        let mut points = Vec::new();
        self.item_points(
            item,
            Some(self.curved_degree(link.slots, DEGREE)),
            &mut Intersector::default(),
            &mut points,
        );
        let curved = self.tangent_points(measure, link.slots, self.item_normal(link, item), &points);
        accurate_sum(
            curved.map(|tangent| tangent.point.weight).chain(points.iter().map(|point| -point.weight)),
        )
    }

    /// The links of `measure` that have a curved cell.
    pub(super) fn curved_links(&self, measure: Measure) -> impl Iterator<Item = &Link> {
        let all = self.has_curved_cells().then(|| self.links_in(View::Exact, measure));
        all.into_iter().flatten().filter(|link| self.is_curved(link.slots))
    }
}
