//! The meshes of the DFG benchmarks: a channel, and a sleeve around the cylinder in it.
//!
//! Their lift is a small difference of large forces, caused by an offset of the cylinder of a twentieth of its
//! diameter. Cells whose diagonals all lean one way would add a lift of their own, so these meshes are mirror images
//! about the cylinder's axis.

use std::f64::consts::PI;

use mmfem::prelude::*;

use crate::forces::Probe;

/// The channel's extent along y, and in 3D along z.
pub(crate) const WIDTH: f64 = 0.41;
pub(crate) const RADIUS: f64 = 0.05;
/// The y of the cylinder's axis.
pub(crate) const AXIS: f64 = 0.2;
/// The nodes within this distance of the axis are on the wall.
const NEAR: f64 = 1.005 * RADIUS;

/// The channel, from a mesh of its upper half in which y runs from 0 to 1. It has an "inlet" and "walls".
pub(crate) fn channel<const D: usize>(half: &Mesh<D>) -> Result<Mesh<D>> {
    let stretch = |y: f64| if y < 0.0 { AXIS * (1.0 + y) } else { WIDTH - (WIDTH - AXIS) * (1.0 - y) };
    let channel = mirrored(half)?.mapped(|x| with_y(x, stretch(x[1])))?;
    Ok(with_walls(&channel).with_facets_where("inlet", |x| x[0] == 0.0))
}

/// The sleeve around the axis at x = `station`, whose wall is "cylinder" and is curved to the given `order`. In
/// `block`, x runs from 0 at the wall to 1 at the `outer` radius, and y from 0 to 1 half way round.
pub(crate) fn sleeve<const D: usize>(
    block: &Mesh<D>,
    station: f64,
    outer: f64,
    order: usize,
) -> Result<Mesh<D>> {
    let place = |mut x: Point<f64, D>, radius: f64, angle: f64| {
        x[0] = radius * angle.cos();
        with_y(x, radius * angle.sin())
    };
    let half = block.mapped(|x| place(x, RADIUS * (outer / RADIUS).powf(x[0]), PI * x[1]))?;
    let sleeve = mirrored(&half)?
        .with_facets_where("cylinder", |x| x[0].hypot(x[1]) < NEAR)
        .curved_onto("cylinder", order, |x| place(x, RADIUS, x[1].atan2(x[0])))?
        .translated(SVector::<f64, D>::from_fn(|axis, _| [station, AXIS, 0.0][axis]))?;
    Ok(with_walls(&sleeve))
}

/// Those of the drag and of the lift on the cylinder at x = `station`.
pub(crate) fn probes<const D: usize>(space: &Space<D>, station: f64) -> Result<[Probe<D>; 2]> {
    let is_on_cylinder = |x: Point<f64, D>| (x[0] - station).hypot(x[1] - AXIS) < NEAR;
    let along = |axis| {
        Probe::new(space, |x| {
            is_on_cylinder(x).then(|| SVector::from_fn(|other, _| f64::from(other == axis)))
        })
    };
    Ok([along(0)?, along(1)?])
}

fn with_walls<const D: usize>(mesh: &Mesh<D>) -> Mesh<D> {
    mesh.with_facets_where("walls", |x| x.iter().skip(1).any(|&across| across == 0.0 || across == WIDTH))
}

fn with_y<const D: usize>(mut x: Point<f64, D>, y: f64) -> Point<f64, D> {
    x[1] = y;
    x
}

/// `half` with its mirror image in y = 0.
fn mirrored<const D: usize>(half: &Mesh<D>) -> Result<Mesh<D>> {
    let mut vertices: Vec<Point<f64, D>> = half.vertices().collect();
    let mut images = Vec::new();
    for (vertex, x) in half.vertices().enumerate() {
        let is_on_mirror = x[1].abs() < 1e-12;
        images.push(if is_on_mirror { vertex } else { vertices.len() });
        vertices.extend((!is_on_mirror).then(|| with_y(x, -x[1])));
    }
    let mut cells: Vec<Vec<usize>> = half.cells().map(Iterator::collect).collect();
    cells.extend(half.cells().map(|cell| cell.map(|vertex| images[vertex]).collect()));
    Mesh::new(vertices, cells)
}
