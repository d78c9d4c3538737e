//! Caches that are filled by threaded work.

use std::any::Any;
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

/// The same for a computation that may fail, and is then tried again the next time.
pub(crate) fn get_or_try<T, E>(cache: &OnceLock<T>, compute: impl FnOnce() -> Result<T, E>) -> Result<&T, E> {
    match cache.get() {
        Some(value) => Ok(value),
        None => compute().map(|value| cache.get_or_init(|| value)),
    }
}

/// A cache for a value of one type from a higher layer, which its holder therefore cannot name.
#[derive(Default)]
pub(crate) struct Attachment(OnceLock<Box<dyn Any + Send + Sync>>);

impl Attachment {
    pub(crate) fn get_or_compute<T: Any + Send + Sync>(&self, compute: impl FnOnce() -> T) -> &T {
        let value = get_or_compute(&self.0, || Box::new(compute()));
        value.downcast_ref().expect("an attachment is used for one type")
    }
}
