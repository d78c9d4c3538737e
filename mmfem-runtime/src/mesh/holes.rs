//! Openings that are declared holes, and the test whether a point lies in a part or in its holes.

use std::collections::HashMap;

use super::{Facet, Groups, Marker, Mesh};
use crate::geometry::{Bounds, Plane, Simplex};
use crate::{Group, MeshError, Result};

impl<const D: usize> Mesh<D> {
    /// This mesh with the opening inside the facets marked `wall` declared a hole.
    ///
    /// An ordinary opening shows the parts below. A hole hides them, and its wall belongs to the
    /// boundary of the domain. The wall must be closed, and may surround several openings.
    pub fn with_hole(&self, wall: impl Into<Marker>) -> Result<Self> {
        let marker = wall.into();
        let wall = marker.facets(std::slice::from_ref(self))?[0].iter().collect();
        Ok(self.with_wall(wall, &marker)?)
    }

    /// Like [`with_hole`](Self::with_hole), for a group that the mesh does not keep. Its `members` are
    /// positions in `facets`, which has D vertices for each.
    pub(crate) fn with_listed_hole(
        &self,
        facets: &[u32],
        group: Group,
        members: Vec<u32>,
    ) -> Result<Self, MeshError> {
        let mut marked = Self { facet_groups: Groups::default(), ..self.clone() };
        marked.add_facet_groups(facets, vec![(group.clone(), members)])?;
        let wall = marked.facet_members().flat_map(|(_, wall)| wall).copied().collect();
        self.with_wall(wall, &group.into())
    }

    /// The walls of all holes, sorted.
    pub(crate) fn hole_walls(&self) -> &[Facet] {
        &self.walls
    }

    pub(super) fn with_wall(&self, mut wall: Vec<Facet>, marker: &Marker) -> Result<Self, MeshError> {
        wall.sort_unstable();
        wall.dedup();
        if let Some(reason) = self.fault_of_wall(&wall) {
            return Err(MeshError::NotAHole { marker: marker.to_string(), reason });
        }
        wall.extend(self.walls.iter());
        wall.sort_unstable();
        wall.dedup();
        Ok(Self { walls: wall.into(), ..self.clone() })
    }

    fn fault_of_wall(&self, wall: &[Facet]) -> Option<&'static str> {
        if wall.is_empty() {
            return Some("there are none");
        }
        if wall.iter().any(|facet| self.topology.boundary.binary_search(facet).is_err()) {
            return Some("some of them are not on the mesh's boundary");
        }
        // The wall is closed if its facets, all facing the same way, cancel along every ridge.
        let mut ridges: HashMap<Vec<u32>, i32> = HashMap::new();
        for &facet in wall {
            for omitted in 0..D {
                let mut ridge = self.facet_vertices(facet).to_vec();
                ridge.remove(omitted);
                let even = (facet.opposite() + omitted) % 2 == 0;
                *ridges.entry(ridge).or_default() +=
                    if even == self.is_positive(facet.cell()) { 1 } else { -1 };
            }
        }
        if ridges.values().any(|&balance| balance != 0) {
            return Some("they do not close up around an opening; mark the whole wall");
        }
        if self.cones(wall).map(|cone| cone.determinant()).sum::<f64>() <= 0.0 {
            return Some("they surround the mesh, not an opening in it");
        }
        None
    }

    /// Simplices from one point to each facet of `wall`. Counted with their orientations, they cover
    /// the opening once and cancel everywhere else, whatever its shape.
    fn cones<'a>(&'a self, wall: &'a [Facet]) -> impl Iterator<Item = Simplex<D>> + 'a {
        wall.iter().map(move |&facet| {
            let (apex, base) = (self.facet_corners(wall[0])[0], self.inward_plane(facet).flipped_if(true));
            Simplex::from_fn(|k| if k < D { base.0[k] } else { apex })
        })
    }

    /// The signed simplices that add up to the holes.
    pub(crate) fn hole_cones(&self) -> impl Iterator<Item = Simplex<D>> {
        self.cones(&self.walls)
    }

    pub(crate) fn is_hole_wall(&self, facet: Facet) -> bool {
        self.walls.binary_search(&facet).is_ok()
    }

    /// Whether a hole contains a point that lies within `near`, and on the given `side` of any plane.
    pub(crate) fn hole_contains(&self, near: Bounds<D>, side: &mut impl FnMut(&Plane<D>) -> i8) -> bool {
        let cones = self.hole_cones().filter(|cone| cone.bounds().touches(&near));
        cones.map(|cone| i32::from(cone.winding(side))).sum::<i32>() > 0
    }

    /// Whether this part hides such a point of the parts below, by a cell or by a hole.
    pub(crate) fn hides(&self, near: Bounds<D>, side: &mut impl FnMut(&Plane<D>) -> i8) -> bool {
        self.bounds().touches(&near)
            && (self.cells_touching(near).any(|cell| self.simplex(cell).winding(side) != 0)
                || self.hole_contains(near, side))
    }
}
