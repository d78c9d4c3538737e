//! The visible share of a cut cell.

use std::sync::Arc;

use super::polytope::Polytope;
use crate::CellId;
use crate::geometry::Simplex;

/// A convex piece of a share. Inclusion–exclusion subtracts some of its pieces.
#[derive(Debug, Clone)]
pub(super) struct Piece<const D: usize> {
    pub sign: f64,
    pub shape: Polytope<D>,
}

/// What is visible of a cut cell, in its reference coordinates. A share too thin to measure has no pieces.
#[derive(Debug, Clone)]
pub(crate) struct Share<const D: usize> {
    pub cell: CellId,
    /// The measure, relative to the cell's.
    pub fraction: f64,
    pub(super) pieces: Arc<[Piece<D>]>,
}

impl<const D: usize> Share<D> {
    pub(super) fn new(cell: CellId, pieces: Vec<Piece<D>>) -> Self {
        let fraction = pieces.iter().map(|piece| piece.sign * piece.shape.fraction()).sum();
        Self { cell, fraction, pieces: pieces.into() }
    }

    /// Visits the simplices that add up to the share, each with its signed measure relative to the cell's.
    pub(crate) fn for_each_simplex(&self, mut visit: impl FnMut(&Simplex<D>, f64)) {
        self.pieces.iter().for_each(|piece| visit_solid(&piece.shape, piece.sign, &mut visit));
    }
}

/// Visits the simplices of `shape`, but for the flat ones that arise where corners coincide.
#[inline]
pub(super) fn visit_solid<const D: usize>(
    shape: &Polytope<D>,
    sign: f64,
    visit: &mut impl FnMut(&Simplex<D>, f64),
) {
    shape.for_each_simplex(|simplex| {
        let fraction = simplex.determinant().abs();
        let size = simplex.squared_diameter();
        if fraction * fraction > f64::EPSILON.powi(2) * size * size * if D == 3 { size } else { 1.0 } {
            visit(simplex, sign * fraction);
        }
    });
}
