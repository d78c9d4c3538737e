//! Closes the films that rounding leaves between facets that are meant to coincide.
//!
//! Where a fine patch is flush with a wall but for an ulp, the wall belongs to a film of the coarse cells below, and
//! all that acts there would pass through their polynomials. So the two sides of a film are joined into one piece.
//! Whatever one side loses the other gains, so each cell stays closed, whichever films are found.

use std::collections::BTreeSet;

use super::flush::{Frame, TOLERANCE};
use super::interface::{FacetPiece, cut_facet};
use super::outline::{Outline, intersection, without};
use super::result::{Cut, Films, PartFacet};
use super::stack::Nearby;
use super::status::CellStatus;
use crate::base::index::PartCell;
use crate::geometry::{Bounds, BoxIndex, Coords, combine, dot, norm, scale, sub};
use crate::mesh::{Facet, Mesh};
use crate::{CellId, PartId};

/// A layer is a film if it is thinner than this share of its cell.
pub(crate) const FILM: f64 = 1e-8;
/// Facets that are meant to coincide differ by no more than so many ulps of their parts' coordinates.
const ULPS: f64 = 16.0;

/// Which pieces of interface and boundary count.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum View {
    Exact,
    WithoutFilms,
}

impl View {
    /// That of glued forms. Periodic sides are joined as they are, with their films.
    pub(crate) fn of_gluing(is_periodic: bool) -> Self {
        if is_periodic { Self::Exact } else { Self::WithoutFilms }
    }
}

/// How far rounding may put a point from the facet that it is meant to lie on.
pub(crate) fn rounding_at<const D: usize>(point: Coords<D>) -> f64 {
    ULPS * f64::EPSILON * norm(point)
}

/// How far apart it may put two facets of these parts.
fn rounding<const D: usize>(meshes: [&Mesh<D>; 2]) -> f64 {
    let corners = meshes.into_iter().flat_map(|mesh| [mesh.bounds().low, mesh.bounds().high]);
    corners.map(rounding_at).fold(0.0, f64::max)
}

/// A box that holds all facets which may be flush with this one.
pub(super) fn reach_of<const D: usize>(mesh: &Mesh<D>, facet: Facet) -> Bounds<D> {
    Bounds::around(mesh.facet_corners(facet)).padded(TOLERANCE * mesh.mesh_size())
}

/// Appends a facet, with those of other parts that lie nearly but not exactly in its plane, if there are any.
pub(super) fn find_candidates<const D: usize>(
    nearby: &Nearby<'_, D>,
    (part, mesh): (PartId, &Mesh<D>),
    facet: Facet,
    candidates: &mut Vec<PartFacet>,
) {
    let reach = reach_of(mesh, facet);
    let plane = mesh.inward_plane(facet);
    let normal = scale(plane.normal(), norm(plane.normal()).recip());
    let mut found = Vec::new();
    for (other_part, other) in nearby.all(reach).filter(|&(other, _)| other != part) {
        other.boundary_index().touching_into(&reach, &mut found);
        for other_facet in found.iter().map(|&position| other.boundary()[position]) {
            let corners = other.facet_corners(other_facet);
            let distance = |corner: &Coords<D>| dot(normal, sub(*corner, plane.0[0])).abs();
            if corners.iter().all(|corner| distance(corner) <= TOLERANCE * mesh.mesh_size())
                && corners.iter().any(|&corner| plane.side(corner) != 0)
            {
                candidates.extend([(part, facet), (other_part, other_facet)]);
            }
        }
    }
}

impl<const D: usize> Cut<D> {
    /// Finds the pieces without films. Every process does so for all `candidates`, since they are few.
    pub(super) fn close_films(&mut self, candidates: Vec<PartFacet>) {
        let pack = |&(part, facet): &PartFacet| [part.0, facet.cell().0, facet.opposite() as u32];
        let all = self.division.team().gather(&candidates.iter().map(pack).collect::<Vec<_>>()).concat();
        let unpack =
            |[part, cell, opposite]: [u32; 3]| (PartId(part), Facet::new(CellId(cell), opposite as usize));
        let candidates = Vec::from_iter(BTreeSet::from_iter(all.into_iter().map(unpack)));

        let mut closing = Closing { cut: self, pieces: Vec::new(), changed: BTreeSet::new() };
        candidates.iter().for_each(|&facet| closing.add(facet));
        let parts: BTreeSet<PartId> =
            closing.pieces.iter().filter_map(|piece| Some(piece.beyond?.part)).collect();
        parts.into_iter().rev().map(Some).chain([None]).for_each(|film| closing.close(film));

        let Closing { pieces: closed, changed, .. } = closing;
        let mut pieces = vec![Vec::new(); if changed.is_empty() { 0 } else { self.stack.meshes.len() }];
        for piece in closed {
            if changed.contains(&(piece.part, piece.facet)) && self.division.is_own(piece.cells()[0]) {
                pieces[piece.part.index()].push(piece);
            }
        }
        pieces.iter_mut().for_each(|pieces| pieces.sort_by_key(|piece| piece.facet));
        self.films = Films { candidates, changed, pieces };
    }
}

struct Closing<'a, const D: usize> {
    cut: &'a Cut<D>,
    /// Those of the candidates, as far as films are closed.
    pieces: Vec<FacetPiece<D>>,
    changed: BTreeSet<PartFacet>,
}

/// A piece that has the film on one side.
struct Face<'a, const D: usize> {
    /// Among the pieces.
    position: usize,
    piece: &'a FacetPiece<D>,
    frame: Frame<D>,
    /// The cell of the film, unless that is a gap between parts, and the cell on the other side, if there is one.
    film: Option<PartCell>,
    far: Option<PartCell>,
    /// The unit normal into the film.
    inwards: Coords<D>,
}

impl<const D: usize> Closing<'_, D> {
    fn mesh(&self, part: PartId) -> &Mesh<D> {
        &self.cut.stack.meshes[part.index()]
    }

    fn add(&mut self, (part, facet): PartFacet) {
        let mesh = self.mesh(part);
        let mut pieces = Vec::new();
        cut_facet(&self.cut.stack.near(&reach_of(mesh, facet)), (part, mesh), facet, &mut pieces);
        let is_active = |at: &PartCell| {
            self.cut.visibilities[at.part.index()].statuses[at.cell.index()] != CellStatus::Hidden
        };
        pieces.retain(|piece| piece.cells().iter().all(is_active));
        self.pieces.extend(pieces);
    }

    /// The piece at `position`, if it has the part `film` on one side, or nothing if that is `None`.
    fn face(&self, position: usize, film: Option<PartId>) -> Option<Face<'_, D>> {
        let piece = &self.pieces[position];
        let sides = [(!piece.is_of_void).then(|| piece.own_cell()), piece.beyond];
        let side = sides.iter().position(|cell| cell.map(|at| at.part) == film)?;
        // A void is meant, however thin, and the walls of curved cells are not where their facets are.
        if film.is_none() && (piece.is_of_void || !self.mesh(piece.part).bend(piece.facet.cell()).is_empty())
        {
            return None;
        }
        let frame = Frame::new(self.mesh(piece.part), piece.facet);
        let inwards = scale(frame.normal, if side == 0 { 1.0 } else { -1.0 });
        Some(Face { position, piece, frame, film: sides[side], far: sides[1 - side], inwards })
    }

    /// Closes the films of one part, or the gaps between parts.
    fn close(&mut self, film: Option<PartId>) {
        let faces: Vec<Face<'_, D>> =
            (0..self.pieces.len()).filter_map(|position| self.face(position, film)).collect();
        let index = BoxIndex::new(faces.iter().map(Face::bounds));
        let mut covered = vec![Vec::new(); faces.len()];
        let mut joined = Vec::new();
        let mut found = Vec::new();
        for (first, face) in faces.iter().enumerate() {
            index.touching_into(&face.bounds(), &mut found);
            for &second in found.iter().filter(|&&second| second > first) {
                let pair = [face, &faces[second]];
                let Some(outlines) = self.common(pair) else { continue };
                let Some(piece) = join(pair, &outlines) else { continue };
                joined.extend(piece);
                [first, second]
                    .into_iter()
                    .zip(outlines)
                    .for_each(|(own, outline)| covered[own].push(outline));
            }
        }
        let mut is_replaced = vec![false; self.pieces.len()];
        let mut changed = Vec::new();
        for (Face { position, piece, frame, .. }, covered) in faces.iter().zip(covered) {
            if !covered.is_empty() {
                let noise = rounding([self.mesh(piece.part); 2]) / frame.height;
                let rest = without(piece.corners.clone(), covered, noise);
                joined.extend(rest.into_iter().map(|corners| FacetPiece { corners, ..(*piece).clone() }));
                is_replaced[*position] = true;
                changed.push((piece.part, piece.facet));
            }
        }
        let mut is_replaced = is_replaced.into_iter();
        self.pieces.retain(|_| is_replaced.next() == Some(false));
        self.pieces.extend(joined);
        self.changed.extend(changed);
    }

    /// Where two faces have a film between them, on the facet of each.
    fn common(&self, [first, second]: [&Face<'_, D>; 2]) -> Option<[Outline<D>; 2]> {
        if first.piece.part == second.piece.part || dot(first.inwards, second.inwards) > TOLERANCE - 1.0 {
            return None;
        }
        let theirs = second.frame.carried_to(&first.frame, &second.piece.corners);
        let common = intersection(&first.piece.corners, &theirs)?;
        let of_cell =
            first.film.map_or(0.0, |at| self.mesh(at.part).simplex(at.cell).extent_along(first.inwards));
        let tolerance = (FILM * of_cell).min(TOLERANCE * first.frame.height.min(second.frame.height))
            + rounding([first, second].map(|face| self.mesh(face.piece.part)));
        let is_thin =
            common.iter().all(|corner| second.frame.distance(&first.frame, *corner).abs() <= tolerance);
        is_thin.then(|| {
            let theirs = first.frame.carried_to(&second.frame, &common);
            [common, theirs]
        })
    }
}

impl<const D: usize> Face<'_, D> {
    fn bounds(&self) -> Bounds<D> {
        let corners = self.piece.corners.iter().map(|weights| combine(weights, &self.frame.corners));
        Bounds::around(corners).padded(TOLERANCE * self.frame.height)
    }

    fn is_own_facet_of_far(&self) -> bool {
        !self.piece.is_of_void && self.far == Some(self.piece.own_cell())
    }
}

/// What takes the place of two faces on their common `outlines`: a piece, or nothing if only the film was there.
/// `None` if no piece can say what lies on its sides.
fn join<const D: usize>(
    faces: [&Face<'_, D>; 2],
    outlines: &[Outline<D>; 2],
) -> Option<Option<FacetPiece<D>>> {
    let [first, second] = faces.map(|face| face.far.map(|at| at.part));
    if first == second {
        return first.is_none().then_some(None);
    }
    // As where facets coincide, a void has the wall, and else the upper part has the piece.
    let of_void = faces.iter().position(|face| face.piece.is_of_void);
    let own =
        of_void.or(Some(usize::from(second > first)).filter(|&upper| faces[upper].is_own_facet_of_far()))?;
    let (beyond, corners) = (faces[1 - own].far, outlines[own].clone());
    Some(Some(FacetPiece { beyond, corners, ..faces[own].piece.clone() }))
}
