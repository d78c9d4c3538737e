//! An integral with the items that its parts and its marker restrict it to.

use mmfem_element::Marks;

use super::gather::NodalValues;
use crate::base::index::{PartCell, Slot};
use crate::cut::{FacetPiece, Link, MarkedBoundary, MultiMesh, Periodicity, Role, View};
use crate::kernel::{Integral, Measure};
use crate::mesh::{Facet, Selection};
use crate::{CellId, Marker, Result};

/// The cells or facets of each part that an integral's marker selects.
enum Marked<'a, const D: usize> {
    Everything,
    FirstCell(Vec<Selection<CellId>>),
    BothCells(Vec<Selection<CellId>>),
    Facets(Vec<Selection<Facet>>),
    /// The outer boundary, which can inherit markers.
    Boundary(MarkedBoundary<'a, D>),
    /// The outer boundary, but for its periodic sides.
    OpenBoundary(&'a Periodicity<D>),
}

pub(super) struct Term<'a, const D: usize> {
    pub integral: &'a Integral,
    /// Whether it has all the items of its measure.
    pub is_everywhere: bool,
    /// By slot. Its kernel for whole cells runs only on those that have that role here.
    pub roles: &'a [Role],
    /// Whether its other kernel runs.
    pub has_pieces: bool,
    /// What an action multiplies.
    pub trial: Option<NodalValues<'a>>,
    multimesh: &'a MultiMesh<D>,
    view: View,
    marked: Marked<'a, D>,
}

impl<'a, const D: usize> Term<'a, D> {
    pub(super) fn new(
        integral: &'a Integral,
        marker: Option<&'a Marker>,
        multimesh: &'a MultiMesh<D>,
        view: View,
    ) -> Result<Self> {
        let marked = match (marker, integral.measure.facts().marks) {
            (None, _) => Marked::Everything,
            (Some(marker), _) if integral.measure == Measure::Boundary => {
                Marked::Boundary(MarkedBoundary::new(multimesh, marker, view)?)
            }
            (Some(marker), Marks::Facet) => Marked::Facets(marker.facets(multimesh.parts())?),
            (Some(marker), Marks::FirstCell) => Marked::FirstCell(marker.cells(multimesh.parts())?),
            (Some(marker), Marks::BothCells) => Marked::BothCells(marker.cells(multimesh.parts())?),
        };
        Ok(Self {
            is_everywhere: marker.is_none() && integral.parts == [None; 2],
            has_pieces: true,
            view,
            marked,
            ..Self::on_whole_cells(integral, multimesh, &multimesh.active().roles)
        })
    }

    /// The integral over just the cells that `roles` calls whole, whatever its parts and its marker are.
    pub(super) fn on_whole_cells(
        integral: &'a Integral,
        multimesh: &'a MultiMesh<D>,
        roles: &'a [Role],
    ) -> Self {
        Self {
            integral,
            is_everywhere: true,
            roles,
            has_pieces: false,
            trial: None,
            multimesh,
            view: View::Exact,
            marked: Marked::Everything,
        }
    }

    /// Periodic sides are no boundary, unless a marker asks for them.
    pub(super) fn without_sides(self, periodicity: Option<&'a Periodicity<D>>) -> Self {
        match (periodicity, self.integral.measure, &self.marked) {
            (Some(periodicity), Measure::Boundary, Marked::Everything) => {
                Self { is_everywhere: false, marked: Marked::OpenBoundary(periodicity), ..self }
            }
            _ => self,
        }
    }

    /// Whether the integral runs on a cell.
    #[inline]
    pub(super) fn selects_cell(&self, slot: Slot) -> bool {
        let link = || Link { part: self.cells([slot; 2])[0].part, position: 0, slots: [slot; 2] };
        self.is_everywhere || self.selects(&link(), None)
    }

    /// Whether it runs on a link, whose item has this facet.
    #[inline]
    pub(super) fn selects(&self, link: &Link, facet: Option<Facet>) -> bool {
        self.is_everywhere || (self.selects_parts(link.slots) && self.has_marker(link, facet))
    }

    /// The stretches of a link that the integral runs on because they inherit its marker.
    pub(super) fn inherited(&self, link: &Link) -> impl Iterator<Item = &'a FacetPiece<D>> {
        let boundary = self.boundary().filter(|_| self.selects_parts(link.slots));
        let coverings =
            boundary.into_iter().flat_map(|boundary| boundary.inherited_by(link.part, link.position));
        coverings.map(|covering| &covering.piece)
    }

    pub(super) fn boundary(&self) -> Option<&MarkedBoundary<'a, D>> {
        if let Marked::Boundary(boundary) = &self.marked { Some(boundary) } else { None }
    }

    /// Whether it runs on any item of this process.
    pub(super) fn has_items(&self) -> bool {
        let measure = self.integral.measure;
        let active = self.multimesh.active();
        let has_cell = |at: PartCell| {
            let slot = active.slot(at);
            (measure == Measure::Visible || active.roles[slot.index()] == Role::Cut)
                && self.selects_parts([slot; 2])
        };
        match &self.marked {
            Marked::FirstCell(parts) if measure.is_over_cells() => {
                let mut marked = self
                    .multimesh
                    .part_ids()
                    .flat_map(|part| parts[part.index()].iter().map(move |cell| PartCell { part, cell }));
                marked.any(|at| self.multimesh.is_own(at) && has_cell(at))
            }
            _ => self.multimesh.links_in(self.view, measure).any(|link| {
                self.selects(link, self.multimesh.item(measure, link).facet())
                    || self.inherited(link).next().is_some()
            }),
        }
    }

    fn cells(&self, slots: [Slot; 2]) -> [PartCell; 2] {
        slots.map(|slot| self.multimesh.active().cells[slot.index()])
    }

    fn selects_parts(&self, slots: [Slot; 2]) -> bool {
        let mut sides = self.integral.parts.iter().zip(self.cells(slots));
        sides.all(|(wanted, at)| wanted.is_none_or(|wanted| wanted == at.part.index()))
    }

    fn has_marker(&self, link: &Link, facet: Option<Facet>) -> bool {
        let cells = self.cells(link.slots);
        let part = link.part.index();
        match &self.marked {
            Marked::Everything => true,
            Marked::OpenBoundary(periodicity) => {
                facet.is_none_or(|facet| !periodicity.has_facet(link.part, facet))
            }
            Marked::FirstCell(parts) => parts[part].contains(cells[0].cell),
            Marked::BothCells(parts) => cells.iter().all(|at| parts[part].contains(at.cell)),
            Marked::Facets(parts) | Marked::Boundary(MarkedBoundary { facets: parts, .. }) => {
                facet.is_some_and(|facet| parts[part].contains(facet))
            }
        }
    }
}
