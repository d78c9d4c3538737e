//! What both kinds of picture start from.

use super::options::PictureOptions;
use super::raster::{self, Layer};
use super::view::View;
use crate::base::index::PartCell;
use crate::geometry::{Bounds, resize};
use crate::{Error, Mesh, MultiMesh, Result};

/// Pieces that can be drawn, the view, and the cell at each pixel.
pub(super) fn scene<const D: usize>(
    multimesh: &MultiMesh<D>,
    options: &PictureOptions,
) -> Result<(MultiMesh<D>, View, Layer<Option<PartCell>>)> {
    multimesh.team().require_alone("a picture")?;
    options.check(D)?;
    let multimesh = multimesh.with_positive_pieces()?;
    let boxes = multimesh.parts().iter().filter(|mesh| !mesh.is_all_void()).map(Mesh::curved_bounds);
    let corners = boxes.flat_map(|bounds| [bounds.low, bounds.high]);
    let view = View::new(Bounds::around(corners.map(resize)), D, options);
    let cells = raster::visible_cells(&multimesh, &view);
    if cells.values.iter().all(Option::is_none) {
        return Err(Error::invalid("the picture would be empty: its view or slice misses the domain"));
    }
    Ok((multimesh, view, cells))
}
