//! The multimesh: a stack of meshes, cut into visible shares, interfaces and overlaps.

mod active;
mod clip_rule;
mod containment;
mod difference;
mod division;
mod driver;
mod exact;
mod films;
mod flush;
mod inclusion_exclusion;
mod interface;
mod items;
mod links;
mod locate;
mod marked;
mod neighbours;
mod outline;
mod overlap;
mod patch;
mod periodic;
mod pinholes;
mod points;
mod polytope;
mod queries;
mod result;
mod share;
mod stack;
mod status;
mod straighten;
mod tangents;
mod vertices;
mod visibility;

use std::fmt;
use std::sync::{Arc, OnceLock};

use mmfem_element::{Measure, PerMeasure};

pub(crate) use active::{ActiveCells, Role, all_whole};
pub(crate) use difference::Difference;
pub(crate) use division::{CellPoint, Loans};
pub(crate) use films::{FILM, View, rounding_at};
pub(crate) use interface::FacetPiece;
pub(crate) use items::LinkShape;
pub(crate) use links::Link;
pub(crate) use marked::MarkedBoundary;
pub(crate) use overlap::{Intersector, Overlap};
pub(crate) use periodic::Periodicity;
pub(crate) use points::QuadraturePoint;
pub use result::CutRule;
pub(crate) use share::Share;
pub use status::CellStatus;
pub(crate) use tangents::TangentPoint;
pub(crate) use vertices::ActiveVertices;

use crate::base::index::{PartCell, Slot};
use crate::base::lazy::get_or_compute;
use crate::base::memory::Array;
use crate::base::parallel;
use crate::base::precompile::precompiled;
use crate::base::team::Team;
use crate::geometry::{CellMap, Coords, Simplex};
use crate::mesh::Mesh;
use crate::{CellId, Error, PartId, Result};
use driver::cut;
use flush::{Covering, find_coverings};
use links::LinkList;
use neighbours::Neighbourhood;
use result::Cut;

/// A stack of meshes, in which each part hides what lies below it.
///
/// A multimesh is an immutable snapshot and cheap to clone. Moving a part gives a new one.
///
/// ```
/// # use mmfem_runtime::{Mesh, MultiMesh, Result};
/// # fn main() -> Result<()> {
/// let background = Mesh::rectangle([0.0, 0.0], [1.0, 1.0], [8, 8])?;
/// let patch = Mesh::rectangle([0.25, 0.25], [0.75, 0.75], [5, 5])?;
/// let multimesh = MultiMesh::new([background, patch.clone()])?;
/// let turned = multimesh.with_part(1, patch.rotated(0.3, [0.5, 0.5])?)?;
/// assert!((turned.visible_measures()[0] - 0.75).abs() < 1e-14);
/// # Ok(()) }
/// ```
#[derive(Clone)]
pub struct MultiMesh<const D: usize>(Arc<Snapshot<D>>);

/// A cut, with what is derived from it when first needed.
struct Snapshot<const D: usize> {
    cut: Cut<D>,
    active: OnceLock<ActiveCells>,
    vertices: OnceLock<ActiveVertices<D>>,
    cut_slots: OnceLock<Vec<Slot>>,
    links: PerMeasure<OnceLock<LinkList<D>>>,
    coverings: OnceLock<Vec<Vec<Covering<D>>>>,
    visible_measures: OnceLock<Vec<f64>>,
}

impl<const D: usize> MultiMesh<D> {
    /// Stacks `parts`, the first at the bottom, and cuts them.
    pub fn new(parts: impl IntoIterator<Item = Mesh<D>>) -> Result<Self> {
        Self::with_rule(parts, CutRule::default())
    }

    /// Like [`new`](Self::new), with a chosen cut rule.
    pub fn with_rule(parts: impl IntoIterator<Item = Mesh<D>>, rule: CutRule) -> Result<Self> {
        Self::for_team(parts.into_iter().collect(), rule, Team::default())
    }

    pub(crate) fn for_team(meshes: Vec<Mesh<D>>, rule: CutRule, team: Team) -> Result<Self> {
        Self::build(meshes, rule, team, None)
    }

    /// This multimesh with `mesh` in the place of `part`. Only what the old or the new mesh touches is cut again.
    pub fn with_part(&self, part: impl Into<PartId>, mesh: Mesh<D>) -> Result<Self> {
        self.with_parts([(part, mesh)])
    }

    /// Like [`with_part`](Self::with_part), for several parts at once.
    pub fn with_parts(
        &self,
        replacements: impl IntoIterator<Item = (impl Into<PartId>, Mesh<D>)>,
    ) -> Result<Self> {
        let mut meshes = self.parts().to_vec();
        for (part, mesh) in replacements {
            meshes[self.check_part(part.into())?.index()] = mesh;
        }
        Self::build(
            meshes,
            self.cut().rule,
            self.team().clone(),
            Some(self.cut()).filter(|cut| cut.can_be_updated()),
        )
    }

    fn build(meshes: Vec<Mesh<D>>, rule: CutRule, team: Team, earlier: Option<&Cut<D>>) -> Result<Self> {
        if meshes.is_empty() {
            return Err(Error::NoParts);
        }
        let cut = precompiled!(cut as fn(Vec<Mesh<D>>, CutRule, Team, Option<&Cut<D>>) -> Result<Cut<D>>);
        Ok(Self(Arc::new(Snapshot {
            cut: cut(meshes, rule, team, earlier)?,
            active: OnceLock::new(),
            vertices: OnceLock::new(),
            cut_slots: OnceLock::new(),
            links: PerMeasure::default(),
            coverings: OnceLock::new(),
            visible_measures: OnceLock::new(),
        })))
    }

    /// The premeshes, from the bottom up.
    #[inline]
    pub fn parts(&self) -> &[Mesh<D>] {
        &self.cut().stack.meshes
    }

    pub(crate) fn team(&self) -> &Team {
        self.cut().division.team()
    }

    pub(crate) fn is_active(&self, at: PartCell) -> bool {
        self.statuses(at.part)[at.cell.index()] != CellStatus::Hidden
    }

    /// Whether a cell is active, and this process integrates over it.
    pub(crate) fn is_own(&self, at: PartCell) -> bool {
        self.is_active(at) && self.cut().division.is_own(at)
    }

    /// `width` numbers for each of `points`, which `value_at` writes in a process that has its cell's dofs.
    pub(crate) fn values_at(
        &self,
        points: &[CellPoint<D>],
        width: usize,
        value_at: &(dyn Fn(CellPoint<D>, &mut [f64]) + Sync),
    ) -> Vec<f64> {
        self.cut().division.ask_owners(points, width, value_at)
    }

    /// Tells the owners of `guests` that this process has them.
    pub(crate) fn borrow(&self, guests: &[PartCell]) -> Loans {
        self.cut().division.borrow(guests)
    }

    pub(crate) fn rule(&self) -> CutRule {
        self.cut().rule
    }

    /// Whether the points of a share may have negative weights, and lie where it is hidden.
    pub(crate) fn has_signed_shares(&self) -> bool {
        self.cut().rule == CutRule::InclusionExclusion
    }

    /// The active cells, ordered on first use, as what follows is.
    #[inline]
    pub(crate) fn active(&self) -> &ActiveCells {
        get_or_compute(&self.0.active, || {
            precompiled!(order_active as fn(&Cut<D>) -> ActiveCells)(self.cut())
        })
    }

    #[inline]
    pub(crate) fn active_vertices(&self) -> &ActiveVertices<D> {
        get_or_compute(&self.0.vertices, || {
            precompiled!(number_beside_links as fn(&MultiMesh<D>) -> ActiveVertices<D>)(self)
        })
    }

    /// The slots of the cut cells, guests included.
    pub(crate) fn cut_slots(&self) -> &[Slot] {
        get_or_compute::<Vec<Slot>>(&self.0.cut_slots, || {
            let active = self.active();
            active
                .not_whole()
                .filter(|slot| {
                    let at = active.cells[slot.index()];
                    self.statuses(at.part)[at.cell.index()] == CellStatus::Cut
                })
                .collect()
        })
    }

    /// The items of a measure that is not over cells, sorted by the cell on side 0. Those of both views are among them.
    pub(crate) fn links(&self, measure: Measure) -> &Arc<Array<Link>> {
        &self.link_list(measure).links
    }

    #[inline]
    fn link_list(&self, measure: Measure) -> &LinkList<D> {
        get_or_compute(&self.0.links[measure], || {
            precompiled!(list_links as fn(&MultiMesh<D>, Measure) -> LinkList<D>)(self, measure)
        })
    }

    /// Where the outer pieces of `part` cover marked boundary, sorted by piece.
    pub(crate) fn coverings(&self, part: PartId) -> &[Covering<D>] {
        let find = precompiled!(find_coverings as fn(&Cut<D>) -> Vec<Vec<Covering<D>>>);
        &get_or_compute(&self.0.coverings, || find(self.cut()))[part.index()]
    }

    #[inline(always)]
    fn cut(&self) -> &Cut<D> {
        &self.0.cut
    }

    pub(crate) fn check_part(&self, part: PartId) -> Result<PartId> {
        let count = self.parts().len();
        if part.index() < count { Ok(part) } else { Err(Error::NoSuchPart { part, count }) }
    }

    pub(crate) fn check_cell(&self, part: PartId, cell: CellId) -> Result<PartCell> {
        let count = self.mesh(self.check_part(part)?).cell_count();
        if cell.index() < count {
            Ok(PartCell { part, cell })
        } else {
            Err(Error::NoSuchCell { part, cell, count })
        }
    }

    pub(crate) fn part_ids(&self) -> impl DoubleEndedIterator<Item = PartId> + ExactSizeIterator + use<D> {
        (0..self.parts().len()).map(PartId::from)
    }

    /// For each part, whether an `earlier` multimesh has the same cells in it, wherever their vertices are.
    pub(crate) fn parts_with_cells_of(&self, earlier: &Self) -> Vec<bool> {
        let is_kept =
            |(part, mesh)| earlier.parts().get(part).is_some_and(|old: &Mesh<D>| old.shares_cells_with(mesh));
        self.parts().iter().enumerate().map(is_kept).collect()
    }

    /// Whether both are the same snapshot.
    pub(crate) fn is(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
    }

    #[inline(always)]
    pub(crate) fn mesh(&self, part: PartId) -> &Mesh<D> {
        &self.parts()[part.index()]
    }

    #[inline(always)]
    pub(crate) fn simplex(&self, at: PartCell) -> Simplex<D> {
        self.mesh(at.part).simplex(at.cell)
    }

    #[inline(always)]
    pub(crate) fn cell_map(&self, at: PartCell) -> CellMap<'_, D> {
        CellMap::new(self.simplex(at), self.bend(at))
    }

    /// The same for an active cell.
    #[inline(always)]
    pub(crate) fn cell_map_of(&self, slot: Slot) -> CellMap<'_, D> {
        CellMap::new(self.active_vertices().simplex(slot), self.bend(self.active().cells[slot.index()]))
    }

    /// The curves that are left of a cell. Empty if it is straight.
    #[inline(always)]
    pub(crate) fn bend(&self, at: PartCell) -> &[Coords<D>] {
        self.cut().bends.get(at.part.index()).and_then(Option::as_ref).map_or(&[], |bends| bends.of(at.cell))
    }

    #[inline]
    pub(crate) fn has_curved_cells(&self) -> bool {
        !self.cut().bends.is_empty()
    }

    /// The highest order of the curves that are left.
    pub(crate) fn geometry_order(&self) -> usize {
        self.cut().bends.iter().flatten().map(|bends| bends.order).fold(1, usize::max)
    }

    #[inline(always)]
    pub(crate) fn statuses(&self, part: PartId) -> &[CellStatus] {
        &self.cut().visibilities[part.index()].statuses
    }

    /// The share of a cell, if it is cut.
    pub(crate) fn share(&self, at: PartCell) -> Option<&Share<D>> {
        self.cut().visibilities[at.part.index()].share(at.cell)
    }

    /// The pieces of interface and of outer boundary on a part's own facets.
    pub(crate) fn facet_pieces(&self, part: PartId) -> &[FacetPiece<D>] {
        &self.cut().pieces[part.index()]
    }

    /// The piece at a `position` that a link or a covering of `part` gives.
    #[inline]
    pub(crate) fn piece(&self, part: PartId, position: u32) -> &FacetPiece<D> {
        let exact = self.facet_pieces(part);
        exact
            .get(position as usize)
            .unwrap_or_else(|| &self.cut().closed_pieces(part)[position as usize - exact.len()])
    }

    /// Whether the two views differ, on any rank.
    #[inline]
    pub(crate) fn has_films(&self) -> bool {
        !self.cut().films.changed.is_empty()
    }

    /// Whether `view` has the piece at such a position.
    pub(crate) fn has_piece(&self, view: View, part: PartId, position: u32) -> bool {
        match self.facet_pieces(part).get(position as usize) {
            Some(piece) => view == View::Exact || !self.cut().films.changed.contains(&(part, piece.facet)),
            None => view == View::WithoutFilms,
        }
    }

    /// Whether it has a link of `measure`.
    #[inline]
    pub(crate) fn has_link(&self, view: View, measure: Measure, link: &Link) -> bool {
        !self.has_films()
            || !matches!(measure, Measure::Boundary | Measure::Interface)
            || self.has_piece(view, link.part, link.position)
    }

    /// The links of `measure` that it has.
    pub(crate) fn links_in(&self, view: View, measure: Measure) -> impl Iterator<Item = &Link> {
        self.links(measure).iter().filter(move |link| self.has_link(view, measure, link))
    }

    /// The facets of `part` that have a piece on the outer boundary, sorted. A piece that is only
    /// rounding does not count, or a part that sticks out by an ulp would be held a whole cell inwards.
    pub(crate) fn outer_facets(&self, view: View, part: PartId) -> Vec<crate::mesh::Facet> {
        let outer_share = |pieces: &[FacetPiece<D>]| -> f64 {
            pieces.iter().filter(|piece| piece.beyond.is_none()).map(FacetPiece::fraction).sum()
        };
        let lists = [self.facet_pieces(part), self.cut().closed_pieces(part)];
        let mut position = 0;
        let mut facets = Vec::new();
        for pieces in lists.into_iter().flat_map(|list| list.chunk_by(|a, b| a.facet == b.facet)) {
            if outer_share(pieces) > interface::NEGLIGIBLE && self.has_piece(view, part, position) {
                facets.push(pieces[0].facet);
            }
            position += pieces.len() as u32;
        }
        facets.sort_unstable();
        facets
    }

    /// The measure of the visible share of an active cell.
    pub(crate) fn visible_measure(&self, at: PartCell) -> f64 {
        self.share(at).map_or(1.0, |share| share.fraction) * self.cell_map(at).measure()
    }

    /// The same for each active cell. A share too thin to measure counts as tiny, so that forms can divide by it.
    pub(crate) fn visible_measure_by_slot(&self) -> &[f64] {
        const LEAST_SHARE: f64 = 1e-30;
        get_or_compute::<Vec<f64>>(&self.0.visible_measures, || {
            let cells: Vec<_> =
                self.active().cells.iter().map(|&at| CellPoint { at, reference: [0.0; D] }).collect();
            self.values_at(&cells, 1, &|CellPoint { at, .. }, out| {
                out[0] = self.visible_measure(at).max(LEAST_SHARE * self.cell_map(at).measure());
            })
        })
    }

    /// The overlaps in which `part` is the lower one.
    pub(crate) fn overlaps(&self, part: PartId) -> &[Overlap] {
        &self.cut().overlaps[part.index()]
    }
}

fn order_active<const D: usize>(cut: &Cut<D>) -> ActiveCells {
    let statuses: Vec<&[CellStatus]> =
        cut.visibilities.iter().map(|visibility| &visibility.statuses[..]).collect();
    let beyond =
        (0..cut.pieces.len()).flat_map(|part| cut.all_pieces(part.into()).filter_map(|piece| piece.beyond));
    let below = cut.overlaps.iter().flat_map(|overlaps| overlaps.iter().map(|overlap| overlap.lower));
    let mut all = ActiveCells::new(&cut.stack.meshes, &statuses);
    for (part, bends) in (0..).map(PartId).zip(&cut.bends) {
        for at in bends.iter().flat_map(|bends| &bends.cells).map(|&cell| PartCell { part, cell }) {
            if all.contains(at) {
                let slot = all.slot(at);
                all.roles[slot.index()] = Role::Curved;
            }
        }
    }
    cut.division.narrow(&cut.stack.meshes, all, beyond.chain(below))
}

fn list_links<const D: usize>(multimesh: &MultiMesh<D>, measure: Measure) -> LinkList<D> {
    let cut = multimesh.cut();
    let active = multimesh.active();
    let neighbourhood = || Neighbourhood { cut, active, vertices: multimesh.active_vertices() };
    match measure {
        Measure::Visible | Measure::Cut => LinkList::new(Array::zeroed(0), Vec::new()),
        Measure::Boundary => LinkList::of_pieces(cut, active, false),
        Measure::Interface => LinkList::of_pieces(cut, active, true),
        Measure::Overlap => LinkList::of_overlaps(cut, active),
        Measure::Inner => neighbourhood().inner_facets(),
        Measure::Ghost => neighbourhood().ghost_pairs(multimesh.cut_slots()),
    }
}

/// Threads that numbering leaves idle meanwhile list the links that nearly every form needs.
fn number_beside_links<const D: usize>(multimesh: &MultiMesh<D>) -> ActiveVertices<D> {
    parallel::on_pool(|| {
        let active = multimesh.active();
        let list =
            || parallel::map([Measure::Overlap, Measure::Interface], |measure| multimesh.links(measure));
        parallel::join(|| ActiveVertices::new(multimesh.parts(), &active.cells), list).0
    })
}

impl<const D: usize> fmt::Debug for MultiMesh<D> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("MultiMesh")
            .field("parts", &self.parts())
            .field("rule", &self.cut().rule)
            .finish_non_exhaustive()
    }
}
