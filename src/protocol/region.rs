//! A history in shared memory: a header, and the ring. `docs/shared-history.md` is its format.
//!
//! The header's *generation* is a sequence lock on the whole region. It is odd during a `create`,
//! and each `create` leaves a new one. Whatever a reader loads counts only if the generation is
//! the same afterwards.

use core::sync::atomic::Ordering::Relaxed;

use super::ring::{Pusher, Ring};
use crate::arch::{AtomicU64, load_acquire_read_only, load_barrier, store_barrier, store_release};

const CREATING: u64 = 1;

/// The magic number, format version, value size, value alignment, depth and tag.
pub(crate) type Description = [u64; 6];

#[repr(C)]
pub(crate) struct Header {
    description: [AtomicU64; 6],
    generation: AtomicU64,
    reserved: [AtomicU64; 8],
}

impl Header {
    /// The generation and its description, unless a `create` is in progress.
    #[inline]
    pub(crate) fn read(&self) -> Option<(u64, Description)> {
        // [load generation] pairs with [end create]: the description and the count are its own.
        let generation = load_acquire_read_only(&self.generation);
        let description = self.description.each_ref().map(|word| word.load(Relaxed));
        // [header barrier] pairs with [create barrier]: the description precedes the second load.
        load_barrier();
        let is_settled = generation & CREATING == 0 && self.is_still(generation);
        is_settled.then_some((generation, description))
    }

    /// Whether a read of the ring that has just ended belongs to `generation`.
    ///
    /// It needs no barrier, because the last load of every such read is an acquire.
    #[inline(always)]
    pub(crate) fn is_still(&self, generation: u64) -> bool {
        self.generation.load(Relaxed) == generation
    }
}

#[repr(C)]
pub(crate) struct Region<T, const DEPTH: usize> {
    pub(crate) header: Header,
    pub(crate) ring: Ring<T, DEPTH>,
}

impl<T: Copy, const DEPTH: usize> Region<T, DEPTH> {
    /// The format rounds a region's length up to 8 bytes, as `repr(C)` does here.
    pub(crate) const BYTES: usize = {
        let () = Ring::<T, DEPTH>::HAS_ROOM;
        size_of::<Self>()
    };

    /// Makes this an empty history of a new generation, whatever it held.
    ///
    /// # Safety
    ///
    /// As for [`Ring::pusher`].
    #[inline]
    pub(crate) unsafe fn create(&self, description: Description) -> Pusher<'_, T, DEPTH> {
        let Header { generation, .. } = &self.header;
        let creating = generation.load(Relaxed) | CREATING;
        generation.store(creating, Relaxed);
        // [create barrier] pairs with [header barrier], [load count] and [recheck count]: a reader
        // that sees any later store also sees that its generation is over.
        store_barrier();
        for (word, value) in self.header.description.iter().zip(description) {
            word.store(value, Relaxed);
        }
        self.header.reserved.iter().for_each(|word| word.store(0, Relaxed));
        self.ring.count.store(0, Relaxed);
        // [end create] pairs with [load generation].
        store_release(generation, creating.wrapping_add(1));
        // SAFETY: the caller's promise.
        unsafe { self.ring.pusher() }
    }
}
