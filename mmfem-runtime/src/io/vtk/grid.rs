//! What a VTK file holds.

/// The contents of one `.vtu` file. All cells have one type.
pub(super) struct Grid {
    pub points: Vec<[f64; 3]>,
    pub cell_type: u8,
    pub nodes_per_cell: usize,
    pub connectivity: Vec<u32>,
    /// Of each cell.
    pub parts: Vec<u32>,
    pub arrays: Vec<PointArray>,
}

pub(super) struct PointArray {
    pub name: String,
    /// 1, or 3 for a vector: ParaView draws no arrows for two.
    pub components: usize,
    pub values: Vec<f64>,
}
