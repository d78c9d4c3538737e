//! Gives the nodes of periodic sides the dofs of their images.

use std::collections::{HashMap, HashSet};

use mmfem_element::Lagrange;

use super::dof_map::DofMap;
use super::element::Field;
use super::names::{Aliases, Naming, NodeName};
use crate::cut::Periodicity;
use crate::{Error, Result};

/// Those of the nodes of `fields`. A corner has an image in each direction, and so do those images.
pub(super) fn aliases<const D: usize>(periodicity: &Periodicity<D>, fields: &[Field]) -> Result<Aliases> {
    if let Some(field) = fields.iter().find(|field| !field.element.0.is_continuous()) {
        return Err(Error::invalid(format!(
            "the field \"{}\" is discontinuous, so it has no values that periodic sides could share: use a continuous element",
            field.name
        )));
    }
    let degrees: HashSet<usize> = fields.iter().map(|field| field.element.degree()).collect();
    let mut lesser = Aliases::new();
    for pair in &periodicity.pairs {
        for weights in degrees.iter().flat_map(|&degree| Lagrange::of(D - 1, degree).nodes()) {
            let [first, second] = pair
                .map(|facet| least(&lesser, NodeName::continuous(facet.part.0, &facet.vertices, weights)));
            lesser.insert(first.max(second), first.min(second));
            lesser.insert(first.min(second), first.min(second));
        }
    }
    Ok(lesser.keys().map(|&name| (name, least(&lesser, name))).collect())
}

/// The end of the chain of ever `lesser` names.
fn least(lesser: &Aliases, mut name: NodeName) -> NodeName {
    while let Some(&next) = lesser.get(&name).filter(|&&next| next != name) {
        name = next;
    }
    name
}

/// The dofs of `naming`, with one set for all nodes that have the same alias.
pub(super) fn joined<const D: usize>(naming: Naming<'_, D>) -> DofMap {
    let mut leaders: Vec<u32> = (0..naming.dofs.count() as u32).collect();
    let mut first_dofs = HashMap::new();
    for node in naming.nodes().filter(|node| naming.aliases.contains_key(&node.name)) {
        leaders[node.dof] = *first_dofs.entry((node.field, node.name)).or_insert(node.dof as u32);
    }
    naming.dofs.merged(&leaders)
}
