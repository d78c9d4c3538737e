//! What the multigrid solver can learn from a matrix's space.

use mmfem_linalg::{Csr, SolverOptions, Structure, prefers_multigrid};
use nalgebra::Point;

use crate::Result;
use crate::assemble::Matrix;
use crate::base::memory::{with_capacity, zeroed_vec};
use crate::geometry::{Bounds, Coords};
use crate::kernel::Measure;
use crate::mesh::Mesh;
use crate::space::{Element, Field, NewNode, Space};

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
        Ok(Self { space, linear: space.with_element("u", Element::lagrange(1))? })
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

/// Empty if there is one part. Multigrid smooths harder where a row couples two parts. It must do so in the cells that
/// a void cuts too, so each of their dofs counts as a part of its own.
pub(super) fn part_of_each_dof<const D: usize>(space: &Space<D>) -> Vec<u32> {
    let multimesh = space.multimesh();
    if multimesh.parts().len() == 1 {
        return Vec::new();
    }
    let mut parts = zeroed_vec(space.local_dof_count());
    for (slot, at) in multimesh.active().iter().filter(|(_, at)| at.part.0 > 0) {
        space.dofs().expanded(slot).for_each(|dof| parts[dof] = at.part.0);
    }
    if multimesh.parts().iter().any(Mesh::has_voids) {
        let walls = multimesh.links(Measure::Boundary).iter();
        for link in walls.filter(|link| multimesh.piece(link.part, link.position).is_of_void) {
            space.dofs().expanded(link.slots[0]).for_each(|dof| parts[dof] = u32::MAX - dof as u32);
        }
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
        let corners = linear.dofs().of(new.slot).iter().copied().zip(*node);
        terms.extend(corners.filter(|&(_, weight)| weight > 0));
        terms.sort_unstable();
        // Both ends of an edge that spans a whole period have one dof.
        terms.dedup_by(|later, earlier| {
            earlier.1 += if later.0 == earlier.0 { later.1 } else { 0 };
            later.0 == earlier.0
        });
        for component in 0..components as u32 {
            columns.extend(terms.iter().map(|&(corner, _)| corner * components as u32 + component));
            weights
                .extend(terms.iter().map(|&(_, weight)| f64::from(weight) / field.element.degree() as f64));
            starts.push(columns.len());
        }
    });
    Csr::new((rows, components * linear.local_dof_count()), starts, columns, weights)
}

/// The translations and rotations of a vector field whose nodes have these `positions`, about their middle.
fn rigid_body_modes<const D: usize>(positions: &[Point<f64, D>]) -> Vec<Vec<f64>> {
    let bounds = Bounds::<D>::around(positions.iter().map(|&position| position.into()));
    let mode = |motion: RigidMotion| {
        positions.iter().flat_map(|&position| motion.at(position.into(), &bounds)).collect()
    };
    RigidMotion::all(D).map(mode).collect()
}

/// A motion of a rigid body.
#[derive(Clone, Copy)]
pub(super) enum RigidMotion {
    /// Along an axis.
    Translation(usize),
    /// From one axis to another.
    Rotation(usize, usize),
}

impl RigidMotion {
    pub(super) fn all(dimension: usize) -> impl Iterator<Item = Self> {
        let rotations =
            (0..dimension).flat_map(move |a| (a + 1..dimension).map(move |b| Self::Rotation(a, b)));
        (0..dimension).map(Self::Translation).chain(rotations)
    }

    /// Its velocity, which is at most 1 within `bounds`.
    pub(super) fn at<const D: usize>(self, position: Coords<D>, bounds: &Bounds<D>) -> Coords<D> {
        let arm = |axis: usize| (position[axis] - bounds.centre()[axis]) / bounds.longest_side().1;
        std::array::from_fn(|axis| match self {
            Self::Translation(along) => f64::from(axis == along),
            Self::Rotation(a, b) => f64::from(axis == b) * arm(a) - f64::from(axis == a) * arm(b),
        })
    }
}
