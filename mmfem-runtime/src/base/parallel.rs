//! Threaded loops over coarse tasks. They build on those of the solvers' crate, which compile rayon's machinery once.

pub(crate) use mmfem_linalg::threads::{ORDERED_ROUNDS, for_each, join, map, map_with, on_pool};
use rayon::prelude::*;

/// Like [`map`], or the first error in the order of the items, whichever thread met one first.
pub(crate) fn try_map<I: Send, T: Send, E: Send>(
    items: impl IntoIterator<Item = I>,
    work: impl Fn(I) -> Result<T, E> + Sync,
) -> Result<Vec<T>, E> {
    map(items, work).into_iter().collect()
}

/// Passes each run of `width` entries of `out` to `work`, with the run's position.
pub(crate) fn fill<T: Send>(out: &mut [T], width: usize, work: impl Fn(usize, &mut [T]) + Sync) {
    const RUNS: usize = 2048;
    for_each(out.chunks_mut(RUNS * width).enumerate(), |(chunk, out)| {
        out.chunks_exact_mut(width).enumerate().for_each(|(k, out)| work(chunk * RUNS + k, out));
    });
}

/// `values` in consecutive slices of the given lengths.
pub(crate) fn split<T>(mut values: &mut [T], lengths: impl IntoIterator<Item = usize>) -> Vec<&mut [T]> {
    lengths.into_iter().map(|length| values.split_off_mut(..length).expect("the lengths fit")).collect()
}

/// Where each of consecutive ranges of these lengths starts, and where the last ends.
pub(crate) fn starts_and_total(lengths: impl Iterator<Item = usize>) -> (Vec<usize>, usize) {
    let mut total = 0;
    let start = |length: usize| {
        total += length;
        total - length
    };
    (lengths.map(start).collect(), total)
}

/// The results of several tasks in one vector. The first, often much the longest, is not copied.
pub(crate) fn concat<T>(results: Vec<Vec<T>>) -> Vec<T> {
    let total: usize = results.iter().map(Vec::len).sum();
    let mut results = results.into_iter();
    let mut all = results.next().unwrap_or_default();
    all.reserve(total - all.len());
    crate::base::memory::prefer_huge_pages(&all);
    results.for_each(|mut more| all.append(&mut more));
    all
}

/// What [`sort`] can order. A closure in its place would compile the sort once for each dimension.
pub(crate) trait Keyed: Send {
    fn key(&self) -> u64;
}

/// Keeps the order of equal keys.
pub(crate) fn sort<T: Keyed>(entries: &mut [T]) {
    entries.par_sort_by_key(T::key);
}

/// `0..len` in one range for each thread, for work in which each range costs a private table. So they are few and long.
pub(crate) fn shares(len: usize) -> impl Iterator<Item = std::ops::Range<usize>> {
    const MOST: usize = 16;
    const SHORTEST: usize = 4096;
    let count = rayon::current_num_threads().min(MOST).min(len / SHORTEST).max(1);
    (0..count).map(move |share| share * len / count..(share + 1) * len / count)
}
