//! Splits quadrilaterals, hexahedra, prisms and pyramids into simplices that conform.
//!
//! In 3D, each quadrilateral face gets one cut, which both its cells obey. `faces` finds the faces,
//! `forced` makes the cuts that leave no choice, `columns` chooses the other diagonals, `repair` changes
//! cuts where a cell would fold or fill badly, and `hull` fills a cell whose faces are cut.
//! `solids` runs these steps.

mod columns;
mod deepest;
mod faces;
mod forced;
mod hull;
mod pieces;
mod quadrilateral;
mod repair;
mod solids;
mod tangles;

pub(crate) use pieces::{Grouped, Pieces, Split};

use super::Element;
use super::range::confine;
use crate::geometry::{Coords, resize};
use crate::{CellId, MeshError};
use quadrilateral::{Polygon, Quadrilateral, preferred_diagonal};

/// Why cells could not be split. Both variants count cells as they were before the split.
pub(crate) enum SplitError {
    Mesh(MeshError),
    /// No simplices of one orientation fill this cell.
    Tangled(CellId),
}

/// The simplices of each cell and facet. The points that they need are appended to `vertices`.
pub(crate) fn split<const D: usize>(
    vertices: &mut Vec<Coords<D>>,
    cells: Grouped,
    facets: Grouped,
) -> Result<Split, SplitError> {
    let zeroed = confine(vertices).map_err(SplitError::Mesh)?;
    let mut points: Vec<Coords<3>> = vertices.iter().map(|&vertex| resize(vertex)).collect();
    let elements: Vec<Element> = cells.elements.iter().collect();
    let split = if D == 2 {
        split_polygons(&points, &elements)
            .map(|cells| Split { cells, facets: Pieces::whole(facets.elements) })
    } else {
        solids::split(&mut points, &elements, cells.groups, facets)
    };
    vertices.extend(points[vertices.len()..].iter().map(|&point| resize::<3, D>(point)));
    split.map_err(|cell| {
        let too_small = zeroed.blame(cell, elements[cell.index()].corners, vertices);
        too_small.map_or(SplitError::Tangled(cell), SplitError::Mesh)
    })
}

/// The triangles of each cell of a plane mesh, or the first cell that has none.
fn split_polygons(points: &[Coords<3>], cells: &[Element]) -> Result<Pieces, CellId> {
    let mut pieces = Pieces::default();
    for (position, cell) in cells.iter().enumerate() {
        match Polygon::through(cell.corners.iter().copied()) {
            Polygon::Triangle(corners) => pieces.push([corners]),
            Polygon::Quadrilateral(corners) => {
                let quadrilateral = Quadrilateral::at(corners, points);
                let qualities = quadrilateral.diagonal_qualities();
                if qualities == [0.0; 2] {
                    return Err(position.into());
                }
                pieces.push(preferred_diagonal(qualities, quadrilateral.rising_diagonal()).halves(corners));
            }
            Polygon::Collapsed => return Err(position.into()),
        }
    }
    Ok(pieces)
}
