//! Threaded loops over coarse tasks, on rayon's current pool.
//!
//! Every loop goes through one function that is not generic. Using rayon's iterators in place
//! compiles its machinery once for each closure and dimension, which doubles this crate's build time.

use std::sync::{Mutex, PoisonError};

use rayon::prelude::*;

#[inline(never)]
fn run(count: usize, task: &(dyn Fn(usize) + Sync)) {
    (0..count).into_par_iter().with_max_len(1).for_each(task);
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
