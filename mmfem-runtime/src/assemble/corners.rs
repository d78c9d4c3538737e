//! The corners of a batch's cells and the points between them.

use std::array::from_fn;

use crate::geometry::Coords;
use crate::kernel::{BATCH, Pack};
use crate::vectorised::vectorised;

/// Sets `[corner][axis]` of `out` from `corners`, which starts with D + 1 vertices for each lane.
#[inline(always)]
pub(super) fn gather_corners<const D: usize>(coordinates: &[Coords<D>], corners: &[u32], out: &mut [Pack]) {
    let (corners, out) = (&corners[..BATCH * (D + 1)], &mut out[..(D + 1) * D]);
    for corner in 0..D + 1 {
        let points: [&Coords<D>; BATCH] =
            from_fn(|lane| &coordinates[corners[lane * (D + 1) + corner] as usize]);
        for axis in 0..D {
            // Adding zero makes the compiler fill whole registers. A kernel's loads would else wait for
            // many narrow stores.
            out[corner * D + axis] = Pack(from_fn(|lane| points[lane][axis] + 0.0));
        }
    }
}

/// Sets `[point][axis]` of `positions`, given the cells' `vertices` and each point's `reference` coordinates.
#[inline(always)]
pub(super) fn place_points<const D: usize>(
    vertices: &[Pack],
    reference: impl Fn(usize, usize) -> Pack,
    positions: &mut [Pack],
) {
    vectorised(
        #[inline(always)]
        || {
            let vertices = &vertices[..(D + 1) * D];
            for axis in 0..D {
                let origin = vertices[axis].0;
                let edges: [[f64; BATCH]; D] =
                    from_fn(|k| crate::geometry::sub(vertices[(k + 1) * D + axis].0, origin));
                for (point, position) in positions.chunks_exact_mut(D).enumerate() {
                    let mut offset = [0.0; BATCH];
                    for (k, edge) in edges.iter().enumerate() {
                        let weight = reference(point, k).0;
                        offset = from_fn(|lane| offset[lane] + weight[lane] * edge[lane]);
                    }
                    position[axis] = Pack(crate::geometry::add(origin, offset));
                }
            }
        },
    );
}
