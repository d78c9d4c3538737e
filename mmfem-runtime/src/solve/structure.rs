//! What the multigrid solver can learn from a matrix's space.

use mmfem_element::Family;
use mmfem_linalg::{Csr, SolverOptions, Structure, prefers_multigrid};

use crate::Result;
use crate::assemble::Matrix;
use crate::base::memory::{with_capacity, zeroed_vec};
use crate::space::{Element, Field, Space};

pub(super) fn structure_of<const D: usize>(matrix: &Matrix<D>, options: &SolverOptions) -> Result<Structure> {
    let (space, csr) = (matrix.trial_space(), matrix.csr());
    let mut structure = Structure { dimension: D, ..Structure::default() };
    let [field] = space.fields() else { return Ok(structure) };
    structure.components = field.components;
    if prefers_multigrid(csr.rows(), csr.nnz(), D, field.components, options) {
        if space.multimesh().parts().len() > 1 {
            structure.parts = part_of_each_dof(space);
        }
        let mut linear = space.clone();
        let element =
            Element(mmfem_element::Element { family: Family::Lagrange, degree: 1, ..field.element.0 });
        if field.element.degree() >= 1 && field.element != element {
            linear = Space::mixed(space.multimesh(), [("u", element)])?;
            structure.linear_interpolation = Some(interpolation(&linear, space, field));
        }
        if field.components > 1 {
            structure.near_null_space = rigid_body_modes(&linear);
        }
    }
    Ok(structure)
}

fn part_of_each_dof<const D: usize>(space: &Space<D>) -> Vec<u32> {
    let mut parts = zeroed_vec(space.local_dof_count());
    for (slot, at) in space.multimesh().active().iter().filter(|(_, at)| at.part.0 > 0) {
        space.dofs().expanded(slot).for_each(|dof| parts[dof] = at.part.0);
    }
    parts
}

/// The matrix that writes a function of `linear` in `space`, whose only field is `field`.
fn interpolation<const D: usize>(linear: &Space<D>, space: &Space<D>, field: &Field) -> Csr {
    let (rows, most) = (space.local_dof_count(), field.element.degree().min(D + 1));
    let (mut starts, mut columns, mut weights) =
        (with_capacity(rows + 1), with_capacity(most * rows), with_capacity(most * rows));
    starts.push(0);
    let mut terms = Vec::new();
    // A cell lists its new nodes in the order of their dofs, so the rows come in order.
    for slot in space.dofs().slots() {
        for (&dof, node) in space.dofs().of(slot).iter().zip(field.basis.nodes()) {
            if dof as usize + 1 != starts.len() {
                continue;
            }
            terms.clear();
            terms.extend(linear.dofs().of(slot).iter().zip(node).filter(|&(_, &weight)| weight > 0));
            terms.sort_unstable();
            for component in 0..field.components as u32 {
                columns.extend(terms.iter().map(|&(corner, _)| corner + component));
                weights.extend(
                    terms.iter().map(|&(_, &weight)| f64::from(weight) / field.element.degree() as f64),
                );
                starts.push(columns.len());
            }
        }
    }
    Csr::new((rows, linear.local_dof_count()), starts, columns, weights)
}

/// The translations and rotations of a vector space, about the middle of its nodes.
fn rigid_body_modes<const D: usize>(space: &Space<D>) -> Vec<Vec<f64>> {
    let positions = space.dof_positions();
    let bounds = crate::geometry::Bounds::<D>::around(positions.iter().map(|&position| position.into()));
    let (centre, size) = (bounds.centre(), bounds.longest_side().1);
    let arm = |dof: usize, axis: usize| (positions[dof][axis] - centre[axis]) / size;
    let dofs = || 0..positions.len();
    let translations = (0..D).map(|axis| dofs().map(|dof| f64::from(dof % D == axis)).collect());
    let rotations = (0..D).flat_map(|a| (a + 1..D).map(move |b| (a, b))).map(|(a, b)| {
        dofs()
            .map(|dof| f64::from(dof % D == b) * arm(dof, a) - f64::from(dof % D == a) * arm(dof, b))
            .collect()
    });
    translations.chain(rotations).collect()
}
