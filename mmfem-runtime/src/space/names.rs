//! Names of nodes, which depend on the meshes alone: not on the order of dofs, on threads or on ranks.

use std::collections::HashMap;
use std::ops::Range;

use bytemuck::{Pod, Zeroable};
use mmfem_element::{MAX_DEGREE, Node};

use super::dof_map::DofMap;
use super::element::Field;
use crate::base::index::{PartCell, Slot};
use crate::cut::MultiMesh;

/// What a name has in the place of a cell or vertex that it does not need.
const UNUSED: u32 = u32::MAX;

/// What names a node among those of one field.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct NodeName {
    part: u32,
    /// Only a discontinuous element needs it.
    cell: u32,
    /// As many as the element's degree, in rising order and with repeats. The node is their mean.
    vertices: [u32; MAX_DEGREE],
}

impl NodeName {
    const GLOBAL: Self = Self { part: 0, cell: UNUSED, vertices: [UNUSED; MAX_DEGREE] };

    /// That of a continuous element's node, which has these `weights` on the `corners` of a cell or facet.
    pub(super) fn continuous(part: u32, corners: &[u32], weights: &Node) -> Self {
        let mut listed = corners
            .iter()
            .zip(weights)
            .flat_map(|(&vertex, &weight)| std::iter::repeat_n(vertex, weight.into()));
        let mut vertices = std::array::from_fn(|_| listed.next().unwrap_or(UNUSED));
        vertices.sort_unstable();
        Self { part, cell: UNUSED, vertices }
    }

    /// How many [`numbers`](Self::numbers) the names of a field have.
    pub(crate) fn length(field: &Field) -> usize {
        1 + usize::from(!field.element.0.is_continuous()) + field.element.degree()
    }

    /// The part, the cell and the vertices, as far as it has them.
    pub(crate) fn numbers(&self) -> impl Iterator<Item = u32> + use<> {
        [self.part, self.cell].into_iter().chain(self.vertices).filter(|&number| number != UNUSED)
    }
}

/// For each node on a periodic side, the least name among it and its images.
pub(super) type Aliases = HashMap<NodeName, NodeName>;

/// A node of a space.
#[derive(Clone, Copy)]
pub(crate) struct NamedNode {
    /// The position of its field.
    pub field: usize,
    pub name: NodeName,
    /// Of its first component.
    pub dof: usize,
}

/// What it takes to name the nodes of a space.
#[derive(Clone, Copy)]
pub(crate) struct Naming<'a, const D: usize> {
    pub(super) multimesh: &'a MultiMesh<D>,
    pub(super) fields: &'a [Field],
    pub(super) dofs: &'a DofMap,
    pub(super) aliases: &'a Aliases,
}

impl<'a, const D: usize> Naming<'a, D> {
    /// Each node of this process, once.
    pub(crate) fn nodes(self) -> impl Iterator<Item = NamedNode> + use<'a, D> {
        let local = self.dofs.new_nodes(&self.dofs.whole()).map(move |new| {
            let field = self.fields.partition_point(|field| field.nodes.end <= new.node);
            let name = self.own_name(new.slot, &self.fields[field], new.node);
            NamedNode { field, name: self.aliases.get(&name).copied().unwrap_or(name), dof: new.dof }
        });
        let global = self.fields.iter().enumerate().filter(|(_, field)| field.is_global());
        local.chain(global.map(move |(position, field)| NamedNode {
            field: position,
            name: NodeName::GLOBAL,
            dof: self.global_dofs(field).start,
        }))
    }

    /// The dofs of a global field.
    pub(super) fn global_dofs(self, field: &Field) -> Range<usize> {
        let components: usize = self.fields.iter().map(|field| field.components).sum();
        let start = self.dofs.count() - (components - field.first_component);
        start..start + field.components
    }

    /// `node` counts among those of all fields of the cell.
    fn own_name(self, slot: Slot, field: &Field, node: usize) -> NodeName {
        let PartCell { part, cell } = self.multimesh.active().cells[slot.index()];
        let corners = self.multimesh.mesh(part).cell_vertices(cell);
        let name = NodeName::continuous(part.0, corners, &field.basis.nodes()[node - field.nodes.start]);
        if field.element.0.is_continuous() { name } else { NodeName { cell: cell.0, ..name } }
    }
}
