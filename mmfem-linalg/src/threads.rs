//! Threaded loops over coarse tasks, on rayon's current pool.
//!
//! Every loop goes through one function that is not generic. Using rayon's iterators in place
//! compiles its machinery once for each closure, which doubles the build time.

use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Mutex, MutexGuard, PoisonError};

use rayon::prelude::*;

/// With up to this many tasks for each thread, those of [`map`] start in their order, so that long ones can be put first.
/// With more, each thread takes its own stretch of them. Neighbouring tasks often write to one huge page,
/// and two threads that first touch it at once both clear it.
pub const ORDERED_ROUNDS: usize = 4;

/// Runs `work` on a thread of the current pool. A caller outside the pool would sleep through each
/// of its loops, and threads take long to wake.
pub fn on_pool<T: Send>(work: impl FnOnce() -> T + Send) -> T {
    #[inline(never)]
    fn enter(work: &mut (dyn FnMut() + Send)) {
        rayon::scope(|_| work());
    }
    let (mut work, mut result) = (Some(work), None);
    enter(&mut || result = work.take().map(|work| work()));
    result.expect("rayon runs the closure once")
}

/// The results of both closures.
pub fn join<A: Send, B: Send>(first: impl FnOnce() -> A + Send, second: impl FnOnce() -> B + Send) -> (A, B) {
    #[inline(never)]
    fn both(first: &mut (dyn FnMut() + Send), second: &mut (dyn FnMut() + Send)) {
        rayon::join(first, second);
    }
    let (mut first, mut second, mut a, mut b) = (Some(first), Some(second), None, None);
    both(&mut || a = first.take().map(|work| work()), &mut || b = second.take().map(|work| work()));
    a.zip(b).expect("rayon runs each closure once")
}

#[inline(never)]
fn run_in_stretches(count: usize, task: &(dyn Fn(usize) + Sync)) {
    (0..count).into_par_iter().with_max_len(1).for_each(task);
}

#[inline(never)]
fn run(count: usize, task: &(dyn Fn(usize) + Sync)) {
    if count > ORDERED_ROUNDS * rayon::current_num_threads() {
        return run_in_stretches(count, task);
    }
    let next = AtomicUsize::new(0);
    run_in_stretches(count, &|_| task(next.fetch_add(1, Ordering::Relaxed)));
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Passes each of `items` to `work`. A thread mostly gets the same stretch of them in each loop, so it has them in its cache.
pub fn for_each<I: Send>(items: impl IntoIterator<Item = I>, work: impl Fn(I) + Sync) {
    let tasks: Vec<_> = items.into_iter().map(|item| Mutex::new(Some(item))).collect();
    run_in_stretches(tasks.len(), &|position| {
        if let Some(item) = lock(&tasks[position]).take() {
            work(item);
        }
    });
}

/// `work` applied to each of `items`, in their order. Each should take some microseconds at least.
pub fn map<I: Send, T: Send>(items: impl IntoIterator<Item = I>, work: impl Fn(I) -> T + Sync) -> Vec<T> {
    let tasks: Vec<_> = items.into_iter().map(|item| Mutex::new((Some(item), None))).collect();
    run(tasks.len(), &|position| {
        let mut task = lock(&tasks[position]);
        task.1 = task.0.take().map(&work);
    });
    tasks.into_iter().filter_map(|task| task.into_inner().unwrap_or_else(PoisonError::into_inner).1).collect()
}

/// Like [`map`], with a workspace that tasks hand on to each other. One is made only if all others are in use.
pub fn map_with<W: Send, I: Send, T: Send>(
    items: impl IntoIterator<Item = I>,
    new_workspace: impl Fn() -> W + Sync,
    work: impl Fn(&mut W, I) -> T + Sync,
) -> Vec<T> {
    let spares = Mutex::new(Vec::new());
    map(items, |item| {
        let spare = lock(&spares).pop();
        let mut workspace = spare.unwrap_or_else(&new_workspace);
        let result = work(&mut workspace, item);
        lock(&spares).push(workspace);
        result
    })
}

/// The sum of `term` over `items`, first to last, so that threads cannot change it.
pub(crate) fn sum<I: Send>(items: impl IntoIterator<Item = I>, term: impl Fn(I) -> f64 + Sync) -> f64 {
    map(items, term).iter().sum()
}

/// Whether all `items` pass the `test`. None is skipped.
pub(crate) fn all<I: Send>(items: impl IntoIterator<Item = I>, test: impl Fn(I) -> bool + Sync) -> bool {
    !map(items, test).contains(&false)
}
