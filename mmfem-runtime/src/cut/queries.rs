//! What users can ask about the cut geometry.

use std::collections::BTreeMap;

use mmfem_element::{MAX_RULE_DEGREE, Measure};
use nalgebra::Point;

use super::{CellStatus, MultiMesh};
use crate::base::index::PartCell;
use crate::geometry::accurate_sum;
use crate::{CellId, Coordinates, Error, PartId, Result};

impl<const D: usize> MultiMesh<D> {
    /// The status of each cell of `part`.
    pub fn cell_statuses(&self, part: impl Into<PartId>) -> Result<&[CellStatus]> {
        Ok(self.statuses(self.check_part(part.into())?))
    }

    /// The area or volume of each part's visible domain Ω_i.
    pub fn visible_measures(&self) -> Vec<f64> {
        let measure = |part: PartId| {
            let cells = self.mesh(part).cell_ids().map(|cell| PartCell { part, cell });
            accurate_sum(cells.filter(|&at| self.is_own(at)).map(|at| self.visible_measure(at)))
        };
        self.team().sum_each(&self.part_ids().map(measure).collect::<Vec<_>>())
    }

    /// The length or area of each interface Γ_ij that is not empty, by (i, j) with j < i.
    pub fn interface_measures(&self) -> BTreeMap<(PartId, PartId), f64> {
        let pieces = self.part_ids().flat_map(|part| self.facet_pieces(part));
        self.totals(pieces.filter(|piece| piece.is_interface()).filter_map(|piece| {
            Some(((piece.part, piece.beyond?.part), piece.measure(self.mesh(piece.part))))
        }))
    }

    /// The area or volume of each overlap O_ij that is not empty, by (i, j) with i < j. An overlap
    /// that is thinner than rounding counts as empty.
    pub fn overlap_measures(&self) -> BTreeMap<(PartId, PartId), f64> {
        let overlaps = self.part_ids().flat_map(|part| self.overlaps(part));
        let straight = overlaps.map(|overlap| ((overlap.lower.part, overlap.upper.part), overlap.measure));
        let gains = self.curved_links(Measure::Overlap).map(|link| {
            let upper = self.active().cells[link.slots[1].index()];
            ((link.part, upper.part), self.gain_by_curving(Measure::Overlap, link))
        });
        self.totals(straight.chain(gains))
    }

    /// The length or area of the outer boundary, walls of holes and voids included.
    pub fn boundary_measure(&self) -> f64 {
        let pieces = self.part_ids().flat_map(|part| self.facet_pieces(part));
        let outer = pieces.filter(|piece| !piece.is_interface());
        let gains =
            self.curved_links(Measure::Boundary).map(|link| self.gain_by_curving(Measure::Boundary, link));
        self.team().sum(accurate_sum(outer.map(|piece| piece.measure(self.mesh(piece.part))).chain(gains)))
    }

    /// The number of curved cells that have lost some of their curves, because they are cut or meet another part.
    pub fn straightened_cell_count(&self) -> usize {
        self.cut().straightened
    }

    /// The paper's N_O: the most lower parts that any one part overlaps.
    pub fn max_overlap_count(&self) -> usize {
        let mut counts = vec![0; self.parts().len()];
        self.overlap_measures().keys().for_each(|(_, upper)| counts[upper.index()] += 1);
        counts.into_iter().max().unwrap_or(0)
    }

    /// The topmost part at `point` and its cell there; `None` outside the domain or in a hole.
    pub fn locate(&self, point: impl Coordinates<Point<f64, D>>) -> Option<(PartId, CellId)> {
        self.find(point.into().into()).map(|found| (found.at.part, found.at.cell))
    }

    /// Points and weights that integrate polynomials of `degree` over the visible share of a cell.
    pub fn quadrature(
        &self,
        part: impl Into<PartId>,
        cell: impl Into<CellId>,
        degree: usize,
    ) -> Result<Vec<(Point<f64, D>, f64)>> {
        let at = self.check_cell(part.into(), cell.into())?;
        if degree > MAX_RULE_DEGREE {
            return Err(Error::UnsupportedDegree {
                what: "quadrature",
                degree,
                supported: 0..=MAX_RULE_DEGREE,
            });
        }
        let map = self.cell_map(at);
        let mut points = Vec::new();
        if self.is_own(at) {
            self.visible_points(
                at,
                (degree * map.order() + map.extra_degree()).min(MAX_RULE_DEGREE),
                &mut points,
            );
        }
        for point in points.iter_mut().filter(|_| map.is_curved()) {
            point.weight *= map.tangent(point.reference[0]).determinant() / self.simplex(at).determinant();
        }
        Ok(points.iter().map(|point| (map.position(point.reference[0]).into(), point.weight)).collect())
    }

    fn totals(
        &self,
        terms: impl Iterator<Item = ((PartId, PartId), f64)>,
    ) -> BTreeMap<(PartId, PartId), f64> {
        let mut lists: BTreeMap<_, Vec<f64>> = BTreeMap::new();
        terms.for_each(|(pair, term)| lists.entry(pair).or_default().push(term));
        let own = lists
            .into_iter()
            .map(|((i, j), terms)| [i.0.into(), j.0.into(), accurate_sum(terms.into_iter())]);
        let mut totals = BTreeMap::new();
        for [i, j, total] in self.team().gather::<[f64; 3]>(&own.collect::<Vec<_>>()).concat() {
            *totals.entry((PartId(i as u32), PartId(j as u32))).or_default() += total;
        }
        totals
    }
}
