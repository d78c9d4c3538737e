//! Triangles and tetrahedra, and the affine maps between them and the reference simplex.

use std::array::from_fn;

use super::{Bounds, Coords, Plane, add, combine, cross, dot, mean, scale, sub};

/// A triangle or tetrahedron. A triangle leaves the last corner unused.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Simplex<const D: usize>(pub [Coords<D>; 4]);

impl<const D: usize> Simplex<D> {
    /// The measure of the reference simplex.
    pub(crate) const REFERENCE_MEASURE: f64 = mmfem_element::Shape::simplex(D).reference_measure();

    #[inline(always)]
    pub(crate) fn from_fn(mut corner: impl FnMut(usize) -> Coords<D>) -> Self {
        Self([corner(0), corner(1), corner(2), if D == 3 { corner(3) } else { [0.0; D] }])
    }

    /// The simplex whose corners are those of the `vertices` that `cell` lists.
    #[inline(always)]
    pub(crate) fn of_cell(vertices: &[Coords<D>], cell: &[u32]) -> Self {
        Self::from_fn(|k| vertices[cell[k] as usize])
    }

    #[inline(always)]
    pub(crate) fn reference() -> Self {
        Self::from_fn(|corner| from_fn(|axis| f64::from(axis + 1 == corner)))
    }

    /// The reference simplex, scaled by `size` and moved to `origin`.
    #[inline]
    pub(crate) fn along_axes(origin: Coords<D>, size: f64) -> Self {
        Self::from_fn(|corner| add(origin, scale(Self::reference().0[corner], size)))
    }

    #[inline(always)]
    pub(crate) fn corners(&self) -> &[Coords<D>] {
        &self.0[..=D]
    }

    /// The edges from corner 0.
    #[inline(always)]
    pub(crate) fn edges(&self) -> [Coords<D>; D] {
        from_fn(|k| sub(self.0[k + 1], self.0[0]))
    }

    /// The signed measure relative to the reference simplex.
    #[inline(always)]
    pub(crate) fn determinant(&self) -> f64 {
        let edges = self.edges();
        dot(cross(&edges), edges[D - 1])
    }

    #[inline]
    pub(crate) fn measure(&self) -> f64 {
        self.determinant().abs() * Self::REFERENCE_MEASURE
    }

    #[inline]
    pub(crate) fn squared_diameter(&self) -> f64 {
        let mut longest = 0.0;
        for a in 0..D {
            for b in a + 1..=D {
                let edge = sub(self.0[a], self.0[b]);
                longest = if dot(edge, edge) > longest { dot(edge, edge) } else { longest };
            }
        }
        longest
    }

    #[inline]
    pub(crate) fn centroid(&self) -> Coords<D> {
        mean(self.corners().iter().copied())
    }

    #[inline(always)]
    pub(crate) fn bounds(&self) -> Bounds<D> {
        Bounds::around(self.corners().iter().copied())
    }

    /// The point with the given reference coordinates, as an offset from corner 0.
    #[inline(always)]
    pub(crate) fn offset_at(&self, reference: Coords<D>) -> Coords<D> {
        combine(&reference, &self.edges())
    }

    #[inline(always)]
    pub(crate) fn point_at(&self, reference: Coords<D>) -> Coords<D> {
        add(self.0[0], self.offset_at(reference))
    }

    /// The corners other than `opposite`, in their order.
    #[inline(always)]
    pub(crate) fn facet(&self, opposite: usize) -> [Coords<D>; D] {
        from_fn(|k| self.0[k + usize::from(k >= opposite)])
    }

    /// The plane of a facet, whose value at the opposite corner is the determinant.
    #[inline(always)]
    pub(crate) fn face(&self, opposite: usize) -> Plane<D> {
        Plane(self.facet(opposite)).flipped_if((D - opposite) % 2 == 1)
    }

    /// The orientation if the simplex contains a point, else 0. The point is given by its `side` of
    /// any plane, and must lie on none.
    #[inline]
    pub(crate) fn winding(&self, side: &mut impl FnMut(&Plane<D>) -> i8) -> i8 {
        let first = side(&self.face(0));
        if (1..=D).all(|k| side(&self.face(k)) == first) { first } else { 0 }
    }

    /// The distance between the two planes with this unit normal that enclose it.
    #[inline]
    pub(crate) fn extent_along(&self, normal: Coords<D>) -> f64 {
        let levels = self.edges().map(|edge| dot(edge, normal));
        levels.into_iter().fold(0.0, f64::max) - levels.into_iter().fold(0.0, f64::min)
    }

    /// The largest size in `other` of a linear function that is at most 1 in this one.
    pub(crate) fn reach_to(&self, other: &Self) -> f64 {
        let size = |&corner: &Coords<D>| (0..=D).map(|k| Chart::barycentric(corner, k).abs()).sum();
        self.chart().pull_back(other).corners().iter().map(size).fold(0.0, f64::max)
    }

    /// The reciprocal of its least height.
    pub(crate) fn steepness(&self) -> f64 {
        let slopes = self.chart().rows;
        let first = slopes.into_iter().fold([0.0; D], add);
        slopes.into_iter().chain([first]).map(|slope| dot(slope, slope)).fold(0.0, f64::max).sqrt()
    }

    /// Its diameter over its least height.
    pub(crate) fn stretch(&self) -> f64 {
        self.steepness() * self.squared_diameter().sqrt()
    }

    /// The inverse of [`point_at`](Self::point_at).
    #[inline]
    pub(crate) fn chart(&self) -> Chart<D> {
        let edges = self.edges();
        let cofactors: [Coords<D>; D] = from_fn(|row| {
            let others = from_fn(|k| edges[(row + 1 + k) % D]);
            scale(cross(&others), if D == 2 && row == 0 { -1.0 } else { 1.0 })
        });
        let inverse = 1.0 / dot(cofactors[0], edges[0]);
        Chart { origin: self.0[0], rows: from_fn(|row| scale(cofactors[row], inverse)) }
    }
}

/// The map from a cell to the reference simplex.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Chart<const D: usize> {
    origin: Coords<D>,
    /// The gradient of each reference coordinate.
    pub rows: [Coords<D>; D],
}

impl<const D: usize> Chart<D> {
    #[inline(always)]
    pub(crate) fn reference(&self, point: Coords<D>) -> Coords<D> {
        let offset = sub(point, self.origin);
        from_fn(|row| dot(self.rows[row], offset))
    }

    /// `simplex` in reference coordinates. Mapping its corners first and interpolating afterwards
    /// loses no digits far from the origin.
    #[inline(always)]
    pub(crate) fn pull_back(&self, simplex: &Simplex<D>) -> Simplex<D> {
        Simplex::from_fn(|k| self.reference(simplex.0[k]))
    }

    /// The barycentric coordinate of `corner`, from reference coordinates.
    #[inline(always)]
    pub(crate) fn barycentric(reference: Coords<D>, corner: usize) -> f64 {
        if corner == 0 { reference.iter().fold(1.0, |rest, x| rest - x) } else { reference[corner - 1] }
    }
}

/// An affine function of reference coordinates.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Affine<const D: usize> {
    pub offset: f64,
    pub slope: Coords<D>,
}

impl<const D: usize> Affine<D> {
    /// The function with the given values at the corners of the reference simplex.
    #[inline(always)]
    pub(crate) fn from_corners(value: impl Fn(usize) -> f64) -> Self {
        let offset = value(0);
        Self { offset, slope: from_fn(|k| value(k + 1) - offset) }
    }

    #[inline(always)]
    pub(crate) fn at(&self, point: Coords<D>) -> f64 {
        self.offset + dot(self.slope, point)
    }

    #[inline(always)]
    pub(crate) fn scaled(&self, factor: f64) -> Self {
        Self { offset: self.offset * factor, slope: scale(self.slope, factor) }
    }
}
