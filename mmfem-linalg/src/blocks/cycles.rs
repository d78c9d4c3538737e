//! Where a block preconditioner gets its multigrid cycles, and the embedded multigrid as one such source.

use std::sync::Arc;

use crate::distribution::{Alone, Distribution};
use crate::fields::{Field, Fields};
use crate::inspect::{Inspected, is_symmetric};
use crate::inverse::Inverse;
use crate::multigrid::{Multigrid, coupling_rows};
use crate::sparse::{Rows, Sparse, ranges};
use crate::threads;
use crate::{Csr, SolveError, Structure};

/// Sweeps alone will do where the sum of a row is at least this share of its diagonal,
const REACTIVE: f64 = 0.15;
/// on average over so many neighbouring rows.
const PATCH_ROWS: usize = 64;

/// Builds multigrid cycles for matrices on single fields. Those are this process's terms, by the field's own dofs.
pub trait Cycles: Send + Sync {
    /// That of a field's own dofs.
    fn distribution(&self, field: usize) -> Arc<dyn Distribution>;

    /// A cycle for a `matrix` with so many `components` at each of the field's nodes: all of them, or one.
    fn cycle(
        &self,
        field: usize,
        components: usize,
        matrix: Rows<'_>,
    ) -> Result<Box<dyn Inverse>, SolveError>;

    /// A cycle for the `product` on the `scalar` field, whose sum runs over the dofs of the `vector` field.
    fn product_cycle(
        &self,
        scalar: usize,
        vector: usize,
        product: Product<'_>,
    ) -> Result<Box<dyn Inverse>, SolveError>;
}

/// C − B M G, with a diagonal M.
#[derive(Clone, Copy)]
pub struct Product<'a> {
    /// C
    pub own: Rows<'a>,
    /// B
    pub left: Rows<'a>,
    /// M, with full values.
    pub middle: &'a [f64],
    /// G
    pub right: Rows<'a>,
}

impl Product<'_> {
    fn sparse(self) -> Sparse {
        Sparse::summed(self.own.len(), |sums, row| {
            sums.add(1.0, self.own.row(row));
            self.left.row(row).for_each(|(k, entry)| sums.add(-entry * self.middle[k], self.right.row(k)));
        })
    }

    /// The matrix, if no other process has terms of the factors.
    pub fn evaluate(self) -> Csr {
        self.sparse().rows().to_square_csr()
    }
}

/// The structure of a field, taken with so many components.
pub type StructureOf<'a> = Box<dyn Fn(usize, usize) -> Structure + Send + Sync + 'a>;

/// This crate's multigrid, for one process.
pub struct Embedded<'a> {
    dimension: usize,
    structure_of: StructureOf<'a>,
    /// For each field, whether each of its nodes couples two parts. A pressure does so only through the velocity.
    on_interface: Vec<Vec<bool>>,
}

impl<'a> Embedded<'a> {
    /// With the part of each of the matrix's dofs.
    pub fn new(
        matrix: &Csr,
        fields: &Fields,
        parts: &[u32],
        dimension: usize,
        structure_of: StructureOf<'a>,
    ) -> Self {
        let marks = coupling_rows(matrix.into(), parts);
        let of_field = |field: &Field| {
            field
                .dofs
                .chunks(field.components)
                .map(|node| node.iter().any(|&dof| marks[dof as usize]))
                .collect()
        };
        Self { dimension, structure_of, on_interface: fields.fields.iter().map(of_field).collect() }
    }
}

impl Cycles for Embedded<'_> {
    fn distribution(&self, _: usize) -> Arc<dyn Distribution> {
        Arc::new(Alone)
    }

    fn cycle(
        &self,
        field: usize,
        components: usize,
        matrix: Rows<'_>,
    ) -> Result<Box<dyn Inverse>, SolveError> {
        let mut matrix = Inspected::derived(matrix, false);
        matrix.symmetric = is_symmetric(matrix.rows, &matrix.diagonal);
        let marks = self.on_interface[field].iter().flat_map(|&mark| std::iter::repeat_n(mark, components));
        let marks: Vec<bool> = marks.collect();
        let structure = if is_reactive(&matrix, &marks) {
            // An empty coarse space leaves the smoothers alone.
            let linear_interpolation = Some(Csr::zero((marks.len(), 0)));
            Structure { dimension: self.dimension, components, linear_interpolation, ..Structure::default() }
        } else {
            (self.structure_of)(field, components)
        };
        Ok(Box::new(Multigrid::with_interface(&matrix, structure, marks)?))
    }

    fn product_cycle(
        &self,
        scalar: usize,
        _: usize,
        product: Product<'_>,
    ) -> Result<Box<dyn Inverse>, SolveError> {
        self.cycle(scalar, 1, product.sparse().rows())
    }
}

/// Whether a smooth error is everywhere nearly as stiff as a rough one, as in a mass matrix or a short time step.
fn is_reactive(matrix: &Inspected, on_interface: &[bool]) -> bool {
    threads::all(ranges(matrix.rows.len(), PATCH_ROWS), |patch| {
        let rows = patch.filter(|&row| !on_interface[row] && matrix.rows.slices(row).0.len() > 1);
        let share = |row: usize| {
            matrix.rows.row(row).map(|(_, entry)| entry).sum::<f64>() / matrix.diagonal[row] - REACTIVE
        };
        rows.map(share).sum::<f64>() >= 0.0
    })
}
