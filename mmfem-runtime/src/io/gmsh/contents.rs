//! What a file lists, and its reduction to the cells, the vertices that they use, and the groups.

use std::any::Any;
use std::collections::{BTreeMap, HashMap};
use std::path::Path;

use super::GmshFile;
use super::element_type::ElementType;
use super::error::{Fault, Parsed};
use super::listing::{Listing, Owner};
use super::notes;
use super::tags::{ABSENT, Positions, Tags};
use crate::GmshErrorKind::{BadMesh, NotPlanar, UnsupportedCells};
use crate::Group;
use crate::geometry::{Bounds, Coords, resize};
use crate::mesh::{MAX_CELLS, Memberships};

/// How far the cells of a 2D mesh may stray from a plane, relative to the mesh's width. CAD kernels leave such noise.
const FLATNESS: f64 = 1e-9;

#[derive(Default)]
pub(super) struct Contents {
    pub nodes: Vec<Coords<3>>,
    pub node_tags: Tags,
    /// By dimension.
    pub listings: [Listing; 4],
    pub has_ghosts: bool,
    /// By a group's dimension and number.
    pub names: BTreeMap<(usize, i32), String>,
    /// By an entity's dimension and tag.
    pub entity_groups: HashMap<(usize, i32), Vec<i32>>,
}

impl Contents {
    pub(super) fn reserve(&mut self, kind: ElementType, count: usize) {
        if let Some(shape) = kind.shape {
            let elements = &mut self.listings[shape.dimension()].elements;
            elements.shapes.reserve(count);
            elements.corners.reserve(count * shape.corner_count());
            crate::base::memory::prefer_huge_pages(&elements.corners);
        }
    }

    /// Adds the nodes of a later section, less those that are `known` already.
    ///
    /// # Errors
    /// The tag of a node that is known at another place.
    pub(super) fn merge_nodes(
        &mut self,
        known: &Positions,
        nodes: Vec<Coords<3>>,
        tags: &Tags,
    ) -> Result<(), u64> {
        // Gmsh writes 16 digits as text, and all of them in binary.
        let agree = |(a, b): (f64, f64)| (a - b).abs() <= 4.0 * f64::EPSILON * a.abs();
        for (node, tag) in nodes.into_iter().zip(tags.iter()) {
            match known.of(tag) {
                Some(position) if self.nodes[position as usize].into_iter().zip(node).all(agree) => {}
                Some(_) => return Err(tag),
                None => {
                    self.nodes.push(node);
                    self.node_tags.push(tag);
                }
            }
        }
        Ok(())
    }

    /// Positions are kept in 32 bits.
    pub(super) fn check_size(&self) -> Parsed<()> {
        let elements = self.listings.iter().map(|list| ("elements of one dimension", list.len()));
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
        let mut cells = std::mem::take(&mut self.listings[dimension]);
        let mut facets = std::mem::take(&mut self.listings[dimension - 1]);
        cells.merge_copies(&mut cell_groups);
        cells.curves.take_positions(&self.nodes);
        self.drop_unused_nodes(
            &mut cells.elements.corners,
            [&mut facets.elements.corners, &mut cells.curves.corners],
        );
        cells.elements.corners.shrink_to_fit();

        let mut notes = Vec::new();
        notes.extend(notes::straightening(&cells));
        notes.extend(notes::splitting(&cells, dimension));
        if self.has_ghosts {
            notes.push("ghost cells are left out, since they belong to other partitions".to_owned());
        }
        let named = self.names.keys().any(|&(of, _)| of == dimension || of == dimension - 1);
        if named && cell_groups.is_empty() && facet_groups.is_empty() {
            notes.push(
                "physical groups are named but empty; Mesh.SaveAll drops them in format 2.2".to_owned(),
            );
        }
        let vertices: Box<dyn Any + Send + Sync> = if dimension == 2 {
            notes.extend(self.check_planar()?);
            let mut vertices = crate::base::memory::with_capacity::<Coords<2>>(self.nodes.len());
            vertices.extend(self.nodes.iter().map(|&node| resize(node)));
            Box::new(vertices)
        } else {
            self.nodes.shrink_to_fit();
            Box::new(self.nodes)
        };
        let (path, node_tags) = (path.to_owned(), self.node_tags);
        Ok(GmshFile {
            path,
            dimension,
            notes,
            is_curved: false,
            vertices,
            node_tags,
            cells,
            cell_groups,
            facets,
            facet_groups,
        })
    }

    fn dimension(&self) -> Parsed<usize> {
        [3, 2].into_iter().find(|&dimension| self.listings[dimension].len() > 0).ok_or_else(|| {
            let message = "the file has no triangles, tetrahedra or other cells; mesh it in 2D or 3D, and if it has \
                           physical groups, put the surfaces or volumes in one too, since Gmsh saves nothing else";
            Fault::of_file(UnsupportedCells, message)
        })
    }

    /// The physical groups of one dimension, in the order of their numbers.
    fn groups(&self, dimension: usize) -> Memberships {
        let mut members: BTreeMap<i32, Vec<u32>> = BTreeMap::new();
        for (owner, run) in self.listings[dimension].owners() {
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

    fn drop_unused_nodes(&mut self, cells: &mut [u32], others: [&mut [u32]; 2]) {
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
        cells
            .iter_mut()
            .chain(others.into_iter().flatten())
            .for_each(|node| *node = renumbered[*node as usize]);
    }

    /// Returns a note if the plane is not z = 0.
    fn check_planar(&self) -> Parsed<Option<String>> {
        let bounds = Bounds::around(self.nodes.iter().copied());
        let (low, high) = (bounds.low[2], bounds.high[2]);
        let noise = FLATNESS * bounds.longest_side().1 + 8.0 * f64::EPSILON * high.abs();
        if high - low > noise {
            let tag = |z| self.node_tags.get(self.nodes.iter().position(|node| node[2] == z).unwrap_or(0));
            let message = format!(
                "the cells are not planar in z: node {} has z = {low:?} and node {} has z = {high:?}; draw a 2D \
                 mesh in the xy-plane, and for a 3D mesh, mesh the volume and put it in a physical group",
                tag(low),
                tag(high),
            );
            return Err(Fault::of_file(NotPlanar, message));
        }
        Ok((high.abs() > noise).then(|| format!("the mesh lies in the plane z = {high:?}, and z is dropped")))
    }
}
