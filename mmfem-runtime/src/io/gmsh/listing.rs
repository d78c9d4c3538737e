//! The elements of one dimension, as a file lists them.

use std::ops::Range;

use super::curves::Curves;
use super::tags::Tags;
use crate::mesh::{Element, ElementList, Memberships, Shape};

/// What ties an element to its physical groups.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Owner {
    Entity(i32),
    /// 0 stands for no group.
    Group(i32),
}

/// Consecutive elements of one owner in one section.
struct Run {
    owner: Owner,
    section: usize,
    start: u32,
}

impl Run {
    /// Whether a cell of this run may come again in `later`: format 2 lists a cell once for each of its
    /// groups, and each appended view lists the mesh again. Any other copy is a fault.
    fn may_recur_in(&self, later: &Self) -> bool {
        self.section != later.section || (matches!(self.owner, Owner::Group(_)) && self.owner != later.owner)
    }
}

#[derive(Default)]
pub(super) struct Listing {
    /// Corners are positions in the list of nodes.
    pub elements: ElementList,
    pub tags: Tags,
    /// The shape and node count of each type of higher order that occurs.
    pub higher_orders: Vec<(Shape, usize)>,
    pub curves: Curves,
    runs: Vec<Run>,
    /// The number of `$Elements` sections that have ended.
    section: usize,
}

impl Listing {
    pub(super) fn len(&self) -> usize {
        self.tags.len()
    }

    #[inline(always)]
    pub(super) fn push(&mut self, tag: u64, owner: Owner, element: Element, nodes: usize) {
        if self.runs.last().is_none_or(|run| run.owner != owner || run.section != self.section) {
            self.runs.push(Run { owner, section: self.section, start: self.len() as u32 });
        }
        if nodes > element.corners.len() && !self.higher_orders.contains(&(element.shape, nodes)) {
            self.higher_orders.push((element.shape, nodes));
        }
        self.tags.push(tag);
        self.elements.push(element);
    }

    pub(super) fn end_section(&mut self) {
        self.section += 1;
    }

    pub(super) fn owners(&self) -> impl Iterator<Item = (Owner, Range<u32>)> {
        let ends = self.runs.iter().skip(1).map(|run| run.start).chain([self.len() as u32]);
        self.runs.iter().zip(ends).map(|(run, end)| (run.owner, run.start..end))
    }

    /// Keeps the first copy of each cell that is rightly listed several times, and points `groups` to it.
    pub(super) fn merge_copies(&mut self, groups: &mut Memberships) {
        if !self.runs.iter().any(|run| self.runs[0].may_recur_in(run)) {
            return;
        }
        let mut target = self.first_copies();
        let mut elements = ElementList::default();
        let mut tags = Tags::default();
        for (cell, (element, tag)) in self.elements.iter().zip(self.tags.iter()).enumerate() {
            if target[cell] as usize == cell {
                target[cell] = tags.len() as u32;
                elements.push(element);
                tags.push(tag);
            } else {
                target[cell] = target[target[cell] as usize];
            }
        }
        self.elements = elements;
        self.tags = tags;
        groups.iter_mut().flat_map(|group| &mut group.1).for_each(|cell| *cell = target[*cell as usize]);
    }

    /// For each cell, the position of the one that it rightly repeats, or else its own.
    fn first_copies(&self) -> Vec<u32> {
        let mut sorted = self.elements.corners.clone();
        let widths = self.elements.shapes.iter().map(|shape| shape.corner_count());
        let mut corners = crate::base::parallel::split(&mut sorted, widths);
        corners.iter_mut().for_each(|corners| corners.sort_unstable());
        let corners = |cell: u32| &*corners[cell as usize];
        let run = |cell: u32| &self.runs[self.runs.partition_point(|run| run.start <= cell) - 1];

        let mut target: Vec<u32> = (0..self.len() as u32).collect();
        // The lowest corner settles most comparisons without a look at the others.
        let mut order: Vec<(u32, u32)> = target.iter().map(|&cell| (corners(cell)[0], cell)).collect();
        order.sort_unstable_by(|a, b| {
            a.0.cmp(&b.0).then_with(|| (corners(a.1), a.1).cmp(&(corners(b.1), b.1)))
        });
        for copies in order.chunk_by(|a, b| a.0 == b.0 && corners(a.1) == corners(b.1)) {
            let first = copies[0].1;
            for &(_, copy) in copies[1..].iter().filter(|copy| run(first).may_recur_in(run(copy.1))) {
                target[copy as usize] = first;
            }
        }
        target
    }
}
