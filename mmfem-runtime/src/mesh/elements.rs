//! Elements of any of the usual shapes, as files list them.

/// Corners are numbered as in Gmsh: around the base, and then around the top or at the tip.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Shape {
    Point,
    Line,
    Triangle,
    Quadrilateral,
    Tetrahedron,
    Hexahedron,
    Prism,
    Pyramid,
}

impl Shape {
    pub(crate) const MOST_CORNERS: usize = 8;

    #[inline]
    pub(crate) fn dimension(self) -> usize {
        match self {
            Self::Point => 0,
            Self::Line => 1,
            Self::Triangle | Self::Quadrilateral => 2,
            Self::Tetrahedron | Self::Hexahedron | Self::Prism | Self::Pyramid => 3,
        }
    }

    #[inline]
    pub(crate) fn corner_count(self) -> usize {
        match self {
            Self::Point => 1,
            Self::Line => 2,
            Self::Triangle => 3,
            Self::Quadrilateral | Self::Tetrahedron => 4,
            Self::Pyramid => 5,
            Self::Prism => 6,
            Self::Hexahedron => 8,
        }
    }

    #[inline]
    pub(crate) fn is_simplex(self) -> bool {
        matches!(self, Self::Point | Self::Line | Self::Triangle | Self::Tetrahedron)
    }

    /// The corners of each face of a solid, anticlockwise from outside if the solid is right-handed.
    ///
    /// Faces 2k and 2k + 1 of a hexahedron are opposite, and an edge joins their first corners.
    pub(super) fn faces(self) -> &'static [&'static [usize]] {
        match self {
            Self::Point | Self::Line | Self::Triangle | Self::Quadrilateral => &[],
            Self::Tetrahedron => &[&[0, 2, 1], &[0, 1, 3], &[1, 2, 3], &[2, 0, 3]],
            Self::Pyramid => &[&[0, 3, 2, 1], &[0, 1, 4], &[1, 2, 4], &[2, 3, 4], &[3, 0, 4]],
            Self::Prism => &[&[0, 2, 1], &[3, 4, 5], &[0, 1, 4, 3], &[1, 2, 5, 4], &[2, 0, 3, 5]],
            Self::Hexahedron => {
                &[&[0, 3, 2, 1], &[4, 5, 6, 7], &[0, 1, 5, 4], &[3, 7, 6, 2], &[0, 4, 7, 3], &[1, 2, 6, 5]]
            }
        }
    }
}

#[derive(Clone, Copy)]
pub(crate) struct Element<'a> {
    pub shape: Shape,
    /// Positions in the list of vertices. One may come several times, where an edge has collapsed.
    pub corners: &'a [u32],
}

/// Elements of one dimension.
#[derive(Default)]
pub(crate) struct ElementList {
    pub shapes: Vec<Shape>,
    /// Those of each element in turn.
    pub corners: Vec<u32>,
}

impl ElementList {
    pub(crate) fn len(&self) -> usize {
        self.shapes.len()
    }

    #[inline(always)]
    pub(crate) fn push(&mut self, element: Element) {
        self.shapes.push(element.shape);
        element.corners.iter().for_each(|&corner| self.corners.push(corner));
    }

    pub(crate) fn iter(&self) -> impl Iterator<Item = Element<'_>> {
        let mut rest = &self.corners[..];
        self.shapes.iter().map(move |&shape| {
            let corners;
            (corners, rest) = rest.split_at(shape.corner_count());
            Element { shape, corners }
        })
    }

    pub(crate) fn has_only_simplices(&self) -> bool {
        self.shapes.iter().all(|shape| shape.is_simplex())
    }
}
