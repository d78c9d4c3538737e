//! Takes the cells of a 3D mesh through the steps of the split, and numbers the new points.

use std::array::from_fn;
use std::collections::HashMap;

use super::columns::choose_diagonals;
use super::faces::Solids;
use super::forced::{Halves, force_cuts};
use super::hull::{Filling, Point, Vertex};
use super::pieces::{Grouped, Pieces, Split};
use super::quadrilateral::Polygon;
use super::repair::settle_fillings;
use super::tangles::is_tangled;
use crate::CellId;
use crate::geometry::Coords;
use crate::mesh::{Element, Memberships};

/// Stands in for a marked facet that no cell has, and is reported as such when the mesh is built.
const STRAY_FACET: [u32; 3] = [u32::MAX; 3];

/// The simplices of all cells and marked facets, or a cell that has none. New points join `points`.
pub(super) fn split(
    points: &mut Vec<Coords<3>>,
    cells: &[Element],
    cell_groups: &Memberships,
    facets: Grouped,
) -> Result<Split, CellId> {
    let facets = marked_polygons(facets, points.len());
    let mut solids = Solids::new(points, cells);
    let halves = Halves::new(&solids, &facets);
    force_cuts(&mut solids, &halves, cell_groups);
    choose_diagonals(&mut solids);
    let fillings = settle_fillings(&mut solids)?;
    if let Some(cell) = (0..cells.len()).find(|&cell| is_tangled(&solids, cell)) {
        return Err(cell.into());
    }

    let mut added = AddedPoints { first: points.len(), places: Vec::new(), centres: HashMap::new() };
    let cells = tetrahedra(&solids, &fillings, &mut added);
    let facets = triangles(&facets, &solids, &halves, &mut added);
    points.extend(added.places);
    Ok(Split { cells, facets })
}

/// One for each facet. Those in no group have no say in the split, and are left out as if collapsed.
fn marked_polygons(facets: Grouped, point_count: usize) -> Vec<Polygon> {
    let mut is_marked = vec![false; facets.elements.len()];
    facets.groups.iter().flat_map(|(_, members)| members).for_each(|&facet| is_marked[facet as usize] = true);
    let polygon = |(facet, is_marked): (Element, bool)| {
        if !is_marked {
            Polygon::Collapsed
        } else if facet.corners.iter().any(|&corner| corner as usize >= point_count) {
            Polygon::Triangle(STRAY_FACET)
        } else {
            Polygon::through(facet.corners.iter().copied())
        }
    };
    facets.elements.iter().zip(is_marked).map(polygon).collect()
}

struct AddedPoints {
    /// The position among the mesh's vertices that the first one gets.
    first: usize,
    places: Vec<Coords<3>>,
    /// The vertex at the centre of each face that has one.
    centres: HashMap<u32, u32>,
}

impl AddedPoints {
    /// The position of a point among the mesh's vertices. `inner` remembers that of the current cell's own.
    fn position(&mut self, point: Point, inner: &mut Option<u32>) -> u32 {
        let add = || {
            self.places.push(point.place);
            (self.first + self.places.len() - 1) as u32
        };
        match point.vertex {
            Vertex::Corner(position) => position,
            Vertex::Centre(face) => *self.centres.entry(face).or_insert_with(add),
            Vertex::Inner => *inner.get_or_insert_with(add),
        }
    }
}

fn tetrahedra(solids: &Solids, fillings: &[Option<Filling>], added: &mut AddedPoints) -> Pieces {
    let mut pieces = Pieces::default();
    for (cell, &filling) in fillings.iter().enumerate() {
        if let Some(filling) = filling {
            let mut inner = None;
            let tetrahedra = solids.hull(cell).tetrahedra(filling).into_iter();
            pieces.push(tetrahedra.map(|corners| corners.map(|point| added.position(point, &mut inner))));
        } else {
            pieces.push::<4>([from_fn(|k| solids.cells[cell].corners[k])]);
        }
    }
    pieces
}

fn triangles(facets: &[Polygon], solids: &Solids, halves: &Halves, added: &mut AddedPoints) -> Pieces {
    let mut pieces = Pieces::default();
    for &facet in facets {
        match facet {
            Polygon::Collapsed => pieces.push::<3>([]),
            Polygon::Triangle(corners) => pieces.push([corners]),
            Polygon::Quadrilateral(corners) => match solids.find(corners) {
                Some(face) => {
                    let triangles = solids.triangles(face).into_iter();
                    pieces
                        .push(triangles.map(|corners| corners.map(|point| added.position(point, &mut None))));
                }
                None => pieces.push(
                    halves.diagonal_of(corners).map_or([STRAY_FACET; 2], |diagonal| diagonal.halves(corners)),
                ),
            },
        }
    }
    pieces
}
