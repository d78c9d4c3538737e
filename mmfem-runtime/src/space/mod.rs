//! Finite element spaces on a multimesh, their functions, and coefficients.

mod coefficient;
mod dof_map;
mod element;
mod evaluate;
mod function;
mod history;
mod interpolate;
mod numbering;
mod ranks;
mod sharing;
mod sites;
mod tabulation;
mod transfer;
mod value;

use std::fmt;
use std::sync::{Arc, OnceLock};

use mmfem_element::Shape;

pub use coefficient::{Coefficient, PerCell, PerPart};
pub(crate) use coefficient::{PointFunction, Source};
pub(crate) use dof_map::{DofMap, NewNode, Stretch};
pub use element::Element;
pub(crate) use element::Field;
pub use function::Function;
pub use history::{History, TimeStep};
pub(crate) use sharing::Sharing;
pub(crate) use sites::Site;
pub(crate) use tabulation::Tabulation;
pub use value::{Value, components};

use crate::base::lazy::{Attachment, get_or_try};
use crate::base::precompile::precompiled;
use crate::cut::MultiMesh;
use crate::{CellId, DofId, Error, PartId, Result};
use numbering::number;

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
pub struct Space<const D: usize>(Arc<Contents<D>>);

struct Contents<const D: usize> {
    multimesh: MultiMesh<D>,
    fields: Vec<Field>,
    dofs: DofMap,
    sharing: Option<Sharing>,
    /// The space of each field by itself, made when it is first asked for.
    single_fields: Vec<OnceLock<Space<D>>>,
    /// How assembly divides the rows among threads.
    schedule: Attachment,
    /// What gluing knows of the cells, without and with the outer boundary.
    bands: [Attachment; 2],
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

    /// Scalar discontinuous elements of degree 0 to 4. Degree 0 has one value for each active cell.
    pub fn discontinuous_lagrange(multimesh: &MultiMesh<D>, degree: usize) -> Result<Self> {
        Self::mixed(multimesh, [("u", Element::discontinuous_lagrange(degree))])
    }

    /// Vector discontinuous elements of degree 0 to 4.
    pub fn vector_discontinuous_lagrange(multimesh: &MultiMesh<D>, degree: usize) -> Result<Self> {
        Self::mixed(multimesh, [("u", Element::vector_discontinuous_lagrange(degree))])
    }

    /// One or more named fields, in the order in which a form declares them.
    pub fn mixed(
        multimesh: &MultiMesh<D>,
        fields: impl IntoIterator<Item = (impl Into<String>, Element)>,
    ) -> Result<Self> {
        let mut list = Vec::new();
        for (name, element) in fields {
            list.push(Field::new(name.into(), element, Shape::simplex(D), &list)?);
        }
        if list.is_empty() {
            return Err(Error::invalid("a space needs at least one field"));
        }
        precompiled!(build as fn(&MultiMesh<D>, Vec<Field>) -> Result<Space<D>>)(multimesh, list)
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

    /// The number of dofs for which this process holds values. That is all of them, unless the
    /// multimesh is divided among MPI ranks.
    pub fn local_dof_count(&self) -> usize {
        self.dofs().count()
    }

    /// The dofs of a cell, by field, node and component; none if the cell is hidden.
    pub fn cell_dofs(&self, part: impl Into<PartId>, cell: impl Into<CellId>) -> Result<Vec<DofId>> {
        let (at, active) =
            (self.multimesh().check_cell(part.into(), cell.into())?, self.multimesh().active());
        let dofs = active.contains(at).then(|| self.dofs().expanded(active.slot(at)));
        Ok(dofs.into_iter().flatten().map(DofId::from).collect())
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

    /// The space that has only the field of this `name`.
    fn of_field(&self, name: &str) -> Result<Self> {
        let field = self.field_named(name)?;
        let cache =
            &self.0.single_fields[self.fields().iter().take_while(|other| other.name != name).count()];
        get_or_try(cache, || Self::mixed(self.multimesh(), [(name, field.element)])).cloned()
    }

    /// The number of components of all fields together.
    pub(crate) fn components(&self) -> usize {
        self.fields().iter().map(|field| field.components).sum()
    }

    #[inline(always)]
    pub(crate) fn dofs(&self) -> &DofMap {
        &self.0.dofs
    }

    /// Checks that this space, of `what`, has the same dofs as `other`, of `other_what`.
    pub(crate) fn check_matches(
        &self,
        what: &'static str,
        other: &Self,
        other_what: &'static str,
    ) -> Result<()> {
        if !self.multimesh().is(other.multimesh()) {
            return Err(Error::WrongMultiMesh { what: what.to_owned() });
        }
        if self.has_elements_of(other) { Ok(()) } else { Err(Error::WrongSpace { what, other: other_what }) }
    }

    pub(crate) fn has_elements_of(&self, other: &Self) -> bool {
        let elements = |space| Self::elements(space).map(|(_, element)| element);
        elements(self).eq(elements(other))
    }

    /// Whether one is a clone of the other.
    pub(crate) fn is(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
    }

    /// Whether both have the same dofs.
    pub(crate) fn matches(&self, other: &Self) -> bool {
        self.multimesh().is(other.multimesh()) && self.has_elements_of(other)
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

    pub(crate) fn schedule_cache(&self) -> &Attachment {
        &self.0.schedule
    }

    pub(crate) fn band_cache(&self, has_walls: bool) -> &Attachment {
        &self.0.bands[usize::from(has_walls)]
    }
}

fn build<const D: usize>(multimesh: &MultiMesh<D>, fields: Vec<Field>) -> Result<Space<D>> {
    let dofs = multimesh.team().agree(number(multimesh.active_vertices(), &fields))?;
    let sharing = Sharing::new(multimesh, &fields, &dofs)?;
    Ok(Space(Arc::new(Contents {
        multimesh: multimesh.clone(),
        single_fields: fields.iter().map(|_| OnceLock::new()).collect(),
        fields,
        dofs,
        sharing,
        schedule: Attachment::default(),
        bands: Default::default(),
    })))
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
