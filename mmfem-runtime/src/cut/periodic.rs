//! Pairs the facets of periodic sides.
//!
//! A side is the outer boundary that has its marker. Every process finds all pairs, from the visible shares of the
//! facets that each has cut.

use std::collections::BTreeMap;
use std::sync::Arc;

use bytemuck::{Pod, Zeroable};

use super::flush;
use super::outline::clip;
use super::{FacetPiece, MarkedBoundary, MultiMesh};
use crate::base::index::PartCell;
use crate::base::precompile::precompiled;
use crate::geometry::{Bounds, BoxIndex, Chart, Coords, add, combine, dot, mean, norm, resize, scale, sub};
use crate::mesh::Facet;
use crate::{CellId, Error, Marker, PartId, Result};

/// A corner may miss its image by this share of its facet, as coordinates with few digits do.
const MISFIT: f64 = 1e-6;
/// A facet of which less than this share is visible needs no image.
const UNSEEN: f64 = 1e-9;

/// The periodic sides of a multimesh.
pub(crate) struct Periodicity<const D: usize> {
    pub sides: Vec<[Marker; 2]>,
    /// Each facet of a first side, with its image.
    pub pairs: Vec<[SideFacet<D>; 2]>,
    /// Those of all sides, sorted.
    facets: Vec<(PartId, Facet)>,
}

/// A facet of a pair. Both list their vertices in the same order.
#[derive(Clone, Copy)]
pub(crate) struct SideFacet<const D: usize> {
    pub part: PartId,
    pub vertices: [u32; D],
}

impl<const D: usize> Periodicity<D> {
    /// `None` if there are no `sides`.
    pub(crate) fn new(multimesh: &MultiMesh<D>, sides: &[[Marker; 2]]) -> Result<Option<Arc<Self>>> {
        let pair_all = precompiled!(pair_all as fn(&MultiMesh<D>, &[[Marker; 2]]) -> Result<Periodicity<D>>);
        (!sides.is_empty()).then(|| pair_all(multimesh, sides).map(Arc::new)).transpose()
    }

    pub(crate) fn has_facet(&self, part: PartId, facet: Facet) -> bool {
        self.facets.binary_search(&(part, facet)).is_ok()
    }
}

fn pair_all<const D: usize>(multimesh: &MultiMesh<D>, sides: &[[Marker; 2]]) -> Result<Periodicity<D>> {
    let mut periodicity = Periodicity { sides: sides.to_vec(), pairs: Vec::new(), facets: Vec::new() };
    for [first, second] in sides {
        let both = [Side::new(multimesh, first)?, Side::new(multimesh, second)?];
        let pairs = both.iter().try_for_each(Side::check).and_then(|()| both[0].paired_with(&both[1]));
        let refuse =
            |reason| Error::NotPeriodic { first: first.to_string(), second: second.to_string(), reason };
        periodicity.pairs.extend(pairs.map_err(refuse)?);
        periodicity
            .facets
            .extend(both.iter().flat_map(|side| &side.seen).map(|seen| (seen.part(), seen.facet())));
    }
    periodicity.facets.sort_unstable();
    Ok(periodicity)
}

/// What is visible of a facet of a side.
#[derive(Clone, Copy, Default, Pod, Zeroable)]
#[repr(C)]
struct Seen {
    part: u32,
    cell: u32,
    opposite: u32,
    /// Nonzero if its cell is void, so that it bounds the cells below.
    is_of_void: u32,
    /// The share of it that belongs to the side.
    share: f64,
    /// The share that is interface, or other boundary.
    foreign: f64,
    /// The first moment of the side's share about the facet's centroid.
    moment: [f64; 3],
}

impl Seen {
    fn part(&self) -> PartId {
        PartId(self.part)
    }

    fn facet(&self) -> Facet {
        Facet::new(CellId(self.cell), self.opposite as usize)
    }
}

struct Side<'a, const D: usize> {
    multimesh: &'a MultiMesh<D>,
    marker: &'a Marker,
    boundary: MarkedBoundary<'a, D>,
    /// Sorted by part and facet.
    seen: Vec<Seen>,
}

impl<'a, const D: usize> Side<'a, D> {
    fn new(multimesh: &'a MultiMesh<D>, marker: &'a Marker) -> Result<Self> {
        let boundary = MarkedBoundary::new(multimesh, marker, super::View::Exact)?;
        let own: Vec<Seen> =
            multimesh.part_ids().flat_map(|part| seen_of(multimesh, &boundary, part)).collect();
        let mut seen = multimesh.team().gather(&own).concat();
        seen.sort_by_key(|seen| (seen.part, seen.facet()));
        Ok(Self { multimesh, marker, boundary, seen })
    }

    fn corners(&self, seen: &Seen) -> [Coords<D>; D] {
        self.multimesh.mesh(seen.part()).facet_corners(seen.facet())
    }

    /// The image of the facet's centroid, which on a curved cell tells how it is bent.
    fn middle(&self, seen: &Seen) -> Coords<D> {
        let weights = std::array::from_fn(|corner| {
            f64::from(corner <= D && corner != seen.opposite as usize) / D as f64
        });
        self.multimesh
            .cell_map(PartCell { part: seen.part(), cell: seen.facet().cell() })
            .barycentric_position(weights)
    }

    fn visible(&self) -> impl Iterator<Item = &Seen> {
        self.seen.iter().filter(|seen| seen.share > UNSEEN)
    }

    /// Fails with the reason why these facets are no side.
    fn check(&self) -> Result<(), String> {
        let marker = self.marker;
        if self.visible().next().is_none() {
            return Err(format!("no facet of the outer boundary is marked {marker}"));
        }
        if let Some(seen) = self.visible().find(|seen| seen.is_of_void != 0) {
            return Err(format!(
                "the void of part {} has facets marked {marker}, on which the cells below it have no nodes",
                seen.part
            ));
        }
        let mut parts: Vec<PartId> = self.visible().map(Seen::part).collect();
        parts.dedup();
        for part in parts {
            let mesh = self.multimesh.mesh(part);
            let marked = self.boundary.facets[part.index()].iter();
            for facet in marked.filter(|&facet| mesh.is_on_boundary(facet) && !mesh.is_void(facet.cell())) {
                if let Some(upper) = self
                    .multimesh
                    .part_ids()
                    .skip(part.index() + 1)
                    .find(|&upper| crosses(self.multimesh, upper, part, facet))
                {
                    let near = mean(mesh.facet_corners(facet).into_iter());
                    return Err(format!(
                        "part {upper} crosses the side {marker} near {near:?}. Keep it inside, or let it end flush with both sides"
                    ));
                }
            }
        }
        match self.visible().find(|seen| seen.foreign > flush::TOLERANCE) {
            Some(seen) => Err(format!(
                "the facet of part {} near {:?} belongs to the side {marker} only in part",
                seen.part,
                self.middle(seen)
            )),
            None => Ok(()),
        }
    }

    fn centre(&self) -> Coords<D> {
        Bounds::around(self.visible().flat_map(|seen| self.corners(seen))).centre()
    }

    /// Fails with the reason why they do not match.
    fn paired_with(&self, other: &Self) -> Result<Vec<[SideFacet<D>; 2]>, String> {
        let shift = sub(other.centre(), self.centre());
        let mut candidates: Vec<Option<&Seen>> = other.visible().map(Some).collect();
        let index = BoxIndex::new(other.visible().map(|seen| Bounds::point(other.middle(seen))));
        let mut near = Vec::new();
        let mut pairs = Vec::new();
        for seen in self.visible() {
            index.touching_into(
                &Bounds::around(self.corners(seen).map(|corner| add(corner, shift))).padded(self.size(seen)),
                &mut near,
            );
            let mut images = near.iter().filter_map(|&position| {
                Some((position, self.image(seen, other, candidates[position]?, shift)?))
            });
            let (position, image) = images.next().ok_or_else(|| self.lacks_image(seen, shift))?;
            candidates[position] = None;
            let vertices = self.multimesh.mesh(seen.part()).facet_vertices(seen.facet());
            pairs.push([SideFacet { part: seen.part(), vertices }, image]);
        }
        match candidates.into_iter().flatten().next() {
            Some(left_over) => Err(other.lacks_image(left_over, scale(shift, -1.0))),
            None => Ok(pairs),
        }
    }

    fn size(&self, seen: &Seen) -> f64 {
        Bounds::around(self.corners(seen)).longest_side().1
    }

    /// `candidate` of the `other` side, if it is `seen` after the `shift`, and faces the other way.
    fn image(&self, seen: &Seen, other: &Self, candidate: &Seen, shift: Coords<D>) -> Option<SideFacet<D>> {
        let size = self.size(seen);
        let is_image = |from: Coords<D>, to: Coords<D>| {
            norm(sub(add(from, shift), to)) <= MISFIT * size + 8.0 * f64::EPSILON * (norm(from) + norm(to))
        };
        let [normal, other_normal] =
            [seen, candidate].map(|seen| self.multimesh.mesh(seen.part()).outward_normal(seen.facet()));
        let shows_alike = (seen.share - candidate.share).abs() <= flush::TOLERANCE
            && norm(sub(seen.moment, candidate.moment)) <= flush::TOLERANCE * size;
        if !(shows_alike
            && dot(normal, other_normal) < 0.0
            && is_image(self.middle(seen), other.middle(candidate)))
        {
            return None;
        }
        let mesh = self.multimesh.mesh(candidate.part());
        let mut vertices = [0; D];
        for (vertex, corner) in vertices.iter_mut().zip(self.corners(seen)) {
            let mut theirs = mesh.facet_vertices(candidate.facet()).into_iter();
            *vertex = theirs.find(|&vertex| is_image(corner, mesh.coordinates()[vertex as usize]))?;
        }
        Some(SideFacet { part: candidate.part(), vertices })
    }

    fn lacks_image(&self, seen: &Seen, shift: Coords<D>) -> String {
        format!(
            "the facet of part {} near {:?} has no image that is shifted by {shift:?}, faces the other way and shows \
             alike. Mesh both sides alike, and keep upper parts off them or flush with both",
            seen.part,
            self.middle(seen)
        )
    }
}

/// The facets of `part` of which this process has a piece on the marked `boundary`.
fn seen_of<const D: usize>(
    multimesh: &MultiMesh<D>,
    boundary: &MarkedBoundary<'_, D>,
    part: PartId,
) -> Vec<Seen> {
    let pieces = multimesh.facet_pieces(part);
    let marked = pieces
        .iter()
        .filter(|piece| !piece.is_interface() && boundary.facets[part.index()].contains(piece.facet));
    let inherited =
        boundary.inherited(part).filter(|covering| !covering.is_sliver).map(|covering| &covering.piece);
    let mut facets: BTreeMap<Facet, Seen> = BTreeMap::new();
    for piece in marked.chain(inherited) {
        let facet = piece.facet;
        let seen = facets.entry(facet).or_insert_with(|| {
            let from_facet = pieces[pieces.partition_point(|piece| piece.facet < facet)..].iter();
            Seen {
                part: part.0,
                cell: facet.cell().0,
                opposite: facet.opposite() as u32,
                is_of_void: piece.is_of_void.into(),
                foreign: from_facet.take_while(|piece| piece.facet == facet).map(FacetPiece::fraction).sum(),
                ..Seen::default()
            }
        });
        let corners = multimesh.mesh(part).facet_corners(facet);
        let offsets = corners.map(|corner| sub(corner, mean(corners.into_iter())));
        for (weights, share) in piece.simplices() {
            seen.share += share;
            seen.foreign -= share;
            seen.moment =
                add(seen.moment, resize(scale(combine(&mean(weights.into_iter()), &offsets), share)));
        }
    }
    facets.into_values().collect()
}

/// Whether a solid cell of `upper` lies just beyond a facet of `part`.
fn crosses<const D: usize>(multimesh: &MultiMesh<D>, upper: PartId, part: PartId, facet: Facet) -> bool {
    let mesh = multimesh.mesh(part);
    let normal = mesh.outward_normal(facet);
    let step = scale(normal, flush::TOLERANCE * mesh.simplex(facet.cell()).extent_along(normal));
    let beyond = mesh.facet_corners(facet).map(|corner| add(corner, step));
    let whole = FacetPiece::<D>::whole(facet, PartCell { part, cell: facet.cell() });
    let upper = multimesh.mesh(upper);
    let covered = upper
        .cells_touching(Bounds::around(beyond))
        .filter(|&cell| !upper.is_void(cell))
        .filter_map(|cell| {
            let chart = upper.simplex(cell).chart();
            let references = beyond.map(|corner| chart.reference(corner));
            let inside = |outline, corner| {
                clip(&outline, references.map(|reference| Chart::barycentric(reference, corner)))
            };
            let corners = (0..=D).try_fold(whole.corners.clone(), inside)?;
            Some(FacetPiece { corners, ..whole.clone() }.fraction())
        });
    covered.sum::<f64>() > flush::TOLERANCE
}
