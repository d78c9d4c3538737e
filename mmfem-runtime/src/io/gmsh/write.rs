//! Writes a mesh in format 4.1, as text.

use std::collections::{BTreeMap, BTreeSet};
use std::io::{self, Write};
use std::path::Path;

use super::inner_nodes::InnerNodes;
use super::names::{HOLE_WALLS, LONGEST_NAME, VOID_CELLS};
use crate::base::precompile::precompiled;
use crate::geometry::resize;
use crate::io::file::write_whole;
use crate::{Error, Group, Mesh, Result};

impl<const D: usize> Mesh<D> {
    /// Writes a Gmsh 4.1 file that reads back to the same vertices and cells, in the same order.
    ///
    /// Groups become physical groups, and those that have only a name get a free number. If there are
    /// any, so do the cells that are in none, since Gmsh would drop them. The walls of holes form
    /// one more facet group, `mmfem:hole`, which [`read_gmsh`](Self::read_gmsh) turns into holes again.
    /// Void cells form the cell group `mmfem:void` in the same way. A curved mesh gets elements of its order.
    pub fn write_gmsh(&self, path: impl AsRef<Path>) -> Result<()> {
        precompiled!(write as fn(&Mesh<D>, &Path) -> Result<()>)(self, path.as_ref())
    }
}

/// The elements of one dimension. Gmsh ties groups to entities, so each combination of groups gets one.
struct Elements {
    dimension: usize,
    corners: Vec<usize>,
    /// For each element, a position in `entities`.
    entity_of: Vec<usize>,
    /// The numbers of each entity's groups.
    entities: Vec<Vec<i32>>,
    /// By number.
    groups: BTreeMap<i32, Option<String>>,
}

impl Elements {
    fn new(dimension: usize, corners: Vec<usize>, mut groups: Vec<(&Group, Vec<usize>)>) -> Result<Self> {
        let entity_of = vec![0; corners.len() / (dimension + 1)];
        let mut elements =
            Self { dimension, corners, entity_of, entities: vec![Vec::new()], groups: BTreeMap::new() };
        groups.sort_by_key(|(group, _)| group.number().is_none());
        for (group, members) in groups {
            let number = group.number().unwrap_or_else(|| elements.free_number());
            let bad_name = group
                .name()
                .is_some_and(|name| name.len() > LONGEST_NAME || name.contains(['"', '\n', '\r']));
            if number <= 0 || bad_name || elements.groups.contains_key(&number) {
                return Err(Error::invalid(format!(
                    "Gmsh cannot hold the group {group}: numbers must be positive and distinct, and names \
                     at most {LONGEST_NAME} bytes long, without double quotes or line breaks"
                )));
            }
            elements.add_group(number, group.name(), members);
        }
        Ok(elements)
    }

    fn free_number(&self) -> i32 {
        (1..).find(|number| !self.groups.contains_key(number)).unwrap_or(0)
    }

    fn add_group(&mut self, number: i32, name: Option<&str>, members: Vec<usize>) {
        self.groups.insert(number, name.map(str::to_owned));
        let mut successors = BTreeMap::new();
        for member in members {
            let entity = self.entity_of[member];
            self.entity_of[member] = *successors.entry(entity).or_insert_with(|| {
                self.entities.push([&self.entities[entity][..], &[number]].concat());
                self.entities.len() - 1
            });
        }
    }

    fn used_entities(&self) -> BTreeSet<usize> {
        self.blocks().map(|block| block[0]).collect()
    }

    fn blocks(&self) -> impl Iterator<Item = &[usize]> {
        self.entity_of.chunk_by(|a, b| a == b)
    }
}

fn write<const D: usize>(mesh: &Mesh<D>, path: &Path) -> Result<()> {
    let (mut cells, facets) = (cells_of(mesh)?, facets_of(mesh)?);
    let ungrouped: Vec<usize> = (0..mesh.cell_count()).filter(|&cell| cells.entity_of[cell] == 0).collect();
    if cells.groups.len() + facets.groups.len() > 0 && !ungrouped.is_empty() {
        cells.add_group(cells.free_number(), None, ungrouped);
    }
    let inner = InnerNodes::of(mesh);
    let bounds = mesh.curved_bounds();
    write_whole(path, &|out| {
        writeln!(out, "$MeshFormat\n4.1 0 8\n$EndMeshFormat")?;
        write_names(out, [&facets, &cells])?;
        write_entities(out, [&facets, &cells], [bounds.low, bounds.high].map(resize))?;
        let count = mesh.coordinates().len() + inner.positions.len();
        writeln!(out, "$Nodes\n1 {count} 1 {count}\n{D} {} 0 {count}", cells.entity_of[0] + 1)?;
        (1..=count).try_for_each(|tag| writeln!(out, "{tag}"))?;
        for &vertex in mesh.coordinates().iter().chain(&inner.positions) {
            let [x, y, z] = resize(vertex);
            writeln!(out, "{x:?} {y:?} {z:?}")?;
        }
        writeln!(out, "$EndNodes")?;
        write_elements(out, [&facets, &cells], &inner)
    })
}

fn cells_of<const D: usize>(mesh: &Mesh<D>) -> Result<Elements> {
    let mut corners: Vec<usize> = mesh.cells().flatten().collect();
    for cell in mesh.cell_ids().filter(|&cell| !mesh.is_positive(cell)) {
        corners[cell.index() * (D + 1)..].swap(0, 1);
    }
    if mesh.cell_groups().any(|group| group.name() == Some(VOID_CELLS)) {
        return Err(Error::invalid(format!(
            "a Gmsh file keeps the name \"{VOID_CELLS}\" for void cells; give the cell group another"
        )));
    }
    let voids = Group::from(VOID_CELLS);
    let void_cells: Vec<_> = mesh.void_cells().collect();
    let groups = mesh.cell_members().chain(mesh.has_voids().then_some((&voids, &void_cells[..])));
    Elements::new(
        D,
        corners,
        groups.map(|(group, cells)| (group, cells.iter().map(|cell| cell.index()).collect())).collect(),
    )
}

/// The facets that are in some group, or in the wall of a hole.
fn facets_of<const D: usize>(mesh: &Mesh<D>) -> Result<Elements> {
    if mesh.facet_groups().any(|group| group.name() == Some(HOLE_WALLS)) {
        return Err(Error::invalid(format!(
            "a Gmsh file keeps the name \"{HOLE_WALLS}\" for the walls of holes; give the facet group another"
        )));
    }
    // It comes last, so that it takes no number that another group would have got.
    let holes = Group::from(HOLE_WALLS);
    let walls = Some((&holes, mesh.hole_walls())).filter(|(_, walls)| !walls.is_empty());
    let (mut corners, mut positions, mut groups) = (Vec::new(), BTreeMap::new(), Vec::new());
    for (group, facets) in mesh.facet_members().chain(walls) {
        // An inner facet is a member once for each side.
        let distinct: BTreeSet<[u32; D]> = facets.iter().map(|&facet| mesh.facet_vertices(facet)).collect();
        let position = |vertices: [u32; D]| {
            *positions.entry(vertices).or_insert_with(|| {
                corners.extend(vertices.map(|vertex| vertex as usize));
                corners.len() / D - 1
            })
        };
        groups.push((group, distinct.into_iter().map(position).collect()));
    }
    Elements::new(D - 1, corners, groups)
}

fn write_names(out: &mut dyn Write, lists: [&Elements; 2]) -> io::Result<()> {
    let mut lines = Vec::new();
    for Elements { dimension, groups, .. } in lists {
        lines.extend(
            groups
                .iter()
                .filter_map(|(number, name)| Some(format!("{dimension} {number} \"{}\"\n", name.as_ref()?))),
        );
    }
    writeln!(out, "$PhysicalNames\n{}\n{}$EndPhysicalNames", lines.len(), lines.concat())
}

fn write_entities(out: &mut dyn Write, lists: [&Elements; 2], bounds: [[f64; 3]; 2]) -> io::Result<()> {
    let mut counts = [0; 4];
    for list in lists {
        counts[list.dimension] = list.used_entities().len();
    }
    writeln!(out, "$Entities\n0 {} {} {}", counts[1], counts[2], counts[3])?;
    for list in lists {
        for entity in list.used_entities() {
            write!(out, "{}", entity + 1)?;
            bounds.as_flattened().iter().try_for_each(|x| write!(out, " {x:?}"))?;
            write!(out, " {}", list.entities[entity].len())?;
            list.entities[entity].iter().try_for_each(|number| write!(out, " {number}"))?;
            writeln!(out, " 0")?;
        }
    }
    writeln!(out, "$EndEntities")
}

fn write_elements<const D: usize>(
    out: &mut dyn Write,
    lists: [&Elements; 2],
    inner: &InnerNodes<D>,
) -> io::Result<()> {
    let blocks: usize = lists.iter().map(|list| list.blocks().count()).sum();
    let count: usize = lists.iter().map(|list| list.entity_of.len()).sum();
    writeln!(out, "$Elements\n{blocks} {count} 1 {count}")?;
    let mut tag = 0;
    for list in lists {
        let (dimension, element_type) = (list.dimension, inner.element_type(list.dimension));
        let mut elements = list.corners.chunks(dimension + 1);
        for block in list.blocks() {
            writeln!(out, "{dimension} {} {element_type} {}", block[0] + 1, block.len())?;
            for corners in elements.by_ref().take(block.len()) {
                tag += 1;
                write!(out, "{tag}")?;
                corners
                    .iter()
                    .copied()
                    .chain(inner.of_element(corners))
                    .try_for_each(|node| write!(out, " {}", node + 1))?;
                writeln!(out)?;
            }
        }
    }
    writeln!(out, "$EndElements")
}
