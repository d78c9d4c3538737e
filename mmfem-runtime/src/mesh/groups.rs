//! The members of the groups of one mesh.

use std::sync::Arc;

use crate::Group;

/// One mesh's groups of cells, or of facets, each with its sorted members. An inner facet is listed
/// once for each of its two cells.
#[derive(Clone, PartialEq, Eq)]
pub(crate) struct Groups<T>(pub(super) Vec<(Group, Arc<[T]>)>);

impl<T> Default for Groups<T> {
    fn default() -> Self {
        Self(Vec::new())
    }
}

impl<T: Copy + Ord> Groups<T> {
    pub(crate) fn iter(&self) -> impl Iterator<Item = (&Group, &[T])> {
        self.0.iter().map(|(group, members)| (group, &**members))
    }

    /// Adds `members` to `group`, which need not exist yet.
    pub(super) fn add(&mut self, mut group: Group, mut members: Vec<T>) {
        if let Some(known) = self.0.iter().position(|entry| group.describes(&entry.0)) {
            let earlier;
            (group, earlier) = self.0.remove(known);
            members.extend(earlier.iter());
        }
        members.sort_unstable();
        members.dedup();
        self.0.push((group, members.into()));
    }
}

/// What a marker selects in one mesh.
#[derive(Clone)]
pub(crate) struct Selection<T>(pub(super) Vec<Arc<[T]>>);

impl<T: Copy + Ord> Selection<T> {
    pub(crate) fn contains(&self, member: T) -> bool {
        self.0.iter().any(|members| members.binary_search(&member).is_ok())
    }

    /// The members, once for each selected group that they are in.
    pub(crate) fn iter(&self) -> impl Iterator<Item = T> {
        self.0.iter().flat_map(|members| members.iter().copied())
    }
}
