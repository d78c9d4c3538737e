//! Divides the work of cutting, and its result, among MPI ranks. One process alone does and keeps it all,
//! and for it each method here changes nothing.
//!
//! Every rank has all the meshes. The ranks first take turns at the boundary facets, which tells all of
//! them which cells are active. Those are then divided along the space-filling curve. A rank integrates
//! over its own cells, their facets (an inner one if it has the cell on side 0), and the overlaps in which they are the upper cell, so it
//! needs no other rank's visible shares.

use std::sync::Arc;

use bytemuck::{Pod, Zeroable};

use super::active::{ActiveCells, Role};
use super::interface::FacetPiece;
use super::stack::Region;
use super::status::{Carrier, CellStatus, merge_carriers};
use crate::base::index::PartCell;
use crate::base::parallel;
use crate::base::team::Team;
use crate::geometry::{Bounds, BoxIndex, Coords};
use crate::mesh::{Facet, Mesh};
use crate::{CellId, PartId};

/// The weight of a cut cell in uncut cells, for 2D and 3D. It is below its cost in cutting and
/// assembly and above that in the solve, since one division must serve both.
const CUT_WEIGHT: [usize; 2] = [6, 12];
/// The facets of one turn, and the cells in one box of a rank's region.
const GROUP: usize = 64;

/// The facet pieces of each part.
type Pieces<const D: usize> = Vec<Arc<Vec<FacetPiece<D>>>>;

/// A point, by a cell and its reference coordinates there.
#[derive(Clone, Copy)]
pub(crate) struct CellPoint<const D: usize> {
    pub at: PartCell,
    pub reference: Coords<D>,
}

pub(super) struct Division {
    team: Team,
    /// For each part and active cell, the rank that integrates over it. Empty until ranks have been assigned cells.
    owners: Vec<Vec<u32>>,
}

/// The cells that this process has in common with each rank. Both list them in the same order.
pub(crate) struct Loans {
    /// Those that the rank owns.
    pub borrowed: Vec<Vec<PartCell>>,
    /// Those that this process owns.
    pub lent: Vec<Vec<PartCell>>,
}

/// A cell on its way to another rank.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct SentCell {
    part: u32,
    cell: u32,
}

impl From<PartCell> for SentCell {
    fn from(at: PartCell) -> Self {
        Self { part: at.part.0, cell: at.cell.0 }
    }
}

impl From<SentCell> for PartCell {
    fn from(sent: SentCell) -> Self {
        Self { part: PartId(sent.part), cell: CellId(sent.cell) }
    }
}

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct SentCarrier {
    at: SentCell,
    is_cut: u32,
}

/// A facet piece, whose corners travel apart.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct SentPiece {
    /// The facet's own, and that beyond it. The same twice if there is none.
    cells: [SentCell; 2],
    opposite: u32,
    cuts: u32,
    is_of_void: u32,
    corner_count: u32,
}

impl Division {
    pub(super) fn new(team: Team) -> Self {
        Self { team, owners: Vec::new() }
    }

    pub(super) fn team(&self) -> &Team {
        &self.team
    }

    pub(super) fn keeps_everything(&self) -> bool {
        !self.team.has_ranks()
    }

    /// Whether this process integrates over an active cell.
    #[inline]
    pub(super) fn is_own(&self, at: PartCell) -> bool {
        self.keeps_everything() || self.owner(at) == self.team.rank()
    }

    fn owner(&self, at: PartCell) -> usize {
        self.owners[at.part.index()][at.cell.index()] as usize
    }

    /// Those of a part's boundary `facets` that this process cuts.
    pub(super) fn turns<'a>(
        &self,
        part: PartId,
        facets: &'a [Facet],
    ) -> impl Iterator<Item = &'a Facet> + use<'a> {
        let ranks = self.team.size();
        facets.chunks(GROUP).skip((self.team.rank() + part.index()) % ranks).step_by(ranks).flatten()
    }

    /// The carriers of each part that all processes have found, from those of this one.
    pub(super) fn pool(&self, own: Vec<Vec<Carrier>>) -> Vec<Vec<Carrier>> {
        if self.keeps_everything() {
            return own;
        }
        let mut sent = Vec::new();
        for (part, carriers) in (0..).zip(&own) {
            let send = |carrier: &Carrier| SentCarrier {
                at: SentCell { part, cell: carrier.cell.0 },
                is_cut: carrier.is_cut.into(),
            };
            sent.extend(carriers.iter().map(send));
        }
        let mut all = vec![Vec::new(); own.len()];
        for SentCarrier { at, is_cut } in self.team.gather(&sent).into_iter().flatten() {
            all[at.part as usize].push(Carrier { cell: CellId(at.cell), is_cut: is_cut != 0 });
        }
        all.iter_mut().for_each(merge_carriers);
        all
    }

    /// Gives each rank a range of the active cells, all of about the same weight. Returns where this
    /// process has cells that may lie above others.
    pub(super) fn assign<const D: usize>(
        &mut self,
        meshes: &[Mesh<D>],
        statuses: &[&[CellStatus]],
    ) -> Region<D> {
        if self.keeps_everything() {
            return Region::Everywhere;
        }
        let all = ActiveCells::new(meshes, statuses);
        let weight = |role: &Role| if *role == Role::Cut { CUT_WEIGHT[D - 2] } else { 1 };
        let total: usize = all.roles.iter().map(weight).sum();
        let mut before = 0;
        self.owners = meshes.iter().map(|mesh| vec![0; mesh.cell_count()]).collect();
        for (at, role) in all.cells.iter().zip(&all.roles) {
            self.owners[at.part.index()][at.cell.index()] = (before * self.team.size() / total) as u32;
            before += weight(role);
        }
        let uppers: Vec<&PartCell> =
            all.cells.iter().filter(|&&at| at.part.0 > 0 && self.is_own(at)).collect();
        let bounds = |at: &&PartCell| meshes[at.part.index()].simplex(at.cell).bounds();
        let boxes =
            uppers.chunks(GROUP).map(|cells| cells.iter().map(bounds).fold(Bounds::EMPTY, Bounds::union));
        Region::Indexed(BoxIndex::new(boxes))
    }

    /// The pieces that have an own cell on either side, from those that this process has `found`.
    pub(super) fn deliver<const D: usize>(&self, found: Pieces<D>) -> Pieces<D> {
        if self.keeps_everything() {
            return found;
        }
        let mut heads = self.team.lists::<SentPiece>();
        let mut corners = self.team.lists::<f64>();
        for piece in found.iter().flat_map(|pieces| pieces.iter()) {
            let head = SentPiece {
                cells: [piece.own_cell(), piece.cells()[1]].map(SentCell::from),
                opposite: piece.facet.opposite() as u32,
                cuts: piece.cuts.into(),
                is_of_void: piece.is_of_void.into(),
                corner_count: piece.corners.len() as u32,
            };
            let [first, second] = piece.cells().map(|at| self.owner(at));
            for rank in std::iter::once(first).chain((second != first).then_some(second)) {
                heads[rank].push(head);
                corners[rank].extend(piece.corners.as_flattened());
            }
        }
        let heads = self.team.exchange(&heads).concat();
        let corners = self.team.exchange(&corners).concat();
        let mut corners = corners.as_chunks::<D>().0.iter().copied();
        let mut received = vec![Vec::new(); found.len()];
        for head in heads {
            let [own, beyond] = head.cells.map(PartCell::from);
            received[own.part.index()].push(FacetPiece {
                part: own.part,
                facet: Facet::new(own.cell, head.opposite as usize),
                beyond: (beyond != own).then_some(beyond),
                cuts: head.cuts != 0,
                is_of_void: head.is_of_void != 0,
                corners: corners.by_ref().take(head.corner_count as usize).collect(),
            });
        }
        received.iter_mut().for_each(|pieces| pieces.sort_by_key(|piece| piece.facet));
        received.into_iter().map(Arc::new).collect()
    }

    /// Drops the pieces of the facets of other processes' cells.
    pub(super) fn keep_own<const D: usize>(&self, pieces: &mut Pieces<D>) {
        for pieces in pieces.iter_mut().filter(|_| !self.keeps_everything()) {
            Arc::make_mut(pieces).retain(|piece| self.is_own(piece.cells()[0]));
        }
    }

    /// Of `all` active cells, this process's own, and as guests those that it has `linked` to them, and their neighbours.
    pub(super) fn narrow<const D: usize>(
        &self,
        meshes: &[Mesh<D>],
        all: ActiveCells,
        linked: impl Iterator<Item = PartCell>,
    ) -> ActiveCells {
        if self.keeps_everything() {
            return all;
        }
        let own_role = |(&at, &role): (&PartCell, &Role)| self.is_own(at).then_some(role);
        let mut roles: Vec<Option<Role>> = all.cells.iter().zip(&all.roles).map(own_role).collect();
        let mut is_on_own_cell: Vec<Vec<bool>> =
            meshes.iter().map(|mesh| vec![false; mesh.coordinates().len()]).collect();
        let vertices = |at: PartCell| {
            meshes[at.part.index()].cell_vertices(at.cell).iter().map(|&vertex| vertex as usize)
        };
        for &at in all.cells.iter().filter(|&&at| self.is_own(at)) {
            vertices(at).for_each(|vertex| is_on_own_cell[at.part.index()][vertex] = true);
        }
        let may_border = |&at: &PartCell| {
            vertices(at).filter(|&vertex| is_on_own_cell[at.part.index()][vertex]).count() >= D
        };
        for at in linked.chain(all.cells.iter().copied().filter(may_border)) {
            roles[all.slot(at).index()].get_or_insert(Role::Guest);
        }
        all.with_roles(&roles)
    }

    /// Tells the owners of `guests` that this process has them.
    pub(super) fn borrow(&self, guests: &[PartCell]) -> Loans {
        let mut sent = self.team.lists::<SentCell>();
        guests.iter().for_each(|&at| sent[self.owner(at)].push(at.into()));
        let unpack = |lists: Vec<Vec<SentCell>>| {
            lists.into_iter().map(|cells| cells.into_iter().map(PartCell::from).collect()).collect()
        };
        Loans { lent: unpack(self.team.exchange(&sent)), borrowed: unpack(sent) }
    }

    /// `width` numbers for each of `points`, which the owner of its cell writes with `answer`.
    pub(super) fn ask_owners<const D: usize>(
        &self,
        points: &[CellPoint<D>],
        width: usize,
        answer: &(dyn Fn(CellPoint<D>, &mut [f64]) + Sync),
    ) -> Vec<f64> {
        let answer_all = |points: &[CellPoint<D>]| {
            let mut answers = vec![0.0; points.len() * width];
            parallel::fill(&mut answers, width, |position, out| answer(points[position], out));
            answers
        };
        if self.keeps_everything() {
            return answer_all(points);
        }
        let mut cells = self.team.lists::<SentCell>();
        let mut references = self.team.lists::<f64>();
        for point in points {
            cells[self.owner(point.at)].push(point.at.into());
            references[self.owner(point.at)].extend(point.reference);
        }
        let questions = self.team.exchange(&cells).into_iter().zip(self.team.exchange(&references));
        let answers = questions.map(|(cells, references)| {
            let points = cells.into_iter().zip(references.as_chunks::<D>().0);
            answer_all(
                &points.map(|(at, &reference)| CellPoint { at: at.into(), reference }).collect::<Vec<_>>(),
            )
        });
        let answers = self.team.exchange(&answers.collect::<Vec<_>>());
        let mut unread: Vec<_> = answers.iter().map(|answers| answers.chunks_exact(width)).collect();
        points.iter().filter_map(|point| unread[self.owner(point.at)].next()).flatten().copied().collect()
    }
}
