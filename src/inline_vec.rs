//! A vector of fixed capacity, for a table's entries and a log's operations.
//!
//! `init_in_place` must make an empty one without putting it on the stack, and does so by writing
//! zeros. `heapless::Vec` and `ArrayVec` have no such constructor, and do not promise their layout.

use core::fmt::{self, Debug, Formatter};
use core::mem::{self, MaybeUninit};
use core::ops::{Deref, DerefMut};
use core::{ptr, slice};

/// The first `len` items are initialised, and `len` is at most `CAPACITY`. So all zeros is an empty
/// vector.
#[repr(C)] // The length first, where its offset is small.
pub(crate) struct InlineVec<T, const CAPACITY: usize> {
    len: usize,
    items: [MaybeUninit<T>; CAPACITY],
}

impl<T, const CAPACITY: usize> InlineVec<T, CAPACITY> {
    pub(crate) const fn new() -> Self {
        Self { len: 0, items: [const { MaybeUninit::uninit() }; CAPACITY] }
    }

    #[inline]
    pub(crate) fn is_full(&self) -> bool {
        self.len >= CAPACITY
    }

    /// Panics if the vector is full.
    #[inline]
    pub(crate) fn push(&mut self, item: T) {
        // SAFETY: the index is checked. Unoptimised, `MaybeUninit::write` makes more copies of
        // `item` on the stack.
        unsafe { self.items[self.len].as_mut_ptr().write(item) };
        self.len += 1;
    }

    /// Panics if they do not fit. Unoptimised, this keeps the clone out of the caller's frame.
    #[inline]
    pub(crate) fn extend_from_slice(&mut self, items: &[T])
    where
        T: Clone,
    {
        for item in items {
            self.push(item.clone());
        }
    }

    #[inline]
    pub(crate) fn pop(&mut self) -> Option<T> {
        let last = self.len.checked_sub(1)?;
        Some(self.swap_remove(last))
    }

    /// The last item moves into the gap. Panics if there is no item at `index`.
    #[inline]
    pub(crate) fn swap_remove(&mut self, index: usize) -> T {
        assert!(index < self.len);
        self.len -= 1;
        let items = self.items.as_mut_ptr().cast::<T>();
        // SAFETY: both places were initialised, and the last one no longer counts.
        unsafe {
            let removed = items.add(index).read();
            items.add(index).copy_from(items.add(self.len), 1);
            removed
        }
    }

    #[inline]
    pub(crate) fn truncate(&mut self, len: usize) {
        if len < self.len {
            let end = mem::replace(&mut self.len, len);
            let items = self.items.as_mut_ptr().cast::<T>();
            // SAFETY: these were initialised, and no longer count, even if a destructor unwinds.
            unsafe { ptr::slice_from_raw_parts_mut(items.add(len), end - len).drop_in_place() };
        }
    }

    /// Moves out every item, in order. If `each` unwinds, the rest are dropped.
    #[inline]
    pub(crate) fn drain(&mut self, mut each: impl FnMut(T)) {
        struct Rest<'a, T>(&'a mut [MaybeUninit<T>]);

        impl<T> Drop for Rest<'_, T> {
            #[inline]
            fn drop(&mut self) {
                // SAFETY: these were not moved out, and the vector no longer counts them.
                unsafe { (ptr::from_mut(self.0) as *mut [T]).drop_in_place() };
            }
        }

        // SAFETY: `len` is at most `CAPACITY`.
        let mut rest = Rest(unsafe { self.items.get_unchecked_mut(..mem::take(&mut self.len)) });
        while let Some(item) = rest.0.split_off_first_mut() {
            // SAFETY: it is initialised, and neither the vector nor `rest` has it any more.
            each(unsafe { item.assume_init_read() });
        }
    }

    /// Empties the vector without touching its items.
    pub(crate) fn leak_all(&mut self) {
        self.len = 0;
    }
}

impl<T, const CAPACITY: usize> Deref for InlineVec<T, CAPACITY> {
    type Target = [T];

    #[inline]
    fn deref(&self) -> &[T] {
        // SAFETY: the first `len` items are initialised.
        unsafe { slice::from_raw_parts(self.items.as_ptr().cast(), self.len) }
    }
}

impl<T, const CAPACITY: usize> DerefMut for InlineVec<T, CAPACITY> {
    #[inline]
    fn deref_mut(&mut self) -> &mut [T] {
        // SAFETY: the first `len` items are initialised.
        unsafe { slice::from_raw_parts_mut(self.items.as_mut_ptr().cast(), self.len) }
    }
}

impl<T, const CAPACITY: usize> Drop for InlineVec<T, CAPACITY> {
    fn drop(&mut self) {
        self.truncate(0);
    }
}

impl<T: Debug, const CAPACITY: usize> Debug for InlineVec<T, CAPACITY> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        <[T]>::fmt(self, f)
    }
}
