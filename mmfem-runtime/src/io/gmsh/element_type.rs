//! What Gmsh's element type numbers stand for.

/// An element type that can be read, or passed over.
#[derive(Clone, Copy)]
pub(super) struct ElementType {
    pub shape: Shape,
    /// The corners come first.
    pub nodes: usize,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Shape {
    Simplex {
        dimension: usize,
    },
    /// Not refused on sight, so that a mesh of hexahedra is refused for its cells and not for their faces.
    Quadrilateral,
}

/// Pairs of a type number and its node count, for the simplices of each dimension.
#[rustfmt::skip]
const SIMPLICES: [&[(i32, usize)]; 4] = [
    &[(15, 1)],
    &[(1, 2), (8, 3), (26, 4), (27, 5), (28, 6), (62, 7), (63, 8), (64, 9), (65, 10), (66, 11)],
    &[(2, 3), (9, 6), (20, 9), (21, 10), (22, 12), (23, 15), (24, 15), (25, 21), (42, 28), (43, 36), (44, 45),
      (45, 55), (46, 66), (52, 18), (53, 21), (54, 24), (55, 27), (56, 30)],
    &[(4, 4), (11, 10), (29, 20), (30, 35), (31, 56), (32, 22), (33, 28), (71, 84), (72, 120), (73, 165),
      (74, 220), (75, 286), (79, 34), (80, 40), (81, 46), (82, 52), (83, 58), (137, 16)],
];

#[rustfmt::skip]
const QUADRILATERALS: &[(i32, usize)] = &[
    (3, 4), (10, 9), (16, 8), (36, 16), (37, 25), (38, 36), (39, 12), (40, 16), (41, 20), (47, 49), (48, 64),
    (49, 81), (50, 100), (51, 121), (57, 24), (58, 28), (59, 32), (60, 36), (61, 40),
];

impl ElementType {
    /// The type with this number, or else the name of what cannot be read.
    pub(super) fn numbered(number: i32) -> Result<Self, String> {
        let simplices = (0..).map(|dimension| Shape::Simplex { dimension }).zip(SIMPLICES);
        for (shape, types) in simplices.chain([(Shape::Quadrilateral, QUADRILATERALS)]) {
            if let Some(&(_, nodes)) = types.iter().find(|entry| entry.0 == number) {
                return Ok(Self { shape, nodes });
            }
        }
        Err(match number {
            5 | 12 | 17 | 92..=105 => "hexahedra".to_owned(),
            6 | 13 | 18 | 90 | 91 | 106..=117 => "prisms".to_owned(),
            7 | 14 | 19 | 118..=131 => "pyramids".to_owned(),
            _ => format!("elements of type {number}"),
        })
    }
}

pub(super) fn unsupported(cells: &str) -> String {
    format!(
        "the mesh has {cells}, but only triangles and tetrahedra are supported; \
         mesh it again without Recombine (Mesh.RecombineAll = 0) and with Mesh.SubdivisionAlgorithm = 0"
    )
}
