//! The description of a finite element, from which compiler and runtime take all that they know of it.

use std::fmt;
use std::ops::RangeInclusive;

use crate::lagrange::{Lagrange, MAX_DEGREE, Node};
use crate::names::is_same;
use crate::shape::{Entity, Shape};

/// A kind of element.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Family {
    /// Continuous polynomials with equispaced nodes.
    Lagrange,
    /// The same polynomials and nodes, with no dofs shared between cells.
    DiscontinuousLagrange,
    /// One constant for all cells of all parts. Kernels see a discontinuous element of degree 0.
    Global,
}

/// How the functions on a cell come from those on the reference cell.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Mapping {
    /// Each component keeps its value.
    Identity,
}

/// A family with the shape of its values, as a form names it.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct ElementType {
    /// Its name in forms.
    pub name: &'static str,
    /// Its family.
    pub family: Family,
    /// 0 for a scalar field, 1 for a vector field.
    pub rank: usize,
}

impl ElementType {
    /// All that there are.
    pub const ALL: &[ElementType] = &[
        ElementType { name: "Lagrange", family: Family::Lagrange, rank: 0 },
        ElementType { name: "VectorLagrange", family: Family::Lagrange, rank: 1 },
        ElementType { name: "DiscontinuousLagrange", family: Family::DiscontinuousLagrange, rank: 0 },
        ElementType { name: "VectorDiscontinuousLagrange", family: Family::DiscontinuousLagrange, rank: 1 },
        ElementType { name: "Global", family: Family::Global, rank: 0 },
        ElementType { name: "VectorGlobal", family: Family::Global, rank: 1 },
    ];

    /// Whether a form writes a degree after its name.
    pub fn has_degree(self) -> bool {
        self.family != Family::Global
    }

    /// The element of this type and `degree`.
    pub const fn of_degree(self, degree: usize) -> Element {
        Element { family: self.family, degree, rank: self.rank }
    }
}

/// The element of one field.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Element {
    /// Its family.
    pub family: Family,
    /// The polynomial degree.
    pub degree: usize,
    /// 0 for a scalar field, 1 for a vector field.
    pub rank: usize,
}

impl Element {
    /// The element that a form writes as `name(degree)`. Generated code calls this at compile time.
    ///
    /// # Panics
    /// If no type has that name.
    pub const fn named(name: &str, degree: usize) -> Element {
        let mut position = 0;
        while !is_same(ElementType::ALL[position].name, name) {
            position += 1;
        }
        ElementType::ALL[position].of_degree(degree)
    }

    /// The name of its type.
    pub fn name(self) -> &'static str {
        let is_own = |own: &&ElementType| own.of_degree(self.degree) == self;
        ElementType::ALL.iter().find(is_own).map_or("Tensor", |own| own.name)
    }

    /// The degrees that its family has.
    pub fn supported_degrees(self) -> RangeInclusive<usize> {
        match self.family {
            Family::Lagrange => 1..=MAX_DEGREE,
            Family::DiscontinuousLagrange => 0..=MAX_DEGREE,
            Family::Global => 0..=0,
        }
    }

    /// The scalar basis, which each component has a copy of. The degree must be supported.
    pub fn basis(self, shape: Shape) -> &'static Lagrange {
        match self.family {
            Family::Lagrange | Family::DiscontinuousLagrange | Family::Global => {
                Lagrange::of(shape.dimension(), self.degree)
            }
        }
    }

    /// How the basis is taken to a cell.
    pub fn mapping(self) -> Mapping {
        match self.family {
            Family::Lagrange | Family::DiscontinuousLagrange | Family::Global => Mapping::Identity,
        }
    }

    /// The entity that the dofs of `node` belong to. All cells around it share them.
    pub fn entity_of(self, shape: Shape, node: &Node) -> Entity {
        match self.family {
            Family::Lagrange => Entity::new(shape, |corner| node[corner] > 0),
            Family::DiscontinuousLagrange | Family::Global => Entity::new(shape, |_| true),
        }
    }

    /// Whether its functions have one value where cells meet.
    pub fn is_continuous(self) -> bool {
        match self.family {
            Family::Lagrange | Family::Global => true,
            Family::DiscontinuousLagrange => false,
        }
    }

    /// Whether its one node belongs to the whole domain. Such fields come after all others.
    pub fn is_global(self) -> bool {
        self.family == Family::Global
    }

    /// The number of dofs of each node.
    pub fn components(self, shape: Shape) -> usize {
        shape.dimension().pow(self.rank as u32)
    }

    /// The number of dofs of a cell.
    pub fn dof_count(self, shape: Shape) -> usize {
        self.basis(shape).nodes().len() * self.components(shape)
    }

    /// The degree of its derivatives of `order` on a straight cell, or `None` if they vanish.
    pub fn degree_after(self, order: usize) -> Option<usize> {
        self.degree.checked_sub(order)
    }
}

impl fmt::Display for Element {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.is_global() {
            f.write_str(self.name())
        } else {
            write!(f, "{}({})", self.name(), self.degree)
        }
    }
}
