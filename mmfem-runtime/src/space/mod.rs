//! Finite element spaces on a multimesh, their functions, and coefficients.

mod arithmetic;
mod coefficient;
mod dof_map;
mod element;
mod evaluate;
mod function;
mod history;
mod interpolate;
mod names;
mod numbering;
mod periodic;
mod ranks;
mod sharing;
mod sites;
mod subdomains;
mod tabulation;
mod transfer;
mod value;

use std::fmt;
use std::ops::Range;
use std::sync::{Arc, OnceLock};

use mmfem_element::Shape;

pub(crate) use arithmetic::combination;
pub use coefficient::{Coefficient, PerCell, PerPart};
pub(crate) use coefficient::{PointFunction, Source};
pub(crate) use dof_map::{DofMap, NewNode, Stretch};
pub use element::Element;
pub(crate) use element::Field;
pub use function::Function;
pub use history::{History, TimeStep};
pub(crate) use names::NodeName;
pub(crate) use sharing::Sharing;
pub(crate) use sites::Site;
pub(crate) use tabulation::Tabulation;
pub use value::{Value, components};

use crate::base::lazy::{Attachment, get_or_try};
use crate::base::precompile::precompiled;
use crate::cut::{MultiMesh, Periodicity};
use crate::{CellId, DofId, Error, Marker, PartId, Result};
use names::{Aliases, Naming};
use numbering::{check_dof_count, number};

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
    periodicity: Option<Arc<Periodicity<D>>>,
    /// What nodes on periodic sides are called in the place of their own names.
    aliases: Arc<Aliases>,
    sharing: Option<Sharing>,
    /// The space of the fields that are not global, if there are both kinds. Its dofs are the first of this one.
    without_globals: Option<Space<D>>,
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
        Self::new(multimesh, fields, None)
    }

    pub(crate) fn new(
        multimesh: &MultiMesh<D>,
        fields: impl IntoIterator<Item = (impl Into<String>, Element)>,
        periodicity: Option<Arc<Periodicity<D>>>,
    ) -> Result<Self> {
        let mut list = Vec::new();
        for (name, element) in fields {
            list.push(Field::new(name.into(), element, Shape::simplex(D), &list)?);
        }
        if list.is_empty() {
            return Err(Error::invalid("a space needs at least one field"));
        }
        let build = precompiled!(
            build as fn(&MultiMesh<D>, Vec<Field>, Option<Arc<Periodicity<D>>>) -> Result<Space<D>>
        );
        build(multimesh, list, periodicity)
    }

    /// This space with the same values on the facets marked `first` as on those marked `second`, which must be
    /// their image under a translation. Call it once for each direction.
    ///
    /// The two sides are then no boundary to `Dirichlet` or `ds_boundary`, unless their markers are named.
    ///
    /// ```
    /// # use mmfem_runtime::{Mesh, MultiMesh, Result, Space};
    /// # fn main() -> Result<()> {
    /// let cell = MultiMesh::new([Mesh::rectangle([0.0, 0.0], [1.0, 1.0], [4, 4])?])?;
    /// let torus = Space::lagrange(&cell, 1)?.periodic("left", "right")?.periodic("bottom", "top")?;
    /// assert_eq!(torus.dof_count(), 4 * 4);
    /// # Ok(()) }
    /// ```
    ///
    /// # Errors
    /// If the visible facets of the sides do not match, an upper part crosses one, or a field is discontinuous.
    pub fn periodic(&self, first: impl Into<Marker>, second: impl Into<Marker>) -> Result<Self> {
        let sides = [self.periodic_sides(), &[[first.into(), second.into()]]].concat();
        Self::new(self.multimesh(), self.elements(), Periodicity::new(self.multimesh(), &sides)?)
    }

    /// The same fields and periodic sides on another multimesh, such as one in which a part has moved.
    pub fn on(&self, multimesh: &MultiMesh<D>) -> Result<Self> {
        Self::new(multimesh, self.elements(), Periodicity::new(multimesh, self.periodic_sides())?)
    }

    /// The space of one `element`, with the same multimesh and periodic sides.
    pub(crate) fn with_element(&self, name: &str, element: Element) -> Result<Self> {
        Self::new(self.multimesh(), [(name, element)], self.0.periodicity.clone())
    }

    pub(crate) fn periodicity(&self) -> Option<&Periodicity<D>> {
        self.0.periodicity.as_deref()
    }

    pub(crate) fn periodic_sides(&self) -> &[[Marker; 2]] {
        self.periodicity().map_or(&[], |periodicity| &periodicity.sides)
    }

    pub(crate) fn has_globals(&self) -> bool {
        !self.dofs().globals().is_empty()
    }

    /// The space of the fields that are not global, if there are any. Its dofs are the first of this one.
    pub(crate) fn without_globals(&self) -> Option<&Self> {
        if self.has_globals() { self.0.without_globals.as_ref() } else { Some(self) }
    }

    /// The dofs of a global field.
    pub(crate) fn global_dofs(&self, field: &Field) -> Range<usize> {
        self.naming().global_dofs(field)
    }

    pub(crate) fn naming(&self) -> Naming<'_, D> {
        let Contents { multimesh, fields, dofs, aliases, .. } = &*self.0;
        Naming { multimesh, fields, dofs, aliases }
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

    /// The field that `what` has named, or else the only one.
    pub(crate) fn chosen_field(&self, name: Option<&str>, what: &str) -> Result<&Field> {
        match (name, self.fields()) {
            (Some(name), _) => self.field_named(name),
            (None, [only]) => Ok(only),
            (None, _) => {
                Err(Error::invalid(format!("{what} is on a mixed space: name its field with `.field(…)`")))
            }
        }
    }

    /// The space that has only the field of this `name`.
    fn of_field(&self, name: &str) -> Result<Self> {
        let field = self.field_named(name)?;
        let cache =
            &self.0.single_fields[self.fields().iter().take_while(|other| other.name != name).count()];
        get_or_try(cache, || self.with_element(name, field.element)).cloned()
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

    /// Whether both have the same elements and periodic sides.
    pub(crate) fn has_elements_of(&self, other: &Self) -> bool {
        let elements = |space| Self::elements(space).map(|(_, element)| element);
        let has_sides_of = |one: &Self, other: &Self| {
            let has = |[a, b]: &[Marker; 2]| {
                one.periodic_sides().iter().any(|own| own.contains(a) && own.contains(b))
            };
            other.periodic_sides().iter().all(has)
        };
        elements(self).eq(elements(other)) && has_sides_of(self, other) && has_sides_of(other, self)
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

fn build<const D: usize>(
    multimesh: &MultiMesh<D>,
    fields: Vec<Field>,
    periodicity: Option<Arc<Periodicity<D>>>,
) -> Result<Space<D>> {
    let (local, global) = fields.split_at(fields.partition_point(|field| !field.is_global()));
    let has_both = !local.is_empty() && !global.is_empty();
    let without_globals =
        has_both.then(|| build(multimesh, local.to_vec(), periodicity.clone())).transpose()?;
    let mut aliases = without_globals.as_ref().map_or_else(Arc::default, |space| space.0.aliases.clone());
    let mut dofs = if global.is_empty() {
        multimesh.team().agree(number(multimesh.active_vertices(), &fields))?
    } else {
        let widths: Vec<usize> = global.iter().map(|field| field.components).collect();
        DofMap::with_globals(
            without_globals.as_ref().map(Space::dofs),
            &widths,
            multimesh.active().cells.len(),
        )
    };
    multimesh.team().agree(check_dof_count(dofs.count()))?;
    if let Some(periodicity) = periodicity.as_ref().filter(|_| global.is_empty()) {
        aliases = Arc::new(periodic::aliases(periodicity, &fields)?);
        dofs = periodic::joined(Naming { multimesh, fields: &fields, dofs: &dofs, aliases: &aliases });
    }
    let sharing = Sharing::new(Naming { multimesh, fields: &fields, dofs: &dofs, aliases: &aliases })?;
    Ok(Space(Arc::new(Contents {
        multimesh: multimesh.clone(),
        single_fields: fields.iter().map(|_| OnceLock::new()).collect(),
        fields,
        dofs,
        periodicity,
        aliases,
        sharing,
        without_globals,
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
