//! Tells the solvers which dofs each field has, and which fields are pressures.

use std::sync::Arc;

use mmfem_element::SaddleTerm;
use mmfem_linalg::{Alone, Constraint, Fields};

use crate::assemble::{Matrix, SaddleTerms};
use crate::space::{NewNode, Space};

/// The nodes of each field, in the order of their dofs.
pub(super) fn nodes_by_field<const D: usize>(space: &Space<D>) -> Vec<Vec<NewNode>> {
    let fields = space.fields();
    let mut lists = vec![Vec::new(); fields.len()];
    for new in space.dofs().new_nodes(&space.dofs().whole()) {
        lists[fields.iter().take_while(|field| field.nodes.end <= new.node).count()].push(new);
    }
    lists.iter_mut().for_each(|nodes| nodes.sort_by_key(|new| new.dof));
    lists
}

/// The fields of a square matrix, which have these `nodes`.
pub(super) fn fields_of<const D: usize>(matrix: &Matrix<D>, nodes: &[Vec<NewNode>]) -> Fields {
    let space = matrix.trial_space();
    let mut fields = Vec::new();
    for (position, (field, nodes)) in space.fields().iter().zip(nodes).enumerate() {
        let dofs = nodes.iter().flat_map(|new| new.dof as u32..(new.dof + field.components) as u32);
        fields.push(mmfem_linalg::Field {
            name: field.name.clone(),
            dofs: dofs.collect(),
            components: field.components,
            constraint: matrix.saddle_terms.as_ref().and_then(|terms| constraint(terms, space, position)),
        });
    }
    Fields {
        fields,
        fixed: matrix.fixed_dofs().to_vec(),
        distribution: space.sharing().map_or(Arc::new(Alone), |sharing| Arc::new(sharing.clone())),
    }
}

/// A scalar field constrains the first vector field whose divergence it feels, and which feels its gradient.
fn constraint<const D: usize>(terms: &SaddleTerms, space: &Space<D>, scalar: usize) -> Option<Constraint> {
    let mut pairs = terms.pairs.iter().enumerate().filter(|(_, pair)| pair.scalar == scalar);
    pairs.find_map(|(position, pair)| {
        let size = |term| {
            let own = space.dofs().slots().map(|slot| terms.get(slot, position, term).abs()).sum();
            space.multimesh().team().sum(own)
        };
        let asymmetry = size(SaddleTerm::Divergence) / size(SaddleTerm::Gradient);
        asymmetry.is_normal().then_some(Constraint { of: pair.vector, asymmetry })
    })
}
