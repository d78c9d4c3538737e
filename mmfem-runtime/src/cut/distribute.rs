//! Cuts a stack on several ranks, each of which has all the meshes and keeps its share of the pieces.
//!
//! The ranks first take turns at the boundary facets, which tells all of them which cells are active.
//! Those are then divided along the space-filling curve. A rank integrates over its own cells, the
//! pieces of their facets, and the overlaps in which they are the upper cell, so it needs no other
//! rank's visible shares.

use std::sync::Arc;

use super::active::{ActiveCells, order};
use super::driver::{CHUNK, Driver, carried_by_part};
use super::interface::FacetPiece;
use super::stack::Region;
use super::status::classify;
use super::{CellStatus, Cut, Visibility};
use crate::geometry::{Bounds, BoxIndex};
use crate::index::PartCell;
use crate::mesh::Facet;
use crate::parallel;
use crate::team::Team;
use crate::{CellId, PartId, Result};

/// The weight of a cut cell in uncut cells, for 2D and 3D. It is below its cost in cutting and
/// assembly and above that in the solve, since one division must serve both.
const CUT_WEIGHT: [usize; 2] = [6, 12];

/// For each part and active cell, the rank that integrates over it.
pub(super) struct Owners(Vec<Vec<u32>>);

impl Owners {
    pub(super) fn of(&self, at: PartCell) -> usize {
        self.0[at.part.index()][at.cell.index()] as usize
    }
}

pub(super) fn cut_shared<const D: usize>(driver: Driver<'_, D>, team: Team) -> Result<Cut<D>> {
    let (meshes, rank) = (&driver.stack.meshes, team.rank());
    let parts = || (0..meshes.len()).map(PartId::from);
    let own_turns = |part: PartId| {
        let turns = meshes[part.index()].boundary().chunks(CHUNK).skip((rank + part.index()) % team.size());
        driver.cut_facets(part, &turns.step_by(team.size()).flatten().copied().collect::<Vec<_>>())
    };
    let found: Vec<FacetPiece<D>> = parallel::map(parts(), own_turns).into_iter().flatten().collect();
    let statuses = classify_all(&driver, &team, &found);
    let all = order(meshes, &statuses.iter().map(Vec::as_slice).collect::<Vec<_>>());
    let owners = divide(&driver, &all, team.size());
    let is_own = |at: PartCell| owners.of(at) == rank;

    let received = route(&team, &owners, found);
    let carried =
        carried_by_part(meshes.len(), received.iter().filter(|piece| piece.beyond.is_some_and(is_own)));
    let shares =
        team.agree(parallel::try_map(parts(), |part| driver.shares(part, &carried[part.index()], None)))?;
    let visibilities: Vec<_> = statuses
        .into_iter()
        .zip(shares)
        .map(|(statuses, shares)| Arc::new(Visibility { statuses, shares }))
        .collect();

    let uppers: Vec<PartCell> = all.cells.iter().copied().filter(|&at| at.part.0 > 0 && is_own(at)).collect();
    let bounds = |at: &PartCell| meshes[at.part.index()].simplex(at.cell).bounds();
    let region = BoxIndex::new(
        uppers.chunks(CHUNK).map(|cells| cells.iter().map(bounds).fold(Bounds::EMPTY, Bounds::union)),
    );
    let overlaps = |part: PartId| {
        let cells = meshes[part.index()].cell_ids().zip(&visibilities[part.index()].statuses);
        let cut = cells.filter(|&(_, &status)| status == CellStatus::Cut).map(|(cell, _)| cell);
        let near: Vec<CellId> =
            cut.filter(|&cell| region.touches(&bounds(&PartCell { part, cell }))).collect();
        Arc::new(driver.find_overlaps(part, &near, &visibilities, &is_own))
    };
    let overlaps = parallel::map(parts(), overlaps);

    let mut pieces = vec![Vec::new(); meshes.len()];
    received
        .into_iter()
        .filter(|piece| is_own(piece.cells()[0]))
        .for_each(|piece| pieces[piece.part.index()].push(piece));
    let cut = driver.finish(pieces.into_iter().map(Arc::new).collect(), visibilities, overlaps, team);
    let beyond = cut.pieces.iter().flat_map(|pieces| pieces.iter().filter_map(|piece| piece.beyond));
    let below = cut.overlaps.iter().flat_map(|overlaps| overlaps.iter().map(|overlap| overlap.lower));
    let is_active =
        |at: PartCell| cut.visibilities[at.part.index()].statuses[at.cell.index()] != CellStatus::Hidden;
    let active = all.narrowed(|at| is_own(at) && is_active(at), beyond.chain(below));
    Ok(Cut { active: active.into(), owners: Some(owners), ..cut })
}

/// The status of every cell, from the pieces that all ranks have found.
fn classify_all<const D: usize>(
    driver: &Driver<'_, D>,
    team: &Team,
    found: &[FacetPiece<D>],
) -> Vec<Vec<CellStatus>> {
    // Sorted, a cell's entry for a piece that cuts it comes first.
    let tidy = |mut carriers: Vec<[u32; 3]>| {
        carriers.sort_unstable();
        carriers.dedup_by_key(|&mut [part, cell, _]| (part, cell));
        carriers
    };
    let own = found
        .iter()
        .filter_map(|piece| piece.beyond.map(|at| [at.part.0, at.cell.0, u32::from(!piece.cuts)]));
    let mut carriers = vec![Vec::new(); driver.stack.meshes.len()];
    for [part, cell, grazed] in tidy(team.gather(&tidy(own.collect())).concat()) {
        carriers[part as usize].push((CellId(cell), grazed == 0));
    }
    let statuses = |(part, carriers): (usize, &Vec<_>)| {
        let mut statuses = vec![CellStatus::Uncut; driver.stack.meshes[part].cell_count()];
        classify(&driver.stack, part.into(), carriers, &Region::Everywhere, &mut statuses);
        statuses
    };
    parallel::map(carriers.iter().enumerate(), statuses)
}

/// Gives each rank a stretch of the active cells, all of about the same weight.
fn divide<const D: usize>(driver: &Driver<'_, D>, all: &ActiveCells, ranks: usize) -> Owners {
    let weight = |status: &CellStatus| if *status == CellStatus::Cut { CUT_WEIGHT[D - 2] } else { 1 };
    let (total, mut before) = (all.statuses.iter().map(weight).sum::<usize>(), 0);
    let mut owners: Vec<Vec<u32>> =
        driver.stack.meshes.iter().map(|mesh| vec![0; mesh.cell_count()]).collect();
    for (at, status) in all.cells.iter().zip(&all.statuses) {
        owners[at.part.index()][at.cell.index()] = (before * ranks / total) as u32;
        before += weight(status);
    }
    Owners(owners)
}

/// Sends each piece to the owners of the cells on its two sides. The result is sorted by part and facet.
fn route<const D: usize>(team: &Team, owners: &Owners, found: Vec<FacetPiece<D>>) -> Vec<FacetPiece<D>> {
    let (mut heads, mut corners) = (team.lists::<[u32; 7]>(), team.lists::<f64>());
    for piece in found {
        let [own, beyond] = piece.cells();
        let kind = piece.beyond.map_or(0, |_| 1 + u32::from(piece.cuts));
        let head = [
            own.part.0,
            own.cell.0,
            piece.facet.opposite() as u32,
            kind,
            beyond.part.0,
            beyond.cell.0,
            piece.corners.len() as u32,
        ];
        let ranks = [owners.of(own), owners.of(beyond)];
        for &rank in &ranks[..if ranks[0] == ranks[1] { 1 } else { 2 }] {
            heads[rank].push(head);
            corners[rank].extend(piece.corners.as_flattened());
        }
    }
    let (heads, corners) = (team.exchange(&heads).concat(), team.exchange(&corners).concat());
    let mut corners = corners.as_chunks::<D>().0.iter().copied();
    let piece = |[part, cell, opposite, kind, beyond_part, beyond_cell, count]: [u32; 7]| FacetPiece {
        part: PartId(part),
        facet: Facet::new(CellId(cell), opposite as usize),
        beyond: (kind > 0).then_some(PartCell { part: PartId(beyond_part), cell: CellId(beyond_cell) }),
        cuts: kind == 2,
        corners: corners.by_ref().take(count as usize).collect(),
    };
    let mut pieces: Vec<_> = heads.into_iter().map(piece).collect();
    pieces.sort_by_key(|piece| (piece.part, piece.facet));
    pieces
}
