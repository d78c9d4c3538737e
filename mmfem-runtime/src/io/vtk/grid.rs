//! What a VTK file holds.

/// The name of the cell array that holds each cell's part.
pub(super) const PART_ARRAY: &str = "part";

/// The contents of one `.vtu` file. All cells have one type.
pub(super) struct Grid {
    pub points: Vec<[f64; 3]>,
    pub cell_type: u8,
    pub nodes_per_cell: usize,
    pub connectivity: Vec<u32>,
    /// Of each cell.
    pub parts: Vec<u32>,
    pub point_arrays: Vec<FieldArray>,
    pub cell_arrays: Vec<FieldArray>,
}

pub(super) struct FieldArray {
    pub name: String,
    /// 1, or 3 for a vector: ParaView draws no arrows for two.
    pub components: usize,
    pub values: Vec<f64>,
}
