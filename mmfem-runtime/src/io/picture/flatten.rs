//! Divides curved cells and facets into pieces that are straight enough to draw.

use std::array::from_fn;

use crate::geometry::{CellMap, Coords, Simplex, add, norm, scale, sub};

/// A piece may be this many pixels from the curve.
const TOLERANCE: f64 = 0.1;
/// Bounds the pieces of a cell that is far larger than the picture.
const MOST_HALVINGS: usize = 14;

/// Visits the projected pieces of the segment, triangle or tetrahedron that has these `corners` in a cell's
/// reference coordinates.
pub(super) fn flatten<const D: usize>(
    map: &CellMap<'_, D>,
    corners: &[Coords<D>],
    project: &dyn Fn(Coords<D>) -> Coords<D>,
    visit: &mut dyn FnMut(&Simplex<D>),
) {
    let count = corners.len();
    let on_screen = |reference| project(map.position(reference));
    let halfway = |a, b| scale(add(a, b), 0.5);
    let mut pending = vec![(Simplex(from_fn(|k| corners[k.min(count - 1)])), 0)];
    while let Some((piece, halvings)) = pending.pop() {
        let image = Simplex(piece.0.map(on_screen));
        let edges = (0..count).flat_map(|b| (0..b).map(move |a| [a, b]));
        let miss = |[a, b]: [usize; 2]| {
            norm(sub(on_screen(halfway(piece.0[a], piece.0[b])), halfway(image.0[a], image.0[b])))
        };
        let worst = edges.map(|edge| (miss(edge), edge)).max_by(|a, b| a.0.total_cmp(&b.0));
        match worst.filter(|&(miss, _)| miss > TOLERANCE && halvings < MOST_HALVINGS) {
            None => visit(&image),
            Some((_, [a, b])) => pending.extend([a, b].map(|end| {
                let mut half = piece;
                half.0[end] = halfway(piece.0[a], piece.0[b]);
                (half, halvings + 1)
            })),
        }
    }
}
