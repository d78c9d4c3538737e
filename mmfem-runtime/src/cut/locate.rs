//! Finds the active cell at a point, or the nearest one.

use super::status::side_of_first;
use super::{CellStatus, MultiMesh};
use crate::PartId;
use crate::base::index::PartCell;
use crate::geometry::{Bounds, CellMap, Chart, Coords, Simplex, combine, norm, sub};

/// A point this far outside a part, relative to its cells, counts as on its boundary. Points that
/// users place on a wall are off by rounding.
const SLACK: f64 = 1e-10;

/// A point of a cell, or near it.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Location<const D: usize> {
    pub at: PartCell,
    pub reference: Coords<D>,
    distance: f64,
}

impl<const D: usize> MultiMesh<D> {
    /// The active cell of the topmost part at `point`; `None` outside the domain or in a hole.
    pub(crate) fn find(&self, point: Coords<D>) -> Option<Location<D>> {
        if !point.iter().all(|x| x.is_finite()) {
            return None;
        }
        let largest = self.parts().iter().fold(0.0, |size, mesh| mesh.mesh_size().max(size));
        let around = Bounds::point(point).padded(tolerance(point, largest));
        for (part, mesh) in self.cut().stack.near(&around).all(around) {
            if let Some(found) = self.find_in(part, point) {
                return Some(found);
            }
            let probe = Simplex::along_axes(point, largest);
            if mesh.hole_contains(Bounds::point(point), &mut |plane| side_of_first(plane, probe.corners())) {
                return None;
            }
        }
        None
    }

    /// An active cell of `part` at `point`, whether or not it is visible there.
    pub(crate) fn find_in(&self, part: PartId, point: Coords<D>) -> Option<Location<D>> {
        let around = Bounds::point(point).padded(tolerance(point, self.mesh(part).mesh_size()));
        let diameter = |found: &Location<D>| self.simplex(found.at).squared_diameter().sqrt();
        self.nearest_in(part, point, around)
            .filter(|found| found.distance <= tolerance(point, diameter(found)))
    }

    /// Like [`find`](Self::find), but outside the domain an active cell nearby. `point` must be finite.
    pub(crate) fn find_nearest(&self, point: Coords<D>) -> Location<D> {
        let mut reach = self.parts().iter().fold(f64::INFINITY, |size, mesh| mesh.mesh_size().min(size));
        let mut found = self.find(point);
        loop {
            if let Some(found) = found {
                return found;
            }
            // The top part is wholly active, so a large enough box finds a cell.
            let around = Bounds::point(point).padded(reach);
            let nearest = self.part_ids().rev().filter_map(|part| self.nearest_in(part, point, around));
            found = nearest.min_by(|a, b| a.distance.total_cmp(&b.distance));
            reach *= 2.0;
        }
    }

    fn nearest_in(&self, part: PartId, point: Coords<D>, around: Bounds<D>) -> Option<Location<D>> {
        let statuses = self.statuses(part);
        let mut best: Option<Location<D>> = None;
        for cell in self.mesh(part).cells_touching(around) {
            if statuses[cell.index()] == CellStatus::Hidden {
                continue;
            }
            let simplex = self.mesh(part).simplex(cell);
            let reference = CellMap::new(simplex).reference(point);
            let (at, distance) = (PartCell { part, cell }, distance_bound(&simplex, reference));
            if distance == 0.0 {
                return Some(Location { at, reference, distance });
            }
            if best.is_none_or(|best| distance < best.distance) {
                best = Some(Location { at, reference, distance });
            }
        }
        best
    }
}

/// The distance from a point to one of the simplex that is near it; zero inside.
fn distance_bound<const D: usize>(simplex: &Simplex<D>, reference: Coords<D>) -> f64 {
    if (0..=D).all(|corner| Chart::barycentric(reference, corner) >= 0.0) {
        return 0.0;
    }
    let clamped = reference.map(|x| x.max(0.0));
    let total = clamped.iter().sum::<f64>() + Chart::barycentric(reference, 0).max(0.0);
    norm(combine(&sub(clamped.map(|x| x / total), reference), &simplex.edges()))
}

fn tolerance<const D: usize>(point: Coords<D>, cell_size: f64) -> f64 {
    SLACK * cell_size + 4.0 * f64::EPSILON * norm(point)
}
