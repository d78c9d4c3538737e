//! The parts in their order, and the region of space in which they must be cut.

use crate::geometry::{Bounds, BoxIndex};
use crate::mesh::Mesh;
use crate::{PartId, geometry::Plane};

pub(super) struct Stack<const D: usize> {
    pub meshes: Vec<Mesh<D>>,
    index: BoxIndex<D>,
}

impl<const D: usize> Stack<D> {
    pub(super) fn new(meshes: Vec<Mesh<D>>) -> Self {
        Self { index: BoxIndex::new(meshes.iter().map(|mesh| *mesh.bounds())), meshes }
    }

    /// The parts whose boxes touch `bounds`, from the bottom up.
    pub(super) fn near(&self, bounds: &Bounds<D>) -> Nearby<'_, D> {
        let mut found = Vec::new();
        self.index.touching_into(bounds, &mut found);
        Nearby(found.into_iter().map(|part| (part.into(), &self.meshes[part])).collect())
    }
}

/// The parts that can matter in some region.
pub(super) struct Nearby<'a, const D: usize>(Vec<(PartId, &'a Mesh<D>)>);

impl<'a, const D: usize> Nearby<'a, D> {
    /// From the top down.
    pub(super) fn all(&self, bounds: Bounds<D>) -> impl Iterator<Item = (PartId, &'a Mesh<D>)> {
        self.0.iter().rev().copied().filter(move |(_, mesh)| mesh.bounds().touches(&bounds))
    }

    /// Those above `part` that touch `bounds`, from the top down.
    pub(super) fn above(
        &self,
        part: PartId,
        bounds: Bounds<D>,
    ) -> impl Iterator<Item = (PartId, &'a Mesh<D>)> {
        self.all(bounds).take_while(move |&(other, _)| other > part)
    }

    /// Those below `part` that touch `bounds`, from the top down.
    pub(super) fn below(
        &self,
        part: PartId,
        bounds: Bounds<D>,
    ) -> impl Iterator<Item = (PartId, &'a Mesh<D>)> {
        self.all(bounds).skip_while(move |&(other, _)| other >= part)
    }

    /// Whether a part above `part` hides a point that lies within `near` and on the given `side` of any plane.
    pub(super) fn hide(&self, part: PartId, near: Bounds<D>, mut side: impl FnMut(&Plane<D>) -> i8) -> bool {
        self.above(part, near).any(|(_, mesh)| mesh.hides(near, &mut side))
    }
}

/// Where some work must be done.
pub(super) enum Region<const D: usize> {
    Everywhere,
    Within(Vec<Bounds<D>>),
    /// The same for many boxes.
    Indexed(BoxIndex<D>),
}

impl<const D: usize> Region<D> {
    #[inline]
    pub(super) fn touches(&self, bounds: &Bounds<D>) -> bool {
        match self {
            Self::Everywhere => true,
            Self::Indexed(boxes) => boxes.touches(bounds),
            Self::Within(boxes) => boxes.iter().any(|own| own.touches(bounds)),
        }
    }
}
