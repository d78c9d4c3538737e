//! The measures, from which compiler and runtime take all that they know of a domain of integration.

use std::ops::{Index, IndexMut};

use crate::names::is_same;

/// A kind of domain of integration.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Measure {
    /// The visible shares of all cells.
    Visible,
    /// The visible shares of cut cells.
    Cut,
    /// The outer boundary.
    Boundary,
    /// What cut cells have in common with the visible cells above them.
    Overlap,
    /// Where a part's boundary separates it from a lower part.
    Interface,
    /// The visible shares of the facets between two cells of one part.
    Inner,
    /// Two whole active cells of one part that share a facet, at least one of them cut.
    Ghost,
}

/// The cells that an item of a measure has.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Sides {
    /// Just one.
    One,
    /// One of an upper part, and then one of a lower part.
    UpperLower,
    /// The reverse.
    LowerUpper,
    /// Two of one part that share a facet, the one with the lower number first.
    Neighbours,
}

/// What `.marked(…)` asks of an item.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Marks {
    /// That its first cell has the marker.
    FirstCell,
    /// That both its cells have it.
    BothCells,
    /// That the facet of its first cell has the marker.
    Facet,
}

/// What a measure is.
#[derive(Debug, Clone, Copy)]
pub struct MeasureFacts {
    /// Its name in forms.
    pub name: &'static str,
    /// The cells of each item.
    pub sides: Sides,
    /// What a marker selects.
    pub marks: Marks,
    /// Whether each item has a facet, and so a normal.
    pub has_facet: bool,
}

impl Measure {
    /// In the order of declaration.
    pub const ALL: [Measure; 7] = [
        Measure::Visible,
        Measure::Cut,
        Measure::Boundary,
        Measure::Overlap,
        Measure::Interface,
        Measure::Inner,
        Measure::Ghost,
    ];

    /// The table of all measures.
    pub const fn facts(self) -> MeasureFacts {
        const fn facts(name: &'static str, sides: Sides, marks: Marks, has_facet: bool) -> MeasureFacts {
            MeasureFacts { name, sides, marks, has_facet }
        }
        match self {
            Measure::Visible => facts("dx_visible", Sides::One, Marks::FirstCell, false),
            Measure::Cut => facts("dx_cut", Sides::One, Marks::FirstCell, false),
            Measure::Boundary => facts("ds_boundary", Sides::One, Marks::Facet, true),
            Measure::Overlap => facts("dO_overlap", Sides::LowerUpper, Marks::FirstCell, false),
            Measure::Interface => facts("dS_interface", Sides::UpperLower, Marks::Facet, true),
            Measure::Inner => facts("dS_inner", Sides::Neighbours, Marks::Facet, true),
            Measure::Ghost => facts("dG_ghost", Sides::Neighbours, Marks::BothCells, true),
        }
    }

    /// The measure of this name. Generated code calls this at compile time.
    ///
    /// # Panics
    /// If there is none.
    pub const fn named(name: &str) -> Measure {
        let mut position = 0;
        while !is_same(Measure::ALL[position].name(), name) {
            position += 1;
        }
        Measure::ALL[position]
    }

    /// Its name in forms.
    pub const fn name(self) -> &'static str {
        self.facts().name
    }

    /// The number of cells of an item.
    pub const fn sides(self) -> usize {
        if matches!(self.facts().sides, Sides::One) { 1 } else { 2 }
    }

    /// Whether its items are just the cells. Those of all other measures are listed as links.
    pub const fn is_over_cells(self) -> bool {
        matches!(self, Measure::Visible | Measure::Cut)
    }
}

/// A value for each measure.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct PerMeasure<T>([T; Measure::ALL.len()]);

impl<T> PerMeasure<T> {
    /// Calls `value` for each measure in turn.
    pub fn new(value: impl FnMut(Measure) -> T) -> Self {
        Self(Measure::ALL.map(value))
    }
}

impl<T> Index<Measure> for PerMeasure<T> {
    type Output = T;

    #[inline]
    fn index(&self, measure: Measure) -> &T {
        &self.0[measure as usize]
    }
}

impl<T> IndexMut<Measure> for PerMeasure<T> {
    #[inline]
    fn index_mut(&mut self, measure: Measure) -> &mut T {
        &mut self.0[measure as usize]
    }
}

/// A set of measures.
pub type Measures = PerMeasure<bool>;

impl Measures {
    /// The members, in the order of [`Measure::ALL`].
    pub fn iter(self) -> impl Iterator<Item = Measure> {
        Measure::ALL.into_iter().filter(move |&measure| self[measure])
    }

    /// Those in either set.
    #[must_use]
    pub fn union(self, other: Self) -> Self {
        Self::new(|measure| self[measure] || other[measure])
    }
}

impl FromIterator<Measure> for Measures {
    fn from_iter<I: IntoIterator<Item = Measure>>(members: I) -> Self {
        let mut set = Self::default();
        members.into_iter().for_each(|measure| set[measure] = true);
        set
    }
}
