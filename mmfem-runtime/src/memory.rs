//! Large arrays on huge pages.
//!
//! Set-up fills many arrays once. With small pages, the faults of first touching them take about a
//! third of its time, and Linux usually gives huge pages only to memory that asks for them.

use bytemuck::Zeroable;

/// `count` zeros.
pub(crate) fn zeroed<T: Zeroable>(count: usize) -> Vec<T> {
    let values = bytemuck::zeroed_vec(count);
    prefer_huge_pages(&values);
    values
}

/// An empty vector. Capacity that is never filled costs no memory.
pub(crate) fn with_capacity<T>(capacity: usize) -> Vec<T> {
    let values = Vec::with_capacity(capacity);
    prefer_huge_pages(&values);
    values
}

/// Like `collect`.
#[inline]
pub(crate) fn collect<T>(items: impl ExactSizeIterator<Item = T>) -> Vec<T> {
    let mut values = with_capacity(items.len());
    values.extend(items);
    values
}

/// Applies to the vector's whole capacity, as far as that is not touched yet.
#[cfg(target_os = "linux")]
pub(crate) fn prefer_huge_pages<T>(values: &Vec<T>) {
    const HUGE_PAGE: usize = 2 << 20;
    let start = values.as_ptr().addr();
    let (first, end) = (
        start.next_multiple_of(HUGE_PAGE),
        (start + values.capacity() * size_of::<T>()) / HUGE_PAGE * HUGE_PAGE,
    );
    if first < end {
        // SAFETY: the range lies within the vector's allocation, and this advice changes neither its
        // contents nor its protection. A refusal only leaves the pages small.
        #[allow(unsafe_code)]
        unsafe {
            libc::madvise(
                values.as_ptr().with_addr(first).cast_mut().cast(),
                end - first,
                libc::MADV_HUGEPAGE,
            );
        }
    }
}

#[cfg(not(target_os = "linux"))]
pub(crate) fn prefer_huge_pages<T>(_values: &Vec<T>) {}
