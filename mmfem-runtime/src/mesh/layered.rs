//! The generators that stack layers on a surface: shells, tubes and cylinders.

use std::array::from_fn;
use std::collections::HashMap;

use nalgebra::Point3;

use super::Mesh;
use super::round::Round;
use super::shapes::{between, check_radii, require, room_for_cells};
use crate::geometry::{Coords, add, resize, scale, sub};
use crate::{Coordinates, MeshError, Result};

impl Mesh<3> {
    /// The spherical shell between the radii `inner` and `outer`, with `counts` = `[radial, angular]`: so many
    /// layers over an icosahedron whose edges are divided so often. It has 60 · radial · angular² tetrahedra.
    ///
    /// The facet groups are "inner" and "outer".
    pub fn shell(
        centre: impl Coordinates<Point3<f64>>,
        inner: f64,
        outer: f64,
        counts: [usize; 2],
    ) -> Result<Self> {
        shell(centre.into().into(), inner, outer, counts)
    }

    /// An [`annulus`](Mesh::annulus) about `base`, drawn out along z by `length`, with `counts` = `[radial, angular, axial]`.
    ///
    /// The facet groups are "inner", "outer", "bottom" and "top".
    pub fn tube(
        base: impl Coordinates<Point3<f64>>,
        inner: f64,
        outer: f64,
        length: f64,
        counts: [usize; 3],
    ) -> Result<Self> {
        let base = base.into();
        drawn_out(&Mesh::annulus(base.xy(), inner, outer, [counts[0], counts[1]])?, base.z, length, counts[2])
    }

    /// A [`disk`](Mesh::disk) about `base`, drawn out along z by `length`, with `counts` = `[rings, axial]`.
    ///
    /// The facet groups are "outer", "bottom" and "top".
    pub fn cylinder(
        base: impl Coordinates<Point3<f64>>,
        radius: f64,
        length: f64,
        counts: [usize; 2],
    ) -> Result<Self> {
        let base = base.into();
        drawn_out(&Mesh::disk(base.xy(), radius, counts[0])?, base.z, length, counts[1])
    }
}

/// Copies of a surface of `triangles` on `count` vertices, joined by `layers` layers of tetrahedra. Vertex k of
/// copy l is number l · count + k, and lies at `position(l, k)`.
fn layered(
    triangles: &[u32],
    count: usize,
    layers: usize,
    position: impl Fn(usize, usize) -> Coords<3>,
) -> Result<Mesh<3>, MeshError> {
    require(layers > 0, || "at least one layer is needed".to_owned())?;
    let mut cells = room_for_cells::<3>(triangles.len(), [layers])?;
    for layer in 0..layers {
        for triangle in triangles.chunks_exact(3) {
            // Corners rise, so two prisms cut their common side along the same diagonal.
            let prism: [u32; 6] = from_fn(|k| triangle[k % 3] + ((layer + k / 3) * count) as u32);
            prism.windows(4).for_each(|corners| cells.extend(corners));
        }
    }
    Mesh::from_arrays(
        (0..(layers + 1) * count).map(|vertex| position(vertex / count, vertex % count)).collect(),
        cells,
    )
}

fn drawn_out(section: &Mesh<2>, bottom: f64, length: f64, layers: usize) -> Result<Mesh<3>> {
    require(length > 0.0 && (bottom + length).is_finite(), || {
        format!(
            "the length must be positive, and the ends finite, but they are {bottom} and {}",
            bottom + length
        )
    })?;
    let count = section.coordinates().len();
    let mut mesh = layered(section.all_cell_vertices(), count, layers, |layer, vertex| {
        let [x, y] = section.coordinates()[vertex];
        [x, y, between(bottom, bottom + length, layer, layers)]
    })?;
    for (group, facets) in section.facet_members() {
        let mut is_on_wall = vec![false; count];
        facets
            .iter()
            .flat_map(|&facet| section.facet_vertices(facet))
            .for_each(|vertex| is_on_wall[vertex as usize] = true);
        mesh.mark_boundary(group.name().unwrap_or_default(), |vertex| is_on_wall[vertex % count]);
    }
    mesh.mark_boundary("bottom", |vertex| vertex < count);
    mesh.mark_boundary("top", |vertex| vertex >= layers * count);
    mesh.round = section.round.map(|Round { centre, axes, inner, outer }| Round {
        centre: resize(centre),
        axes,
        inner,
        outer,
    });
    Ok(mesh)
}

fn shell(centre: Coords<3>, inner: f64, outer: f64, [radial, angular]: [usize; 2]) -> Result<Mesh<3>> {
    check_radii(inner, outer)?;
    let ball = Mesh::ball(centre, outer, angular)?;
    let mut numbers = HashMap::new();
    let mut arms = Vec::new();
    let mut triangles = Vec::new();
    for &facet in ball.boundary() {
        let mut corners = ball.facet_vertices(facet).map(|vertex| {
            *numbers.entry(vertex).or_insert_with(|| {
                arms.push(sub(ball.coordinates()[vertex as usize], centre));
                arms.len() as u32 - 1
            })
        });
        corners.sort_unstable();
        triangles.extend(corners);
    }
    let count = arms.len();
    let mut mesh = layered(&triangles, count, radial, |layer, vertex| {
        add(centre, scale(arms[vertex], between(inner, outer, layer, radial) / outer))
    })?;
    mesh.mark_boundary("inner", |vertex| vertex < count);
    mesh.mark_boundary("outer", |vertex| vertex >= radial * count);
    mesh.round = Some(Round { centre, axes: 3, inner: Some(inner), outer });
    Ok(mesh)
}
