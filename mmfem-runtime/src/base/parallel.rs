//! Threaded loops over coarse tasks, on rayon's current pool.
//!
//! Every loop goes through one function that is not generic. Using rayon's iterators in place
//! compiles its machinery once for each closure and dimension, which doubles this crate's build time.

use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Mutex, PoisonError};

pub(crate) use mmfem_linalg::threads::on_pool;
use rayon::prelude::*;

/// With up to this many tasks for each thread, they start in their order, so that long ones can be put first.
/// With more, each thread takes its own stretch of them. Neighbouring tasks often write to one huge page,
/// and two threads that first touch it at once both clear it.
pub(crate) const ORDERED_ROUNDS: usize = 4;

#[inline(never)]
fn run(count: usize, task: &(dyn Fn(usize) + Sync)) {
    let (next, is_ordered) = (AtomicUsize::new(0), count <= ORDERED_ROUNDS * rayon::current_num_threads());
    let position = |own: usize| if is_ordered { next.fetch_add(1, Ordering::Relaxed) } else { own };
    (0..count).into_par_iter().with_max_len(1).for_each(|own| task(position(own)));
}

/// `work` applied to each of `items`, in their order. Each should take some microseconds at least.
pub(crate) fn map<I: Send, T: Send>(
    items: impl IntoIterator<Item = I>,
    work: impl Fn(I) -> T + Sync,
) -> Vec<T> {
    let tasks: Vec<_> = items.into_iter().map(|item| Mutex::new((Some(item), None))).collect();
    run(tasks.len(), &|position| {
        let mut task = tasks[position].lock().unwrap_or_else(PoisonError::into_inner);
        task.1 = task.0.take().map(&work);
    });
    tasks.into_iter().filter_map(|task| task.into_inner().unwrap_or_else(PoisonError::into_inner).1).collect()
}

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
    map(out.chunks_mut(RUNS * width).enumerate(), |(chunk, out)| {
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

/// The results of both closures.
pub(crate) fn join<A: Send, B: Send>(
    first: impl FnOnce() -> A + Send,
    second: impl FnOnce() -> B + Send,
) -> (A, B) {
    #[inline(never)]
    fn both(first: &mut (dyn FnMut() + Send), second: &mut (dyn FnMut() + Send)) {
        rayon::join(first, second);
    }
    let (mut first, mut second, mut a, mut b) = (Some(first), Some(second), None, None);
    both(&mut || a = first.take().map(|work| work()), &mut || b = second.take().map(|work| work()));
    a.zip(b).expect("rayon runs each closure once")
}

/// `0..len` in one range for each thread, for work in which each range costs a private table. So they are few and long.
pub(crate) fn shares(len: usize) -> impl Iterator<Item = std::ops::Range<usize>> {
    const MOST: usize = 16;
    const SHORTEST: usize = 4096;
    let count = rayon::current_num_threads().min(MOST).min(len / SHORTEST).max(1);
    (0..count).map(move |share| share * len / count..(share + 1) * len / count)
}
