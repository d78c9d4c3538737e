//! The calling convention of kernels.
//!
//! A kernel integrates over [`BATCH`] items at once, one in each lane. An item is a whole cell, the
//! visible share of a cut cell, or a piece of boundary, interface or overlap. It has a cell on each of
//! its one or two sides, which follow the indices of the measure. Cells are straight: for a curved one,
//! each point is an item in the cell that is tangent there.

use bytemuck::{Pod, Zeroable};

/// The number of items that one call of a kernel handles.
pub const BATCH: usize = 8;

/// One number for each item of a batch.
#[derive(Debug, Clone, Copy, Default, Pod, Zeroable)]
#[repr(C, align(64))]
pub struct Pack(pub [f64; BATCH]);

/// The input of a kernel. Spare lanes repeat a real item, and spare points repeat a real point with
/// weight zero, so a kernel needs no masks.
#[derive(Debug, Clone, Copy, Default)]
pub struct Batch<'a> {
    /// The components of the form's constants, in the order of declaration; matrices row by row.
    pub constants: &'a [f64],
    /// The cells' corners, in either orientation: `[side][vertex][axis]`.
    pub vertices: &'a [Pack],
    /// The mesh parameter h of the part: `[side]`.
    pub mesh_size: &'a [Pack],
    /// The area or volume of the visible share of the cell: `[side]`.
    pub visible_measure: &'a [Pack],
    /// For derived terms, the numbers of each cell that [`Glue`](super::Glue) describes: `[value][side]`.
    pub cell_values: &'a [Pack],
    /// What a second derivative along a and b has less in a curved cell than in these straight ones, as a
    /// multiple of the first derivative along an axis: `[side][axis][a][b]`.
    pub bending: &'a [Pack],
    /// If the items have facets, the unit normal out of side 0: `[axis]`.
    pub normal: &'a [Pack],
    /// Physical quadrature weights: `[point]`. Empty for whole cells.
    pub weights: &'a [Pack],
    /// Reference coordinates of the points: `[point][side][axis]`. Empty for whole cells.
    pub points: &'a [Pack],
    /// For each of the integral's [`Nodal`](super::Nodal) entries in turn: `[field][node][component]`.
    pub nodal: &'a [Pack],
    /// For each of the integral's [`Sample`](super::Sample) entries in turn:
    /// `[point][component][derivative]`, with all D^order physical derivatives, row by row.
    pub samples: &'a [Pack],
}

/// The instructions that a kernel runs on.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
pub enum Isa {
    /// The widest that the CPU has.
    #[default]
    Widest,
    /// AVX2 at most.
    Avx2,
    /// One lane at a time.
    Scalar,
}

/// Overwrites its last argument with the element tensors of a batch.
///
/// Local dofs run `[side][field][node][component]`, always over all sides of the measure. A matrix
/// is `[test dof][trial dof]`, a vector `[test dof]`, and a functional `[component]`.
pub type Kernel = fn(Isa, &Batch<'_>, &mut [Pack]);
