//! Makes the contents of a checkpoint from its file, of which nothing is trusted.

use std::collections::BTreeMap;

use mmfem_element::ElementType;

use super::archive::{Archive, Number};
use super::manifest::*;
use crate::base::team::Team;
use crate::cut::Periodicity;
use crate::mesh::{MeshRecord, Round};
use crate::space::NodeName;
use crate::{
    CheckpointFault, CutRule, Element, Error, Function, Group, History, Marker, Mesh, MultiMesh, Space,
};

type Result<T> = std::result::Result<T, CheckpointFault>;

/// What a checkpoint holds, by name.
#[derive(Debug, Clone, Default)]
pub(super) struct Contents<const D: usize> {
    pub functions: BTreeMap<String, Function<D>>,
    pub histories: BTreeMap<String, History<D>>,
    pub numbers: BTreeMap<String, f64>,
}

/// All ranks have the same `bytes`, and so find the same faults in them.
pub(super) fn load<const D: usize>(team: &Team, bytes: &[u8]) -> Result<Contents<D>> {
    let archive = Archive::open(bytes)?;
    let manifest = archive.manifest()?;
    if manifest.dimension != D {
        return Err(CheckpointFault::WrongDimension { found: manifest.dimension, expected: D });
    }
    let meshes = each(&manifest.meshes, |stored| mesh(&archive, stored))?;
    let multimeshes = each(&manifest.multimeshes, |stored| multimesh(team, &meshes, stored))?;
    let spaces = each(&manifest.spaces, |stored| LoadedSpace::new(&archive, &multimeshes, stored))?;
    let function =
        |stored: &StoredFunction| listed(&spaces, stored.space, "space")?.function(&archive, stored);

    if let Some((name, _)) = manifest.numbers.iter().find(|(_, number)| !number.is_finite()) {
        return Err(CheckpointFault::corrupt(format!("the number {name:?} is not finite")));
    }
    let mut contents = Contents { numbers: manifest.numbers.clone(), ..Contents::default() };
    for (name, stored) in &manifest.functions {
        contents.functions.insert(name.clone(), function(stored)?);
    }
    for (name, StoredHistory { order, levels }) in &manifest.histories {
        let (first, later) =
            levels.split_first().ok_or_else(|| CheckpointFault::corrupt("a history has no solution"))?;
        let mut history =
            History::new(*order, first.time, function(&first.solution)?).map_err(CheckpointFault::corrupt)?;
        for level in later {
            history.push(level.time, function(&level.solution)?).map_err(CheckpointFault::corrupt)?;
        }
        contents.histories.insert(name.clone(), history);
    }
    Ok(contents)
}

fn each<S, T>(stored: &[S], load: impl FnMut(&S) -> Result<T>) -> Result<Vec<T>> {
    stored.iter().map(load).collect()
}

fn listed<'a, T>(list: &'a [T], position: usize, kind: &str) -> Result<&'a T> {
    list.get(position).ok_or_else(|| CheckpointFault::corrupt(format!("there is no {kind} {position}")))
}

fn group(stored: &StoredGroup) -> Result<Group> {
    match (stored.number, stored.name.as_deref()) {
        (Some(number), Some(name)) => Ok((number, name).into()),
        (Some(number), None) => Ok(number.into()),
        (None, Some(name)) => Ok(name.into()),
        (None, None) => Err(CheckpointFault::corrupt("a group has neither a number nor a name")),
    }
}

fn rows<T: Number, const WIDTH: usize>(archive: &Archive<'_>, name: &str) -> Result<Vec<[T; WIDTH]>> {
    Ok(archive.array(name, WIDTH)?.as_chunks().0.to_vec())
}

fn mesh<const D: usize>(archive: &Archive<'_>, stored: &StoredMesh) -> Result<Mesh<D>> {
    let round = |&StoredRound { ref centre, axes, inner, outer }: &StoredRound| {
        if !centre.iter().chain(&inner).chain([&outer]).all(|number| number.is_finite()) {
            return Err(CheckpointFault::corrupt("a round mesh has a centre or a radius that is not finite"));
        }
        let centre = centre[..]
            .try_into()
            .map_err(|_| CheckpointFault::corrupt("a centre has the wrong dimension"))?;
        Ok(Round { centre, axes, inner, outer })
    };
    let record = MeshRecord {
        vertices: rows(archive, &stored.vertices)?,
        cells: archive.array(&stored.cells, D + 1)?,
        cell_groups: each(&stored.cell_groups, |own| {
            Ok((group(&own.group)?, archive.array(&own.members, 1)?))
        })?,
        facet_groups: each(&stored.facet_groups, |own| {
            Ok((group(&own.group)?, rows(archive, &own.members)?))
        })?,
        hole_walls: rows(archive, &stored.hole_walls)?,
        void_cells: archive.array(&stored.void_cells, 1)?,
        geometry_order: stored.geometry_order,
        curved_cells: archive.array(&stored.curved_cells, 1)?,
        bends: rows(archive, &stored.bends)?,
        round: stored.round.as_ref().map(round).transpose()?,
    };
    Mesh::from_record(record).map_err(CheckpointFault::corrupt)
}

fn multimesh<const D: usize>(
    team: &Team,
    meshes: &[Mesh<D>],
    stored: &StoredMultiMesh,
) -> Result<MultiMesh<D>> {
    let parts = each(&stored.parts, |&part| listed(meshes, part, "mesh").cloned())?;
    let rule = match stored.rule {
        StoredRule::Clip => CutRule::Clip,
        StoredRule::InclusionExclusion => CutRule::InclusionExclusion,
    };
    MultiMesh::for_team(parts, rule, team.clone()).map_err(CheckpointFault::corrupt)
}

/// A space, with the places of its nodes in the file.
struct LoadedSpace<const D: usize> {
    space: Space<D>,
    /// For each field, the number of stored nodes.
    counts: Vec<usize>,
    nodes: Vec<LoadedNode>,
}

struct LoadedNode {
    field: usize,
    /// Among the stored rows of that field.
    row: usize,
    dof: usize,
}

impl<const D: usize> LoadedSpace<D> {
    fn new(archive: &Archive<'_>, multimeshes: &[MultiMesh<D>], stored: &StoredSpace) -> Result<Self> {
        let space = space(listed(multimeshes, stored.multimesh, "multimesh")?, stored)?;
        let lengths: Vec<usize> = space.fields().iter().map(NodeName::length).collect();
        let numbers = stored
            .fields
            .iter()
            .zip(&lengths)
            .map(|(field, &length)| archive.array::<u32>(&field.nodes, length));
        let numbers = numbers.collect::<Result<Vec<_>>>()?;
        let names: Vec<Vec<&[u32]>> = numbers
            .iter()
            .zip(&lengths)
            .map(|(numbers, &length)| numbers.chunks_exact(length).collect())
            .collect();
        if !names.iter().all(|names| names.is_sorted_by(|a, b| a < b)) {
            return Err(CheckpointFault::corrupt("the nodes of a field are out of order"));
        }
        let nodes = space.naming().nodes().map(|node| {
            let row =
                names[node.field].binary_search_by(|stored| stored.iter().copied().cmp(node.name.numbers()));
            let missing =
                |_| Error::invalid(format!("the field \"{}\" lacks a node", space.fields()[node.field].name));
            Ok(LoadedNode { field: node.field, row: row.map_err(missing)?, dof: node.dof })
        });
        let nodes = space.multimesh().team().agree(nodes.collect()).map_err(CheckpointFault::corrupt)?;
        Ok(Self { counts: names.iter().map(Vec::len).collect(), space, nodes })
    }

    fn function(&self, archive: &Archive<'_>, stored: &StoredFunction) -> Result<Function<D>> {
        let fields = self.space.fields();
        let arrays = fields
            .iter()
            .zip(&stored.values)
            .map(|(field, name)| archive.array::<f64>(name, field.components));
        let arrays = arrays.collect::<Result<Vec<_>>>()?;
        let counts = arrays.iter().zip(fields).map(|(array, field)| array.len() / field.components);
        if stored.values.len() != fields.len() || !counts.eq(self.counts.iter().copied()) {
            return Err(CheckpointFault::corrupt("a function has other values than its space has nodes"));
        }
        let mut values = vec![0.0; self.space.local_dof_count()];
        for &LoadedNode { field, row, dof } in &self.nodes {
            let width = fields[field].components;
            values[dof..][..width].copy_from_slice(&arrays[field][row * width..][..width]);
        }
        Function::from_values(&self.space, values).map_err(CheckpointFault::corrupt)
    }
}

fn space<const D: usize>(multimesh: &MultiMesh<D>, stored: &StoredSpace) -> Result<Space<D>> {
    let fields = each(&stored.fields, |field| {
        let known = ElementType::ALL.iter().find(|known| known.name == field.element);
        let known = known
            .ok_or_else(|| CheckpointFault::corrupt(format!("there is no element {}", field.element)))?;
        Ok((field.name.clone(), Element(known.of_degree(field.degree))))
    })?;
    let marker = |groups: &[StoredGroup]| groups.iter().map(group).collect::<Result<Marker>>();
    let sides = each(&stored.periodic, |[first, second]| Ok([marker(first)?, marker(second)?]))?;
    let periodicity = Periodicity::new(multimesh, &sides);
    periodicity
        .and_then(|periodicity| Space::new(multimesh, fields, periodicity))
        .map_err(CheckpointFault::corrupt)
}
