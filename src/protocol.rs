//! The whole protocol. Nothing outside this file touches these words.
//!
//! | Word        | Written by | Holds                                                        |
//! |-------------|------------|--------------------------------------------------------------|
//! | [`Version`] | the writer | the [`Stamp`] of the visible copy                            |
//! | [`Slot`]    | its reader | 0: free. Even: owned and idle. Odd: the stamp it announced.  |
//! | [`Seat`]    | the writer | whether a writer exists                                      |
//!
//! The writer touches the hidden copy only after it has seen every slot idle or at the current
//! stamp. Each ordering has a name in brackets, which `docs/verification.md` uses too.

use core::sync::atomic::Ordering::{Acquire, Relaxed};

use crate::arch::{
    AtomicU64, CLAIM, differ, full_barrier, load_acquire, sleep_while, store_release,
};

const FREE: u64 = 0;
const ODD: u64 = 1;

/// Twice the number of publishes, plus one. At one publish a nanosecond it lasts 292 years.
///
/// Stamps are odd so that a reader can copy one into its slot unchanged. A new cell holds 0
/// instead of 1, to fit in `.bss`; both mean version 0. The first `Reader` makes it 1.
#[derive(Clone, Copy)]
pub(crate) struct Stamp(u64);

impl Stamp {
    #[inline(always)]
    pub(crate) fn version(self) -> u64 {
        self.0 >> 1
    }
}

// 128 bytes covers the largest cache lines and the cores that fetch lines in pairs.
#[repr(align(128))]
pub(crate) struct Version(AtomicU64);

impl Version {
    pub(crate) const fn new() -> Self {
        Self(AtomicU64::new(0))
    }

    /// The latest stamp. It gives no right to look at a copy.
    #[inline(always)]
    pub(crate) fn peek(&self) -> Stamp {
        Stamp(self.0.load(Relaxed))
    }

    #[inline]
    pub(crate) fn sleep_while(&self, seen: Stamp) {
        sleep_while(&self.0, seen.0);
    }

    /// Makes the hidden copy the visible one. Only the holder of the seat may call this.
    #[inline]
    pub(crate) fn publish(&self, current: &mut Stamp) {
        *current = Stamp((current.0 | ODD) + 2);
        // [flip] pairs with [select] and [follow]: the edit is complete before it is visible.
        store_release(&self.0, current.0);
        // [flip barrier] pairs with [enter barrier]: the flip precedes the next [scan].
        full_barrier();
    }
}

#[repr(align(128))]
pub(crate) struct Slot(AtomicU64);

impl Slot {
    pub(crate) const fn new() -> Self {
        Self(AtomicU64::new(FREE))
    }

    /// Any even value but 0 would do. The address is in a register already.
    #[inline(always)]
    fn idle(&self) -> u64 {
        core::ptr::from_ref(self).addr() as u64
    }

    #[inline(always)]
    fn claim(&self, value: u64) -> bool {
        // [pass over] pairs with [claim]: slots are seen in order, so that a reader who moves to a
        // lower slot is not met twice. It also keeps a busy slot's line shared.
        if load_acquire(&self.0) != FREE {
            return false;
        }
        // [claim] pairs with [leave] and [free]. Where it fails, it acts as [pass over].
        self.0.compare_exchange(FREE, value, CLAIM, Acquire).is_ok()
    }
}

/// A slot that one reader keeps between reads.
pub(crate) struct OwnedSlot<'a>(&'a Slot);

impl<'a> OwnedSlot<'a> {
    #[inline]
    pub(crate) fn claim(slots: &'a [Slot], version: &Version) -> Option<Self> {
        let slot = slots.iter().find(|slot| slot.claim(slot.idle()))?;
        if version.peek().0 == 0 {
            // `enter` must never announce 0. If this fails, the word is odd already.
            let _ = version.0.compare_exchange(0, ODD, Relaxed, Relaxed);
        }
        Some(Self(slot))
    }

    #[inline]
    pub(crate) fn address(&self) -> usize {
        core::ptr::from_ref(self.0).addr()
    }

    /// Starts a read. `version` is the one that the slot was claimed with.
    #[inline(always)]
    pub(crate) fn enter(&mut self, version: &Version) -> Hold<'_> {
        let announced = version.peek();
        // [announce] pairs with [scan]. It stands in for the [leave] of a forgotten guard.
        store_release(&self.0.0, announced.0);
        Hold::select(self.0, self.0.idle(), announced, version)
    }
}

impl Drop for OwnedSlot<'_> {
    #[inline]
    fn drop(&mut self) {
        // [free] pairs with [scan] and [claim]. It too stands in for a forgotten [leave].
        store_release(&self.0.0, FREE);
    }
}

/// A read in progress: until this drops or moves on, the copy that `held` names is not written.
pub(crate) struct Hold<'a> {
    slot: &'a Slot,
    on_leave: u64,
    /// Older than `held` if a publish came in between. That only makes the writer wait.
    announced: Stamp,
    held: Stamp,
}

impl<'a> Hold<'a> {
    /// Starts a read in any free slot, which is free again afterwards.
    #[inline(always)]
    pub(crate) fn borrow(slots: &'a [Slot], version: &Version) -> Option<Self> {
        let announced = version.peek();
        let slot = slots.iter().find(|slot| slot.claim(announced.0 | ODD))?;
        Some(Self::select(slot, FREE, announced, version))
    }

    #[inline(always)]
    fn select(slot: &'a Slot, on_leave: u64, announced: Stamp, version: &Version) -> Self {
        // [enter barrier] pairs with [flip barrier]: the writer sees our slot, or we see its flip.
        full_barrier();
        // [select] pairs with [flip].
        let held = Stamp(load_acquire(&version.0));
        Self { slot, on_leave, announced, held }
    }

    #[inline(always)]
    pub(crate) fn held(&self) -> Stamp {
        self.held
    }

    /// Moves to the latest stamp, and returns it unless the slot was up to date.
    ///
    /// No barrier: the slot is never idle on the way, so the writer cannot overlook it.
    #[inline(always)]
    pub(crate) fn refresh(&mut self, version: &Version) -> Option<Stamp> {
        // Not `held`: a slot left behind must come forward, or the writer would wait for ever.
        if !differ(version.peek().0, self.announced.0) {
            return None;
        }
        core::hint::cold_path();
        // [follow] pairs with [flip]. The word has changed, so it is odd.
        self.held = Stamp(load_acquire(&version.0));
        self.announced = self.held;
        // [advance] pairs with [scan]: our loads from the old copy come first.
        store_release(&self.slot.0, self.held.0);
        Some(self.held)
    }
}

impl Drop for Hold<'_> {
    #[inline(always)]
    fn drop(&mut self) {
        // [leave] pairs with [scan] and [claim]: our loads from the copy come first.
        store_release(&self.slot.0, self.on_leave);
    }
}

/// A reader that may still be using the hidden copy.
pub(crate) struct Straggler<'a> {
    pub(crate) index: usize,
    pub(crate) stamp: Stamp,
    slot: &'a Slot,
}

impl Straggler<'_> {
    #[inline]
    pub(crate) fn sleep(&self) {
        sleep_while(&self.slot.0, self.stamp.0);
    }
}

/// Returns `Ok` once no reader uses the hidden copy, and calls `wait` each time one might.
///
/// One pass is enough: a reader that enters behind the scan selects the visible copy.
#[inline]
pub(crate) fn drain<E>(
    slots: &[Slot],
    current: Stamp,
    mut wait: impl FnMut(Straggler<'_>) -> Result<(), E>,
) -> Result<(), E> {
    for (index, slot) in slots.iter().enumerate() {
        loop {
            // [scan] pairs with [leave], [advance], [announce] and [free].
            let seen = load_acquire(&slot.0);
            if seen & ODD == 0 || seen == current.0 | ODD {
                break;
            }
            core::hint::cold_path();
            wait(Straggler { index, stamp: Stamp(seen), slot })?;
        }
    }
    Ok(())
}

/// The right to write.
pub(crate) struct Seat(AtomicU64);

impl Seat {
    const TAKEN: u64 = 1;

    pub(crate) const fn new() -> Self {
        Self(AtomicU64::new(FREE))
    }

    #[inline]
    pub(crate) fn take(&self) -> Option<Seated<'_>> {
        // [take seat] pairs with [leave seat].
        self.0.compare_exchange(FREE, Self::TAKEN, Acquire, Relaxed).ok()?;
        Some(Seated(self))
    }

    #[inline]
    pub(crate) fn sleep_while_taken(&self) {
        sleep_while(&self.0, Self::TAKEN);
    }
}

/// Proof that this is the only writer.
pub(crate) struct Seated<'a>(&'a Seat);

impl Drop for Seated<'_> {
    #[inline]
    fn drop(&mut self) {
        // [leave seat] pairs with [take seat]: the next writer sees all that we did.
        store_release(&self.0.0, FREE);
    }
}
