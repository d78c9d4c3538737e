//! Finds a point that sees the whole surface of a cell, for cells whose centroid does not.

use nalgebra::{Matrix3, Vector3};

use crate::geometry::{Coords, add, cross, sub};

/// The determinant of the tetrahedron from a triangle to a point x, as `at_origin − normal · x`.
struct Height {
    normal: Vector3<f64>,
    at_origin: f64,
}

/// The point whose smallest tetrahedron to any of `triangles` is largest. They turn anticlockwise from outside.
///
/// At the optimum of this linear program four tetrahedra are equal. A cell has at most 24 triangles and
/// rarely gets here, so all choices of four are tried.
pub(super) fn deepest_point(triangles: &[[Coords<3>; 3]]) -> Option<Coords<3>> {
    let origin = triangles.first()?[0];
    let height = |&[a, b, c]: &[Coords<3>; 3]| {
        let normal = Vector3::from(cross(&[sub(b, a), sub(c, a), [0.0; 3]]));
        Height { normal, at_origin: normal.dot(&Vector3::from(sub(a, origin))) }
    };
    let heights: Vec<Height> = triangles.iter().map(height).collect();
    let mut deepest = None;
    let mut greatest_depth = 0.0;
    for point in quadruples(heights.len()).filter_map(|chosen| level_point(chosen.map(|k| &heights[k]))) {
        let depths = heights.iter().map(|height| height.at_origin - height.normal.dot(&point));
        let depth = depths.fold(f64::INFINITY, f64::min);
        if depth > greatest_depth {
            greatest_depth = depth;
            deepest = Some(add(origin, point.into()));
        }
    }
    deepest
}

/// The point at which four heights are equal.
fn level_point([first, others @ ..]: [&Height; 4]) -> Option<Vector3<f64>> {
    let normals = Matrix3::from_rows(&others.map(|other| (other.normal - first.normal).transpose()));
    let gaps = Vector3::from(others.map(|other| other.at_origin - first.at_origin));
    normals.lu().solve(&gaps).filter(|point| point.iter().all(|x| x.is_finite()))
}

fn quadruples(count: usize) -> impl Iterator<Item = [usize; 4]> {
    let pairs = (0..count).flat_map(|a| (0..a).map(move |b| [a, b]));
    let triples = pairs.flat_map(|[a, b]| (0..b).map(move |c| [a, b, c]));
    triples.flat_map(|[a, b, c]| (0..c).map(move |d| [a, b, c, d]))
}
