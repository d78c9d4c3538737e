//! Fills one cell with tetrahedra, once its faces are cut into triangles.
//!
//! A filling is a cone: tetrahedra from one apex to all the triangles that do not touch it, possibly
//! after corners with three edges are cut off. Its outer faces are the hull's triangles whatever the
//! apex, so it is right if every tetrahedron is positive and the hull does not pass through itself.

use smallvec::SmallVec;

use super::deepest::deepest_point;
use crate::geometry::{Coords, Simplex, dot, mean, sub};

/// A filling of this quality ends the search for a better one.
const EXCELLENT: f64 = 0.7;

/// The factor by which a filling must beat an earlier one, which tends to have fewer tetrahedra.
const CLEARLY_BETTER: f64 = 1.1;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Vertex {
    /// A position in the mesh's vertices.
    Corner(u32),
    /// The centre of the face at this position.
    Centre(u32),
    /// A new point inside the cell.
    Inner,
}

#[derive(Clone, Copy)]
pub(super) struct Point {
    pub vertex: Vertex,
    pub place: Coords<3>,
}

/// Positions in a hull's points, anticlockwise from outside.
type Triangle = [u8; 3];
type Triangles = SmallVec<[Triangle; 24]>;

/// The closed surface of a cell.
#[derive(Default)]
pub(super) struct Hull {
    points: SmallVec<[Point; 14]>,
    triangles: Triangles,
}

#[derive(Clone, Copy)]
enum Apex {
    OnHull { point: u8, cuts_corners: bool },
    Inner(Coords<3>),
}

/// A way to fill a hull.
#[derive(Clone, Copy)]
pub(super) struct Filling {
    /// That of the worst tetrahedron, and zero if there is no filling.
    pub quality: f64,
    apex: Apex,
}

impl Filling {
    const NONE: Self = Self { quality: 0.0, apex: Apex::Inner([0.0; 3]) };
}

/// A hull less its corners that have three edges.
struct Trimmed {
    triangles: Triangles,
    corners: SmallVec<[[Point; 4]; 4]>,
}

impl Hull {
    pub(super) fn add_triangle(&mut self, corners: [Point; 3]) {
        let triangle = corners.map(|corner| {
            let known = self.points.iter().position(|point| point.vertex == corner.vertex);
            known.unwrap_or_else(|| {
                self.points.push(corner);
                self.points.len() - 1
            }) as u8
        });
        self.triangles.push(triangle);
    }

    /// Whether an edge passes through a triangle.
    pub(super) fn crosses_itself(&self) -> bool {
        let is_positive =
            |corners: [u8; 4]| quality(corners.map(|point| self.points[usize::from(point)])) > 0.0;
        // Each edge comes in both directions, so it is enough to look for one that leads outwards.
        let mut edges = self.triangles.iter().flat_map(|&[a, b, c]| [[a, b], [b, c], [c, a]]);
        edges.any(|[from, to]| {
            self.triangles.iter().any(|&[a, b, c]| {
                [[from, a, b, c], [to, a, c, b], [from, to, a, b], [from, to, b, c], [from, to, c, a]]
                    .into_iter()
                    .all(is_positive)
            })
        })
    }

    /// The best filling that adds no point.
    pub(super) fn filling_from_hull(&self) -> Filling {
        let mut best = Filling::NONE;
        self.try_apexes(&self.triangles, None, &mut best);
        if best.quality < EXCELLENT {
            let Trimmed { triangles, corners } = self.trimmed();
            if !corners.is_empty() {
                self.try_apexes(&triangles, Some(worst_above(0.0, corners.into_iter())), &mut best);
            }
        }
        best
    }

    /// Improves `best` by the cones over `triangles`. `corner_quality` is that of the corners cut off, if any.
    fn try_apexes(&self, triangles: &[Triangle], corner_quality: Option<f64>, best: &mut Filling) {
        for (point, &apex) in (0..).zip(&self.points) {
            if best.quality < EXCELLENT && triangles.as_flattened().contains(&point) {
                let bar = CLEARLY_BETTER * best.quality;
                let quality = worst_above(bar, self.cone(triangles, apex)).min(corner_quality.unwrap_or(1.0));
                if quality > bar {
                    *best = Filling {
                        quality,
                        apex: Apex::OnHull { point, cuts_corners: corner_quality.is_some() },
                    };
                }
            }
        }
    }

    pub(super) fn filling_from_centroid(&self) -> Filling {
        self.filling_from(mean(self.points.iter().map(|point| point.place)))
    }

    /// Slow, but finds a filling if there is one from any point inside.
    pub(super) fn filling_from_deepest_point(&self) -> Filling {
        let places = |triangle: &Triangle| triangle.map(|point| self.points[usize::from(point)].place);
        let triangles: Vec<_> = self.triangles.iter().map(places).collect();
        deepest_point(&triangles).map_or(Filling::NONE, |place| self.filling_from(place))
    }

    fn filling_from(&self, place: Coords<3>) -> Filling {
        let cone = self.cone(&self.triangles, Point { vertex: Vertex::Inner, place });
        Filling { quality: worst_above(0.0, cone), apex: Apex::Inner(place) }
    }

    pub(super) fn tetrahedra(&self, filling: Filling) -> SmallVec<[[Point; 4]; 6]> {
        match filling.apex {
            Apex::Inner(place) => {
                self.cone(&self.triangles, Point { vertex: Vertex::Inner, place }).collect()
            }
            Apex::OnHull { point, cuts_corners: false } => {
                self.cone(&self.triangles, self.points[usize::from(point)]).collect()
            }
            Apex::OnHull { point, cuts_corners: true } => {
                let Trimmed { triangles, corners } = self.trimmed();
                self.cone(&triangles, self.points[usize::from(point)]).chain(corners).collect()
            }
        }
    }

    fn cone(&self, triangles: &[Triangle], apex: Point) -> impl Iterator<Item = [Point; 4]> {
        let bases = triangles.iter().map(|triangle| triangle.map(|point| self.points[usize::from(point)]));
        let apart = bases.filter(move |base| base.iter().all(|point| point.vertex != apex.vertex));
        apart.map(move |[a, b, c]| [apex, a, b, c])
    }

    fn trimmed(&self) -> Trimmed {
        let mut trimmed = Trimmed { triangles: self.triangles.clone(), corners: SmallVec::new() };
        for tip in (0..self.points.len() as u8).filter(|&tip| base_under(tip, &self.triangles).is_some()) {
            let Some([a, b, c]) = base_under(tip, &trimmed.triangles) else { continue };
            let corner = [a, b, c, tip].map(|point| self.points[usize::from(point)]);
            if trimmed.triangles.len() > 4 && quality(corner) > 0.0 {
                trimmed.triangles.retain(|triangle| !triangle.contains(&tip));
                trimmed.triangles.push([a, b, c]);
                trimmed.corners.push(corner);
            }
        }
        trimmed
    }
}

/// The triangle that can replace those around `tip`, if they are three.
fn base_under(tip: u8, triangles: &[Triangle]) -> Option<Triangle> {
    let far_edge = |triangle: &Triangle| {
        let k = triangle.iter().position(|&point| point == tip)?;
        Some([triangle[(k + 1) % 3], triangle[(k + 2) % 3]])
    };
    let ring: SmallVec<[[u8; 2]; 8]> = triangles.iter().filter_map(far_edge).collect();
    let [[a, b], second, third] = ring[..] else { return None };
    let c = if second[0] == b { second[1] } else { second[0] };
    [[b, c], [c, a]].iter().all(|edge| [second, third].contains(edge)).then_some([a, b, c])
}

/// The lowest quality of some tetrahedra, or zero if that is not above `bar` or there are none.
fn worst_above(bar: f64, tetrahedra: impl Iterator<Item = [Point; 4]>) -> f64 {
    let mut worst = None;
    for quality in tetrahedra.map(quality) {
        if quality <= bar {
            return 0.0;
        }
        worst = Some(quality.min(worst.unwrap_or(quality)));
    }
    worst.unwrap_or(0.0)
}

/// The determinant of the three most independent edge directions, or zero if the tetrahedron is
/// negative or flat within rounding.
///
/// This is 1 if three edges are at right angles, however their lengths differ. It is small just if an
/// angle is nearly straight, which is what spoils interpolation.
fn quality(corners: [Point; 4]) -> f64 {
    let simplex = Simplex(corners.map(|corner| corner.place));
    let determinant = simplex.determinant();
    let diameter = simplex.squared_diameter().sqrt();
    if determinant <= 32.0 * f64::EPSILON * diameter.powi(3) {
        return 0.0;
    }
    determinant / shortest_tree(&simplex).iter().map(|squared| squared.sqrt()).product::<f64>()
}

/// The squared lengths of the three shortest edges that join all corners, by Prim's method.
fn shortest_tree(simplex: &Simplex<3>) -> [f64; 3] {
    let squared_length = |a: usize, b: usize| {
        let edge = sub(simplex.0[a], simplex.0[b]);
        dot(edge, edge)
    };
    let mut corners = [1, 2, 3];
    let mut gaps = corners.map(|corner| squared_length(0, corner));
    for joined in 0..2 {
        let nearest = (joined + 1..3).fold(joined, |best, k| if gaps[k] < gaps[best] { k } else { best });
        corners.swap(joined, nearest);
        gaps.swap(joined, nearest);
        for k in joined + 1..3 {
            gaps[k] = gaps[k].min(squared_length(corners[joined], corners[k]));
        }
    }
    gaps
}
