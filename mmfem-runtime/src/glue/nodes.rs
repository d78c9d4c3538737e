//! Gives nodes a *donor*: a cell whose polynomial they should follow. Each node gets one at most, so that it always can.

use mmfem_element::MAX_NODES;

use super::constants::FARTHEST_REACH;
use super::ghost_penalty::{Node, nodes_of};
use super::shapes::Shapes;
use crate::base::index::Slot;
use crate::base::memory::zeroed_vec;
use crate::cut::FILM;
use crate::geometry::{Chart, Coords, resize};
use crate::mesh::Facet;
use crate::space::Space;

/// The reach of a point that lies in a cell but for rounding.
const INSIDE: f64 = 1.0 + 1e-6;

/// What a donor is to the node's cell, from the least preferred up.
#[derive(Clone, Copy)]
pub(super) enum Origin {
    OtherMaterial,
    Cover,
    Neighbour,
}

/// A node with a donor.
pub(super) struct Extension<const D: usize> {
    pub node: Node,
    pub donor: Slot,
    pub origin: Origin,
    /// Where the node lies in the donor.
    pub reference: Coords<D>,
    /// The best one for a node wins. It is not zero, and names both cells.
    merit: [u64; 2],
}

impl<const D: usize> Extension<D> {
    /// That of each of the donor's nodes in the value of its polynomial at this node.
    pub(super) fn factors<'a>(&self, space: &Space<D>, buffer: &'a mut [f64; MAX_NODES]) -> &'a [f64] {
        let field = &space.fields()[self.node.field];
        let factors = &mut buffer[..field.nodes.len()];
        field.basis.evaluate_into(&resize(self.reference), &[], factors);
        factors
    }
}

/// Collects offers of donors, and chooses among them.
pub(super) struct Nodes<'a, const D: usize> {
    space: &'a Space<D>,
    shapes: &'a Shapes,
    offers: Vec<Extension<D>>,
}

/// An offer to some nodes of a cell.
struct Offer {
    cell: Slot,
    donor: Slot,
    origin: Origin,
    /// It comes before any quality.
    precedence: u8,
    /// A node takes the offer within this [`reach`].
    farthest: f64,
}

/// A number that orders choices by their `quality`, and by a cell's `number` where rounding alone tells them apart.
pub(super) fn merit(quality: f64, number: u32) -> u64 {
    const ROUNDED_BITS: u32 = 12;
    // The offset keeps simple fractions, which symmetric placements give, off the borders of rounding.
    let coarse = ((quality as f32).to_bits() + (1 << (ROUNDED_BITS - 1))) >> ROUNDED_BITS;
    u64::from(coarse + 1) << 32 | u64::from(number)
}

/// The largest size at a point of a linear function that is at most 1 in the cell. It is 1 inside.
fn reach<const D: usize>(reference: Coords<D>) -> f64 {
    (0..=D).map(|corner| Chart::barycentric(reference, corner).abs()).sum()
}

/// Whether the donor's map reaches all nodes of the cell. That of a curved cell may fold not far outside it.
pub(super) fn is_within_map<const D: usize>(space: &Space<D>, [cell, donor]: [Slot; 2]) -> bool {
    let multimesh = space.multimesh();
    let is_reached = |node: Node| {
        let site = space.site(cell, &space.fields()[node.field], node.number);
        multimesh.cell_map_of(donor).try_reference(site.position).is_some()
    };
    !multimesh.is_curved([cell, donor]) || nodes_of(space, cell).all(is_reached)
}

impl<'a, const D: usize> Nodes<'a, D> {
    pub(super) fn new(space: &'a Space<D>, shapes: &'a Shapes) -> Self {
        Self { space, shapes, offers: Vec::new() }
    }

    /// The nodes of a cell that no large cell has, or the others.
    fn nodes(&self, cell: Slot, ill_posed: bool) -> impl Iterator<Item = Node> + use<'a, D> {
        let Self { space, shapes, .. } = *self;
        nodes_of(space, cell).filter(move |node| shapes.is_ill_posed(node.dof(space)) == ill_posed)
    }

    /// Offers the next cell of its chain to the ill-posed nodes of a cell. Each takes that of the shortest chain, so
    /// that none depends on itself.
    pub(super) fn offer_neighbour(&mut self, [cell, donor]: [Slot; 2], distance: u8) {
        let fraction = self.shapes.cells[self.shapes.band.position(cell)].fraction;
        let offer = Offer {
            cell,
            donor,
            origin: Origin::Neighbour,
            precedence: u8::MAX - distance,
            farthest: f64::INFINITY,
        };
        self.offer(offer, self.nodes(cell, true), |_| fraction);
    }

    /// Offers them a cell of another part. Each takes the nearest, unless it has a chain.
    pub(super) fn offer_cover(&mut self, [cell, donor]: [Slot; 2], origin: Origin) {
        let offer = Offer { cell, donor, origin, precedence: origin as u8, farthest: FARTHEST_REACH.get() };
        // A film has no say over a node that a thicker cell has too, since that may be of another material.
        let Self { space, shapes, .. } = *self;
        let is_film = shapes.cells[shapes.band.position(cell)].is_film();
        let is_own = move |node: &Node| !is_film || shapes.support(node.dof(space)) < (D + 1) as f64 * FILM;
        self.offer(offer, self.nodes(cell, true).filter(is_own), f64::recip);
    }

    /// Offers the cell beyond a facet to the well-posed nodes that lie on the facet, and in that cell.
    pub(super) fn offer_across(&mut self, [cell, donor]: [Slot; 2], facet: Facet) {
        let space = self.space;
        let is_on_facet = move |node: &Node| node.is_on(space, facet);
        let fraction = self.shapes.cells[self.shapes.band.position(donor)].fraction;
        let offer = Offer { cell, donor, origin: Origin::Neighbour, precedence: 0, farthest: INSIDE };
        self.offer(offer, self.nodes(cell, false).filter(is_on_facet), |_| fraction);
    }

    /// Offers a cell of an upper part to the well-posed nodes that lie in it.
    pub(super) fn offer_above(&mut self, [cell, donor]: [Slot; 2]) {
        let offer = Offer { cell, donor, origin: Origin::Cover, precedence: 0, farthest: INSIDE };
        self.offer(offer, self.nodes(cell, false), |_| 1.0);
    }

    /// `quality` is told from a node's reach.
    fn offer(&mut self, offer: Offer, nodes: impl Iterator<Item = Node>, quality: impl Fn(f64) -> f64) {
        let Offer { cell, donor, origin, precedence, farthest } = offer;
        let multimesh = self.space.multimesh();
        let [own, theirs] = [cell, donor].map(|slot| multimesh.active().cells[slot.index()]);
        let seen_from_donor = || {
            let [cell, donor] = [cell, donor].map(|slot| multimesh.active_vertices().simplex(slot));
            donor.chart().pull_back(&cell)
        };
        let mut straight = None;
        for node in nodes {
            let site = self.space.site(cell, &self.space.fields()[node.field], node.number);
            let reference = if multimesh.is_curved([cell, donor]) {
                multimesh.cell_map_of(donor).try_reference(site.position)
            } else {
                Some(straight.get_or_insert_with(seen_from_donor).point_at(site.reference))
            };
            let Some(reference) = reference.filter(|&point| reach(point) <= farthest) else { continue };
            let first = u64::from(precedence) << 56 | merit(quality(reach(reference)), own.cell.0);
            let merit = [first, u64::from(theirs.part.0) << 32 | u64::from(theirs.cell.0)];
            self.offers.push(Extension { node, donor, origin, reference, merit });
        }
    }

    /// The offers of this process that win.
    pub(super) fn choose(self) -> Vec<Extension<D>> {
        let Self { space, mut offers, .. } = self;
        let mut best: Vec<[u64; 2]> = zeroed_vec(space.local_dof_count());
        for offer in &offers {
            let best = &mut best[offer.node.dof(space)];
            *best = offer.merit.max(*best);
        }
        if let Some(sharing) = space.sharing() {
            sharing.merge(&mut best, Ord::max);
        }
        // Two cells may be linked more than once.
        offers.retain(|offer| {
            let best = &mut best[offer.node.dof(space)];
            let wins = offer.merit == *best;
            if wins {
                *best = [0; 2];
            }
            wins
        });
        offers
    }
}
