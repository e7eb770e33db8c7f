//! Room for one task's waker, which any number of cores and handlers may try to take at once.
//!
//! A sequence number is odd while a waker is registered. A taker copies the waker's two pointers
//! first, and owns them only if it then moves that number on. So nobody is ever inside the slot,
//! and nobody waits. `atomic-waker` has a lock instead: a task that interrupted its holder would be
//! polled for ever, and a waker whose `clone` panics would leave it locked.

use core::mem::ManuallyDrop;
use core::ptr::{self, null_mut};
use core::sync::atomic::Ordering::{Relaxed, Release};
use core::task::{RawWakerVTable, Waker};

use crate::arch::{AtomicPtr, AtomicU64, load_acquire, store_release};

const REGISTERED: u64 = 1;

pub(super) struct WakerSlot {
    sequence: AtomicU64,
    data: AtomicPtr<()>,
    vtable: AtomicPtr<RawWakerVTable>,
}

impl WakerSlot {
    pub(super) const fn new() -> Self {
        Self {
            sequence: AtomicU64::new(0),
            data: AtomicPtr::new(null_mut()),
            vtable: AtomicPtr::new(null_mut()),
        }
    }

    /// `None` if there is no waker, or if another caller takes it first.
    #[inline]
    pub(super) fn take(&self) -> Option<Waker> {
        // [find waker] pairs with [register].
        let seen = load_acquire(&self.sequence);
        if seen & REGISTERED == 0 {
            return None;
        }
        let (data, vtable) = (self.data.load(Relaxed), self.vtable.load(Relaxed));
        // [take waker] pairs with [reuse waker slot]: we have both pointers before they change.
        self.sequence.compare_exchange(seen, seen + 1, Release, Relaxed).ok()?;
        // SAFETY: they are the parts of the waker that was registered as `seen`, and only one
        // exchange from that number succeeds.
        Some(unsafe { Waker::new(data, &*vtable) })
    }

    /// Registers `waker`, and returns the one that it replaces.
    ///
    /// # Safety
    ///
    /// Calls on one slot must not overlap.
    #[inline]
    pub(super) unsafe fn replace(&self, waker: Waker) -> Option<Waker> {
        let (old, waker) = (self.take(), ManuallyDrop::new(waker));
        // [reuse waker slot] pairs with [take waker]. The number is even by now.
        let empty = load_acquire(&self.sequence);
        self.data.store(waker.data().cast_mut(), Relaxed);
        self.vtable.store(ptr::from_ref(waker.vtable()).cast_mut(), Relaxed);
        // [register] pairs with [find waker]: the pointers are in place.
        store_release(&self.sequence, empty | REGISTERED);
        old
    }
}

impl Drop for WakerSlot {
    /// A future that was forgotten has left its waker here.
    fn drop(&mut self) {
        self.take();
    }
}
