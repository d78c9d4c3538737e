//! Meshes of simple shapes: rectangles, cuboids, disks, annuli and balls.

use std::array::from_fn;
use std::collections::HashMap;
use std::f64::consts::{FRAC_PI_3, TAU};

use nalgebra::{Point2, Point3};

use super::round::Round;
use super::{Facet, MAX_CELLS, Mesh};
use crate::geometry::{Coords, add, combine, dot, norm, scale};
use crate::{Coordinates, MeshError, Result};

impl Mesh<2> {
    /// The rectangle between the corners `low` and `high`, as a grid of `counts` = `[nx, ny]` boxes, each
    /// split into two triangles along its rising diagonal.
    ///
    /// The facet groups are "left" and "right" (lowest and highest x), "bottom" and "top" (y).
    pub fn rectangle(
        low: impl Coordinates<Point2<f64>>,
        high: impl Coordinates<Point2<f64>>,
        counts: [usize; 2],
    ) -> Result<Self> {
        Ok(rectangle(low.into().into(), high.into().into(), counts)?)
    }

    /// A disk of 6 · `rings`² nearly equilateral triangles. Its boundary is the facet group "outer".
    pub fn disk(centre: impl Coordinates<Point2<f64>>, radius: f64, rings: usize) -> Result<Self> {
        Ok(disk(centre.into().into(), radius, rings)?)
    }

    /// The ring between the radii `inner` and `outer`, as a polar grid of `counts` = `[radial, angular]`
    /// boxes, each split into two triangles.
    ///
    /// The facet groups are "inner" and "outer".
    pub fn annulus(
        centre: impl Coordinates<Point2<f64>>,
        inner: f64,
        outer: f64,
        counts: [usize; 2],
    ) -> Result<Self> {
        Ok(annulus(centre.into().into(), inner, outer, counts)?)
    }
}

impl Mesh<3> {
    /// The cuboid between the corners `low` and `high`, as a grid of `counts` = `[nx, ny, nz]` boxes, each
    /// split into six tetrahedra around its rising diagonal.
    ///
    /// The facet groups are "left" and "right" (lowest and highest x), "front" and "back" (y), "bottom"
    /// and "top" (z).
    pub fn cuboid(
        low: impl Coordinates<Point3<f64>>,
        high: impl Coordinates<Point3<f64>>,
        counts: [usize; 3],
    ) -> Result<Self> {
        Ok(cuboid(low.into().into(), high.into().into(), counts)?)
    }

    /// A ball of 20 · `layers`³ tetrahedra in concentric shells. Its boundary is the facet group "outer".
    pub fn ball(centre: impl Coordinates<Point3<f64>>, radius: f64, layers: usize) -> Result<Self> {
        Ok(ball(centre.into().into(), radius, layers)?)
    }
}

// These five are not generic, so they are compiled here and not in users' programs.

fn rectangle(low: Coords<2>, high: Coords<2>, counts: [usize; 2]) -> Result<Mesh<2>, MeshError> {
    grid(low, high, counts, [["left", "right"], ["bottom", "top"]])
}

fn cuboid(low: Coords<3>, high: Coords<3>, counts: [usize; 3]) -> Result<Mesh<3>, MeshError> {
    grid(low, high, counts, [["left", "right"], ["front", "back"], ["bottom", "top"]])
}

fn disk(centre: Coords<2>, radius: f64, rings: usize) -> Result<Mesh<2>, MeshError> {
    let hexagon: [Coords<2>; 6] = from_fn(|k| direction(k as f64 * FRAC_PI_3));
    round(centre, radius, rings, &hexagon)
}

fn ball(centre: Coords<3>, radius: f64, layers: usize) -> Result<Mesh<3>, MeshError> {
    let golden = (1.0 + 5f64.sqrt()) / 2.0;
    let icosahedron: [Coords<3>; 12] = from_fn(|k| {
        let mut corner = [0.0, [1.0, -1.0][k % 2], [golden, -golden][k / 2 % 2]];
        corner.rotate_left(k / 4);
        scale(corner, 1.0 / norm(corner))
    });
    round(centre, radius, layers, &icosahedron)
}

fn annulus(centre: Coords<2>, inner: f64, outer: f64, counts: [usize; 2]) -> Result<Mesh<2>, MeshError> {
    let [radial, angular] = counts;
    check_radii(inner, outer)?;
    require(radial >= 1 && angular >= 3, || {
        format!("an annulus needs at least 1 radial and 3 angular divisions, not {counts:?}")
    })?;
    check_centre(centre)?;
    let mut cells = room_for_cells::<2>(2, counts)?;
    let vertex = |[ring, ray]: [usize; 2]| (ring * angular + ray % angular) as u32;
    lattice(counts).flat_map(box_simplices).for_each(|simplex| cells.extend(simplex.map(vertex)));
    let vertices = lattice([radial + 1, angular]).map(|[ring, ray]| {
        add(centre, scale(direction(TAU * ray as f64 / angular as f64), between(inner, outer, ring, radial)))
    });
    let mut mesh = Mesh::from_arrays(vertices.collect(), cells)?;
    mesh.mark_boundary("inner", |vertex| vertex < angular);
    mesh.mark_boundary("outer", |vertex| vertex >= radial * angular);
    mesh.round = Some(Round { centre, axes: 2, inner: Some(inner), outer });
    Ok(mesh)
}

fn grid<const D: usize>(
    low: Coords<D>,
    high: Coords<D>,
    counts: [usize; D],
    sides: [[&str; 2]; D],
) -> Result<Mesh<D>, MeshError> {
    require((0..D).all(|k| low[k] < high[k] && (high[k] - low[k]).is_finite()), || {
        format!("the corner {low:?} must lie below the corner {high:?} along every axis, and both be finite")
    })?;
    require(!counts.contains(&0), || format!("every axis needs at least one division, not {counts:?}"))?;
    let mut cells = room_for_cells::<D>(axis_orders(D).len(), counts)?;
    let strides: [usize; D] = from_fn(|k| counts[k + 1..].iter().map(|count| count + 1).product());
    let vertex = |node: [usize; D]| (0..D).map(|k| node[k] * strides[k]).sum::<usize>() as u32;
    lattice(counts).flat_map(box_simplices).for_each(|simplex| cells.extend(simplex.map(vertex)));
    let vertices = lattice(counts.map(|count| count + 1))
        .map(|node| from_fn(|k| between(low[k], high[k], node[k], counts[k])));
    let mut mesh = Mesh::from_arrays(vertices.collect(), cells)?;
    for k in 0..D {
        for (name, end) in sides[k].into_iter().zip([0, counts[k]]) {
            mesh.mark_boundary(name, |vertex| vertex / strides[k] % (counts[k] + 1) == end);
        }
    }
    Ok(mesh)
}

/// Splits a regular polytope into one sector for each side, divides the sectors evenly, and rounds the layers.
fn round<const D: usize>(
    centre: Coords<D>,
    radius: f64,
    layers: usize,
    corners: &[Coords<D>],
) -> Result<Mesh<D>, MeshError> {
    require(radius > 0.0 && radius.is_finite(), || {
        format!("the radius must be positive and finite, not {radius}")
    })?;
    require(layers > 0, || "at least one ring or layer is needed".to_owned())?;
    check_centre(centre)?;
    // In both polytopes, only neighbouring corners make an acute angle at the centre.
    let neighbours = |a: usize, b: usize| a < b && dot(corners[a], corners[b]) > 0.0;
    let sectors: Vec<[usize; D]> = lattice([corners.len(); D])
        .filter(|side| (0..D).all(|b| (0..b).all(|a| neighbours(side[a], side[b]))))
        .collect();
    let arc = dot(corners[sectors[0][0]], corners[sectors[0][1]]).acos();
    let mut cells = room_for_cells::<D>(sectors.len(), [layers; D])?;

    // A sector is the part of a lattice whose coordinates fall. Their differences weigh its corners.
    let in_sector = |node: &[usize; D]| node.is_sorted_by(|a, b| a >= b);
    let (mut vertices, mut numbers) = (vec![centre], HashMap::from([([(0, 0); D], 0)]));
    for sector in sectors {
        let mut vertex = |node: [usize; D]| {
            let weights: [usize; D] = from_fn(|k| node[k] - node.get(k + 1).unwrap_or(&0));
            // Neighbouring sectors agree on this key for the nodes that they share.
            let mut key: [_; D] = from_fn(|k| if weights[k] == 0 { (0, 0) } else { (sector[k], weights[k]) });
            key.sort_unstable();
            *numbers.entry(key).or_insert_with(|| {
                // Sines space the nodes of an arc by equal angles.
                let weights = weights.map(|weight| (arc * weight as f64 / node[0] as f64).sin());
                let ray = combine(&weights, &sector.map(|corner| corners[corner]));
                vertices.push(add(centre, scale(ray, between(0.0, radius, node[0], layers) / norm(ray))));
                vertices.len() as u32 - 1
            })
        };
        for simplex in lattice([layers; D]).filter(in_sector).flat_map(box_simplices) {
            if simplex.clone().all(|node| in_sector(&node)) {
                cells.extend(simplex.map(&mut vertex));
            }
        }
    }
    let mut mesh = Mesh::from_arrays(vertices, cells)?;
    mesh.mark_boundary("outer", |_| true);
    mesh.round = Some(Round { centre, axes: D, inner: None, outer: radius });
    Ok(mesh)
}

impl<const D: usize> Mesh<D> {
    /// Groups the boundary facets all of whose vertices are `chosen`.
    pub(super) fn mark_boundary(&mut self, name: &str, chosen: impl Fn(usize) -> bool) {
        let marked =
            |facet: &Facet| self.facet_vertices(*facet).iter().all(|&vertex| chosen(vertex as usize));
        let members = self.boundary().iter().copied().filter(marked).collect();
        self.facet_groups.add(name.into(), members);
    }
}

/// All integer points below `counts`, the last axis fastest.
fn lattice<const D: usize>(counts: [usize; D]) -> impl Iterator<Item = [usize; D]> {
    (0..counts.iter().product()).map(move |mut position: usize| {
        let mut node = [0; D];
        for k in (0..D).rev() {
            (node[k], position) = (position % counts[k], position / counts[k]);
        }
        node
    })
}

/// The simplices of the lattice box at `corner`: one for each path along edges to the opposite corner.
fn box_simplices<const D: usize>(
    corner: [usize; D],
) -> impl Iterator<Item = impl Iterator<Item = [usize; D]> + Clone> {
    axis_orders(D).iter().map(move |order| {
        (0..D + 1).map(move |steps| from_fn(|k| corner[k] + usize::from(order[..steps].contains(&k))))
    })
}

fn axis_orders(dimension: usize) -> &'static [[usize; 3]] {
    match dimension {
        2 => &[[0, 1, 2], [1, 0, 2]],
        _ => &[[0, 1, 2], [0, 2, 1], [1, 0, 2], [1, 2, 0], [2, 0, 1], [2, 1, 0]],
    }
}

/// The point after `step` of `steps` equal steps. Both ends are exact.
pub(super) fn between(low: f64, high: f64, step: usize, steps: usize) -> f64 {
    if step == steps { high } else { low + (high - low) * step as f64 / steps as f64 }
}

fn direction(angle: f64) -> Coords<2> {
    [angle.cos(), angle.sin()]
}

/// An empty array with room for `factor` times the product of `counts` cells.
pub(super) fn room_for_cells<const D: usize>(
    factor: usize,
    counts: impl IntoIterator<Item = usize>,
) -> Result<Vec<u32>, MeshError> {
    let count = counts.into_iter().fold(factor, usize::saturating_mul);
    if count > MAX_CELLS {
        return Err(MeshError::TooLarge { what: "cells", count, limit: MAX_CELLS });
    }
    let mut cells = Vec::new();
    let reserved = cells.try_reserve_exact(count.saturating_mul(D + 1));
    require(reserved.is_ok(), || format!("there is not enough memory for {count} cells"))?;
    crate::base::memory::prefer_huge_pages(&cells);
    Ok(cells)
}

pub(super) fn check_radii(inner: f64, outer: f64) -> Result<(), MeshError> {
    require(0.0 < inner && inner < outer && outer.is_finite(), || {
        format!("the radii must be finite with 0 < inner < outer, but are {inner} and {outer}")
    })
}

fn check_centre<const D: usize>(centre: Coords<D>) -> Result<(), MeshError> {
    require(centre.iter().all(|x| x.is_finite()), || format!("the centre {centre:?} is not finite"))
}

pub(super) fn require(holds: bool, reason: impl FnOnce() -> String) -> Result<(), MeshError> {
    if holds { Ok(()) } else { Err(MeshError::BadShape { reason: reason() }) }
}
