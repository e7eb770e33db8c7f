//! Waking the tasks that wait for a publish or a ring. It is the same for every cell and bell.
//!
//! A task registers its waker in its slot, sets the `awaited` flag, and tests its condition
//! again. A writer or ringer looks at the slots only if that flag is set.

use core::sync::atomic::Ordering::Relaxed;
use core::task::Waker;

use super::slot::{OwnedSlot, Slot};
use super::version::Version;
use crate::arch::{AtomicU64, full_barrier};

impl OwnedSlot<'_> {
    /// Has `waker` woken by any change that the caller does not see after this returns.
    #[inline]
    pub(crate) fn register(&mut self, awaited: &AtomicU64, waker: Waker) {
        // SAFETY: only a slot's owner calls this, through `&mut self`.
        let _dropped_last = unsafe { self.0.waker.replace(waker) };
        // [register barrier] pairs with [clear barrier]: whoever clears our flag sees our waker.
        full_barrier();
        awaited.store(1, Relaxed);
        // [await barrier] pairs with [publish barrier], [wake barrier] and [ring barrier]: the
        // other side sees our flag, or we see its change.
        full_barrier();
    }

    /// Drops the waker, unless it is being woken.
    #[inline]
    pub(crate) fn unregister(&mut self) {
        self.0.waker.take();
    }
}

/// Wakes every task that waits on a cell. Call it straight after a publish.
#[inline]
pub(crate) fn after_publish<const SPARES: usize>(version: &Version, slots: &[Slot]) {
    if SPARES > 0 {
        // [wake barrier] pairs with [await barrier]. With two copies, [publish barrier] does its
        // work.
        full_barrier();
    }
    wake_if_awaited(&version.awaited, slots);
}

/// A full barrier must come between the change and this call.
#[inline(always)]
pub(crate) fn wake_if_awaited(awaited: &AtomicU64, slots: &[Slot]) {
    if awaited.load(Relaxed) != 0 {
        wake_all(awaited, slots);
    }
}

#[cold]
#[inline(never)]
fn wake_all(awaited: &AtomicU64, slots: &[Slot]) {
    awaited.store(0, Relaxed);
    // [clear barrier] pairs with [register barrier]: we see the waker behind a flag that we
    // cleared.
    full_barrier();
    Unwoken(slots.iter()).wake();
}

/// The slots that are still to be looked at. If a waker panics, dropping this wakes the rest.
struct Unwoken<'a>(core::slice::Iter<'a, Slot>);

impl Unwoken<'_> {
    #[inline]
    fn wake(&mut self) {
        self.0.by_ref().filter_map(|slot| slot.waker.take()).for_each(Waker::wake);
    }
}

impl Drop for Unwoken<'_> {
    #[inline]
    fn drop(&mut self) {
        self.wake();
    }
}
