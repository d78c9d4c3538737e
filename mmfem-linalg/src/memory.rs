//! Large arrays on huge pages.
//!
//! Set-up fills many arrays once. With small pages, the faults of first touching them take up to a
//! third of its time, and Linux usually gives huge pages only to memory that asks for them.

use std::ops::{Deref, DerefMut};

use bytemuck::Zeroable;
use memmap2::{MmapMut, MmapRaw};

const HUGE_PAGE: usize = 2 << 20;
/// Smaller arrays would waste much of their page. That costs time too in a virtual machine, whose host
/// may have to supply all of it.
const WORTH_A_HUGE_PAGE: usize = 3 * HUGE_PAGE / 4;

/// An array of plain data that starts as zeros, which cost nothing until they are touched.
///
/// A large one is a mapping of its own. Unlike a vector it then starts on a huge page, and never
/// inherits small pages from the allocator.
pub struct Array<T>(Storage<T>);

enum Storage<T> {
    Heap(Vec<T>),
    /// With `len` entries from its byte `offset` on, which starts a huge page.
    Mapped {
        map: MmapRaw,
        offset: usize,
        len: usize,
    },
}

impl<T: Zeroable> Array<T> {
    /// `len` zeros.
    pub fn zeroed(len: usize) -> Self {
        const { assert!(align_of::<T>() <= 4096 && !std::mem::needs_drop::<T>()) };
        let map =
            len.checked_mul(size_of::<T>()).filter(|&bytes| bytes >= WORTH_A_HUGE_PAGE).and_then(map_huge);
        Self(map.map_or_else(
            || Storage::Heap(bytemuck::zeroed_vec(len)),
            |(map, offset)| Storage::Mapped { map, offset, len },
        ))
    }

    /// `len` zeros of which few will be touched, here and there.
    pub fn on_small_pages(len: usize) -> Self {
        Self(Storage::Heap(bytemuck::zeroed_vec(len)))
    }

    /// Becomes `len` zeros, but for its first `kept` entries.
    pub fn reallocate(&mut self, kept: usize, len: usize)
    where
        T: Copy,
    {
        let old = std::mem::replace(self, Self::zeroed(len));
        self[..kept].copy_from_slice(&old[..kept]);
    }

    /// Keeps the first `count` entries.
    pub fn truncate(&mut self, count: usize) {
        match &mut self.0 {
            Storage::Heap(values) => values.truncate(count),
            Storage::Mapped { len, .. } => *len = count.min(*len),
        }
    }
}

impl<T> Deref for Array<T> {
    type Target = [T];

    #[inline(always)]
    fn deref(&self) -> &[T] {
        match &self.0 {
            Storage::Heap(values) => values,
            // SAFETY: the mapping is ours alone, and holds `len` aligned entries from `offset` on. They began
            // as zeros, which `zeroed` requires to be valid, and have only been written as `T` since. The
            // pointer comes from no reference, so atomic entries may be written through it.
            #[allow(unsafe_code)]
            Storage::Mapped { map, offset, len } => unsafe {
                std::slice::from_raw_parts(map.as_mut_ptr().add(*offset).cast(), *len)
            },
        }
    }
}

impl<T> DerefMut for Array<T> {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut [T] {
        match &mut self.0 {
            Storage::Heap(values) => values,
            // SAFETY: as in `deref`, and the borrow of `self` is exclusive.
            #[allow(unsafe_code)]
            Storage::Mapped { map, offset, len } => unsafe {
                std::slice::from_raw_parts_mut(map.as_mut_ptr().add(*offset).cast(), *len)
            },
        }
    }
}

/// A mapping with `bytes` zeros on whole huge pages, if the system has those, and where they start in it.
fn map_huge(bytes: usize) -> Option<(MmapRaw, usize)> {
    let length = bytes.checked_next_multiple_of(HUGE_PAGE)?.checked_add(HUGE_PAGE)?;
    let map = MmapRaw::from(MmapMut::map_anon(length).ok()?);
    let offset = map.as_ptr().addr().wrapping_neg() % HUGE_PAGE;
    // A refusal only leaves the pages small.
    #[cfg(target_os = "linux")]
    let _ = map.advise(memmap2::Advice::HugePage);
    Some((map, offset))
}

/// `len` zeros, where a vector is needed.
pub fn zeroed_vec<T: Zeroable>(len: usize) -> Vec<T> {
    let mut values = bytemuck::zeroed_vec(padded::<T>(len));
    prefer_huge_pages(&values);
    values.truncate(len);
    values
}

/// An empty vector. Capacity that is never filled costs no memory.
pub fn with_capacity<T>(capacity: usize) -> Vec<T> {
    let values = Vec::with_capacity(padded::<T>(capacity));
    prefer_huge_pages(&values);
    values
}

/// A capacity that takes in the whole of the huge page on which a large vector ends.
fn padded<T>(len: usize) -> usize {
    let page = HUGE_PAGE / size_of::<T>().max(1);
    if len < 2 * page { len } else { len.saturating_add(page) }
}

/// Applies to the whole huge pages in the vector's capacity, as far as they are not touched yet.
pub fn prefer_huge_pages<T>(values: &Vec<T>) {
    let start = values.as_ptr().addr();
    let (first, end) = (
        start.next_multiple_of(HUGE_PAGE),
        (start + values.capacity() * size_of::<T>()) / HUGE_PAGE * HUGE_PAGE,
    );
    if first < end {
        // SAFETY: the range lies within the vector's allocation, and this advice changes neither its
        // contents nor its protection. A refusal only leaves the pages small.
        #[cfg(target_os = "linux")]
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn arrays_of_every_size_start_as_zeros_and_keep_what_is_written() {
        for len in [0, 5, WORTH_A_HUGE_PAGE / 12, WORTH_A_HUGE_PAGE / 12 + 1, HUGE_PAGE / 12 + 1] {
            let mut array = Array::<[u32; 3]>::zeroed(len);
            assert!(array[..] == vec![[0; 3]; len]);
            (0..).zip(array.iter_mut()).for_each(|(k, entry)| *entry = [k, 1, 2]);
            array.truncate(len + 1);
            assert!(array.iter().copied().eq((0..len as u32).map(|k| [k, 1, 2])));
            array.truncate(len / 2);
            assert_eq!(array.len(), len / 2);
            assert!(zeroed_vec::<[u32; 3]>(len) == vec![[0; 3]; len]);
        }
    }
}
