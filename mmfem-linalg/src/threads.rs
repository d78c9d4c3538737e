//! Entering rayon's pool once for many threaded loops.

/// Runs `work` on a thread of the current pool. A caller outside the pool would sleep through each
/// of its loops, and threads take long to wake.
pub fn on_pool<T: Send>(work: impl FnOnce() -> T + Send) -> T {
    // Not generic, so that rayon's machinery is compiled once.
    #[inline(never)]
    fn enter(work: &mut (dyn FnMut() + Send)) {
        rayon::scope(|_| work());
    }
    let (mut work, mut result) = (Some(work), None);
    enter(&mut || result = work.take().map(|work| work()));
    result.expect("rayon runs the closure once")
}
