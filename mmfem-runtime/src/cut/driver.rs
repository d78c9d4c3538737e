//! Cuts a stack in four stages: facet pieces, statuses, visible shares, overlaps.
//!
//! Each stage redoes what touches the stale region and keeps the rest of an earlier cut. A first cut
//! is the case in which everything is stale. No result depends on the number of threads.

use std::sync::Arc;
use std::sync::atomic::AtomicUsize;

use super::interface::{FacetPiece, cut_facet};
use super::overlap::{Intersector, Overlap};
use super::polytope::Clipper;
use super::share::Share;
use super::stack::{Nearby, Region, Stack};
use super::status::{Carried, classify};
use super::{CellStatus, Cut, CutRule, Visibility, clip_rule, inclusion_exclusion};
use crate::geometry::Bounds;
use crate::index::PartCell;
use crate::mesh::{Facet, Mesh};
use crate::parallel;
use crate::team::Team;
use crate::{CellId, PartId, Result};

/// Facets or cells for one task, which looks up the nearby parts once.
pub(super) const CHUNK: usize = 64;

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
    if team.0.is_some() {
        return super::distribute::cut_shared(Driver::new(Stack::new(meshes), rule, None), team);
    }
    let driver = Driver::new(Stack::new(meshes), rule, earlier);
    let parts = || (0..driver.stack.meshes.len()).map(PartId::from);
    let (pieces, visibilities, overlaps) = parallel::on_pool(|| -> Result<_> {
        let pieces = parallel::map(parts(), |part| driver.pieces(part));
        let carried = carried_by_part(parts().len(), pieces.iter().flat_map(|pieces| pieces.iter()));
        let visibilities =
            parallel::try_map(parts(), |part| driver.visibility(part, &carried[part.index()]))?;
        let overlaps = parallel::map(parts(), |part| driver.overlaps(part, &visibilities));
        Ok((pieces, visibilities, overlaps))
    })?;
    Ok(driver.finish(pieces, visibilities, overlaps, team))
}

/// For each part, the interface pieces on whose outer side it lies.
pub(super) fn carried_by_part<'a, const D: usize>(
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

pub(super) struct Driver<'a, const D: usize> {
    pub stack: Stack<D>,
    rule: CutRule,
    earlier: Option<&'a Cut<D>>,
    /// The parts that differ from the earlier cut's, from the bottom up.
    changed: Vec<PartId>,
    stale: Region<D>,
    spent: AtomicUsize,
}

impl<'a, const D: usize> Driver<'a, D> {
    fn new(stack: Stack<D>, rule: CutRule, earlier: Option<&'a Cut<D>>) -> Self {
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
        Self { stack, rule, earlier, changed, stale, spent: AtomicUsize::new(0) }
    }

    pub(super) fn finish(
        self,
        pieces: Vec<Arc<Vec<FacetPiece<D>>>>,
        visibilities: Vec<Arc<Visibility<D>>>,
        overlaps: Vec<Arc<Vec<Overlap>>>,
        team: Team,
    ) -> Cut<D> {
        let (Self { stack, rule, .. }, (active, vertices, links, has_closed_pinholes, owners)) =
            (self, Default::default());
        let mut cut = Cut {
            stack,
            rule,
            pieces,
            visibilities,
            overlaps,
            active,
            vertices,
            links,
            coverings: Default::default(),
            has_closed_pinholes,
            team,
            owners,
        };
        cut.close_pinholes();
        cut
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

    pub(super) fn cut_facets(&self, part: PartId, facets: &[Facet]) -> Vec<FacetPiece<D>> {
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
        let facets: Vec<Facet> =
            mesh.boundary().iter().copied().filter(|facet| self.stale.touches(&bounds(facet))).collect();
        let mut pieces = self.cut_facets(part, &facets);
        if let Some(earlier) = earlier {
            pieces
                .extend(earlier.iter().filter(|piece| facets.binary_search(&piece.facet).is_err()).cloned());
            pieces.sort_by_key(|piece| piece.facet);
        }
        Arc::new(pieces)
    }

    fn visibility(&self, part: PartId, carried: &Carried<'_, D>) -> Result<Arc<Visibility<D>>> {
        if let Some(earlier) = self.settled(part) {
            return Ok(earlier.visibilities[part.index()].clone());
        }
        let mesh = self.mesh(part);
        let earlier = self.earlier_for(part).map(|earlier| &earlier.visibilities[part.index()]);
        let find_statuses = || {
            let by_cell = carried.chunk_by(|a, b| a.0 == b.0);
            let carriers: Vec<_> = by_cell.map(|pieces| (pieces[0].0, is_cut(pieces))).collect();
            let (mut statuses, region) = match earlier {
                Some(earlier) => (earlier.statuses.clone(), &self.stale),
                None => (vec![CellStatus::Uncut; mesh.cell_count()], &Region::Everywhere),
            };
            classify(&self.stack, part, &carriers, region, &mut statuses);
            statuses
        };
        let (statuses, shares) =
            parallel::join(find_statuses, || self.shares(part, carried, earlier.map(|earlier| &**earlier)));
        Ok(Arc::new(Visibility { statuses, shares: shares? }))
    }

    /// The shares of the cells that the `carried` pieces cut.
    pub(super) fn shares(
        &self,
        part: PartId,
        carried: &Carried<'_, D>,
        earlier: Option<&Visibility<D>>,
    ) -> Result<Vec<Share<D>>> {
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

    /// The overlaps of cut `cells` with the upper cells that are `wanted`.
    pub(super) fn find_overlaps(
        &self,
        part: PartId,
        cells: &[CellId],
        visibilities: &[Arc<Visibility<D>>],
        wanted: &(dyn Fn(PartCell) -> bool + Sync),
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
                        wanted,
                        overlaps,
                    );
                }
            },
        )
    }

    fn overlaps(&self, part: PartId, visibilities: &[Arc<Visibility<D>>]) -> Arc<Vec<Overlap>> {
        if let Some(earlier) = self.settled(part) {
            return earlier.overlaps[part.index()].clone();
        }
        let bounds = |cell: &CellId| self.mesh(part).simplex(*cell).bounds();
        let cut_cells = visibilities[part.index()].shares.iter().map(|share| share.cell);
        let cells: Vec<CellId> = cut_cells.filter(|cell| self.stale.touches(&bounds(cell))).collect();
        let mut overlaps = self.find_overlaps(part, &cells, visibilities, &|_| true);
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
