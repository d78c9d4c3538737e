//! Caches that are filled by threaded work.

use std::sync::OnceLock;

/// Like `OnceLock::get_or_init`, but holds no lock while computing. A thread that waits inside rayon
/// runs other tasks, and one of those could ask for the same value and deadlock.
#[inline]
pub(crate) fn get_or_compute<T>(cache: &OnceLock<T>, compute: impl FnOnce() -> T) -> &T {
    cache.get().unwrap_or_else(|| {
        let value = compute();
        cache.get_or_init(|| value)
    })
}
