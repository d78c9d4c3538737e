//! Finds the active cell at a point, or the nearest one.

use std::array::from_fn;

use super::status::side_of_first;
use super::{CellStatus, MultiMesh};
use crate::PartId;
use crate::base::index::PartCell;
use crate::geometry::{Bounds, Chart, Coords, Simplex, combine, norm, sub};

/// A point this far outside a part, relative to its cells, counts as on its boundary. Points that
/// users place on a wall are off by rounding.
const SLACK: f64 = 1e-10;

/// A curved wall misses the true one by less than this share of how far it departs from its chord.
const GEOMETRY_ERROR: f64 = 0.15;

/// A point of a cell, or near it.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Location<const D: usize> {
    pub at: PartCell,
    pub reference: Coords<D>,
    distance: f64,
}

impl<const D: usize> MultiMesh<D> {
    /// The active cell of the topmost part at `point`; `None` outside the domain, in a hole or in a void.
    pub(crate) fn find(&self, point: Coords<D>) -> Option<Location<D>> {
        if !point.iter().all(|x| x.is_finite()) {
            return None;
        }
        let largest = self.parts().iter().fold(0.0, |size, mesh| mesh.mesh_size().max(size));
        let sag = self.parts().iter().fold(0.0, |sag, mesh| mesh.sag().max(sag));
        let around = Bounds::point(point).padded(tolerance(point, largest) + 2.0 * sag);
        for (part, mesh) in self.cut().stack.near(&around).all(around) {
            if let Some(found) = self.find_in(part, point) {
                return Some(found);
            }
            let hides = |point: Coords<D>| {
                let probe = Simplex::along_axes(point, largest);
                mesh.hides(Bounds::point(point), &mut |plane| side_of_first(plane, probe.corners()))
            };
            // The wall that a void cuts into a lower part belongs to that part.
            let margin = if mesh.has_voids() { tolerance(point, largest) } else { 0.0 };
            let mut probes = (0..D).flat_map(|axis| {
                [-margin, margin].map(|step| from_fn(|k| point[k] + f64::from(k == axis) * step))
            });
            if probes.all(hides) {
                return None;
            }
        }
        None
    }

    /// Whether `part` is visible at `point`.
    pub(crate) fn shows(&self, part: PartId, point: Coords<D>) -> bool {
        self.find(point).is_some_and(|found| found.at.part == part)
    }

    /// An active cell of `part` at `point`, whether or not it is visible there.
    pub(crate) fn find_in(&self, part: PartId, point: Coords<D>) -> Option<Location<D>> {
        let mesh = self.mesh(part);
        let around = Bounds::point(point).padded(tolerance(point, mesh.mesh_size()) + 2.0 * mesh.sag());
        let is_near = |found: &Location<D>| {
            let is_straightened = self.bend(found.at) != mesh.bend(found.at.cell);
            let error = (GEOMETRY_ERROR + f64::from(is_straightened)) * mesh.cell_map(found.at.cell).sag();
            found.distance <= tolerance(point, self.simplex(found.at).squared_diameter().sqrt()) + error
        };
        self.nearest_in(part, point, around, is_near)
    }

    /// Like [`find`](Self::find), but outside the domain an active cell nearby. `point` must be finite.
    pub(crate) fn find_nearest(&self, point: Coords<D>) -> Location<D> {
        let mut reach = self.parts().iter().fold(f64::INFINITY, |size, mesh| mesh.mesh_size().min(size));
        let mut found = self.find(point);
        loop {
            if let Some(found) = found {
                return found;
            }
            // Some cell is active, so a large enough box finds a cell.
            let around = Bounds::point(point).padded(reach);
            let nearest =
                self.part_ids().rev().filter_map(|part| self.nearest_in(part, point, around, |_| true));
            found = nearest.min_by(|a, b| a.distance.total_cmp(&b.distance));
            reach *= 2.0;
        }
    }

    fn nearest_in(
        &self,
        part: PartId,
        point: Coords<D>,
        around: Bounds<D>,
        counts: impl Fn(&Location<D>) -> bool,
    ) -> Option<Location<D>> {
        let statuses = self.statuses(part);
        let mut best: Option<Location<D>> = None;
        for cell in self.mesh(part).cells_touching(around) {
            if statuses[cell.index()] == CellStatus::Hidden {
                continue;
            }
            let at = PartCell { part, cell };
            let map = self.cell_map(at);
            let simplex = self.simplex(at);
            let (reference, doubt) = match map.try_reference(point) {
                Some(reference) => (reference, 0.0),
                None => (simplex.chart().reference(point), 2.0 * map.sag()),
            };
            let found = Location { at, reference, distance: distance_bound(&simplex, reference) + doubt };
            if found.distance == 0.0 {
                return Some(found);
            }
            if best.is_none_or(|best| found.distance < best.distance) && counts(&found) {
                best = Some(found);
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
