//! The quadrilateral faces of solid cells, and how each is cut.

use smallvec::SmallVec;

use super::hull::{Hull, Point, Vertex};
use super::quadrilateral::{Diagonal, Polygon, Quadrilateral};
use crate::geometry::{Coords, Simplex};
use crate::mesh::{Element, Shape};

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Cut {
    /// Into two triangles.
    Along(Diagonal),
    /// Into four triangles around a new point.
    AtCentre,
}

pub(super) struct Face {
    /// In the order that [`Ring`] gives them.
    pub corners: [u32; 4],
    /// One on the boundary, and otherwise two.
    pub cells: SmallVec<[u32; 2]>,
    pub cut: Cut,
    /// Whether the cut must stay as it is.
    pub is_forced: bool,
}

/// The corners of a quadrilateral in an order that all its cells agree on: from the lowest towards its
/// lower neighbour.
struct Ring {
    corners: [u32; 4],
    is_reversed: bool,
    /// Whether the even and the odd diagonal changed places.
    swaps_diagonals: bool,
}

impl Ring {
    fn of(given: [u32; 4]) -> Self {
        let first = (1..4).fold(0, |lowest, k| if given[k] < given[lowest] { k } else { lowest });
        let mut corners = given;
        corners.rotate_left(first);
        let is_reversed = corners[3] < corners[1];
        if is_reversed {
            corners.swap(1, 3);
        }
        Self { corners, is_reversed, swaps_diagonals: first % 2 == 1 }
    }
}

/// A face as one of its cells has it.
#[derive(Clone, Copy)]
struct Side {
    face: u32,
    is_reversed: bool,
    swaps_diagonals: bool,
}

/// The face across a hexahedron from another.
pub(super) struct Opposite {
    pub face: usize,
    /// Whether the even diagonal of one runs beside the odd diagonal of the other.
    pub swaps_diagonals: bool,
}

/// Solid cells, joined by their quadrilateral faces.
pub(super) struct Solids<'a> {
    pub points: &'a [Coords<3>],
    pub cells: &'a [Element<'a>],
    /// Sorted by their corners.
    pub faces: Vec<Face>,
    /// For each cell, its faces in the order of [`Shape::faces`], where they are quadrilaterals.
    sides: Vec<[Option<Side>; 6]>,
    /// Negative for a cell that is listed left-handed.
    pub volumes: Vec<f64>,
}

pub(super) fn polygons(cell: Element) -> impl Iterator<Item = Polygon> {
    cell.shape.faces().iter().map(move |face| Polygon::through(face.iter().map(|&k| cell.corners[k])))
}

impl<'a> Solids<'a> {
    pub(super) fn new(points: &'a [Coords<3>], cells: &'a [Element<'a>]) -> Self {
        let mut listed = Vec::new();
        for (cell, &element) in (0u32..).zip(cells) {
            for (place, polygon) in (0u8..).zip(polygons(element)) {
                if let Polygon::Quadrilateral(corners) = polygon {
                    listed.push((Ring::of(corners), cell, place));
                }
            }
        }
        listed.sort_unstable_by_key(|(ring, cell, _)| (ring.corners, *cell));
        let mut faces = Vec::new();
        let mut sides = vec![[None; 6]; cells.len()];
        for same in listed.chunk_by(|a, b| a.0.corners == b.0.corners) {
            for &(Ring { is_reversed, swaps_diagonals, .. }, cell, place) in same {
                let face = faces.len() as u32;
                sides[cell as usize][usize::from(place)] = Some(Side { face, is_reversed, swaps_diagonals });
            }
            faces.push(Face {
                corners: same[0].0.corners,
                // A third cell is reported when the mesh is built.
                cells: same.iter().take(2).map(|&(_, cell, _)| cell).collect(),
                cut: Cut::Along(Diagonal::Even),
                is_forced: false,
            });
        }
        let volumes = cells.iter().map(|&cell| signed_volume(cell, points)).collect();
        Self { points, cells, faces, sides, volumes }
    }

    /// The position of the face with these corners, from whichever they start and whichever way they turn.
    pub(super) fn find(&self, corners: [u32; 4]) -> Option<usize> {
        self.faces.binary_search_by_key(&Ring::of(corners).corners, |face| face.corners).ok()
    }

    pub(super) fn surface(&self, face: usize) -> Quadrilateral {
        Quadrilateral::at(self.faces[face].corners, self.points)
    }

    pub(super) fn faces_of(&self, cell: usize) -> impl Iterator<Item = usize> + use<> {
        self.sides[cell].into_iter().flatten().map(|side| side.face as usize)
    }

    pub(super) fn opposite(&self, face: usize, cell: usize) -> Option<Opposite> {
        if self.cells[cell].shape != Shape::Hexahedron {
            return None;
        }
        let sides = &self.sides[cell];
        let place = sides.iter().position(|side| side.is_some_and(|side| side.face as usize == face))?;
        let near = sides[place]?;
        let far = sides[place ^ 1]?;
        Some(Opposite {
            face: far.face as usize,
            swaps_diagonals: near.swaps_diagonals != far.swaps_diagonals,
        })
    }

    fn corner(&self, vertex: u32) -> Point {
        Point { vertex: Vertex::Corner(vertex), place: self.points[vertex as usize] }
    }

    fn centre(&self, face: usize) -> Coords<3> {
        let surface = self.surface(face);
        let volumes = self.faces[face].cells.iter().map(|&cell| self.volumes[cell as usize].abs());
        let depth = volumes.fold(f64::INFINITY, f64::min) / surface.area();
        // Only the rim of a thin cell counts as a strip: its large faces need centres that lie above each other.
        surface.centre_of_strip(depth / 2.0).unwrap_or_else(|| surface.centre())
    }

    /// The triangles of a face, which turn as its corners do.
    pub(super) fn triangles(&self, face: usize) -> SmallVec<[[Point; 3]; 4]> {
        let corners = self.faces[face].corners.map(|corner| self.corner(corner));
        match self.faces[face].cut {
            Cut::Along(diagonal) => diagonal.halves(corners).into_iter().collect(),
            Cut::AtCentre => {
                let centre = Point { vertex: Vertex::Centre(face as u32), place: self.centre(face) };
                (0..4).map(|k| [corners[k], corners[(k + 1) % 4], centre]).collect()
            }
        }
    }

    /// The surface of a cell, as its faces are cut now.
    pub(super) fn hull(&self, cell: usize) -> Hull {
        let is_left_handed = self.volumes[cell] < 0.0;
        let mut hull = Hull::default();
        let mut add = |[a, b, c]: [Point; 3], is_reversed: bool| {
            hull.add_triangle(if is_reversed == is_left_handed { [a, b, c] } else { [a, c, b] });
        };
        for (polygon, side) in polygons(self.cells[cell]).zip(self.sides[cell]) {
            if let Some(Side { face, is_reversed, .. }) = side {
                self.triangles(face as usize).into_iter().for_each(|triangle| add(triangle, is_reversed));
            } else if let Polygon::Triangle(corners) = polygon {
                add(corners.map(|corner| self.corner(corner)), false);
            }
        }
        hull
    }
}

/// A bilinear face encloses the mean of the volumes that its two pairs of triangles do.
fn signed_volume(cell: Element, points: &[Coords<3>]) -> f64 {
    let cone = |[a, b, c]: [u32; 3]| {
        Simplex([cell.corners[0], a, b, c].map(|corner| points[corner as usize])).determinant() / 6.0
    };
    let volume_under = |polygon| match polygon {
        Polygon::Collapsed => 0.0,
        Polygon::Triangle(corners) => cone(corners),
        Polygon::Quadrilateral(corners) => {
            Diagonal::BOTH.iter().flat_map(|diagonal| diagonal.halves(corners)).map(cone).sum::<f64>() / 2.0
        }
    };
    polygons(cell).map(volume_under).sum()
}
