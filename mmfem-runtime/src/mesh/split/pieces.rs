//! What goes into a split, and what comes out.

use crate::mesh::{ElementList, Memberships};

/// Cells or facets, with their groups.
#[derive(Clone, Copy)]
pub(crate) struct Grouped<'a> {
    pub elements: &'a ElementList,
    pub groups: &'a Memberships,
}

pub(crate) struct Split {
    pub cells: Pieces,
    pub facets: Pieces,
}

/// The simplices of each element of a list, in the list's order.
#[derive(Default)]
pub(crate) struct Pieces {
    /// Those of each simplex in turn.
    pub corners: Vec<u32>,
    /// For each element, the number of simplices up to and including its own.
    ends: Vec<usize>,
}

impl Pieces {
    /// Each of `simplices` as its own piece.
    pub(super) fn whole(simplices: &ElementList) -> Self {
        Self { corners: simplices.corners.clone(), ends: (1..=simplices.len()).collect() }
    }

    /// Adds the simplices of the next element.
    pub(super) fn push<const N: usize>(&mut self, simplices: impl IntoIterator<Item = [u32; N]>) {
        self.corners.extend(simplices.into_iter().flatten());
        self.ends.push(self.corners.len() / N);
    }

    /// The position of the element that a simplex came from.
    pub(crate) fn element_of(&self, simplex: usize) -> usize {
        self.ends.partition_point(|&end| end <= simplex)
    }

    /// The groups with simplices in place of elements, less those that are left without any.
    pub(crate) fn regroup(&self, mut groups: Memberships) -> Memberships {
        let simplices_of = |&element: &u32| {
            let start = element.checked_sub(1).map_or(0, |before| self.ends[before as usize]);
            start as u32..self.ends[element as usize] as u32
        };
        for (_, members) in &mut groups {
            *members = members.iter().flat_map(simplices_of).collect();
        }
        groups.retain(|(_, members)| !members.is_empty());
        groups
    }
}
