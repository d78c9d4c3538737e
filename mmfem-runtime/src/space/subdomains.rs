//! Coefficients with one value for each marked subdomain.

use super::{PerCell, Value, components};
use crate::cut::MultiMesh;
use crate::{Error, Marker, Result};

impl PerCell {
    /// One value for the cells of each marker, in whichever parts have it. Where markers share a cell, the later wins.
    ///
    /// ```
    /// # use mmfem_runtime::{Mesh, MultiMesh, PerCell, Result};
    /// # fn main() -> Result<()> {
    /// let room = Mesh::rectangle([0.0, 0.0], [1.0, 1.0], [8, 8])?.with_cells_where("air", |_| true);
    /// let pipe = Mesh::disk([0.5, 0.5], 0.2, 3)?.with_cells_where("steel", |_| true);
    /// let conductivity = PerCell::marked(&MultiMesh::new([room, pipe])?, [("steel", 50.0), ("air", 0.02)])?;
    /// # Ok(()) }
    /// ```
    ///
    /// # Errors
    /// If no part has one of the markers, or a cell has none of them. Hidden cells count, since a move may uncover
    /// them, and void ones do not.
    pub fn marked<const D: usize, V: Value>(
        multimesh: &MultiMesh<D>,
        values: impl IntoIterator<Item = (impl Into<Marker>, V)>,
    ) -> Result<Self> {
        let subdomain =
            |(marker, value): (_, V)| Subdomain { marker: Into::into(marker), value: components(&value) };
        let subdomains: Vec<Subdomain> = values.into_iter().map(subdomain).collect();
        Ok(Self { components: V::COUNT, parts: tabulate(multimesh, &subdomains, V::COUNT)? })
    }
}

struct Subdomain {
    marker: Marker,
    value: Vec<f64>,
}

/// `[part][cell][component]`, with zeros for void cells.
fn tabulate<const D: usize>(
    multimesh: &MultiMesh<D>,
    subdomains: &[Subdomain],
    width: usize,
) -> Result<Vec<Vec<f64>>> {
    let parts = multimesh.parts();
    let selections = subdomains.iter().map(|own| own.marker.cells(parts)).collect::<Result<Vec<_>>>()?;
    let of_part = |part| {
        let mesh = multimesh.mesh(part);
        let mut values = vec![0.0; mesh.cell_count() * width];
        let mut has_value = vec![false; mesh.cell_count()];
        for (subdomain, selection) in subdomains.iter().zip(&selections) {
            for cell in selection[part.index()].iter() {
                values[cell.index() * width..][..width].copy_from_slice(&subdomain.value);
                has_value[cell.index()] = true;
            }
        }
        let Some(cell) = mesh.cell_ids().find(|&cell| !has_value[cell.index()] && !mesh.is_void(cell)) else {
            return Ok(values);
        };
        let near = mesh.simplex(cell).centroid().to_vec();
        Err(Error::CellLeftOut { part, cell, near, groups: mesh.groups_of(cell).cloned().collect() })
    };
    multimesh.part_ids().map(of_part).collect()
}
