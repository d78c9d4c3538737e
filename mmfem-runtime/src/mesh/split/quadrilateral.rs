//! One quadrilateral in space, and the ways to cut it into triangles.

use std::array::from_fn;

use smallvec::SmallVec;

use crate::geometry::{Coords, add, cross, dot, mean, norm, scale, sub};

/// Decides between diagonals that are about as good, so that a box gets the six tetrahedra around one
/// of its diagonals and no prism gets a spiral. It is askew to the axes and to their diagonals.
const RISING: Coords<3> = [0.83, 0.47, 0.29];

/// The factor by which a diagonal must beat the rising one: about five degrees at a right angle.
const CLEARLY_BETTER: f64 = 1.05;

/// What is left of three or four corners when repeated ones count once.
#[derive(Clone, Copy)]
pub(super) enum Polygon {
    Collapsed,
    Triangle([u32; 3]),
    Quadrilateral([u32; 4]),
}

impl Polygon {
    pub(super) fn through(corners: impl Iterator<Item = u32>) -> Self {
        let mut ring: SmallVec<[u32; 4]> = corners.collect();
        ring.dedup();
        if ring.first() == ring.last() {
            ring.pop();
        }
        match ring[..] {
            [a, b, c] => Self::Triangle([a, b, c]),
            [a, b, c, d] if a != c && b != d => Self::Quadrilateral([a, b, c, d]),
            _ => Self::Collapsed,
        }
    }
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Diagonal {
    /// Through corners 0 and 2.
    Even,
    /// Through corners 1 and 3.
    Odd,
}

impl Diagonal {
    /// The order of all arrays that have an entry for each diagonal.
    pub(super) const BOTH: [Self; 2] = [Self::Even, Self::Odd];

    pub(super) fn flipped_if(self, flip: bool) -> Self {
        Self::BOTH[self as usize ^ usize::from(flip)]
    }

    /// The two triangles, which turn as the quadrilateral does.
    pub(super) fn halves<T: Copy>(self, [a, b, c, d]: [T; 4]) -> [[T; 3]; 2] {
        match self {
            Self::Even => [[a, b, c], [a, c, d]],
            Self::Odd => [[a, b, d], [b, c, d]],
        }
    }
}

/// `rising`, unless the other diagonal has a clearly higher quality.
pub(super) fn preferred_diagonal(qualities: [f64; 2], rising: Diagonal) -> Diagonal {
    let other = rising.flipped_if(true);
    rising.flipped_if(qualities[other as usize] > CLEARLY_BETTER * qualities[rising as usize])
}

/// The bilinear surface between four points.
pub(super) struct Quadrilateral([Coords<3>; 4]);

impl Quadrilateral {
    pub(super) fn at(corners: [u32; 4], points: &[Coords<3>]) -> Self {
        Self(corners.map(|corner| points[corner as usize]))
    }

    fn diagonals(&self) -> [Coords<3>; 2] {
        from_fn(|k| sub(self.0[k + 2], self.0[k]))
    }

    /// The mean normal, whose length is twice the area.
    fn normal(&self) -> Coords<3> {
        let [even, odd] = self.diagonals();
        cross(&[even, odd, [0.0; 3]])
    }

    /// The signed area of a triangle's shadow along the mean normal, up to a common factor.
    fn shadow(&self, [a, b, c]: [Coords<3>; 3]) -> f64 {
        dot(cross(&[sub(b, a), sub(c, a), [0.0; 3]]), self.normal())
    }

    pub(super) fn rising_diagonal(&self) -> Diagonal {
        let [even, odd] = self.diagonals().map(|diagonal| dot(diagonal, RISING).abs());
        Diagonal::Even.flipped_if(odd > even)
    }

    /// For each diagonal, a number that falls to zero as the largest angle of its triangles opens to a
    /// straight one, and is zero if they fold.
    pub(super) fn diagonal_qualities(&self) -> [f64; 2] {
        let quality = |triangle| if self.shadow(triangle) > 0.0 { sharpness(triangle) } else { 0.0 };
        Diagonal::BOTH.map(|diagonal| {
            let [first, second] = diagonal.halves(self.0).map(quality);
            first.min(second)
        })
    }

    /// The volume between the surface and the triangles of either diagonal, less what the rounding of
    /// the corners can explain.
    pub(super) fn warp(&self) -> f64 {
        let normal = self.normal();
        let reach: Coords<3> = from_fn(|axis| self.0.iter().fold(0.0, |far, x| x[axis].abs().max(far)));
        let rounding = 8.0 * f64::EPSILON * dot(normal.map(f64::abs), reach);
        (dot(normal, sub(self.0[1], self.0[0])).abs() - rounding) / 12.0
    }

    /// A point whose four triangles enclose the same volume as the surface.
    ///
    /// That holds for the mean of the corners, and for any point level with it. Where a deep notch comes
    /// near the mean, this one slides towards the diagonal that stays inside. It does so continuously, so
    /// that the centres of the two sides of a thin cell lie above each other.
    pub(super) fn centre(&self) -> Coords<3> {
        let offsets = self.0.map(|corner| sub(corner, self.0[0]));
        let mut centre = mean(offsets.into_iter());
        let [even, odd] = Diagonal::BOTH.map(|diagonal| {
            let [first, second] = diagonal.halves(self.0).map(|triangle| self.shadow(triangle));
            first.min(second)
        });
        // At 0 the shape stops being convex, and at 1 the notch reaches the mean.
        let notch = -even.min(odd) / even.max(odd);
        if even.max(odd) > 0.0 && notch > 0.5 {
            let normal = self.normal();
            let to_even = sub(scale(offsets[2], 0.5), centre);
            let level = sub(to_even, scale(normal, dot(to_even, normal) / dot(normal, normal)));
            centre = add(centre, scale(level, (2.0 * notch - 1.0).min(1.0).copysign(even)));
        }
        add(self.0[0], centre)
    }

    pub(super) fn area(&self) -> f64 {
        norm(self.normal()) / 2.0
    }

    /// For a strip that is narrower than `widest`, a stand-in for the centre, which would make nearly
    /// straight angles with the long edges. It is level with the centre, about one width from a short edge.
    pub(super) fn centre_of_strip(&self, widest: f64) -> Option<Coords<3>> {
        let middles: [Coords<3>; 4] = from_fn(|k| scale(add(self.0[k], self.0[(k + 1) % 4]), 0.5));
        let spans: [Coords<3>; 2] = from_fn(|k| sub(middles[k + 2], middles[k]));
        let long = usize::from(norm(spans[1]) > norm(spans[0]));
        let length = norm(spans[long]);
        let width = self.area() / length;
        let is_convex = self.diagonal_qualities().iter().all(|&quality| quality > 0.0);
        // Closer to the edge, the tetrahedra on it would be flat within rounding.
        let share = (width / length).max(1e-12 * length / width);
        (is_convex && width < widest && share < 0.25).then(|| add(middles[long], scale(spans[long], share)))
    }
}

/// Twice the cosine of half the largest angle.
fn sharpness(triangle: [Coords<3>; 3]) -> f64 {
    let directions: [Coords<3>; 3] = from_fn(|k| {
        let edge = sub(triangle[(k + 1) % 3], triangle[k]);
        scale(edge, 1.0 / norm(edge))
    });
    (0..3).map(|k| norm(sub(directions[k], directions[(k + 1) % 3]))).fold(f64::INFINITY, f64::min)
}
