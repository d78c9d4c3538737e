//! The multimesh: a stack of meshes, cut into visible shares, interfaces and overlaps.

mod active;
mod clip_rule;
mod containment;
mod distribute;
mod driver;
mod exact;
mod flush;
mod inclusion_exclusion;
mod interface;
mod links;
mod locate;
mod marked;
mod overlap;
mod patch;
mod pinholes;
mod points;
mod polytope;
mod queries;
mod share;
mod stack;
mod status;
mod vertices;

use std::fmt;
use std::sync::{Arc, OnceLock};

pub(crate) use active::{ActiveCells, Slot};
pub(crate) use interface::FacetPiece;
pub(crate) use links::{Link, Links, NO_OVERLAP};
pub(crate) use marked::MarkedBoundary;
pub(crate) use overlap::{Intersector, Overlap};
pub(crate) use points::QuadraturePoint;
pub(crate) use share::Share;
pub use status::CellStatus;
pub(crate) use vertices::ActiveVertices;

use crate::geometry::Simplex;
use crate::index::PartCell;
use crate::mesh::Mesh;
use crate::precompile::precompiled;
use crate::team::Team;
use crate::{CellId, Error, PartId, Result};
use driver::cut;
use stack::Stack;

/// How the visible share of a cut cell is integrated. Both rules give the same active cells,
/// interfaces and integrals.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
#[non_exhaustive]
pub enum CutRule {
    /// Clips the cell into convex pieces. Weights are positive, and the cost is polynomial.
    #[default]
    Clip,
    /// Adds and subtracts intersections of simplices, as in the paper. Some weights are negative, so
    /// coefficients are also evaluated where the cell is hidden. The cost is exponential in the
    /// depth of the stack, and past 100,000 simplices in a cell or 5 million in all it is an error.
    InclusionExclusion,
}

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
pub struct MultiMesh<const D: usize>(Arc<Cut<D>>);

/// The result of cutting. Each list has one entry for each part, which later cuts may share.
struct Cut<const D: usize> {
    stack: Stack<D>,
    rule: CutRule,
    /// The pieces of the part's own boundary facets, sorted by facet.
    pieces: Vec<Arc<Vec<FacetPiece<D>>>>,
    visibilities: Vec<Arc<Visibility<D>>>,
    /// The overlaps in which the part is the lower one, sorted by its cell.
    overlaps: Vec<Arc<Vec<Overlap>>>,
    active: OnceLock<ActiveCells>,
    vertices: OnceLock<ActiveVertices<D>>,
    links: OnceLock<Links>,
    coverings: OnceLock<Vec<Vec<flush::Covering<D>>>>,
    /// A move nearby might open one again, so such a cut is no base for the next.
    has_closed_pinholes: bool,
    team: Team,
    /// On several ranks. The statuses are then complete, and the other lists hold this rank's share.
    owners: Option<distribute::Owners>,
}

/// What is visible of one part.
#[derive(Clone)]
struct Visibility<const D: usize> {
    statuses: Vec<CellStatus>,
    /// Of the cut cells, sorted by cell.
    shares: Vec<Share<D>>,
}

impl<const D: usize> Visibility<D> {
    /// The share of `cell`, if it is cut.
    #[inline]
    fn share(&self, cell: CellId) -> Option<&Share<D>> {
        let is_cut = self.statuses[cell.index()] == CellStatus::Cut;
        let position = is_cut.then(|| self.shares.binary_search_by_key(&cell, |share| share.cell))?;
        position.ok().map(|position| &self.shares[position])
    }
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
        Self::cut(meshes, rule, team, None)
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
        Self::cut(
            meshes,
            self.0.rule,
            self.0.team.clone(),
            Some(&*self.0).filter(|cut| !cut.has_closed_pinholes),
        )
    }

    fn cut(meshes: Vec<Mesh<D>>, rule: CutRule, team: Team, earlier: Option<&Cut<D>>) -> Result<Self> {
        if meshes.is_empty() {
            return Err(Error::NoParts);
        }
        let cut = precompiled!(cut as fn(Vec<Mesh<D>>, CutRule, Team, Option<&Cut<D>>) -> Result<Cut<D>>);
        Ok(Self(Arc::new(cut(meshes, rule, team, earlier)?)))
    }

    /// The premeshes, from the bottom up.
    #[inline]
    pub fn parts(&self) -> &[Mesh<D>] {
        &self.0.stack.meshes
    }

    pub(crate) fn team(&self) -> &Team {
        &self.0.team
    }

    /// The rank that integrates over an active cell.
    pub(crate) fn owner(&self, at: PartCell) -> usize {
        self.0.owners.as_ref().map_or(0, |owners| owners.of(at))
    }

    pub(crate) fn is_active(&self, at: PartCell) -> bool {
        self.statuses(at.part)[at.cell.index()] != CellStatus::Hidden
    }

    /// Whether a cell is active, and this process integrates over it.
    pub(crate) fn is_own(&self, at: PartCell) -> bool {
        self.is_active(at) && self.owner(at) == self.team().rank()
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
    pub(crate) fn statuses(&self, part: PartId) -> &[CellStatus] {
        &self.0.visibilities[part.index()].statuses
    }

    /// The share of a cell, if it is cut.
    pub(crate) fn share(&self, at: PartCell) -> Option<&Share<D>> {
        self.0.visibilities[at.part.index()].share(at.cell)
    }

    /// The pieces of interface and of outer boundary on a part's own facets.
    pub(crate) fn facet_pieces(&self, part: PartId) -> &[FacetPiece<D>] {
        &self.0.pieces[part.index()]
    }

    /// The facets of `part` that have a piece on the outer boundary, sorted. A piece that is only
    /// rounding does not count, or a part that sticks out by an ulp would be held a whole cell inwards.
    pub(crate) fn outer_facets(&self, part: PartId) -> Vec<crate::mesh::Facet> {
        let outer_share = |pieces: &[FacetPiece<D>]| -> f64 {
            pieces.iter().filter(|piece| piece.beyond.is_none()).map(FacetPiece::fraction).sum()
        };
        let facets = self.facet_pieces(part).chunk_by(|a, b| a.facet == b.facet);
        facets
            .filter(|pieces| outer_share(pieces) > interface::NEGLIGIBLE)
            .map(|pieces| pieces[0].facet)
            .collect()
    }

    /// The measure of the visible share of an active cell.
    pub(crate) fn visible_measure(&self, at: PartCell) -> f64 {
        self.share(at).map_or(1.0, |share| share.fraction) * self.simplex(at).measure()
    }

    /// The overlaps in which `part` is the lower one.
    pub(crate) fn overlaps(&self, part: PartId) -> &[Overlap] {
        &self.0.overlaps[part.index()]
    }
}

impl<const D: usize> fmt::Debug for MultiMesh<D> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("MultiMesh")
            .field("parts", &self.parts())
            .field("rule", &self.0.rule)
            .finish_non_exhaustive()
    }
}
