//! Waking the tasks that wait for a publish. It is the same for both protocols.
//!
//! | Word               | Written by           | Holds                                             |
//! |--------------------|----------------------|---------------------------------------------------|
//! | `Version::awaited` | tasks and the writer | whether any slot may hold an offer                |
//! | [`Waiter::offer`]  | its task, the writer | the task's place, and whether it offers its waker |
//!
//! A slot has two places for a waker. The writer takes an offer by sending the task to the other
//! place, so neither ever finds the other in its way. `atomic-waker` has one place and a lock: a
//! task that interrupted the writer inside it would be polled for ever, and a waker whose `clone`
//! panics would leave it locked.

use core::panic::RefUnwindSafe;
use core::sync::atomic::Ordering::{Acquire, Relaxed};
use core::task::Waker;

use super::slot::{OwnedSlot, Slot};
use super::version::{Stamp, Version};
use crate::arch::{AtomicU64, Cell, full_barrier, load_acquire, store_release};

const OFFERED: u64 = 1;
const SECOND_PLACE: u64 = 2;

pub(super) struct Waiter {
    offer: AtomicU64,
    places: [Cell<Option<Waker>>; 2],
}

// SAFETY: a place has one user at a time. The task, through `&mut OwnedSlot`, uses the place that
// `offer` names while it offers nothing. The seat's holder uses the place whose offer it took, and
// is done before it takes the next offer, which alone can send the task back there.
unsafe impl Sync for Waiter {}

// No waker's code runs while a place is in use.
impl RefUnwindSafe for Waiter {}

impl Waiter {
    pub(super) const fn new() -> Self {
        Self { offer: AtomicU64::new(0), places: [const { Cell::new(None) }; 2] }
    }

    #[inline]
    fn replace(&self, offer: u64, waker: Option<Waker>) -> Option<Waker> {
        self.places[usize::from(offer & SECOND_PLACE != 0)].replace(waker)
    }

    /// The task's side: ends any offer, and returns the word, which names the task's place.
    #[inline]
    fn withdraw(&self) -> u64 {
        // [find place] pairs with [clear barrier]: the writer has left the place it sent us to.
        let seen = load_acquire(&self.offer);
        if seen & OFFERED == 0 {
            return seen;
        }
        // [withdraw] pairs with [clear barrier]. Where it fails, it acts as [find place].
        match self.offer.compare_exchange(seen, seen & !OFFERED, Acquire, Acquire) {
            Ok(_) => seen & !OFFERED,
            Err(now) => now,
        }
    }

    /// The writer's side. If the exchange fails, the task is awake, and looks at the version again.
    #[inline]
    fn take_offer(&self) -> Option<Waker> {
        let seen = self.offer.load(Relaxed);
        if seen & OFFERED == 0 {
            return None;
        }
        let taken = seen ^ (OFFERED | SECOND_PLACE);
        // [take offer] pairs with [offer]: the task may have offered anew since our load. Its
        // release is [clear barrier], since one pass takes at most one offer from each slot.
        self.offer.compare_exchange(seen, taken, Acquire, Relaxed).ok()?;
        self.replace(seen, None)
    }
}

impl OwnedSlot<'_> {
    /// Has `waker` woken by the publish after the stamp that this returns, or sooner.
    #[inline]
    pub(crate) fn offer<const SPARES: usize>(
        &mut self,
        version: &Version,
        waker: Waker,
    ) -> Stamp<SPARES> {
        let waiter = &self.0.waiter;
        let place = waiter.withdraw();
        let _dropped_last = waiter.replace(place, Some(waker));
        // [offer] pairs with [take offer]: the waker is in its place.
        store_release(&waiter.offer, place | OFFERED);
        // [offer barrier] pairs with [clear barrier]: a writer that clears our flag sees our offer.
        full_barrier();
        version.awaited.store(1, Relaxed);
        // [await barrier] pairs with [flip barrier] and [wake barrier]: the writer sees our flag,
        // or we see its flip.
        full_barrier();
        version.peek()
    }

    /// Takes back the waker, unless the writer has it.
    #[inline]
    pub(crate) fn withdraw(&mut self) -> Option<Waker> {
        self.0.waiter.replace(self.0.waiter.withdraw(), None)
    }
}

/// Wakes every task that waits. Only the seat's holder may call this, straight after a publish.
#[inline]
pub(crate) fn after_publish<const SPARES: usize>(version: &Version, slots: &[Slot]) {
    if SPARES > 0 {
        // [wake barrier] pairs with [await barrier]. With two copies, [flip barrier] does its work.
        full_barrier();
    }
    if version.awaited.load(Relaxed) != 0 {
        wake_all(version, slots);
    }
}

#[cold]
#[inline(never)]
fn wake_all(version: &Version, slots: &[Slot]) {
    version.awaited.store(0, Relaxed);
    // [clear barrier] pairs with [offer barrier], [find place] and [withdraw]: we see the offer
    // behind a flag that we cleared, and have left each place before we send its task back there.
    full_barrier();
    Unwoken(slots.iter()).wake();
}

/// The slots that are still to be looked at. If a waker panics, dropping this wakes the rest.
struct Unwoken<'a>(core::slice::Iter<'a, Slot>);

impl Unwoken<'_> {
    #[inline]
    fn wake(&mut self) {
        self.0.by_ref().filter_map(|slot| slot.waiter.take_offer()).for_each(Waker::wake);
    }
}

impl Drop for Unwoken<'_> {
    #[inline]
    fn drop(&mut self) {
        self.wake();
    }
}
