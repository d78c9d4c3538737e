//! The table of contents of a checkpoint, as it stands in the file.
//!
//! Files of every version must keep opening. So a change here needs a new [`VERSION`], and a reader for the old one.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

pub(super) const VERSION: u64 = 1;

/// The name of an array of the archive.
pub(super) type ArrayName = String;

/// What every version has.
#[derive(Deserialize)]
pub(super) struct Header {
    pub version: u64,
}

/// Its lists refer to each other by position.
#[derive(Default, Serialize, Deserialize)]
pub(super) struct Manifest {
    pub version: u64,
    pub dimension: usize,
    pub numbers: BTreeMap<String, f64>,
    pub functions: BTreeMap<String, StoredFunction>,
    pub histories: BTreeMap<String, StoredHistory>,
    pub spaces: Vec<StoredSpace>,
    pub multimeshes: Vec<StoredMultiMesh>,
    pub meshes: Vec<StoredMesh>,
}

#[derive(Serialize, Deserialize)]
pub(super) struct StoredFunction {
    pub space: usize,
    /// For each field, a row for each of its nodes.
    pub values: Vec<ArrayName>,
}

#[derive(Serialize, Deserialize)]
pub(super) struct StoredHistory {
    pub order: usize,
    /// The earliest first.
    pub levels: Vec<StoredLevel>,
}

#[derive(Serialize, Deserialize)]
pub(super) struct StoredLevel {
    pub time: f64,
    pub solution: StoredFunction,
}

#[derive(PartialEq, Serialize, Deserialize)]
pub(super) struct StoredSpace {
    pub multimesh: usize,
    pub fields: Vec<StoredField>,
    /// The groups of each pair of sides.
    pub periodic: Vec<[Vec<StoredGroup>; 2]>,
}

#[derive(PartialEq, Serialize, Deserialize)]
pub(super) struct StoredField {
    pub name: String,
    /// As a form names it.
    pub element: String,
    pub degree: usize,
    /// The names of its nodes, in rising order.
    pub nodes: ArrayName,
}

#[derive(PartialEq, Serialize, Deserialize)]
pub(super) struct StoredMultiMesh {
    pub parts: Vec<usize>,
    pub rule: StoredRule,
}

#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
pub(super) enum StoredRule {
    Clip,
    InclusionExclusion,
}

#[derive(PartialEq, Serialize, Deserialize)]
pub(super) struct StoredMesh {
    pub vertices: ArrayName,
    pub cells: ArrayName,
    pub cell_groups: Vec<StoredMembers>,
    pub facet_groups: Vec<StoredMembers>,
    pub hole_walls: ArrayName,
    pub void_cells: ArrayName,
    pub geometry_order: usize,
    pub curved_cells: ArrayName,
    pub bends: ArrayName,
    pub round: Option<StoredRound>,
}

#[derive(PartialEq, Serialize, Deserialize)]
pub(super) struct StoredMembers {
    pub group: StoredGroup,
    pub members: ArrayName,
}

#[derive(PartialEq, Serialize, Deserialize)]
pub(super) struct StoredGroup {
    pub number: Option<i32>,
    pub name: Option<String>,
}

#[derive(PartialEq, Serialize, Deserialize)]
pub(super) struct StoredRound {
    pub centre: Vec<f64>,
    pub axes: usize,
    pub inner: Option<f64>,
    pub outer: f64,
}
