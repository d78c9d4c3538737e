//! Cuts a stack in four stages: facet pieces, statuses, visible shares, overlaps.
//!
//! Each stage redoes what touches the stale region and keeps the rest of an earlier cut. A first cut
//! is the case in which everything is stale. No result depends on the number of threads.

use std::sync::Arc;
use std::sync::atomic::AtomicUsize;

use super::division::Division;
use super::films::{find_candidates, reach_of};
use super::interface::{FacetPiece, cut_facet};
use super::overlap::{Intersector, Overlap};
use super::polytope::Clipper;
use super::result::{Cut, CutRule, Films, PartFacet};
use super::share::Share;
use super::stack::{Nearby, Region, Stack};
use super::status::{Carried, Carrier, CellStatus, classify, merge_carriers};
use super::visibility::Visibility;
use super::{clip_rule, inclusion_exclusion};
use crate::base::index::PartCell;
use crate::base::parallel;
use crate::base::team::Team;
use crate::geometry::Bounds;
use crate::mesh::{Facet, Mesh};
use crate::{CellId, PartId, Result};

/// Facets or cells for one task, which looks up the nearby parts once.
const CHUNK: usize = 64;

/// Cuts `meshes`. With an `earlier` cut of as many parts, only what the changed parts touch is redone.
pub(super) fn cut<const D: usize>(
    meshes: Vec<Mesh<D>>,
    rule: CutRule,
    team: Team,
    earlier: Option<&Cut<D>>,
) -> Result<Cut<D>> {
    let size = |mesh: &Mesh<D>| mesh.cell_count().max(mesh.coordinates().len());
    let (count, limit) = (meshes.iter().map(size).sum(), u32::MAX as usize - 1);
    if count > limit {
        return Err(crate::Error::TooLarge { what: "cells or vertices in all parts", count, limit });
    }
    let driver = Driver::new(Stack::new(meshes), rule, Division::new(team), earlier);
    let (mut cut, candidates) = parallel::on_pool(|| driver.run())?;
    cut.close_pinholes();
    cut.close_films(candidates);
    let statuses = || cut.visibilities.iter().rev().flat_map(|visibility| &visibility.statuses);
    if statuses().all(|&status| status == CellStatus::Hidden) {
        return Err(crate::Error::invalid("nothing is left of the stack: voids hide all its cells"));
    }
    cut.straighten();
    Ok(cut)
}

/// For each part, the cells that carry some of the `pieces` of all parts.
fn carriers_by_part<const D: usize>(pieces: &[Arc<Vec<FacetPiece<D>>>]) -> Vec<Vec<Carrier>> {
    let mut carriers = vec![Vec::new(); pieces.len()];
    for piece in pieces.iter().flat_map(|pieces| pieces.iter()) {
        if let Some(beyond) = piece.beyond {
            carriers[beyond.part.index()].push(Carrier { cell: beyond.cell, is_cut: piece.cuts });
        }
    }
    parallel::map(&mut carriers, merge_carriers);
    carriers
}

/// For each part, the interface pieces on whose outer side it lies.
fn carried_by_part<'a, const D: usize>(
    parts: usize,
    pieces: impl Iterator<Item = &'a FacetPiece<D>>,
) -> Vec<Vec<(CellId, &'a FacetPiece<D>)>> {
    let mut carried = vec![Vec::new(); parts];
    for piece in pieces {
        if let Some(beyond) = piece.beyond {
            carried[beyond.part.index()].push((beyond.cell, piece));
        }
    }
    parallel::map(&mut carried, |pieces| pieces.sort_by_key(|&(cell, _)| cell));
    carried
}

fn is_cut<const D: usize>(pieces: &Carried<'_, D>) -> bool {
    pieces.iter().any(|(_, piece)| piece.cuts)
}

struct Driver<'a, const D: usize> {
    stack: Stack<D>,
    division: Division,
    rule: CutRule,
    earlier: Option<&'a Cut<D>>,
    /// The parts that differ from the earlier cut's, from the bottom up.
    changed: Vec<PartId>,
    stale: Region<D>,
    spent: AtomicUsize,
}

impl<'a, const D: usize> Driver<'a, D> {
    fn new(stack: Stack<D>, rule: CutRule, division: Division, earlier: Option<&'a Cut<D>>) -> Self {
        let (mut changed, mut stale) = (Vec::new(), Region::Everywhere);
        if let Some(earlier) = earlier {
            let pairs = earlier.stack.meshes.iter().zip(&stack.meshes).enumerate();
            let mut boxes = Vec::new();
            for (part, (old, new)) in pairs.filter(|(_, (old, new))| !old.has_geometry_of(new)) {
                changed.push(part.into());
                boxes.extend([*old.bounds(), *new.bounds()]);
            }
            stale = Region::Within(boxes);
        }
        Self { stack, division, rule, earlier, changed, stale, spent: AtomicUsize::new(0) }
    }

    /// Also returns the facets that this process has found may have a film beside them.
    fn run(mut self) -> Result<(Cut<D>, Vec<PartFacet>)> {
        let count = self.stack.meshes.len();
        let parts = || (0..count).map(PartId::from);
        let found = parallel::map(parts(), |part| self.pieces(part));
        let candidates =
            parallel::concat(parallel::map(parts(), |part| self.candidates(part, &found[part.index()])));
        let carriers = self.division.pool(carriers_by_part(&found));
        let mut visibilities = parallel::map(parts(), |part| self.statuses(part, &carriers[part.index()]));

        let statuses: Vec<&[CellStatus]> =
            visibilities.iter().map(|visibility| &visibility.statuses[..]).collect();
        let reach = self.division.assign(&self.stack.meshes, &statuses);
        let mut pieces = self.division.deliver(found);
        let on_own_cells = pieces
            .iter()
            .flat_map(|pieces| pieces.iter())
            .filter(|piece| piece.beyond.is_some_and(|at| self.division.is_own(at)));
        let carried = carried_by_part(count, on_own_cells);
        let unsettled = parts().zip(&mut visibilities).filter(|&(part, _)| self.settled(part).is_none());
        self.division.team().try_map(unsettled, |(part, visibility)| {
            self.shares(part, &carried[part.index()]).map(|shares| Arc::make_mut(visibility).shares = shares)
        })?;

        let overlaps = parallel::map(parts(), |part| {
            self.overlaps(part, &carriers[part.index()], &visibilities, &reach)
        });
        self.division.keep_own(&mut pieces);
        let Self { stack, rule, division, .. } = self;
        let cut = Cut {
            stack,
            rule,
            pieces,
            films: Films::default(),
            visibilities,
            overlaps,
            has_closed_pinholes: false,
            bends: Vec::new(),
            straightened: 0,
            division,
        };
        Ok((cut, candidates))
    }

    fn mesh(&self, part: PartId) -> &Mesh<D> {
        &self.stack.meshes[part.index()]
    }

    /// The earlier cut, if it has anything to say about `part`.
    fn earlier_for(&self, part: PartId) -> Option<&'a Cut<D>> {
        self.earlier.filter(|_| !self.changed.contains(&part))
    }

    /// The earlier cut, if nothing above `part` has changed where it lies.
    fn settled(&self, part: PartId) -> Option<&'a Cut<D>> {
        let covered = self.changed.last().is_some_and(|&top| top > part)
            && self.stale.touches(self.mesh(part).bounds());
        self.earlier_for(part).filter(|_| !covered)
    }

    /// Applies `work` to chunks of `items` on all threads, and joins what it appends.
    fn in_chunks<I: Sync, T: Send>(
        &self,
        items: &[I],
        bounds: impl Fn(&I) -> Bounds<D> + Sync,
        work: impl Fn(&Nearby<'_, D>, &[I], &mut Vec<T>) + Sync,
    ) -> Vec<T> {
        let chunk = |items: &[I]| {
            let mut results = Vec::new();
            work(
                &self.stack.near(&items.iter().map(&bounds).fold(Bounds::EMPTY, Bounds::union)),
                items,
                &mut results,
            );
            results
        };
        parallel::concat(parallel::map(items.chunks(CHUNK), chunk))
    }

    fn cut_facets(&self, part: PartId, facets: &[Facet]) -> Vec<FacetPiece<D>> {
        let mesh = self.mesh(part);
        self.in_chunks(
            facets,
            |facet| Bounds::around(mesh.facet_corners(*facet)),
            |nearby, facets, pieces| {
                facets.iter().for_each(|&facet| cut_facet(nearby, (part, mesh), facet, pieces));
            },
        )
    }

    fn pieces(&self, part: PartId) -> Arc<Vec<FacetPiece<D>>> {
        let mesh = self.mesh(part);
        let earlier = self.earlier_for(part).map(|earlier| &earlier.pieces[part.index()]);
        if let Some(earlier) = earlier.filter(|_| !self.stale.touches(mesh.bounds())) {
            return earlier.clone();
        }
        let bounds = |facet: &Facet| Bounds::around(mesh.facet_corners(*facet));
        let facets: Vec<Facet> = self
            .division
            .turns(part, mesh.boundary())
            .copied()
            .filter(|facet| self.stale.touches(&bounds(facet)))
            .collect();
        let mut pieces = self.cut_facets(part, &facets);
        if let Some(earlier) = earlier {
            pieces
                .extend(earlier.iter().filter(|piece| facets.binary_search(&piece.facet).is_err()).cloned());
            pieces.sort_by_key(|piece| piece.facet);
        }
        Arc::new(pieces)
    }

    /// The facets that may have a film beside them, as far as the `pieces` of `part` tell.
    fn candidates(&self, part: PartId, pieces: &[FacetPiece<D>]) -> Vec<PartFacet> {
        let mesh = self.mesh(part);
        let reach = |facet: &Facet| reach_of(mesh, *facet);
        let mut facets: Vec<Facet> = pieces.iter().map(|piece| piece.facet).collect();
        facets.dedup();
        facets.retain(|facet| self.stack.meshes.len() > 1 && self.stale.touches(&reach(facet)));
        let mut found = self.in_chunks(&facets, reach, |nearby, facets, found| {
            facets.iter().for_each(|&facet| find_candidates(nearby, (part, mesh), facet, found));
        });
        let earlier = self.earlier_for(part).into_iter().flat_map(|earlier| &earlier.films.candidates);
        found.extend(earlier.filter(|&&(own, facet)| own == part && !self.stale.touches(&reach(&facet))));
        found
    }

    /// What is visible of `part`, as yet without shares unless it is settled.
    fn statuses(&self, part: PartId, carriers: &[Carrier]) -> Arc<Visibility<D>> {
        if let Some(earlier) = self.settled(part) {
            return earlier.visibilities[part.index()].clone();
        }
        let (mut statuses, region) = match self.earlier_for(part) {
            Some(earlier) => (earlier.visibilities[part.index()].statuses.clone(), &self.stale),
            None => (vec![CellStatus::Uncut; self.mesh(part).cell_count()], &Region::Everywhere),
        };
        classify(&self.stack, part, carriers, region, &mut statuses);
        Arc::new(Visibility { statuses, shares: Vec::new() })
    }

    /// The shares of the cells that the `carried` pieces cut.
    fn shares(&self, part: PartId, carried: &Carried<'_, D>) -> Result<Vec<Share<D>>> {
        let earlier = self.earlier_for(part).map(|earlier| &*earlier.visibilities[part.index()]);
        let cut: Vec<_> = carried.chunk_by(|a, b| a.0 == b.0).filter(|pieces| is_cut(pieces)).collect();
        let chunks =
            parallel::try_map(cut.chunks(CHUNK), |cells| self.shares_of_chunk(part, cells, earlier))?;
        Ok(parallel::concat(chunks))
    }

    fn shares_of_chunk(
        &self,
        part: PartId,
        cells: &[&Carried<'_, D>],
        earlier: Option<&Visibility<D>>,
    ) -> Result<Vec<Share<D>>> {
        let bounds = |pieces: &&Carried<'_, D>| self.mesh(part).simplex(pieces[0].0).bounds();
        let nearby = self.stack.near(&cells.iter().map(bounds).fold(Bounds::EMPTY, Bounds::union));
        let mut clipper = Clipper::default();
        let share = |carried: &&Carried<'_, D>| {
            let at = PartCell { part, cell: carried[0].0 };
            if let Some(share) =
                earlier.filter(|_| !self.stale.touches(&bounds(carried))).and_then(|old| old.share(at.cell))
            {
                return Ok(share.clone());
            }
            let pieces = match self.rule {
                CutRule::Clip => clip_rule::visible_pieces(&self.stack, &nearby, at, carried, &mut clipper),
                CutRule::InclusionExclusion => {
                    inclusion_exclusion::visible_pieces(&self.stack, &nearby, at, &self.spent, &mut clipper)?
                }
            };
            Ok(Share::new(at.cell, pieces))
        };
        cells.iter().map(share).collect()
    }

    /// The overlaps of cut `cells` with this process's upper cells.
    fn find_overlaps(
        &self,
        part: PartId,
        cells: &[CellId],
        visibilities: &[Arc<Visibility<D>>],
    ) -> Vec<Overlap> {
        self.in_chunks(
            cells,
            |&cell| self.mesh(part).simplex(cell).bounds(),
            |nearby, cells, overlaps| {
                let mut intersector = Intersector::default();
                for &cell in cells {
                    let lower = PartCell { part, cell };
                    intersector.find(
                        nearby,
                        visibilities,
                        (lower, self.mesh(part).simplex(cell)),
                        &|upper| self.division.is_own(upper),
                        overlaps,
                    );
                }
            },
        )
    }

    /// `reach` holds the upper cells to look at.
    fn overlaps(
        &self,
        part: PartId,
        carriers: &[Carrier],
        visibilities: &[Arc<Visibility<D>>],
        reach: &Region<D>,
    ) -> Arc<Vec<Overlap>> {
        if let Some(earlier) = self.settled(part) {
            return earlier.overlaps[part.index()].clone();
        }
        let bounds = |cell: &CellId| self.mesh(part).simplex(*cell).bounds();
        let cut_cells = carriers.iter().filter(|carrier| carrier.is_cut).map(|carrier| carrier.cell);
        let is_due = |bounds: Bounds<D>| self.stale.touches(&bounds) && reach.touches(&bounds);
        let cells: Vec<CellId> = cut_cells.filter(|cell| is_due(bounds(cell))).collect();
        let mut overlaps = self.find_overlaps(part, &cells, visibilities);
        if let Some(earlier) = self.earlier_for(part) {
            let by_cell = earlier.overlaps[part.index()].chunk_by(|a, b| a.lower == b.lower);
            let kept = by_cell.filter(|same| !self.stale.touches(&bounds(&same[0].lower.cell))).flatten();
            // Rounding can pair a cell with one that it does not meet, and which may now be gone or hidden.
            let remains = |upper: PartCell| {
                !self.changed.contains(&upper.part)
                    && visibilities[upper.part.index()].statuses[upper.cell.index()] != CellStatus::Hidden
            };
            overlaps.extend(kept.filter(|overlap| remains(overlap.upper)));
            overlaps.sort_by_key(|overlap| overlap.lower);
        }
        Arc::new(overlaps)
    }
}
