//! The links between neighbouring cells of one part: inner facets, and the pairs of a ghost penalty.

use std::num::NonZeroU32;

use super::active::{ActiveCells, Role};
use super::interface::{FacetPiece, visible_pieces};
use super::links::{Link, LinkList};
use super::result::Cut;
use super::status::CellStatus;
use super::vertices::ActiveVertices;
use crate::base::index::{PartCell, Slot};
use crate::base::memory::Array;
use crate::base::parallel;
use crate::geometry::Bounds;
use crate::mesh::Facet;

/// The links of one task.
const CHUNK: usize = 256;
/// The most facets of a cell.
const FACETS: u32 = 4;

/// What the position of a link between neighbours stands for.
#[derive(Clone, Copy)]
pub(super) enum Extent {
    /// The whole facet opposite this corner of the cell on side 0.
    Whole { opposite: usize },
    /// The piece at this position in the measure's list.
    Piece(usize),
}

impl Extent {
    #[inline]
    pub(super) fn of(link: &Link) -> Self {
        link.position
            .checked_sub(FACETS)
            .map_or(Self::Whole { opposite: link.position as usize }, |piece| Self::Piece(piece as usize))
    }

    fn position(self) -> u32 {
        match self {
            Self::Whole { opposite } => opposite as u32,
            Self::Piece(piece) => FACETS + piece as u32,
        }
    }
}

pub(super) struct Neighbourhood<'a, const D: usize> {
    pub cut: &'a Cut<D>,
    pub active: &'a ActiveCells,
    pub vertices: &'a ActiveVertices<D>,
}

impl<const D: usize> Neighbourhood<'_, D> {
    /// The facets that are visible from both sides, whole or in pieces.
    pub(super) fn inner_facets(&self) -> LinkList<D> {
        let pairs = self.pairs_among(self.active.iter().map(|(slot, _)| slot));
        let shares = parallel::map(pairs.chunks(CHUNK), |pairs| {
            pairs.iter().map(|pair| self.visible_share(pair)).collect::<Vec<_>>()
        });
        let mut links = Vec::with_capacity(pairs.len());
        let mut pieces = Vec::new();
        for (&pair, share) in pairs.iter().zip(shares.into_iter().flatten()) {
            let Some(share) = share else {
                links.push(pair);
                continue;
            };
            for piece in share {
                links.push(Link { position: Extent::Piece(pieces.len()).position(), ..pair });
                pieces.push(piece);
            }
        }
        LinkList::new(array_of(&links), pieces)
    }

    /// The pairs of which a cell is cut.
    pub(super) fn ghost_pairs(&self, cut_slots: &[Slot]) -> LinkList<D> {
        if cut_slots.is_empty() {
            return LinkList::new(array_of(&[]), Vec::new());
        }
        let mut is_on_cut_cell = vec![false; self.vertices.coordinates.len()];
        for &slot in cut_slots {
            self.corners(slot).iter().for_each(|&vertex| is_on_cut_cell[vertex as usize] = true);
        }
        let may_border = |&slot: &Slot| {
            self.corners(slot).iter().filter(|&&vertex| is_on_cut_cell[vertex as usize]).count() >= D
        };
        let mut pairs = self.pairs_among(self.active.iter().map(|(slot, _)| slot).filter(may_border));
        pairs.retain(|pair| pair.slots.iter().any(|&slot| self.is_cut(slot)));
        LinkList::new(array_of(&pairs), Vec::new())
    }

    fn cell(&self, slot: Slot) -> PartCell {
        self.active.cells[slot.index()]
    }

    #[inline]
    fn corners(&self, slot: Slot) -> &[u32] {
        &self.vertices.corners[slot.index() * (D + 1)..][..=D]
    }

    #[inline]
    fn is_cut(&self, slot: Slot) -> bool {
        match self.active.roles[slot.index()] {
            Role::Guest => {
                self.cut.visibilities[self.cell(slot).part.index()].statuses[self.cell(slot).cell.index()]
                    == CellStatus::Cut
            }
            role => role == Role::Cut,
        }
    }

    /// The pieces of the facet of a `pair` that are visible, or `None` if all of it is.
    fn visible_share(&self, pair: &Link) -> Option<Vec<FacetPiece<D>>> {
        if !pair.slots.iter().any(|&slot| self.is_cut(slot)) {
            return None;
        }
        let mesh = &self.cut.stack.meshes[pair.part.index()];
        let facet = Facet::new(self.cell(pair.slots[0]).cell, pair.position as usize);
        let nearby = self.cut.stack.near(&Bounds::around(mesh.facet_corners(facet)));
        Some(visible_pieces(&nearby, mesh, facet, self.cell(pair.slots[1])))
    }

    /// A link over the whole facet for each two of `slots` that share one, if this process integrates over the first.
    fn pairs_among(&self, slots: impl Iterator<Item = Slot>) -> Vec<Link> {
        let mut seen =
            SeenFacets { last_at_vertex: vec![None; self.vertices.coordinates.len()], facets: Vec::new() };
        let mut pairs = Vec::new();
        for slot in slots {
            for opposite in 0..=D {
                // Cells list their corners in the order of the mesh's vertices, so neighbours list a facet alike.
                let vertices: [u32; D] = Facet::new(self.cell(slot).cell, opposite).pick(self.corners(slot));
                let own = Side { slot, opposite: opposite as u8 };
                let Some(other) = seen.other_side(vertices[0], [vertices[1], vertices[D - 1]], own) else {
                    continue;
                };
                let [first, second] =
                    if self.cell(slot) < self.cell(other.slot) { [own, other] } else { [other, own] };
                if self.active.roles[first.slot.index()] != Role::Guest {
                    let position = Extent::Whole { opposite: first.opposite.into() }.position();
                    pairs.push(Link {
                        part: self.cell(slot).part,
                        position,
                        slots: [first.slot, second.slot],
                    });
                }
            }
        }
        parallel::sort(&mut pairs);
        pairs
    }
}

fn array_of(links: &[Link]) -> Array<Link> {
    let mut array = Array::zeroed(links.len());
    array.copy_from_slice(links);
    array
}

/// A facet as one cell has it.
#[derive(Clone, Copy)]
struct Side {
    slot: Slot,
    opposite: u8,
}

/// The facets so far, chained by their first vertex. A position in a chain counts from one.
struct SeenFacets {
    last_at_vertex: Vec<Option<NonZeroU32>>,
    facets: Vec<SeenFacet>,
}

struct SeenFacet {
    /// Its second and its last vertex.
    others: [u32; 2],
    side: Side,
    earlier: Option<NonZeroU32>,
}

impl SeenFacets {
    /// The side from which a facet was seen before. If there is none, `own` is recorded.
    #[inline]
    fn other_side(&mut self, first: u32, others: [u32; 2], own: Side) -> Option<Side> {
        let last = &mut self.last_at_vertex[first as usize];
        let mut next = *last;
        while let Some(seen) = next.map(|position| &self.facets[position.get() as usize - 1]) {
            if seen.others == others {
                return Some(seen.side);
            }
            next = seen.earlier;
        }
        self.facets.push(SeenFacet { others, side: own, earlier: *last });
        *last = NonZeroU32::new(self.facets.len() as u32);
        None
    }
}
