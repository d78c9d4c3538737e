//! The shapes of cells.

/// The shape of a cell.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Shape {
    /// In two dimensions.
    Triangle,
    /// In three dimensions.
    Tetrahedron,
}

impl Shape {
    /// By rising dimension.
    pub const ALL: [Shape; 2] = [Shape::Triangle, Shape::Tetrahedron];

    /// The cell of a mesh with two or three coordinates.
    pub const fn simplex(dimension: usize) -> Shape {
        if dimension == 2 { Shape::Triangle } else { Shape::Tetrahedron }
    }

    /// Its name in forms.
    pub const fn name(self) -> &'static str {
        match self {
            Shape::Triangle => "Triangle",
            Shape::Tetrahedron => "Tetrahedron",
        }
    }

    /// Its name in a form whose second derivatives must hold on curved cells too.
    pub const fn curved_name(self) -> &'static str {
        match self {
            Shape::Triangle => "CurvedTriangle",
            Shape::Tetrahedron => "CurvedTetrahedron",
        }
    }

    /// The number of coordinates.
    pub const fn dimension(self) -> usize {
        match self {
            Shape::Triangle => 2,
            Shape::Tetrahedron => 3,
        }
    }

    /// The number of corners.
    pub const fn corner_count(self) -> usize {
        match self {
            Shape::Triangle => 3,
            Shape::Tetrahedron => 4,
        }
    }

    /// The area or volume of the reference cell.
    pub const fn reference_measure(self) -> f64 {
        match self {
            Shape::Triangle => 0.5,
            Shape::Tetrahedron => 1.0 / 6.0,
        }
    }
}

/// A vertex, edge, face or the interior of a cell, by the corners that span it.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Entity {
    /// One bit for each.
    corners: u8,
}

impl Entity {
    /// The entity whose corners satisfy `spans`.
    pub fn new(shape: Shape, spans: impl Fn(usize) -> bool) -> Entity {
        Entity { corners: (0..shape.corner_count()).map(|corner| u8::from(spans(corner)) << corner).sum() }
    }

    /// In rising order.
    pub fn corners(self) -> impl Iterator<Item = usize> {
        (0..u8::BITS as usize).filter(move |corner| self.corners >> corner & 1 == 1)
    }
}
