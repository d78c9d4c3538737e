//! The range of coordinates that a mesh may have.

use crate::base::parallel;
use crate::geometry::{Bounds, Coords};
use crate::{CellId, MeshError};

/// Between these sizes the exact predicates neither overflow nor underflow. Smaller coordinates become zero.
const SMALLEST: f64 = 1e-60;
const LARGEST: f64 = 1e40;

/// The coordinates that were too small and became zero.
pub(super) struct Zeroed(Vec<Coordinate>);

struct Coordinate {
    vertex: usize,
    axis: usize,
    value: f64,
}

/// Refuses coordinates that are too large, and sets those that are too small to zero.
pub(super) fn confine<const D: usize>(vertices: &mut [Coords<D>]) -> Result<Zeroed, MeshError> {
    const CHUNK: usize = 1 << 14;
    let chunks = (0..).step_by(CHUNK).zip(vertices.as_flattened_mut().chunks_mut(CHUNK));
    Ok(Zeroed(parallel::concat(parallel::try_map(chunks, |(first, values)| {
        confine_from::<D>(first, values)
    })?)))
}

fn confine_from<const D: usize>(first: usize, values: &mut [f64]) -> Result<Vec<Coordinate>, MeshError> {
    let mut zeroed = Vec::new();
    for (k, value) in (first..).zip(values) {
        if value.abs() < SMALLEST {
            if *value != 0.0 {
                zeroed.push(Coordinate { vertex: k / D, axis: k % D, value: *value });
            }
            *value = 0.0;
        } else if value.is_nan() || value.abs() >= LARGEST {
            return Err(MeshError::BadCoordinate { vertex: k / D, value: *value });
        }
    }
    Ok(zeroed)
}

impl Zeroed {
    /// The error for a cell without area or volume, if it lost a coordinate that was more than its rounding.
    pub(super) fn blame<const D: usize>(
        &self,
        cell: CellId,
        corners: &[u32],
        vertices: &[Coords<D>],
    ) -> Option<MeshError> {
        let bounds = Bounds::around(corners.iter().map(|&corner| vertices[corner as usize]));
        let mattered = |lost: &&Coordinate| {
            let extent = bounds.high[lost.axis] - bounds.low[lost.axis];
            corners.contains(&(lost.vertex as u32)) && lost.value.abs() > f64::EPSILON * extent
        };
        self.0.iter().find(mattered).map(|lost| MeshError::TinyCell { cell, value: lost.value })
    }
}
