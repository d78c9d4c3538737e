//! The elements of a space's fields.

use std::fmt;

use mmfem_element::{Entity, Family, Lagrange, Shape};

use crate::{Error, Result};

/// The finite element of one field.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Element(pub(crate) mmfem_element::Element);

impl Element {
    /// Continuous scalar polynomials of degree 1 to 4, with equispaced nodes.
    pub fn lagrange(degree: usize) -> Self {
        Self(mmfem_element::Element { family: Family::Lagrange, degree, rank: 0 })
    }

    /// The same with one component for each dimension.
    pub fn vector_lagrange(degree: usize) -> Self {
        Self(mmfem_element::Element { family: Family::Lagrange, degree, rank: 1 })
    }

    /// Scalar polynomials of degree 0 to 4 on each cell, with no continuity between cells. The nodes are
    /// those of [`lagrange`](Self::lagrange), and at degree 0 the centroid.
    pub fn discontinuous_lagrange(degree: usize) -> Self {
        Self(mmfem_element::Element { family: Family::DiscontinuousLagrange, degree, rank: 0 })
    }

    /// The same with one component for each dimension.
    pub fn vector_discontinuous_lagrange(degree: usize) -> Self {
        Self(mmfem_element::Element { family: Family::DiscontinuousLagrange, degree, rank: 1 })
    }

    /// One number for the whole domain, such as a Lagrange multiplier. Global fields come last in a space.
    pub fn global() -> Self {
        Self(mmfem_element::Element { family: Family::Global, degree: 0, rank: 0 })
    }

    /// The same with one component for each dimension.
    pub fn vector_global() -> Self {
        Self(mmfem_element::Element { family: Family::Global, degree: 0, rank: 1 })
    }

    /// The polynomial degree.
    pub fn degree(&self) -> usize {
        self.0.degree
    }
}

impl fmt::Display for Element {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

/// One field of a space.
#[derive(Debug, Clone)]
pub(crate) struct Field {
    pub name: String,
    pub element: Element,
    shape: Shape,
    pub basis: &'static Lagrange,
    pub components: usize,
    /// Its nodes among those of a cell.
    pub nodes: std::ops::Range<usize>,
    /// Its first component among those of all fields.
    pub first_component: usize,
}

impl Field {
    /// The field that follows the `earlier` ones of a space on cells of `shape`.
    pub(super) fn new(name: String, element: Element, shape: Shape, earlier: &[Field]) -> Result<Self> {
        let supported = element.0.supported_degrees();
        if !supported.contains(&element.degree()) {
            return Err(Error::UnsupportedDegree { what: "element", degree: element.degree(), supported });
        }
        if earlier.iter().any(|field| field.name == name) {
            return Err(Error::invalid(format!("the space has two fields named \"{name}\"")));
        }
        if let Some(global) = earlier.last().filter(|last| last.is_global() && !element.0.is_global()) {
            return Err(Error::invalid(format!(
                "global fields come last: list \"{name}\" before \"{}\"",
                global.name
            )));
        }
        let basis = element.0.basis(shape);
        let first_node = earlier.last().map_or(0, |field| field.nodes.end);
        Ok(Self {
            name,
            element,
            shape,
            basis,
            components: element.0.components(shape),
            nodes: first_node..first_node + basis.nodes().len(),
            first_component: earlier.iter().map(|field| field.components).sum(),
        })
    }

    pub(crate) fn is_global(&self) -> bool {
        self.element.0.is_global()
    }

    /// The entity of each of its nodes.
    pub(crate) fn entities(&self) -> impl Iterator<Item = Entity> {
        self.basis.nodes().iter().map(|node| self.element.0.entity_of(self.shape, node))
    }
}
