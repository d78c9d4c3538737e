//! What a file lists, and its reduction to the cells, the vertices that they use, and the groups.

use std::any::Any;
use std::collections::{BTreeMap, HashMap};
use std::path::Path;

use super::GmshErrorKind::{BadMesh, NotPlanar, UnsupportedCells};
use super::GmshFile;
use super::element_type::{ElementType, Shape, unsupported};
use super::error::{Fault, Parsed};
use super::tags::{ABSENT, Tags};
use crate::geometry::{Bounds, Coords, resize};
use crate::mesh::{Group, MAX_CELLS, Memberships};

/// How far triangles may stray from a plane, relative to the mesh's width. CAD kernels leave such noise.
const FLATNESS: f64 = 1e-9;

#[derive(Default)]
pub(super) struct Contents {
    pub nodes: Vec<Coords<3>>,
    pub node_tags: Tags,
    /// By dimension.
    pub simplices: [Simplices; 4],
    pub has_quadrilaterals: bool,
    /// By a group's dimension and number.
    pub names: BTreeMap<(usize, i32), String>,
    /// By an entity's dimension and tag.
    pub entity_groups: HashMap<(usize, i32), Vec<i32>>,
}

/// What ties an element to its physical groups.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Owner {
    Entity(i32),
    /// 0 stands for no group.
    Group(i32),
}

/// The elements of one dimension.
#[derive(Default)]
pub(super) struct Simplices {
    /// Positions in the list of nodes.
    pub corners: Vec<u32>,
    pub tags: Tags,
    /// The owner of each run of elements, and the run's first position.
    owners: Vec<(Owner, u32)>,
    /// The node count of a higher-order element, if there is one.
    curved: Option<usize>,
}

impl Simplices {
    #[inline(always)]
    pub(super) fn push(&mut self, tag: u64, owner: Owner, corners: &[u32], nodes: usize) {
        if self.owners.last().is_none_or(|run| run.0 != owner) {
            self.owners.push((owner, self.tags.len() as u32));
        }
        if nodes > corners.len() {
            self.curved = Some(nodes);
        }
        self.tags.push(tag);
        corners.iter().for_each(|&corner| self.corners.push(corner));
    }

    fn runs(&self) -> impl Iterator<Item = (Owner, std::ops::Range<u32>)> {
        let ends = self.owners.iter().skip(1).map(|run| run.1).chain([self.tags.len() as u32]);
        self.owners.iter().zip(ends).map(|(&(owner, start), end)| (owner, start..end))
    }

    /// Format 2 lists a cell once for each of its groups. This keeps the first copy, and points `groups` to it.
    fn merge_copies(&mut self, width: usize, groups: &mut Memberships) {
        if self.owners.len() < 2 || !matches!(self.owners[0].0, Owner::Group(_)) {
            return;
        }
        self.corners.chunks_mut(width).for_each(<[u32]>::sort_unstable);
        let corners = |cell: u32| &self.corners[cell as usize * width..][..width];
        let owner = |cell: u32| self.owners[self.owners.partition_point(|run| run.1 <= cell) - 1].0;
        let mut target: Vec<u32> = (0..self.tags.len() as u32).collect();
        let mut order: Vec<(u32, u32)> = target.iter().map(|&cell| (corners(cell)[0], cell)).collect();
        order.sort_unstable_by(|a, b| {
            a.0.cmp(&b.0).then_with(|| (corners(a.1), a.1).cmp(&(corners(b.1), b.1)))
        });
        for copies in order.chunk_by(|a, b| a.0 == b.0 && corners(a.1) == corners(b.1)) {
            // A second copy in the same group is a fault, and is left to be reported.
            let first = copies[0].1;
            for &(_, copy) in copies[1..].iter().filter(|copy| owner(copy.1) != owner(first)) {
                target[copy as usize] = first;
            }
        }
        let mut kept = Tags::default();
        for (cell, tag) in self.tags.iter().enumerate() {
            if target[cell] as usize == cell {
                self.corners.copy_within(cell * width..(cell + 1) * width, kept.len() * width);
                target[cell] = kept.len() as u32;
                kept.push(tag);
            } else {
                target[cell] = target[target[cell] as usize];
            }
        }
        self.corners.truncate(kept.len() * width);
        self.tags = kept;
        groups.iter_mut().flat_map(|group| &mut group.1).for_each(|cell| *cell = target[*cell as usize]);
    }
}

impl Contents {
    pub(super) fn reserve(&mut self, kind: ElementType, count: usize) {
        if let Shape::Simplex { dimension } = kind.shape {
            self.simplices[dimension].corners.reserve(count * (dimension + 1));
            crate::memory::prefer_huge_pages(&self.simplices[dimension].corners);
        }
    }

    /// Positions are kept in 32 bits.
    pub(super) fn check_size(&self) -> Parsed<()> {
        let elements = self.simplices.iter().map(|list| ("elements of one dimension", list.tags.len()));
        match elements.chain([("nodes", self.nodes.len())]).find(|entry| entry.1 > MAX_CELLS) {
            Some((what, count)) => Err(Fault::of_file(
                BadMesh,
                format!("the file has {count} {what}, and the limit is {MAX_CELLS}"),
            )),
            None => Ok(()),
        }
    }

    pub(super) fn into_file(mut self, path: &Path) -> Parsed<GmshFile> {
        let dimension = self.dimension()?;
        let (mut cell_groups, facet_groups) = (self.groups(dimension), self.groups(dimension - 1));
        let mut cells = std::mem::take(&mut self.simplices[dimension]);
        let mut facets = std::mem::take(&mut self.simplices[dimension - 1]);
        cells.merge_copies(dimension + 1, &mut cell_groups);
        self.drop_unused_nodes(&mut cells.corners, &mut facets.corners);
        cells.corners.shrink_to_fit();

        let mut notes = Vec::new();
        if let Some(nodes) = cells.curved {
            let (order, shape) = match (dimension, nodes) {
                (2, 6) => ("second", "triangles"),
                (2, _) => ("higher", "triangles"),
                (_, 10) => ("second", "tetrahedra"),
                _ => ("higher", "tetrahedra"),
            };
            notes.push(format!(
                "{order}-order {shape} are read by their corners, so curved edges become straight"
            ));
        }
        let named = self.names.keys().any(|&(of, _)| of == dimension || of == dimension - 1);
        if named && cell_groups.is_empty() && facet_groups.is_empty() {
            notes.push(
                "physical groups are named but empty; Mesh.SaveAll drops them in format 2.2".to_owned(),
            );
        }
        let vertices: Box<dyn Any + Send + Sync> = if dimension == 2 {
            notes.extend(self.check_planar()?);
            let mut vertices = crate::memory::with_capacity::<Coords<2>>(self.nodes.len());
            vertices.extend(self.nodes.iter().map(|&node| resize(node)));
            Box::new(vertices)
        } else {
            self.nodes.shrink_to_fit();
            Box::new(self.nodes)
        };
        let (path, node_tags) = (path.to_owned(), self.node_tags);
        Ok(GmshFile { path, dimension, notes, vertices, node_tags, cells, cell_groups, facets, facet_groups })
    }

    fn dimension(&self) -> Parsed<usize> {
        if self.has_quadrilaterals {
            return Err(Fault::of_file(UnsupportedCells, unsupported("quadrilaterals")));
        }
        [3, 2].into_iter().find(|&dimension| self.simplices[dimension].tags.len() > 0).ok_or_else(|| {
            let message = "the file has no triangles or tetrahedra; mesh it in 2D or 3D, and if it has physical \
                           groups, put the surfaces or volumes in one too, since Gmsh saves nothing else";
            Fault::of_file(UnsupportedCells, message)
        })
    }

    /// The physical groups of one dimension, in the order of their numbers.
    fn groups(&self, dimension: usize) -> Memberships {
        let mut members: BTreeMap<i32, Vec<u32>> = BTreeMap::new();
        for (owner, run) in self.simplices[dimension].runs() {
            let numbers = match &owner {
                Owner::Entity(tag) => {
                    self.entity_groups.get(&(dimension, *tag)).map_or(&[][..], Vec::as_slice)
                }
                Owner::Group(0) => &[],
                Owner::Group(number) => std::slice::from_ref(number),
            };
            // A minus sign only asks for the opposite orientation.
            for number in numbers {
                members.entry(number.saturating_abs()).or_default().extend(run.clone());
            }
        }
        let label = |number| match self.names.get(&(dimension, number)) {
            Some(name) if !name.is_empty() => Group::from((number, name.as_str())),
            _ => Group::from(number),
        };
        members.into_iter().map(|(number, members)| (label(number), members)).collect()
    }

    fn drop_unused_nodes(&mut self, cells: &mut [u32], facets: &mut [u32]) {
        let mut used = vec![false; self.nodes.len()];
        cells.iter().for_each(|&node| used[node as usize] = true);
        if !used.contains(&false) {
            return;
        }
        let (mut renumbered, mut count) = (vec![ABSENT; used.len()], 0);
        for node in (0..used.len()).filter(|&node| used[node]) {
            (renumbered[node], self.nodes[count]) = (count as u32, self.nodes[node]);
            count += 1;
        }
        self.nodes.truncate(count);
        self.node_tags =
            self.node_tags.iter().zip(used).filter_map(|(tag, used)| used.then_some(tag)).collect();
        cells.iter_mut().chain(facets).for_each(|node| *node = renumbered[*node as usize]);
    }

    /// Returns a note if the plane is not z = 0.
    fn check_planar(&self) -> Parsed<Option<String>> {
        let bounds = Bounds::around(self.nodes.iter().copied());
        let (low, high) = (bounds.low[2], bounds.high[2]);
        let noise = FLATNESS * bounds.longest_side().1 + 8.0 * f64::EPSILON * high.abs();
        if high - low > noise {
            let tag = |z| self.node_tags.get(self.nodes.iter().position(|node| node[2] == z).unwrap_or(0));
            let message = format!(
                "the triangles are not planar in z: node {} has z = {low:?} and node {} has z = {high:?}; draw a 2D \
                 mesh in the xy-plane, and for a 3D mesh, mesh the volume and put it in a physical group",
                tag(low),
                tag(high),
            );
            return Err(Fault::of_file(NotPlanar, message));
        }
        Ok((high.abs() > noise).then(|| format!("the mesh lies in the plane z = {high:?}, and z is dropped")))
    }
}
