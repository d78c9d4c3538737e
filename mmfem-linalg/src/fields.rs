//! The fields of a system, as far as judging a residual needs them.

use std::sync::Arc;

use crate::distribution::Distribution;
use crate::sparse::fill;

/// How the dofs of a square system fall into fields.
#[derive(Clone)]
pub struct Fields {
    /// In the order of the space.
    pub fields: Vec<Field>,
    /// The dofs whose rows and columns hold only a diagonal entry.
    pub fixed: Vec<usize>,
    /// That of all dofs.
    pub distribution: Arc<dyn Distribution>,
}

/// One field. Its own dofs are numbered by their positions in `dofs`.
#[derive(Clone)]
pub struct Field {
    /// For messages.
    pub name: String,
    /// Among those of the system, rising.
    pub dofs: Vec<u32>,
    /// The dofs of each node, which are consecutive.
    pub components: usize,
    /// Set for a pressure.
    pub constraint: Option<Constraint>,
}

/// How a scalar field, such as a pressure, constrains a vector field.
#[derive(Debug, Clone, Copy)]
pub struct Constraint {
    /// The position of the vector field.
    pub of: usize,
    /// The size of the divergence in the scalar's equation over that of the gradient in the vector's.
    pub asymmetry: f64,
}

impl Field {
    /// Copies this field's entries out of those of all dofs.
    pub(crate) fn gather(&self, all: &[f64], own: &mut [f64]) {
        fill(own, |position| all[self.dofs[position] as usize]);
    }

    /// The reverse.
    pub(crate) fn scatter(&self, own: &[f64], all: &mut [f64]) {
        self.dofs.iter().zip(own).for_each(|(&dof, &entry)| all[dof as usize] = entry);
    }
}
