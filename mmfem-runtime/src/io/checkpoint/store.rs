//! Turns the contents of a checkpoint into a manifest and arrays.

use super::archive::{Arrays, position_or_push};
use super::load::Contents;
use super::manifest::*;
use crate::base::team::Team;
use crate::mesh::Round;
use crate::space::NodeName;
use crate::{CutRule, Error, Function, Group, Marker, Mesh, MultiMesh, Result, Space};

/// On ranks, only rank 0 has the nodes and values.
#[derive(Default)]
pub(super) struct Stored {
    pub manifest: Manifest,
    pub archive: Arrays,
    /// That of the functions, if any is on ranks.
    pub team: Team,
}

pub(super) fn store<const D: usize>(contents: &Contents<D>) -> Result<Stored> {
    if let Some((name, number)) = contents.numbers.iter().find(|(_, number)| !number.is_finite()) {
        return Err(Error::NotFinite {
            what: format!("the number \"{name}\" of the checkpoint"),
            place: format!("(it is {number})"),
        });
    }
    let manifest =
        Manifest { version: VERSION, dimension: D, numbers: contents.numbers.clone(), ..Manifest::default() };
    let mut storer = Storer { stored: Stored { manifest, ..Stored::default() }, multimeshes: Vec::new() };
    for (name, function) in &contents.functions {
        let function = storer.function(function);
        storer.stored.manifest.functions.insert(name.clone(), function);
    }
    for (name, history) in &contents.histories {
        let levels = history
            .levels()
            .map(|(time, solution)| StoredLevel { time, solution: storer.function(solution) })
            .collect();
        storer
            .stored
            .manifest
            .histories
            .insert(name.clone(), StoredHistory { order: history.order(), levels });
    }
    Ok(storer.stored)
}

struct Storer<'a, const D: usize> {
    stored: Stored,
    /// Those of the manifest.
    multimeshes: Vec<&'a MultiMesh<D>>,
}

/// The nodes of one field in the order of their names, with a row of values for each.
struct FieldRows {
    names: Vec<NodeName>,
    values: Vec<f64>,
}

impl<'a, const D: usize> Storer<'a, D> {
    fn function(&mut self, function: &'a Function<D>) -> StoredFunction {
        let space = function.space();
        let rows: Vec<FieldRows> = (0..space.fields().len()).map(|field| gathered(function, field)).collect();
        let position = self.space(space, &rows);
        let values = space
            .fields()
            .iter()
            .zip(&rows)
            .map(|(field, rows)| self.stored.archive.add(&rows.values, field.components));
        StoredFunction { space: position, values: values.collect() }
    }

    fn space(&mut self, space: &'a Space<D>, rows: &[FieldRows]) -> usize {
        let multimesh = self.multimesh(space.multimesh());
        let mut fields = Vec::new();
        for (field, rows) in space.fields().iter().zip(rows) {
            let numbers: Vec<u32> = rows.names.iter().flat_map(NodeName::numbers).collect();
            fields.push(StoredField {
                name: field.name.clone(),
                element: field.element.0.name().to_owned(),
                degree: field.element.degree(),
                nodes: self.stored.archive.add(&numbers, NodeName::length(field)),
            });
        }
        let groups = |side: &Marker| side.groups().iter().map(group).collect();
        let periodic = space.periodic_sides().iter().map(|sides| sides.each_ref().map(groups)).collect();
        position_or_push(&mut self.stored.manifest.spaces, StoredSpace { multimesh, fields, periodic })
    }

    fn multimesh(&mut self, multimesh: &'a MultiMesh<D>) -> usize {
        if let Some(known) = self.multimeshes.iter().position(|known| known.is(multimesh)) {
            return known;
        }
        if multimesh.team().has_ranks() {
            self.stored.team = multimesh.team().clone();
        }
        let parts = multimesh.parts().iter().map(|mesh| self.mesh(mesh)).collect();
        let rule = match multimesh.rule() {
            CutRule::Clip => StoredRule::Clip,
            CutRule::InclusionExclusion => StoredRule::InclusionExclusion,
        };
        self.stored.manifest.multimeshes.push(StoredMultiMesh { parts, rule });
        self.multimeshes.push(multimesh);
        self.multimeshes.len() - 1
    }

    fn mesh(&mut self, mesh: &Mesh<D>) -> usize {
        let record = mesh.record();
        let archive = &mut self.stored.archive;
        let vertices = archive.add(record.vertices.as_flattened(), D);
        let cells = archive.add(&record.cells, D + 1);
        let mut members = |own: &Group, members: &[u32], width| StoredMembers {
            group: group(own),
            members: archive.add(members, width),
        };
        let round = |Round { centre, axes, inner, outer }: Round<D>| StoredRound {
            centre: centre.to_vec(),
            axes,
            inner,
            outer,
        };
        let stored = StoredMesh {
            vertices,
            cells,
            cell_groups: record.cell_groups.iter().map(|(group, cells)| members(group, cells, 1)).collect(),
            facet_groups: record
                .facet_groups
                .iter()
                .map(|(group, facets)| members(group, facets.as_flattened(), 2))
                .collect(),
            hole_walls: archive.add(record.hole_walls.as_flattened(), 2),
            void_cells: archive.add(&record.void_cells, 1),
            geometry_order: record.geometry_order,
            curved_cells: archive.add(&record.curved_cells, 1),
            bends: archive.add(record.bends.as_flattened(), D),
            round: record.round.map(round),
        };
        position_or_push(&mut self.stored.manifest.meshes, stored)
    }
}

fn group(group: &Group) -> StoredGroup {
    StoredGroup { number: group.number(), name: group.name().map(str::to_owned) }
}

/// The rows of all ranks, on rank 0.
fn gathered<const D: usize>(function: &Function<D>, field: usize) -> FieldRows {
    let space = function.space();
    let team = space.multimesh().team();
    let width = space.fields()[field].components;
    let mut names = Vec::new();
    let mut values = Vec::new();
    for node in space.naming().nodes().filter(|node| node.field == field && space.owns(node.dof)) {
        names.push(node.name);
        values.extend(&function.values()[node.dof..][..width]);
    }
    let names = team.send_to_first(names).concat();
    let values = team.send_to_first(values).concat();
    let mut order: Vec<usize> = (0..names.len()).collect();
    order.sort_unstable_by_key(|&node| names[node]);
    FieldRows {
        names: order.iter().map(|&node| names[node]).collect(),
        values: order.iter().flat_map(|&node| &values[node * width..][..width]).copied().collect(),
    }
}
