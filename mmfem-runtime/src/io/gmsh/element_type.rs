//! What Gmsh's element type numbers stand for.

use crate::mesh::Shape;

/// An element type that can be read, or passed over.
#[derive(Clone, Copy)]
pub(super) struct ElementType {
    /// None for elements that are passed over.
    pub shape: Option<Shape>,
    /// The corners come first.
    pub nodes: usize,
}

/// For each shape, pairs of a type number and its node count, for complete and serendipity elements.
#[rustfmt::skip]
const TYPES: [(Shape, &[(i32, usize)]); 8] = [
    (Shape::Tetrahedron, &[
        (4, 4), (11, 10), (29, 20), (30, 35), (31, 56), (32, 22), (33, 28), (71, 84), (72, 120), (73, 165),
        (74, 220), (75, 286), (79, 34), (80, 40), (81, 46), (82, 52), (83, 58), (137, 16),
    ]),
    (Shape::Triangle, &[
        (2, 3), (9, 6), (20, 9), (21, 10), (22, 12), (23, 15), (24, 15), (25, 21), (42, 28), (43, 36), (44, 45),
        (45, 55), (46, 66), (52, 18), (53, 21), (54, 24), (55, 27), (56, 30),
    ]),
    (Shape::Point, &[(15, 1)]),
    (Shape::Line, &[(1, 2), (8, 3), (26, 4), (27, 5), (28, 6), (62, 7), (63, 8), (64, 9), (65, 10), (66, 11)]),
    (Shape::Quadrilateral, &[
        (3, 4), (10, 9), (16, 8), (36, 16), (37, 25), (38, 36), (39, 12), (40, 16), (41, 20), (47, 49), (48, 64),
        (49, 81), (50, 100), (51, 121), (57, 24), (58, 28), (59, 32), (60, 36), (61, 40),
    ]),
    (Shape::Hexahedron, &[
        (5, 8), (12, 27), (17, 20), (92, 64), (93, 125), (94, 216), (95, 343), (96, 512), (97, 729), (98, 1000),
        (99, 32), (100, 44), (101, 56), (102, 68), (103, 80), (104, 92), (105, 104),
    ]),
    (Shape::Prism, &[
        (6, 6), (13, 18), (18, 15), (90, 40), (91, 75), (106, 126), (107, 196), (108, 288), (109, 405), (110, 550),
        (111, 24), (112, 33), (113, 42), (114, 51), (115, 60), (116, 69), (117, 78),
    ]),
    (Shape::Pyramid, &[
        (7, 5), (14, 14), (19, 13), (118, 30), (119, 55), (120, 91), (121, 140), (122, 204), (123, 285),
        (124, 385), (125, 21), (126, 29), (127, 37), (128, 45), (129, 53), (130, 61), (131, 69),
    ]),
];

/// It has no volume, and only records that a quadrilateral meets two triangles, which the split sees itself.
const TRIHEDRON: i32 = 140;

impl ElementType {
    /// The type with this number, if it can be read.
    pub(super) fn numbered(number: i32) -> Option<Self> {
        if number == TRIHEDRON {
            return Some(Self { shape: None, nodes: 4 });
        }
        TYPES.iter().find_map(|&(shape, types)| {
            let &(_, nodes) = types.iter().find(|entry| entry.0 == number)?;
            Some(Self { shape: Some(shape), nodes })
        })
    }
}

pub(super) fn is_second_order(shape: Shape, nodes: usize) -> bool {
    matches!(
        (shape, nodes),
        (Shape::Triangle, 6)
            | (Shape::Quadrilateral, 8 | 9)
            | (Shape::Tetrahedron, 10)
            | (Shape::Hexahedron, 20 | 27)
            | (Shape::Prism, 15 | 18)
            | (Shape::Pyramid, 13 | 14)
    )
}

pub(super) fn singular(shape: Shape) -> &'static str {
    match shape {
        Shape::Point => "point",
        Shape::Line => "line",
        Shape::Triangle => "triangle",
        Shape::Quadrilateral => "quadrilateral",
        Shape::Tetrahedron => "tetrahedron",
        Shape::Hexahedron => "hexahedron",
        Shape::Prism => "prism",
        Shape::Pyramid => "pyramid",
    }
}

pub(super) fn plural(shape: Shape) -> String {
    let name = singular(shape);
    name.strip_suffix("hedron").map_or_else(|| format!("{name}s"), |stem| format!("{stem}hedra"))
}
