//! Finite element spaces on a multimesh, their functions, and coefficients.

mod block;
mod coefficient;
mod function;
mod numbering;
mod schedule;
mod sharing;
mod tabulation;
mod transfer;
mod value;

use std::fmt;
use std::sync::{Arc, OnceLock};

use mmfem_element::{Lagrange, MAX_DEGREE};
use nalgebra::Point;

pub(crate) use block::{Block, Hand, STRETCH};
pub(crate) use coefficient::Source;
pub use coefficient::{Coefficient, PerCell, PerPart};
pub use function::Function;
pub(crate) use schedule::Schedule;
pub(crate) use sharing::Sharing;
pub(crate) use tabulation::Tabulation;
pub use value::{Value, components};

use crate::cut::{MultiMesh, Slot};
use crate::geometry::{Coords, add, resize, scale, sub};
use crate::index::PartCell;
use crate::kernel::ElementSpec;
use crate::memory::Array;
use crate::precompile::precompiled;
use crate::{CellId, DofId, Error, PartId, Result};
use numbering::number;

/// The finite element of one field.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Element(pub(crate) ElementSpec);

impl Element {
    /// Continuous scalar polynomials of degree 1 to 4, with equispaced nodes.
    pub fn lagrange(degree: usize) -> Self {
        Self(ElementSpec { degree, rank: 0 })
    }

    /// The same with one component for each dimension.
    pub fn vector_lagrange(degree: usize) -> Self {
        Self(ElementSpec { degree, rank: 1 })
    }

    /// The polynomial degree.
    pub fn degree(&self) -> usize {
        self.0.degree
    }
}

impl fmt::Display for Element {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}Lagrange({})", if self.0.rank == 1 { "Vector" } else { "" }, self.0.degree)
    }
}

/// One field of a space.
#[derive(Debug, Clone)]
pub(crate) struct Field {
    pub name: String,
    pub element: Element,
    pub basis: &'static Lagrange,
    pub components: usize,
    /// Its nodes among those of a cell.
    pub nodes: std::ops::Range<usize>,
    /// Its first component among those of all fields.
    pub first_component: usize,
}

/// The direct sum of one finite element space on each part's active cells. Hidden nodes have no dofs.
///
/// A space is immutable and cheap to clone. The components of a node have consecutive dofs; beyond
/// that, their order may change between releases.
///
/// ```
/// # use mmfem_runtime::{Element, Mesh, MultiMesh, Result, Space};
/// # fn main() -> Result<()> {
/// let multimesh = MultiMesh::new([Mesh::rectangle([0.0, 0.0], [1.0, 1.0], [2, 2])?])?;
/// let taylor_hood = Space::mixed(&multimesh, [("u", Element::vector_lagrange(2)), ("p", Element::lagrange(1))])?;
/// assert_eq!(taylor_hood.dof_count(), 2 * 25 + 9);
/// # Ok(()) }
/// ```
#[derive(Clone)]
pub struct Space<const D: usize>(Arc<Layout<D>>);

struct Layout<const D: usize> {
    multimesh: MultiMesh<D>,
    fields: Vec<Field>,
    /// The number of components of each node of a cell, field after field.
    widths: Vec<usize>,
    /// For each active cell and each of its nodes, the dof of the first component.
    dofs: Arc<Array<u32>>,
    dof_count: usize,
    schedule: OnceLock<Schedule>,
    /// Set at once on several ranks, and else never.
    sharing: OnceLock<Sharing>,
}

/// A node of a space, seen from one of its cells.
#[derive(Clone, Copy)]
pub(crate) struct Site<'a, const D: usize> {
    pub at: PartCell,
    pub field: &'a Field,
    pub weights: mmfem_element::Node,
    pub reference: Coords<D>,
    pub position: Coords<D>,
    /// Of the first component.
    pub dof: usize,
}

impl<const D: usize> Space<D> {
    /// Scalar Lagrange elements of degree 1 to 4.
    pub fn lagrange(multimesh: &MultiMesh<D>, degree: usize) -> Result<Self> {
        Self::mixed(multimesh, [("u", Element::lagrange(degree))])
    }

    /// Vector Lagrange elements of degree 1 to 4.
    pub fn vector_lagrange(multimesh: &MultiMesh<D>, degree: usize) -> Result<Self> {
        Self::mixed(multimesh, [("u", Element::vector_lagrange(degree))])
    }

    /// One or more named fields, in the order in which a form declares them.
    pub fn mixed(
        multimesh: &MultiMesh<D>,
        fields: impl IntoIterator<Item = (impl Into<String>, Element)>,
    ) -> Result<Self> {
        let (mut list, mut widths): (Vec<Field>, _) = (Vec::new(), Vec::new());
        for (name, element) in fields {
            let (name, degree) = (name.into(), element.degree());
            if !(1..=MAX_DEGREE).contains(&degree) {
                return Err(Error::UnsupportedDegree { what: "element", degree, supported: 1..=MAX_DEGREE });
            }
            if list.iter().any(|field| field.name == name) {
                return Err(Error::invalid(format!("the space has two fields named \"{name}\"")));
            }
            let (basis, components) = (Lagrange::of(D, degree), D.pow(element.0.rank as u32));
            let nodes = widths.len()..widths.len() + basis.nodes().len();
            widths.resize(nodes.end, components);
            let first_component = list.iter().map(|field| field.components).sum();
            list.push(Field { name, element, basis, components, nodes, first_component });
        }
        if list.is_empty() {
            return Err(Error::invalid("a space needs at least one field"));
        }
        precompiled!(build as fn(&MultiMesh<D>, Vec<Field>, Vec<usize>) -> Result<Space<D>>)(
            multimesh, list, widths,
        )
    }

    /// The same fields on another multimesh, such as one in which a part has moved.
    pub fn on(&self, multimesh: &MultiMesh<D>) -> Result<Self> {
        Self::mixed(multimesh, self.elements())
    }

    /// The multimesh that the space lives on.
    #[inline]
    pub fn multimesh(&self) -> &MultiMesh<D> {
        &self.0.multimesh
    }

    /// The name and element of each field. The one field of an unmixed space is named `u`.
    pub fn elements(&self) -> impl ExactSizeIterator<Item = (&str, Element)> {
        self.fields().iter().map(|field| (field.name.as_str(), field.element))
    }

    /// The number of degrees of freedom, constrained ones included.
    pub fn dof_count(&self) -> usize {
        self.sharing().map_or(self.0.dof_count, |sharing| sharing.total)
    }

    /// The number of dofs for which this process holds values. That is all of them, unless the
    /// multimesh is divided among MPI ranks.
    pub fn local_dof_count(&self) -> usize {
        self.0.dof_count
    }

    /// The dofs of a cell, by field, node and component; none if the cell is hidden.
    pub fn cell_dofs(&self, part: impl Into<PartId>, cell: impl Into<CellId>) -> Result<Vec<DofId>> {
        let (at, active) =
            (self.multimesh().check_cell(part.into(), cell.into())?, self.multimesh().active());
        let dofs = active.contains(at).then(|| self.expanded_dofs(active.slot(at)));
        Ok(dofs.into_iter().flatten().map(DofId::from).collect())
    }

    /// The position of each dof's node.
    pub fn dof_positions(&self) -> Vec<Point<f64, D>> {
        let mut positions = vec![Point::origin(); self.local_dof_count()];
        for site in self.schedule().blocks.iter().flat_map(|block| self.sites(block)) {
            positions[site.dof..][..site.field.components].fill(site.position.into());
        }
        positions
    }

    pub(crate) fn fields(&self) -> &[Field] {
        &self.0.fields
    }

    pub(crate) fn field_named(&self, name: &str) -> Result<&Field> {
        self.fields().iter().find(|field| field.name == name).ok_or_else(|| Error::UnknownField {
            name: name.to_owned(),
            known: self.fields().iter().map(|field| field.name.clone()).collect(),
        })
    }

    /// The number of components of all fields together.
    pub(crate) fn components(&self) -> usize {
        self.fields().iter().map(|field| field.components).sum()
    }

    /// The number of components of each node of a cell.
    #[inline]
    pub(crate) fn widths(&self) -> &[usize] {
        &self.0.widths
    }

    /// The number of dofs of a cell.
    pub(crate) fn local_size(&self) -> usize {
        self.widths().iter().sum()
    }

    /// The first dof of each node of an active cell.
    #[inline(always)]
    pub(crate) fn node_dofs(&self, slot: Slot) -> &[u32] {
        let count = self.0.widths.len();
        &self.0.dofs[slot as usize * count..][..count]
    }

    /// The same for a range of cells, one after the other.
    pub(crate) fn dofs_of(&self, slots: std::ops::Range<Slot>) -> &[u32] {
        &self.0.dofs[slots.start as usize * self.0.widths.len()..slots.end as usize * self.0.widths.len()]
    }

    /// The same for all cells.
    pub(crate) fn all_node_dofs(&self) -> &[u32] {
        &self.0.dofs
    }

    /// All dofs of an active cell, in the order of the kernels.
    #[inline]
    pub(crate) fn expanded_dofs(&self, slot: Slot) -> impl Iterator<Item = usize> {
        self.node_dofs(slot)
            .iter()
            .zip(self.widths())
            .flat_map(|(&dof, width)| dof as usize..dof as usize + width)
    }

    /// Checks that this space, of `what`, has the same dofs as `other`, of `other_what`.
    pub(crate) fn check_matches(
        &self,
        what: &'static str,
        other: &Self,
        other_what: &'static str,
    ) -> Result<()> {
        let elements = |space| Self::elements(space).map(|(_, element)| element);
        if !self.multimesh().is(other.multimesh()) {
            return Err(Error::WrongMultiMesh { what: what.to_owned() });
        }
        if elements(self).eq(elements(other)) {
            Ok(())
        } else {
            Err(Error::WrongSpace { what, other: other_what })
        }
    }

    pub(crate) fn sharing(&self) -> Option<&Sharing> {
        self.0.sharing.get()
    }

    /// Checks that `what` has one number for each local dof.
    pub(crate) fn check_length(&self, what: &str, values: &[f64]) -> Result<()> {
        let outcome =
            Error::check_count(|| format!("values in {what}"), values.len(), self.local_dof_count());
        self.multimesh().team().agree(outcome)
    }

    pub(crate) fn check_finite(&self, what: &str, values: &[f64]) -> Result<()> {
        let fault = values.iter().position(|value| !value.is_finite());
        let error = |dof| Err(Error::NotFinite { what: what.to_owned(), place: format!("at dof {dof}") });
        self.multimesh().team().agree(fault.map_or(Ok(()), error))
    }

    /// How threads share the work on this space.
    pub(crate) fn schedule(&self) -> &Schedule {
        use schedule::for_space;
        crate::lazy::get_or_compute(&self.0.schedule, || {
            precompiled!(for_space as fn(&Space<D>) -> Schedule)(self)
        })
    }

    /// Node number `node` of `field` in an active cell.
    pub(crate) fn site<'a>(&self, slot: Slot, field: &'a Field, node: usize) -> Site<'a, D> {
        let at = self.multimesh().active().cells[slot as usize];
        let (weights, corners) =
            (field.basis.nodes()[node], self.multimesh().active_vertices().simplex(slot).0);
        // Starting from a vertex that the node lies next to keeps coordinates that they share exact.
        let base = corners[weights.iter().position(|&weight| weight > 0).unwrap_or(0)];
        let step =
            |k: usize| scale(sub(corners[k], base), f64::from(weights[k]) / field.element.degree() as f64);
        Site {
            at,
            field,
            weights,
            reference: resize(field.basis.position(&weights)),
            position: (0..=D).map(step).fold(base, add),
            dof: self.node_dofs(slot)[field.nodes.start + node] as usize,
        }
    }

    /// Each node whose dofs are rows of `block`, once.
    pub(crate) fn sites(&self, block: &Block) -> impl Iterator<Item = Site<'_, D>> {
        // Dofs are numbered as the cells first reach them, so the new ones are above all earlier ones.
        let mut reached = block.rows.start as u32;
        block.slots.clone().flat_map(move |slot| {
            let (dofs, first_new) = (self.node_dofs(slot), reached);
            reached = dofs.iter().fold(reached, |reached, &dof| reached.max(dof + 1));
            self.fields().iter().flat_map(move |field| {
                let new = field.nodes.clone().filter(move |&node| dofs[node] >= first_new);
                new.map(move |node| self.site(slot, field, node - field.nodes.start))
            })
        })
    }
}

fn build<const D: usize>(
    multimesh: &MultiMesh<D>,
    fields: Vec<Field>,
    widths: Vec<usize>,
) -> Result<Space<D>> {
    let (dofs, dof_count) = multimesh.team().agree(number(multimesh, &fields))?;
    let (schedule, sharing) = Default::default();
    let space = Space(Arc::new(Layout {
        multimesh: multimesh.clone(),
        fields,
        widths,
        dofs,
        dof_count,
        schedule,
        sharing,
    }));
    if multimesh.team().0.is_some() {
        let sharing = Sharing::new(&space)?;
        space.0.sharing.get_or_init(|| sharing);
    }
    Ok(space)
}

impl<const D: usize> fmt::Debug for Space<D> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let fields: Vec<_> = self.elements().map(|(name, element)| format!("{name}: {element}")).collect();
        f.debug_struct("Space")
            .field("fields", &fields)
            .field("dofs", &self.dof_count())
            .finish_non_exhaustive()
    }
}
