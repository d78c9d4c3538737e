//! VTK's triangles and tetrahedra of any degree.

/// VTK's number for the cell. Its quadratic cells are understood more widely than its Lagrange cells.
pub(super) fn cell_type(dimension: usize, degree: usize) -> u8 {
    match (dimension, degree) {
        (2, 1) => 5,
        (2, 2) => 22,
        (2, _) => 69,
        (_, 1) => 10,
        (_, 2) => 24,
        _ => 71,
    }
}
