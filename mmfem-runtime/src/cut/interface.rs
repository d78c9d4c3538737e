//! Divides a part's boundary facets into pieces of interface and of outer boundary.
//!
//! A facet is divided along the boundary facets of each other part. That leaves patches which lie
//! wholly inside or outside that part, so one probe or one shared cell tells which. Every decision
//! is exact: no piece is lost or counted twice, however the parts are aligned.

use std::array::from_fn;

use smallvec::SmallVec;

use super::outline;
use super::patch::{FacetFrame, Outline, Patch, Side, TraceId};
use super::stack::Nearby;
use crate::PartId;
use crate::base::index::PartCell;
use crate::geometry::{Bounds, Coords, Plane, combine, dot, norm, sign, sub};
use crate::mesh::{Facet, Mesh};

/// Pieces of interface or boundary that add up to less than this share of a facet are rounding.
pub(super) const NEGLIGIBLE: f64 = 1e-10;

/// A convex piece of a facet whose inner side is visible.
#[derive(Debug, Clone)]
pub(crate) struct FacetPiece<const D: usize> {
    pub part: PartId,
    pub facet: Facet,
    /// The visible cell on the outer side, or `None` on the outer boundary.
    pub beyond: Option<PartCell>,
    /// Whether the piece passes through the inside of that cell, rather than along one of its facets.
    pub cuts: bool,
    /// Whether the facet's own cell is void. The piece is then boundary of the cell beyond.
    pub is_of_void: bool,
    /// Barycentric coordinates on the facet, in their order around the piece.
    pub corners: SmallVec<[Coords<D>; 4]>,
}

impl<const D: usize> FacetPiece<D> {
    /// All of an inner facet, which has the cell `beyond` on its outer side.
    pub(super) fn whole(facet: Facet, beyond: PartCell) -> Self {
        let corners = (0..D).map(|corner| from_fn(|k| f64::from(k == corner))).collect();
        Self { part: beyond.part, facet, beyond: Some(beyond), cuts: false, is_of_void: false, corners }
    }

    /// The active cell on each side. A piece of boundary has the same on both.
    pub(crate) fn cells(&self) -> [PartCell; 2] {
        let beyond = self.beyond.unwrap_or(self.own_cell());
        [if self.is_of_void { beyond } else { self.own_cell() }, beyond]
    }

    pub(super) fn own_cell(&self) -> PartCell {
        PartCell { part: self.part, cell: self.facet.cell() }
    }

    pub(crate) fn is_interface(&self) -> bool {
        self.beyond.is_some() && !self.is_of_void
    }

    /// Segments or triangles that make up the piece, each with its share of the facet.
    pub(crate) fn simplices(&self) -> impl Iterator<Item = ([Coords<D>; D], f64)> {
        outline::simplices(&self.corners)
    }

    /// The measure, relative to the facet's.
    pub(super) fn fraction(&self) -> f64 {
        self.simplices().map(|(_, share)| share).sum()
    }

    pub(crate) fn is_negligible(&self) -> bool {
        self.fraction() < NEGLIGIBLE
    }

    /// How far it reaches in the direction in which it is narrowest, within a factor of two.
    pub(super) fn width(&self, mesh: &Mesh<D>) -> f64 {
        if D == 2 {
            return self.measure(mesh);
        }
        let facet = mesh.facet_corners(self.facet);
        let offsets = facet.map(|corner| sub(corner, facet[0]));
        let bounds = Bounds::around(self.corners.iter().map(|weights| combine(weights, &offsets)));
        let (_, length) = bounds.longest_side();
        // Rounding can give a mere point an area.
        (self.measure(mesh) / length).min(length)
    }

    pub(crate) fn measure(&self, mesh: &Mesh<D>) -> f64 {
        facet_measure(&mesh.inward_plane(self.facet)) * self.fraction()
    }
}

/// The length or area of the facet whose corners define `plane`.
pub(super) fn facet_measure<const D: usize>(plane: &Plane<D>) -> f64 {
    norm(plane.normal()) / (D - 1) as f64
}

/// Appends the pieces of one boundary facet of `mesh`, which is `part`.
pub(super) fn cut_facet<const D: usize>(
    nearby: &Nearby<'_, D>,
    (part, mesh): (PartId, &Mesh<D>),
    facet: Facet,
    pieces: &mut Vec<FacetPiece<D>>,
) {
    let mut cutter = Cutter::new(mesh, facet);
    let bounds = cutter.bounds;
    let is_of_void = mesh.is_void(facet.cell());
    let mut push = |outline: Outline<'_>, beyond: Option<PartCell>, cuts| {
        // A void bounds nothing of its own.
        if beyond.is_some() || !is_of_void {
            pieces.push(FacetPiece {
                part,
                facet,
                beyond,
                cuts,
                is_of_void,
                corners: outline.corners().collect(),
            });
        }
    };

    // An upper part on the outer side alone makes an interface too, but one that is found from its own facets.
    for against_void in cutter.drop_hidden(nearby, part) {
        push(against_void.outline(), None, false);
    }
    if cutter.patches.is_empty() {
        return;
    }

    let faces_own_void = mesh.is_void_wall(facet);
    if !faces_own_void && mesh.may_have_opposed_facet(facet) && cutter.faces_a_twin(mesh) {
        cutter.divide_along(mesh);
        for patch in std::mem::take(&mut cutter.patches) {
            if !cutter.visit_cells_beyond(&patch, mesh, |_, _, _| {}) {
                cutter.patches.push(patch);
            }
        }
    }

    let is_wall = faces_own_void || mesh.is_hole_wall(facet);
    if !is_wall && !cutter.patches.iter().any(|patch| cutter.faces_hole(patch, mesh)) {
        let plane = cutter.plane;
        for (lower, below) in nearby.below(part, bounds) {
            cutter.divide_along(below);
            for patch in std::mem::take(&mut cutter.patches) {
                let shared = |cell, common: Outline<'_>, cuts: bool| {
                    // A boundary that a void only touches stays the lower part's own.
                    if !(is_of_void && !cuts && below.is_on_boundary(facet_in(&plane, below, cell))) {
                        let is_solid = !below.is_void(cell);
                        push(common, is_solid.then_some(PartCell { part: lower, cell }), cuts && is_solid);
                    }
                };
                if cutter.visit_cells_beyond(&patch, below, shared) {
                    continue;
                }
                if cutter.faces_hole(&patch, below) {
                    push(patch.outline(), None, false);
                } else {
                    cutter.patches.push(patch);
                }
            }
            if cutter.patches.is_empty() {
                return;
            }
        }
    }
    cutter.patches.iter().for_each(|patch| push(patch.outline(), None, false));
}

/// The facet of `cell` that lies in `plane`. It must have one.
pub(super) fn facet_in<const D: usize>(plane: &Plane<D>, mesh: &Mesh<D>, cell: crate::CellId) -> Facet {
    let apex = mesh.simplex(cell).corners().iter().position(|&corner| plane.side(corner) != 0);
    Facet::new(cell, apex.unwrap_or(0))
}

/// The pieces of an inner `facet` of `mesh` that are visible from both its cell and the one `beyond`.
pub(super) fn visible_pieces<const D: usize>(
    nearby: &Nearby<'_, D>,
    mesh: &Mesh<D>,
    facet: Facet,
    beyond: PartCell,
) -> Vec<FacetPiece<D>> {
    let mut cutter = Cutter::new(mesh, facet);
    cutter.drop_hidden(nearby, beyond.part);
    let whole = FacetPiece::whole(facet, beyond);
    cutter
        .patches
        .iter()
        .map(|patch| FacetPiece { corners: patch.outline().corners().collect(), ..whole })
        .collect()
}

/// Whether two triangles that cross each other's planes surely miss each other. `sides` are those of
/// the second's corners on the first's plane.
///
/// Dividing along such a triangle does no harm, but along a turned wall it makes slivers, on which
/// every decision needs integers.
fn pass_by<const D: usize>(first: &Plane<D>, second: &Plane<D>, sides: [i8; D]) -> bool {
    if D == 2 {
        return false;
    }
    // The two edges that cross the other plane, both from the corner that is alone on its side.
    let crossing_edges = |triangle: &Plane<D>, sides: [i8; D]| {
        let alone = (0..D).find(|&k| sides[k] != 0 && (0..D).all(|l| l == k || sides[l] == -sides[k]))?;
        Some([1, 2].map(|step| [triangle.0[alone], triangle.0[(alone + step) % D]]))
    };
    let edges =
        crossing_edges(first, first.0.map(|corner| second.side(corner))).zip(crossing_edges(second, sides));
    edges.is_some_and(|(ours, theirs)| {
        // Each edge meets the planes' common line, and the twist of two edges tells which does so first.
        let twist =
            |a: &[Coords<D>; 2], b: &[Coords<D>; 2]| Plane(from_fn(|k| [a[0], a[1], b[0]][k])).side(b[1]);
        let twists: i8 = ours.iter().flat_map(|a| theirs.iter().map(|b| twist(a, b))).sum();
        twists.abs() == 4
    })
}

struct Cutter<const D: usize> {
    frame: FacetFrame<D>,
    /// Positive on the inner side.
    plane: Plane<D>,
    bounds: Bounds<D>,
    /// What is not settled yet.
    patches: Vec<Patch>,
    found: Vec<usize>,
}

impl<const D: usize> Cutter<D> {
    fn new(mesh: &Mesh<D>, facet: Facet) -> Self {
        let frame = FacetFrame::new(mesh, facet);
        let plane = mesh.inward_plane(facet);
        Self {
            patches: vec![frame.whole()],
            frame,
            plane,
            bounds: Bounds::around(plane.0),
            found: Vec::new(),
        }
    }

    /// Keeps what the parts above `part` hide on neither side. Returns what is visible on the inner side, and
    /// has a void of theirs on the outer one.
    fn drop_hidden(&mut self, nearby: &Nearby<'_, D>, part: PartId) -> Vec<Patch> {
        let mut against_void = Vec::new();
        for (_, upper) in nearby.above(part, self.bounds) {
            if !against_void.is_empty() {
                std::mem::swap(&mut self.patches, &mut against_void);
                self.divide_along(upper);
                self.drop_behind(upper, Side::Inner);
                std::mem::swap(&mut self.patches, &mut against_void);
            }
            let has_coplanar_facets = self.divide_along(upper);
            self.drop_behind(upper, Side::Inner);
            if has_coplanar_facets {
                let Self { frame, patches, .. } = self;
                against_void.extend(patches.extract_if(.., |patch| {
                    let mut side = |plane: &_| frame.side_of_probe(patch, Side::Outer, plane);
                    upper.void_contains(frame.probe_bounds(patch), &mut side)
                }));
                self.drop_behind(upper, Side::Outer);
            }
            if self.patches.is_empty() && against_void.is_empty() {
                break;
            }
        }
        against_void
    }

    /// Drops the patches that `upper` hides on one `side`.
    fn drop_behind(&mut self, upper: &Mesh<D>, side: Side) {
        let Self { frame, patches, .. } = self;
        patches.retain(|patch| {
            !upper.hides(frame.probe_bounds(patch), &mut |plane| frame.side_of_probe(patch, side, plane))
        });
    }

    /// Divides the patches until the boundary of `mesh` crosses none, and tells whether some of that
    /// boundary lies in the facet's own plane. Only then can the two sides of a patch differ.
    fn divide_along(&mut self, mesh: &Mesh<D>) -> bool {
        mesh.boundary_index().touching_into(&self.bounds, &mut self.found);
        let mut coplanar = false;
        let mut dividers: Vec<(TraceId, Bounds<D>)> = Vec::new();
        for &position in &self.found {
            let corners = mesh.facet_corners(mesh.boundary()[position]);
            let sides = corners.map(|corner| self.plane.side(corner));
            if sides == [0; D] {
                coplanar = true;
            } else if sides != [sides[0]; D] && !pass_by(&self.plane, &Plane(corners), sides) {
                dividers
                    .extend(self.frame.add_divider(&Plane(corners)).map(|id| (id, Bounds::around(corners))));
            }
        }
        if dividers.is_empty() {
            return coplanar;
        }
        let mut pending: Vec<_> = self.patches.drain(..).map(|patch| (patch, dividers.clone())).collect();
        'pending: while let Some((patch, mut dividers)) = pending.pop() {
            let bounds = self.frame.bounds(&patch);
            dividers.retain(|(_, divider)| divider.touches(&bounds));
            while !dividers.is_empty() {
                // Neighbours in the list are often neighbours in space, so the middle one halves the work.
                let (id, _) = dividers.swap_remove(dividers.len() / 2);
                if let Some([front, back]) = self.frame.divide(&patch, id) {
                    pending.extend([(front, dividers.clone()), (back, dividers)]);
                    continue 'pending;
                }
            }
            self.patches.push(patch);
        }
        coplanar
    }

    /// Whether the facet's own mesh may touch it from the outside, as along a slit.
    fn faces_a_twin(&mut self, mesh: &Mesh<D>) -> bool {
        mesh.boundary_index().touching_into(&self.bounds, &mut self.found);
        let normal = self.plane.normal();
        self.found.iter().map(|&position| mesh.inward_plane(mesh.boundary()[position])).any(|other| {
            dot(normal, other.normal()) < 0.0 && other.0.iter().all(|&corner| self.plane.side(corner) == 0)
        })
    }

    fn faces_hole(&self, patch: &Patch, mesh: &Mesh<D>) -> bool {
        let near = self.frame.probe_bounds(patch);
        mesh.hole_contains(near, &mut |plane| self.frame.side_of_probe(patch, Side::Outer, plane))
    }

    /// Visits each cell of `mesh` on the outer side of `patch`, with their common part and whether
    /// that cuts the cell. Tells whether there was any.
    fn visit_cells_beyond(
        &mut self,
        patch: &Patch,
        mesh: &Mesh<D>,
        mut visit: impl FnMut(crate::CellId, Outline<'_>, bool),
    ) -> bool {
        let (mut any, mut buffers) = (false, Default::default());
        let (bounds, Self { frame, plane, .. }) = (self.frame.bounds(patch), self);
        let examine = |cell| {
            let simplex = mesh.simplex(cell);
            if !simplex.bounds().touches(&bounds) {
                return;
            }
            let (mut inside, mut outside) = (0, 0);
            for (&corner, (value, error)) in simplex.corners().iter().zip(plane.estimates(&simplex.0)) {
                let side = if value.abs() > error { sign(value) } else { plane.side(corner) };
                inside += usize::from(side > 0);
                outside += usize::from(side < 0);
            }
            let (cuts, grazes) = (inside > 0 && outside > 0, inside == 0 && outside == 1);
            if (cuts || grazes)
                && let Some(common) = frame.intersect(patch, &simplex, mesh.is_positive(cell), &mut buffers)
            {
                visit(cell, common, cuts);
                any = true;
            }
        };
        mesh.for_each_near(|node| node.touches(&bounds), examine);
        any
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Whether the closed segment meets the closed triangle, whose plane it crosses.
    fn pierces([a, b]: [Coords<3>; 2], triangle: &Plane<3>) -> bool {
        let turns: [i8; 3] = from_fn(|k| Plane([a, b, triangle.0[k]]).side(triangle.0[(k + 1) % 3]));
        triangle.side(a) != triangle.side(b) && !(turns.contains(&1) && turns.contains(&-1))
    }

    #[test]
    fn triangles_pass_by_just_if_no_edge_of_one_meets_the_other() {
        let (mut random, mut counts) = (fastrand::Rng::with_seed(3), [0; 2]);
        for _ in 0..20_000 {
            // A coarse lattice makes edges meet exactly.
            let [a, b] = [(); 2].map(|()| Plane::<3>(from_fn(|_| from_fn(|_| f64::from(random.u8(0..6))))));
            let (ours, theirs) = (a.0.map(|corner| b.side(corner)), b.0.map(|corner| a.side(corner)));
            let straddles = |sides: [i8; 3]| sides.iter().sum::<i8>().abs() == 1 && !sides.contains(&0);
            let edges = |triangle: Plane<3>| (0..3).map(move |k| [triangle.0[k], triangle.0[(k + 1) % 3]]);
            let meet = edges(a).any(|edge| pierces(edge, &b)) || edges(b).any(|edge| pierces(edge, &a));
            assert_eq!(pass_by(&a, &b, theirs), straddles(ours) && straddles(theirs) && !meet, "{a:?} {b:?}");
            counts[usize::from(meet)] += usize::from(straddles(ours) && straddles(theirs));
        }
        assert!(counts.iter().all(|&count| count > 500), "{counts:?}");
    }
}
