//! Rows as they are produced, before they are sliced.

use super::{Column, Entry, Sliced};

/// It keeps its memory from one use to the next.
pub(crate) struct Draft<C> {
    starts: Vec<usize>,
    /// Scratch beyond the last row.
    entries: Vec<Entry<C>>,
}

impl<C: Column + Default> Draft<C> {
    pub(crate) fn new() -> Self {
        Self { starts: vec![0], entries: Vec::new() }
    }

    pub(crate) fn clear(&mut self) {
        self.starts.truncate(1);
    }

    /// Appends a row of those `candidates` that come with `true`. Which do is hard to predict, so nothing branches on it.
    #[inline(always)]
    pub(crate) fn push_row(&mut self, candidates: impl ExactSizeIterator<Item = (Entry<C>, bool)>) {
        let mut end = self.starts[self.starts.len() - 1];
        if end + candidates.len() > self.entries.len() {
            self.grow(end + candidates.len());
        }
        let entries = &mut self.entries[..];
        for (entry, is_kept) in candidates {
            entries[end] = entry;
            end += usize::from(is_kept);
        }
        self.starts.push(end);
    }

    #[cold]
    fn grow(&mut self, needed: usize) {
        self.entries.resize(needed + needed / 4, Entry::default());
    }

    #[inline(always)]
    pub(crate) fn row(&self, row: usize) -> &[Entry<C>] {
        &self.entries[self.starts[row]..self.starts[row + 1]]
    }

    /// Slices the rows, and leaves the draft empty.
    pub(crate) fn finish(&mut self, stages: Option<&[u16]>) -> Sliced<C> {
        let entries = &self.entries[..];
        let sliced = Sliced::new(&self.starts, stages, |_, position| entries[position]);
        self.clear();
        sliced
    }
}
