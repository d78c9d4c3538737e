//! The numbers by which a file names its nodes and elements.

use std::collections::HashMap;

/// The tag at each position of a list. Tags mostly count upwards, so only the jumps are stored.
#[derive(Default)]
pub(super) struct Tags {
    /// The first position and tag of each run.
    runs: Vec<(usize, u64)>,
    count: usize,
    last: u64,
}

impl Tags {
    pub(super) fn len(&self) -> usize {
        self.count
    }

    #[inline(always)]
    pub(super) fn push(&mut self, tag: u64) {
        if self.count == 0 || self.last.checked_add(1) != Some(tag) {
            self.runs.push((self.count, tag));
        }
        (self.count, self.last) = (self.count + 1, tag);
    }

    pub(super) fn get(&self, position: usize) -> u64 {
        let (start, first) = self.runs[self.runs.partition_point(|run| run.0 <= position) - 1];
        first + (position - start) as u64
    }

    pub(super) fn iter(&self) -> impl Iterator<Item = u64> {
        let ends = self.runs.iter().skip(1).map(|run| run.0).chain([self.count]);
        let runs = self.runs.iter().zip(ends);
        runs.flat_map(|(&(start, first), end)| (0..end - start).map(move |k| first + k as u64))
    }

    /// The inverse of [`get`](Self::get), or a tag that occurs twice.
    pub(super) fn positions(&self) -> Result<Positions, u64> {
        if self.runs.len() <= 1 {
            let first = self.runs.first().map_or(0, |run| run.1);
            return Ok(Positions::Consecutive { first, count: self.count as u64 });
        }
        let highest = self.iter().max().unwrap_or(0);
        if highest / 8 <= self.count as u64 {
            let mut table = vec![ABSENT; highest as usize + 1];
            for (position, tag) in (0..).zip(self.iter()) {
                if std::mem::replace(&mut table[tag as usize], position) != ABSENT {
                    return Err(tag);
                }
            }
            return Ok(Positions::Dense(table));
        }
        let mut map = HashMap::with_capacity(self.count);
        let repeated = (0..).zip(self.iter()).find(|&(position, tag)| map.insert(tag, position).is_some());
        repeated.map_or(Ok(Positions::Sparse(map)), |(_, tag)| Err(tag))
    }
}

impl FromIterator<u64> for Tags {
    fn from_iter<I: IntoIterator<Item = u64>>(tags: I) -> Self {
        let mut list = Self::default();
        tags.into_iter().for_each(|tag| list.push(tag));
        list
    }
}

/// Stands in for a position where there is none.
pub(super) const ABSENT: u32 = u32::MAX;

/// The position of each tag, in memory proportional to their number, however large they are.
pub(super) enum Positions {
    Consecutive { first: u64, count: u64 },
    Dense(Vec<u32>),
    Sparse(HashMap<u64, u32>),
}

impl Positions {
    #[inline(always)]
    pub(super) fn of(&self, tag: u64) -> Option<u32> {
        match self {
            Self::Consecutive { first, count } => {
                tag.checked_sub(*first).filter(|k| k < count).map(|k| k as u32)
            }
            Self::Dense(table) => table.get(usize::try_from(tag).ok()?).copied().filter(|&k| k != ABSENT),
            Self::Sparse(map) => map.get(&tag).copied(),
        }
    }
}
