//! What the multigrid solver can learn from a matrix's space.

use mmfem_linalg::{Csr, SolverOptions, Structure, prefers_multigrid};
use nalgebra::Point;

use crate::Result;
use crate::assemble::Matrix;
use crate::base::memory::{with_capacity, zeroed_vec};
use crate::space::{Field, NewNode, Space};

/// That of a whole matrix. Only that of one field has more than the dimension.
pub(super) fn structure_of<const D: usize>(matrix: &Matrix<D>, options: &SolverOptions) -> Result<Structure> {
    let (space, csr) = (matrix.trial_space(), matrix.csr());
    let [field] = space.fields() else { return Ok(Structure { dimension: D, ..Structure::default() }) };
    if !prefers_multigrid(csr.rows(), csr.nnz(), D, field.components, options) {
        return Ok(Structure { dimension: D, components: field.components, ..Structure::default() });
    }
    let dofs = space.dofs();
    let nodes = Nodes { count: dofs.count() / field.components, list: dofs.new_nodes(&dofs.whole()) };
    let structure = Coarsening::new(space)?.structure(field, field.components, nodes);
    Ok(Structure { parts: part_of_each_dof(space), ..structure })
}

/// The nodes of one field, in the order of their dofs.
pub(super) struct Nodes<I> {
    pub count: usize,
    pub list: I,
}

/// A space, with the scalar P1 space to which its fields are first coarsened.
pub(super) struct Coarsening<'a, const D: usize> {
    space: &'a Space<D>,
    linear: Space<D>,
}

impl<'a, const D: usize> Coarsening<'a, D> {
    pub(super) fn new(space: &'a Space<D>) -> Result<Self> {
        Ok(Self { space, linear: Space::lagrange(space.multimesh(), 1)? })
    }

    /// That of one field by its own dofs, without their parts, as if it had so many `components`.
    pub(super) fn structure(
        &self,
        field: &Field,
        components: usize,
        nodes: Nodes<impl Iterator<Item = NewNode>>,
    ) -> Structure {
        let mut structure = Structure { dimension: D, components, ..Structure::default() };
        let mut positions = Vec::new();
        let element = field.element.0;
        if element.degree > 1 || (element.degree == 1 && !element.is_continuous()) {
            structure.linear_interpolation = Some(interpolation(&self.linear, field, components, nodes));
            if components > 1 {
                positions = self.linear.dof_positions();
            }
        } else if components > 1 {
            let site = |new: NewNode| self.space.site(new.slot, field, new.node - field.nodes.start);
            positions = nodes.list.map(|new| site(new).position.into()).collect();
        }
        if components > 1 {
            structure.near_null_space = rigid_body_modes(&positions);
        }
        structure
    }
}

/// Empty if there is one part.
pub(super) fn part_of_each_dof<const D: usize>(space: &Space<D>) -> Vec<u32> {
    if space.multimesh().parts().len() == 1 {
        return Vec::new();
    }
    let mut parts = zeroed_vec(space.local_dof_count());
    for (slot, at) in space.multimesh().active().iter().filter(|(_, at)| at.part.0 > 0) {
        space.dofs().expanded(slot).for_each(|dof| parts[dof] = at.part.0);
    }
    parts
}

/// The matrix that writes so many `components` of `linear` in the element of `field`.
fn interpolation<const D: usize>(
    linear: &Space<D>,
    field: &Field,
    components: usize,
    nodes: Nodes<impl Iterator<Item = NewNode>>,
) -> Csr {
    let rows = nodes.count * components;
    let most = field.element.degree().min(D + 1);
    let (mut starts, mut columns, mut weights) =
        (with_capacity(rows + 1), with_capacity(most * rows), with_capacity(most * rows));
    starts.push(0);
    let mut terms = Vec::new();
    nodes.list.for_each(|new| {
        let node = &field.basis.nodes()[new.node - field.nodes.start];
        terms.clear();
        terms.extend(linear.dofs().of(new.slot).iter().zip(node).filter(|&(_, &weight)| weight > 0));
        terms.sort_unstable();
        for component in 0..components as u32 {
            columns.extend(terms.iter().map(|&(corner, _)| corner * components as u32 + component));
            weights
                .extend(terms.iter().map(|&(_, &weight)| f64::from(weight) / field.element.degree() as f64));
            starts.push(columns.len());
        }
    });
    Csr::new((rows, components * linear.local_dof_count()), starts, columns, weights)
}

/// The translations and rotations of a vector field whose nodes have these `positions`, about their middle.
fn rigid_body_modes<const D: usize>(positions: &[Point<f64, D>]) -> Vec<Vec<f64>> {
    let bounds = crate::geometry::Bounds::<D>::around(positions.iter().map(|&position| position.into()));
    let (centre, size) = (bounds.centre(), bounds.longest_side().1);
    let arm = |dof: usize, axis: usize| (positions[dof / D][axis] - centre[axis]) / size;
    let dofs = || 0..D * positions.len();
    let translations = (0..D).map(|axis| dofs().map(|dof| f64::from(dof % D == axis)).collect());
    let rotations = (0..D).flat_map(|a| (a + 1..D).map(move |b| (a, b))).map(|(a, b)| {
        dofs()
            .map(|dof| f64::from(dof % D == b) * arm(dof, a) - f64::from(dof % D == a) * arm(dof, b))
            .collect()
    });
    translations.chain(rotations).collect()
}
