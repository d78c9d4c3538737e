//! What the runtime tells the terms that `glued` derives about each cell.

/// A number that the runtime finds for a cell. A cell's values start with these, in this order. Then come
/// a 1 or 0 for each region that it does or does not lie in, and the means of the form's coefficients.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum CellFact {
    /// The most that the square of a gradient on the cell's facets, times the cell's height, can exceed
    /// the square that the form controls in the cell.
    TraceConstant,
    /// 1, or 0 for a negligible sliver of a material of its own, whose flux means nothing.
    HasFlux,
    /// The visible share of its measure.
    VisibleFraction,
}

impl CellFact {
    /// In the order of declaration.
    pub const ALL: [CellFact; 3] = [CellFact::TraceConstant, CellFact::HasFlux, CellFact::VisibleFraction];

    /// Its name where the derived terms are written out.
    pub const fn name(self) -> &'static str {
        match self {
            CellFact::TraceConstant => "trace_constant",
            CellFact::HasFlux => "has_flux",
            CellFact::VisibleFraction => "visible_fraction",
        }
    }
}
